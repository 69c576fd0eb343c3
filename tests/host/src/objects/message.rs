// SPDX-License-Identifier: GPL-2.0

//! Builds a message from a recipe. It is valid unless the recipe has a flaw.

use arbitrary::Arbitrary;

pub(super) const FLAT_KINDS: [u32; 5] = [0x7362_2a85, 0x7762_2a85, HANDLE, WEAK_HANDLE, FD];
pub(super) const HANDLE: u32 = 0x7368_2a85;
pub(super) const WEAK_HANDLE: u32 = 0x7768_2a85;
pub(super) const FD: u32 = 0x6664_2a85;
pub(super) const FDA: u32 = 0x6664_6185;
pub(super) const PTR: u32 = 0x7074_2a85;

#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Parent {
    pub(super) generations_up: u8,
    /// Words between the previous fix-up and this one.
    pub(super) gap: u8,
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Part {
    Words(u8),
    Flat {
        kind: u8,
        flags: u32,
        fields: [u64; 2],
    },
    Root {
        length: u8,
    },
    Child {
        length: u8,
        parent: Parent,
    },
    Descriptors {
        count: u8,
        parent: Parent,
    },
    Flaw(Flaw),
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Change {
    Nudge(i8),
    FlipBit(u8),
    Set(u64),
}

/// Changes to the last object, or to the sizes. Some leave the message valid.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Flaw {
    Field(u8, Change),
    Parent { index: u8, offset: u8 },
    Offset(Change),
    DataSize(i8),
    ExtraWords(i8),
}

impl Change {
    fn apply(self, value: u64) -> u64 {
        match self {
            Self::Nudge(by) => value.wrapping_add_signed((by % 10).into()),
            Self::FlipBit(bit) => value ^ 1 << (bit % 64),
            Self::Set(new) => new,
        }
    }
}

struct OpenBlock {
    index: u64,
    length: u64,
    fixed_up_to: u64,
}

#[derive(Default)]
pub(super) struct Message {
    pub(super) data: Vec<u8>,
    pub(super) offsets: Vec<u64>,
    pub(super) extra_size: u64,
    last_object: std::ops::Range<usize>,
    /// The current block last, after its ancestors.
    lineage: Vec<OpenBlock>,
}

impl Message {
    pub(super) fn build(parts: &[Part]) -> Self {
        let mut message = Self::default();
        for &part in parts {
            message.add(part);
        }
        message
    }

    /// A part for which there is no place is left out.
    fn add(&mut self, part: Part) -> Option<()> {
        match part {
            Part::Words(count) => self.data.extend(vec![0x55; 4 * usize::from(count % 4)]),
            Part::Flat {
                kind,
                flags,
                fields,
            } => self.add_object(FLAT_KINDS[usize::from(kind) % 5], flags, &fields),
            Part::Root { length } => {
                self.lineage.clear();
                self.add_block(length, 0, [0; 2]);
            }
            Part::Child { length, parent } => {
                let place = self.claim(parent, 8)?;
                self.add_block(length, 1, place);
            }
            Part::Descriptors { count, parent } => {
                let count = u64::from(count % 4);
                let [index, offset] = self.claim(parent, 4 * count)?;
                self.add_object(FDA, 0, &[count, index, offset]);
            }
            Part::Flaw(flaw) => self.spoil(flaw)?,
        }
        Some(())
    }

    fn add_object(&mut self, kind: u32, flags: u32, fields: &[u64]) {
        let start = self.data.len();
        self.offsets.push(start as u64);
        self.data
            .extend([kind, flags].map(u32::to_ne_bytes).concat());
        self.data
            .extend(fields.iter().flat_map(|field| field.to_ne_bytes()));
        self.last_object = start..self.data.len();
    }

    fn add_block(&mut self, length: u8, flags: u32, [parent, offset]: [u64; 2]) {
        let (index, length) = (self.offsets.len() as u64, u64::from(length % 80));
        let source = (index + 1) << 32;
        self.add_object(PTR, flags, &[source, length, parent, offset]);
        self.extra_size += length.next_multiple_of(8);
        self.lineage.push(OpenBlock {
            index,
            length,
            fixed_up_to: 0,
        });
    }

    fn claim(&mut self, parent: Parent, size: u64) -> Option<[u64; 2]> {
        let up = usize::from(parent.generations_up).checked_rem(self.lineage.len())?;
        let depth = self.lineage.len() - up;
        let block = &mut self.lineage[depth - 1];
        let offset = block.fixed_up_to + 4 * u64::from(parent.gap % 3);
        if offset + size > block.length {
            return None;
        }
        block.fixed_up_to = offset + size;
        let index = block.index;
        self.lineage.truncate(depth);
        Some([index, offset])
    }

    fn change_field(&mut self, from_end: u8, change: Change) -> Option<()> {
        let object = self.data.get_mut(self.last_object.clone())?;
        let field = object.rchunks_exact_mut(8).nth(from_end.into())?;
        let value = change.apply(u64::from_ne_bytes(field.try_into().unwrap()));
        field.copy_from_slice(&value.to_ne_bytes());
        Some(())
    }

    fn spoil(&mut self, flaw: Flaw) -> Option<()> {
        match flaw {
            Flaw::Field(from_end, change) => self.change_field(from_end % 5, change)?,
            Flaw::Parent { index, offset } => {
                let index = u64::from(index) % (self.offsets.len() as u64 + 1);
                self.change_field(1, Change::Set(index))?;
                self.change_field(0, Change::Set((offset % 88).into()))?;
            }
            Flaw::Offset(change) => {
                let offset = self.offsets.last_mut()?;
                *offset = change.apply(*offset);
            }
            Flaw::DataSize(by) => {
                let size = self.data.len().saturating_add_signed((by % 10).into());
                self.data.resize(size, 0);
            }
            Flaw::ExtraWords(by) => {
                self.extra_size = self.extra_size.saturating_add_signed(8 * i64::from(by % 3));
            }
        }
        Some(())
    }
}
