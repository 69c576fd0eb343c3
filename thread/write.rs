// SPDX-License-Identifier: GPL-2.0

//! The write half: fetch commands in chunks, and run each.

use super::{Current, Half};
use crate::{
    debug,
    defs::{bc, br, Command, Malformed, Reader, Strength},
    node::{self, watch::Subject, Grant},
    process::Locked,
    sys::{task, trace, user::Chunk},
    transaction,
};
use kernel::{prelude::*, sync::Arc};

/// How a command left things.
enum Step<'a> {
    /// With the lock, if the command had no need to drop it.
    Done(Option<Locked<'a>>),
    /// The thread has an error to read first (WR-4).
    Blocked,
    Truncated,
    Failed(Error),
}

impl<'a> Current<'a> {
    /// `commands` are the first chunk of the half.
    #[inline(always)]
    pub(super) fn write(&mut self, state: Locked<'a>, commands: &[u8], half: &mut Half) -> Result {
        if self.run_chunk(state, commands, half)? {
            return Ok(());
        }
        self.write_more(half)
    }

    #[inline(never)]
    fn write_more(&mut self, half: &mut Half) -> Result {
        let mut chunk = Chunk::new();
        loop {
            task::yield_unless_killed()?;
            let commands = chunk.fetch(half.position(), half.left());
            if self.run_chunk(self.process.lock(), commands, half)? {
                return Ok(());
            }
        }
    }

    /// Returns whether the write half is over.
    #[inline(never)]
    fn run_chunk(
        &mut self,
        mut state: Locked<'a>,
        commands: &[u8],
        half: &mut Half,
    ) -> Result<bool> {
        let (mut input, left) = (Reader(commands), half.left());
        if left == 0 {
            return Ok(true);
        }
        let mut done = 0;
        let result = loop {
            // Each arm gets a copy of `run` that knows its command.
            #[allow(clippy::match_same_arms)]
            let step = match input.peek() {
                Some(bc::FREE_BUFFER) => self.run(state, &mut input),
                Some(bc::TRANSACTION) => self.run(state, &mut input),
                Some(bc::REPLY) => self.run(state, &mut input),
                _ => {
                    let mut rest = Reader(input.0);
                    let step = self.run_any(state, &mut rest);
                    input = rest;
                    step
                }
            };
            let held = match step {
                Step::Done(held) => held,
                Step::Blocked => break Ok(true),
                // Only if the chunk holds no whole command at all is this a fault.
                Step::Truncated if done != 0 => break Ok(false),
                Step::Truncated => break Err(EFAULT),
                Step::Failed(error) => break Err(error),
            };
            done = commands.len().wrapping_sub(input.0.len());
            if input.0.is_empty() {
                break Ok(done as u64 == left);
            }
            state = held.unwrap_or_else(|| self.process.lock());
        };
        half.advance(done);
        result
    }

    #[inline(never)]
    fn run_any(&mut self, state: Locked<'a>, input: &mut Reader<'_>) -> Step<'a> {
        self.run(state, input)
    }

    #[inline(always)]
    fn run(&mut self, mut state: Locked<'a>, input: &mut Reader<'_>) -> Step<'a> {
        let decoded = Command::decode(input);
        if self
            .state(&mut state)
            .map_or(true, |thread| thread.refusal_unread)
        {
            return Step::Blocked;
        }
        let (word, command) = match decoded {
            Ok(decoded) => decoded,
            Err(Malformed::Truncated) => return Step::Truncated,
            Err(Malformed::Unknown(word)) => {
                drop(state);
                trace::command(word);
                debug::warn_unknown_command(self, word);
                return Step::Failed(EINVAL);
            }
        };
        trace::command(word);
        state.counters.count_command(word);
        match command {
            Command::Transaction(request) => transaction::transact(self, state, &request),
            Command::Reply(request) => transaction::reply(self, state, &request),
            Command::FreeBuffer { address } => {
                return Step::Done(transaction::free_delivered(self, state, address))
            }
            other => {
                return self
                    .keep_books(state, &other)
                    .map_or_else(Step::Failed, |()| Step::Done(None))
            }
        }
        Step::Done(None)
    }

    /// The commands about references, loopers and notices. Most misuse is ignored (WR-3).
    #[inline(always)]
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
