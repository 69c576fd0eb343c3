// SPDX-License-Identifier: GPL-2.0

//! The command decoder against the layouts of `linux/android/binder.h` (WR-3, WR-5).

use crate::defs::{Command, Malformed, Reader, Strength, Transaction};

/// Where the fields that the driver uses lie in a payload, as offset and size.
type Fields = &'static [(usize, usize)];

const HANDLE: Fields = &[(0, 4)];
const ADDRESS: Fields = &[(0, 8)];
const PTR_COOKIE: Fields = &[(0, 8), (8, 8)];
const HANDLE_COOKIE: Fields = &[(0, 4), (4, 8)];
#[rustfmt::skip]
const MESSAGE: Fields = &[(0, 4), (16, 4), (20, 4), (32, 8), (40, 8), (48, 8), (56, 8), (64, 8)];

/// The commands that the driver accepts, written out apart from its own table.
pub const COMMANDS: [(u32, &str, Fields); 20] = [
    (0x4040_6300, "transaction", MESSAGE),
    (0x4040_6301, "reply", MESSAGE),
    (0x4008_6303, "free_buffer", ADDRESS),
    (0x4004_6304, "increfs", HANDLE),
    (0x4004_6305, "acquire", HANDLE),
    (0x4004_6306, "release", HANDLE),
    (0x4004_6307, "decrefs", HANDLE),
    (0x4010_6308, "increfs_done", PTR_COOKIE),
    (0x4010_6309, "acquire_done", PTR_COOKIE),
    (0x0000_630b, "register_looper", &[]),
    (0x0000_630c, "enter_looper", &[]),
    (0x0000_630d, "exit_looper", &[]),
    (0x400c_630e, "request_death", HANDLE_COOKIE),
    (0x400c_630f, "clear_death", HANDLE_COOKIE),
    (0x4008_6310, "death_done", ADDRESS),
    (0x4048_6311, "transaction", MESSAGE),
    (0x4048_6312, "reply", MESSAGE),
    (0x400c_6313, "request_freeze", HANDLE_COOKIE),
    (0x400c_6314, "clear_freeze", HANDLE_COOKIE),
    (0x4008_6315, "freeze_done", ADDRESS),
];

#[derive(Debug, PartialEq)]
enum Outcome {
    Truncated,
    Unknown(u32),
    Command {
        word: u32,
        name: &'static str,
        fields: Vec<u64>,
        size: usize,
    },
}

/// The number in `size` bytes, 4 or 8, at `offset`.
pub(crate) fn field(bytes: &[u8], offset: usize, size: usize) -> Option<u64> {
    let bytes = bytes.get(offset..offset + size)?;
    Some(match bytes.try_into() {
        Ok(narrow) => u32::from_ne_bytes(narrow).into(),
        Err(_) => u64::from_ne_bytes(bytes.try_into().unwrap()),
    })
}

/// The kernel's `_IOC_SIZE`.
pub(crate) fn payload_size(word: u32) -> usize {
    (word >> 16 & 0x3fff) as usize
}

fn expected(input: &[u8]) -> Outcome {
    let Some((&word, rest)) = input.split_first_chunk() else {
        return Outcome::Truncated;
    };
    let word = u32::from_ne_bytes(word);
    let Some(&(_, name, fields)) = COMMANDS.iter().find(|command| command.0 == word) else {
        return Outcome::Unknown(word);
    };
    let Some(payload) = rest.get(..payload_size(word)) else {
        return Outcome::Truncated;
    };
    // Only the _SG commands reach as far as buffers_size.
    let value = |&(offset, size)| field(payload, offset, size).unwrap_or(0);
    Outcome::Command {
        word,
        name,
        fields: fields.iter().map(value).collect(),
        size: 4 + payload.len(),
    }
}

fn message_fields(message: &Transaction) -> Vec<u64> {
    vec![
        message.handle.into(),
        message.code.into(),
        message.flags.0.into(),
        message.data_size,
        message.offsets_size,
        message.data,
        message.offsets,
        message.extra_size,
    ]
}

fn describe(command: Command) -> (&'static str, Vec<u64>) {
    use Command::*;
    let by = |strength, strong, weak| match strength {
        Strength::Strong => strong,
        Strength::Weak => weak,
    };
    match command {
        Transaction(message) => ("transaction", message_fields(&message)),
        Reply(message) => ("reply", message_fields(&message)),
        FreeBuffer { address } => ("free_buffer", vec![address]),
        Acquire { handle, strength } => (by(strength, "acquire", "increfs"), vec![handle.into()]),
        Release { handle, strength } => (by(strength, "release", "decrefs"), vec![handle.into()]),
        AcquireDone {
            ptr,
            cookie,
            strength,
        } => (
            by(strength, "acquire_done", "increfs_done"),
            vec![ptr, cookie],
        ),
        RegisterLooper => ("register_looper", vec![]),
        EnterLooper => ("enter_looper", vec![]),
        ExitLooper => ("exit_looper", vec![]),
        RequestDeath { handle, cookie } => ("request_death", vec![handle.into(), cookie]),
        ClearDeath { handle, cookie } => ("clear_death", vec![handle.into(), cookie]),
        DeathDone { cookie } => ("death_done", vec![cookie]),
        RequestFreeze { handle, cookie } => ("request_freeze", vec![handle.into(), cookie]),
        ClearFreeze { handle, cookie } => ("clear_freeze", vec![handle.into(), cookie]),
        FreezeDone { cookie } => ("freeze_done", vec![cookie]),
    }
}

fn decoded(input: &[u8]) -> Outcome {
    let mut reader = Reader(input);
    match Command::decode(&mut reader) {
        Err(Malformed::Truncated) => Outcome::Truncated,
        Err(Malformed::Unknown(word)) => Outcome::Unknown(word),
        Ok((word, command)) => {
            let (name, fields) = describe(command);
            Outcome::Command {
                word,
                name,
                fields,
                size: input.len() - reader.0.len(),
            }
        }
    }
}

/// Decodes a write buffer up to its first error, and returns the number of commands before it.
/// Panics if the decoder and the layouts disagree.
pub fn check(mut input: &[u8]) -> usize {
    let mut commands = 0;
    loop {
        let outcome = decoded(input);
        assert_eq!(outcome, expected(input));
        let Outcome::Command { size, .. } = outcome else {
            return commands;
        };
        assert!(size <= Command::MAX_SIZE);
        input = &input[size..];
        commands += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{defs::bc, property::seeded};
    use proptest::{collection::vec, prelude::*, sample::select};

    fn command() -> impl Strategy<Value = Vec<u8>> {
        select(&COMMANDS).prop_flat_map(|(word, ..)| {
            vec(any::<u8>(), payload_size(word))
                .prop_map(move |payload| [&word.to_ne_bytes()[..], &payload].concat())
        })
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn decodes_every_command_of_a_valid_buffer(commands in vec(command(), 0..12)) {
            prop_assert_eq!(check(&commands.concat()), commands.len());
        }

        #[test]
        fn wr_5_a_command_cut_anywhere_is_truncated(command in command()) {
            for length in 0..command.len() {
                prop_assert_eq!(decoded(&command[..length]), Outcome::Truncated);
            }
        }

        #[test]
        fn agrees_with_the_layouts_after_any_bit_flips(mut command in command(), bit in 0..32usize) {
            command[bit / 8] ^= 1 << (bit % 8);
            check(&command);
        }
    }

    #[test]
    fn wr_3_the_obsolete_commands_are_unknown() {
        for word in [bc::ATTEMPT_ACQUIRE, bc::ACQUIRE_RESULT] {
            let input = [word.to_ne_bytes(), [0; 4], [0; 4]].concat();
            assert_eq!(decoded(&input), Outcome::Unknown(word));
        }
    }
}
