// SPDX-License-Identifier: GPL-2.0

//! The write half: fetch commands in chunks, and run each.

use super::{Current, Half};
use crate::{
    debug,
    defs::{br, Command, Malformed, Reader, Strength},
    node::{self, watch::Subject, Grant},
    process::Locked,
    sys::{task, trace, user::Chunk},
    transaction,
};
use kernel::{prelude::*, sync::Arc};

/// Whether the write half goes on after a command.
#[derive(PartialEq)]
enum Flow {
    Continue,
    /// The thread has an error to read first (WR-4).
    Blocked,
}

impl Current<'_> {
    #[inline]
    pub(super) fn write(&mut self, half: &mut Half) -> Result {
        let mut chunk = Chunk::new();
        while half.left() != 0 {
            let start = half.consumed;
            let mut input = Reader(chunk.fetch(half.position(), half.left()));
            loop {
                let before = input.0.len();
                let decoded = Command::decode(&mut input);
                // The chunk ends here. Only if it holds no command at all is that a fault.
                if matches!(decoded, Err(Malformed::Truncated)) && half.consumed != start {
                    break;
                }
                if self.run(&decoded)? == Flow::Blocked {
                    return Ok(());
                }
                half.advance(before.wrapping_sub(input.0.len()));
                if half.left() == 0 {
                    return Ok(());
                }
            }
            task::yield_if_needed();
        }
        Ok(())
    }

    #[inline(always)]
    fn run(&mut self, decoded: &core::result::Result<(u32, Command), Malformed>) -> Result<Flow> {
        let mut state = self.process.lock();
        if self.state(&mut state)?.refusal_unread {
            return Ok(Flow::Blocked);
        }
        let (word, command) = match *decoded {
            Ok((word, ref command)) => (word, command),
            Err(Malformed::Truncated) => return Err(EFAULT),
            Err(Malformed::Unknown(word)) => {
                drop(state);
                trace::command(word);
                debug::warn_unknown_command(self, word);
                return Err(EINVAL);
            }
        };
        trace::command(word);
        state.counters.count_command(word);
        match *command {
            Command::Transaction(ref request) => transaction::transact(self, state, request),
            Command::Reply(ref request) => transaction::reply(self, state, request),
            Command::FreeBuffer { address } => transaction::free_delivered(self, state, address),
            _ => self.keep_books(state, command)?,
        }
        Ok(Flow::Continue)
    }

    /// The commands about references, loopers and notices. Most misuse is ignored (WR-3).
    #[inline(never)]
    fn keep_books(&self, mut state: Locked<'_>, command: &Command) -> Result {
        let key = self.key;
        match *command {
            Command::Acquire { handle, strength } => self.acquire(state, handle, strength)?,
            Command::Release { handle, strength } => {
                _ = node::release_handle(state, handle, strength)
            }
            Command::AcquireDone {
                ptr,
                cookie,
                strength,
            } => _ = state.confirm_node(ptr, cookie, strength),
            Command::RegisterLooper => {
                let state = &mut *state;
                state
                    .threads
                    .get_mut(key)
                    .ok_or(ESRCH)?
                    .looper
                    .register(&mut state.pool);
            }
            Command::EnterLooper => self.state(&mut state)?.looper.enter(),
            Command::ExitLooper => self.state(&mut state)?.looper.exit(),
            Command::RequestDeath { handle, cookie } => {
                self.request_death_notice(state, handle, cookie)
            }
            Command::ClearDeath { handle, cookie } => {
                _ = state.clear_notice(Subject::Death, handle, cookie, key)
            }
            Command::DeathDone { cookie } => {
                _ = state.acknowledge_notice(Subject::Death, cookie, key)
            }
            Command::RequestFreeze { handle, cookie } => {
                node::request_freeze_notice(state, handle, cookie)?
            }
            Command::ClearFreeze { handle, cookie } => state
                .clear_notice(Subject::Freeze, handle, cookie, key)
                .ok_or(EINVAL)?,
            Command::FreezeDone { cookie } => state
                .acknowledge_notice(Subject::Freeze, cookie, key)
                .ok_or(EINVAL)?,
            Command::Transaction(_) | Command::Reply(_) | Command::FreeBuffer { .. } => (),
        }
        Ok(())
    }

    /// REF-2 and MGR-4.
    fn acquire(&self, mut state: Locked<'_>, handle: u32, strength: Strength) -> Result {
        let Some(manager) = (handle == 0)
            .then(|| self.process.context.manager())
            .flatten()
        else {
            if let Some(handle) = state
                .handles
                .get_mut(handle)
                .filter(|handle| handle.allows(strength))
            {
                handle.acquire(strength);
            }
            return Ok(());
        };
        drop(state);
        if Arc::ptr_eq(&manager.owner, self.process) {
            return Err(EINVAL);
        }
        let given = Grant::new(manager, self.process, strength).and_then(|grant| grant.give(None));
        given.map(drop).map_err(|failure| failure.error())
    }

    /// DTH-1.
    fn request_death_notice(&self, state: Locked<'_>, handle: u32, cookie: u64) {
        let result = state
            .with_room(|state| state.items.notices.shortage())
            .map_err(Error::from)
            .and_then(|mut state| state.request_notice(Subject::Death, handle, cookie));
        if result.is_err_and(|error| error != EINVAL) {
            self.refuse(&mut self.process.lock(), br::ERROR);
        }
    }
}
