// SPDX-License-Identifier: GPL-2.0

//! Receiving a message: take it, give it descriptors, and commit once the reader has its header.

use super::{
    attachment::{Attachment, Attachments},
    free,
    message::Files,
    Kind, MessageKey, Stage,
};
use crate::{
    defs::{br, Header, Return},
    id::Id,
    process::Locked,
    sys::{file::ReservedDescriptor, heap, task, trace},
    thread::{
        calls::Frame,
        lend::{self, Wish},
        Current,
    },
};
use core::{mem, ops::Range, sync::atomic::Ordering::Relaxed};
use kernel::prelude::*;

/// A message that a reader has taken off its queue. It ends in `commit` or `abandon`.
#[must_use]
pub(crate) struct Arrival {
    pub(crate) header: Header,
    pub(crate) id: Id,
    key: MessageKey,
    kind: Kind,
    /// The change of priority that the reader still has to make.
    wish: Option<Wish>,
    files: Option<Installation>,
}

/// The work of a message with descriptors. Until it is done, the buffer cannot be freed.
struct Installation {
    lost: bool,
    buffer: Range<u32>,
    attachments: Attachments,
    reserved: heap::Array<ReservedDescriptor>,
}

impl Arrival {
    /// The reader has room for one more frame. Drops the lock.
    #[inline(always)]
    pub(crate) fn take(
        thread: &Current<'_>,
        mut locked: Locked<'_>,
        key: MessageKey,
    ) -> Option<Self> {
        let state = &mut *locked;
        let reader = state.threads.get_mut(thread.key)?;
        let buffer = state.items.messages.get_mut(key)?;
        let (range, message) = (buffer.range(), &mut buffer.message);
        let (call, kind, layout) = (message.call, message.kind, message.layout);
        let node = message.node.and_then(|node| state.items.nodes.get(node));
        let data = state.mapping.base.wrapping_add(range.start.into());
        let mut header = Header {
            reply: kind == Kind::Reply,
            ptr: node.map_or(0, |node| node.ptr),
            cookie: node.map_or(0, |node| node.cookie),
            code: call.code,
            flags: call.flags,
            sender_pid: 0,
            sender_euid: thread.task.number_of(message.euid),
            data_size: layout.data_size(),
            offsets_size: layout.offsets_size(),
            data,
            offsets: data.wrapping_add(layout.offsets_start().into()),
            label: layout
                .label_start()
                .map(|start| data.wrapping_add(start.into())),
        };
        state.counters.count_return(Return::Message(&header).word());

        message.stage = if message.files == Files::None {
            Stage::Delivered
        } else {
            Stage::Installing
        };
        let files = (message.stage == Stage::Installing).then(|| Installation {
            lost: message.files == Files::Lost,
            buffer: range,
            attachments: mem::take(&mut message.attachments),
            reserved: heap::Array::new(),
        });

        let (mut wish, mut priority_before) = (None, message.priority_before);
        if kind != Kind::Reply && priority_before.is_none() {
            priority_before = thread.task.priority();
            wish = reader.decide(Wish::Lend(call.priority), priority_before);
        }
        let mut doubtful_caller = None;
        match message.caller.take() {
            Some(caller) => {
                header.sender_pid = caller.process.opener.number_here();
                doubtful_caller = caller
                    .process
                    .lost_a_caller
                    .load(Relaxed)
                    .then(|| caller.clone());
                reader.calls.frames.push(Frame::Serving {
                    call,
                    caller,
                    priority_before,
                });
            }
            None => locked.finish_incoming(),
        }
        drop(locked);

        if doubtful_caller.is_some_and(|caller| !caller.is_waiting()) {
            header.sender_pid = 0;
        }
        Some(Self {
            header,
            id: call.id,
            key,
            kind,
            wish,
            files,
        })
    }

    /// Chooses the descriptors, all or none, and writes their numbers into the buffer (FD-2).
    #[inline(always)]
    pub(crate) fn reserve_descriptors(&mut self, thread: &Current<'_>) -> Result {
        match &mut self.files {
            Some(files) => files.reserve(thread, self.id),
            None => Ok(()),
        }
    }

    #[inline(always)]
    pub(crate) fn commit(self, thread: &Current<'_>) {
        if let Some(files) = self.files {
            files.install(thread, self.key);
        }
        if let Some(wish) = self.wish {
            lend::apply(thread.process, thread.key, thread.task.scheduled(), wish);
        }
    }

    /// The message is lost, and a caller is told so (RD-5, FD-3).
    #[cold]
    pub(crate) fn abandon(self, thread: &Current<'_>) {
        let mut attachments = self.files.map(|files| files.attachments);
        let mut state = thread.process.lock();
        let served = (self.kind == Kind::Call)
            .then(|| state.stop_serving(thread.key).ok())
            .flatten();
        let restore = served.as_ref().and_then(|&(_, _, before)| {
            thread
                .state(&mut state)
                .ok()?
                .decide(Wish::Restore(before?), thread.task.priority())
        });
        // Another thread may have guessed the address and freed the buffer already.
        let message = state
            .items
            .messages
            .get_mut(self.key)
            .map(|buffer| &mut buffer.message);
        match message
            .filter(|message| message.call.id == self.id && message.stage != Stage::Freeing)
        {
            Some(message) => {
                if let Some(attachments) = &mut attachments {
                    mem::swap(&mut message.attachments, attachments);
                }
                free::free(state, self.key, None);
            }
            None => drop(state),
        }
        if let Some((_, caller, _)) = served {
            caller.fail(br::FAILED_REPLY);
        }
        if let Some(wish) = restore {
            lend::apply(thread.process, thread.key, thread.task.scheduled(), wish);
        }
    }
}

impl Installation {
    #[inline(never)]
    fn reserve(&mut self, thread: &Current<'_>, id: Id) -> Result {
        if self.lost {
            return Err(EBADF);
        }
        let window = thread.process.area.window(
            self.buffer.start,
            self.buffer.end.wrapping_sub(self.buffer.start),
        )?;
        for attachment in self.attachments.iter() {
            if let Attachment::File { offset, .. } = *attachment {
                let descriptor = ReservedDescriptor::new()?;
                trace::transaction_fd_recv(id, descriptor.number(), offset);
                window.write(offset, &descriptor.number().to_ne_bytes());
                self.reserved.push(descriptor)?;
                task::yield_if_needed();
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn install(mut self, thread: &Current<'_>, key: MessageKey) {
        let files = self
            .attachments
            .iter_mut()
            .filter(|attachment| matches!(attachment, Attachment::File { .. }));
        for (attachment, descriptor) in files.zip(self.reserved.drain()) {
            if let Attachment::File { file, in_array, .. } =
                mem::replace(attachment, Attachment::Nothing)
            {
                if in_array {
                    *attachment = Attachment::Descriptor(descriptor.number());
                }
                descriptor.install(&file.file);
            }
        }
        let mut state = thread.process.lock();
        if let Some(buffer) = state.items.messages.get_mut(key) {
            mem::swap(&mut buffer.message.attachments, &mut self.attachments);
            buffer.message.stage = Stage::Delivered;
        }
    }
}
