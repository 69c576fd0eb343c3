// SPDX-License-Identifier: GPL-2.0

//! The objects that a message's offsets point at.

use super::{Reader, Sink, Strength};

pub(crate) mod kind {
    const fn large([a, b, c]: [u8; 3]) -> u32 {
        u32::from_be_bytes([a, b, c, 0x85])
    }

    pub(crate) const BINDER: u32 = large(*b"sb*");
    pub(crate) const WEAK_BINDER: u32 = large(*b"wb*");
    pub(crate) const HANDLE: u32 = large(*b"sh*");
    pub(crate) const WEAK_HANDLE: u32 = large(*b"wh*");
    pub(crate) const FD: u32 = large(*b"fd*");
    pub(crate) const FDA: u32 = large(*b"fda");
    pub(crate) const PTR: u32 = large(*b"pt*");
}

/// What the two forms of `flat_binder_object` share.
#[derive(Clone, Copy)]
pub(crate) struct Flat {
    pub(crate) strength: Strength,
    pub(crate) flags: u32,
}

/// `BINDER_TYPE_PTR`: memory to be copied along with the message.
#[derive(Clone, Copy)]
pub(crate) struct Block {
    pub(crate) flags: u32,
    pub(crate) address: u64,
    pub(crate) length: u64,
    pub(crate) parent: u64,
    pub(crate) parent_offset: u64,
}

impl Block {
    pub(crate) const HAS_PARENT: u32 = 1;
}

/// `BINDER_TYPE_FDA`: descriptors inside a [`Block`].
#[derive(Clone, Copy)]
pub(crate) struct Array {
    pub(crate) padding: u32,
    pub(crate) count: u64,
    pub(crate) parent: u64,
    pub(crate) parent_offset: u64,
}

#[derive(Clone, Copy)]
pub(crate) enum Object {
    Node { flat: Flat, ptr: u64, cookie: u64 },
    Handle { flat: Flat, handle: u32 },
    Descriptor { padding: u32, fd: u32, cookie: u64 },
    Array(Array),
    Block(Block),
}

impl Object {
    pub(crate) const MAX_SIZE: u32 = 40;
    /// Where a [`Self::Descriptor`] keeps its number.
    pub(crate) const FD_OFFSET: u32 = 8;

    /// Fails if the type is unknown or `bytes` end inside the object.
    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let mut fields = Reader(bytes);
        let (kind, flags) = (fields.u32()?, fields.u32()?);
        let strength = match kind {
            kind::BINDER | kind::HANDLE => Strength::Strong,
            _ => Strength::Weak,
        };
        let flat = Flat { strength, flags };
        Some(match kind {
            kind::BINDER | kind::WEAK_BINDER => Self::Node {
                flat,
                ptr: fields.u64()?,
                cookie: fields.u64()?,
            },
            kind::HANDLE | kind::WEAK_HANDLE => Self::Handle {
                flat,
                handle: fields.structure::<16>()?.u32()?,
            },
            kind::FD => Self::Descriptor {
                padding: flags,
                fd: fields.u32_in_union()?,
                cookie: fields.u64()?,
            },
            kind::FDA => Self::Array(Array {
                padding: flags,
                count: fields.u64()?,
                parent: fields.u64()?,
                parent_offset: fields.u64()?,
            }),
            kind::PTR => Self::Block(Block {
                flags,
                address: fields.u64()?,
                length: fields.u64()?,
                parent: fields.u64()?,
                parent_offset: fields.u64()?,
            }),
            _ => return None,
        })
    }

    pub(crate) fn size(&self) -> u32 {
        match self {
            Self::Node { .. } | Self::Handle { .. } | Self::Descriptor { .. } => 24,
            Self::Array(_) => 32,
            Self::Block(_) => Self::MAX_SIZE,
        }
    }

    pub(crate) fn encode(&self, out: &mut impl Sink) {
        let by_strength = |flat: Flat, strong, weak| match flat.strength {
            Strength::Strong => (strong, flat.flags),
            Strength::Weak => (weak, flat.flags),
        };
        let in_union = |value: u32| {
            let [a, b, c, d] = value.to_ne_bytes();
            u64::from_ne_bytes([a, b, c, d, 0, 0, 0, 0])
        };
        let ((kind, flags), fields): (_, &[u64]) = match *self {
            Self::Node { flat, ptr, cookie } => (
                by_strength(flat, kind::BINDER, kind::WEAK_BINDER),
                &[ptr, cookie],
            ),
            Self::Handle { flat, handle } => (
                by_strength(flat, kind::HANDLE, kind::WEAK_HANDLE),
                &[in_union(handle), 0],
            ),
            Self::Descriptor {
                padding,
                fd,
                cookie,
            } => ((kind::FD, padding), &[in_union(fd), cookie]),
            Self::Array(array) => (
                (kind::FDA, array.padding),
                &[array.count, array.parent, array.parent_offset],
            ),
            Self::Block(block) => (
                (kind::PTR, block.flags),
                &[
                    block.address,
                    block.length,
                    block.parent,
                    block.parent_offset,
                ],
            ),
        };
        out.u32(kind);
        out.u32(flags);
        fields.iter().for_each(|&field| out.u64(field));
    }
}
