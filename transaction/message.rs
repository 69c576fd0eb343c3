// SPDX-License-Identifier: GPL-2.0

//! The driver's record of a message, which lives as long as its buffer.

use super::{attachment::Attachments, layout::Layout, route::Update};
use crate::{
    allocator::Buffer,
    node::Node,
    process::queue::Place,
    store::Key,
    sys::task::Uid,
    thread::{
        calls::{Call, Caller},
        priority::Priority,
    },
};

pub(crate) type MessageKey = Key<Buffer<Message>>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Call,
    Oneway,
    Reply,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    /// The sender is writing it.
    Filling,
    /// A oneway that waits behind another for the same node.
    HeldBack,
    Queued,
    /// A reader is giving it descriptors.
    Installing,
    /// User space may free it.
    Delivered,
    Freeing,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Files {
    None,
    Attached,
    /// They were given up when the mapping went, so the message cannot be delivered.
    Lost,
}

pub(crate) struct Message {
    pub(crate) place: Place,
    /// The peer is the sender, and the priority is the one to serve it at.
    pub(crate) call: Call,
    pub(crate) kind: Kind,
    pub(crate) stage: Stage,
    pub(crate) layout: Layout,
    pub(super) euid: Uid,
    /// The node it is addressed to, which it holds strongly (REF-4).
    pub(crate) node: Option<Key<Node>>,
    /// Of a call, while it is queued.
    pub(crate) caller: Option<Caller>,
    /// What its reader had before the sender raised it.
    pub(super) priority_before: Option<Priority>,
    pub(super) update: Option<Key<Update>>,
    pub(super) files: Files,
    pub(super) attachments: Attachments,
}
