// SPDX-License-Identifier: GPL-2.0

//! The object rules, spelled out byte by byte in numbers too wide to overflow.

use super::{
    message::{Message, FD, FDA, FLAT_KINDS, HANDLE, PTR, WEAK_HANDLE},
    Byte, Plan,
};
use crate::decoder::field;
use std::collections::BTreeMap;

struct Block {
    source: u64,
    place: u128,
    length: u128,
    parent: Option<u128>,
    fixed_up_to: u128,
}

#[derive(Default)]
struct Model {
    plan: Plan,
    /// By index among the objects.
    blocks: BTreeMap<u128, Block>,
    current: Option<u128>,
    extra_used_to: u128,
    extra_end: u128,
}

fn require(rule: bool) -> Option<()> {
    rule.then_some(())
}

impl Model {
    /// OBJ-7. Returns the parent.
    fn fix_up(&mut self, parent: u128, offset: u128, size: u128) -> Option<&Block> {
        let mut lineage = std::iter::successors(self.current, |index| self.blocks[index].parent);
        require(lineage.any(|index| index == parent))?;
        let block = self.blocks.get_mut(&parent)?;
        require(offset >= block.fixed_up_to)?;
        // As in the C driver, an empty array is not measured against its parent.
        require(size == 0 || offset + size <= block.length && offset.is_multiple_of(4))?;
        block.fixed_up_to = offset + size;
        Some(block)
    }

    fn set(&mut self, place: u128, size: u128, byte: impl Fn(u64) -> Byte) {
        for at in 0..size as u64 {
            self.plan.extra.insert(place as u64 + at, byte(at));
        }
    }

    /// OBJ-5.
    fn add_block(&mut self, index: u128, has_parent: bool, fields: &[u128]) -> Option<()> {
        let (source, length, parent, offset) = (fields[0] as u64, fields[1], fields[2], fields[3]);
        let place = self.extra_used_to;
        self.extra_used_to += length.next_multiple_of(8);
        require(self.extra_used_to <= self.extra_end)?;
        self.set(place, length, |at| {
            Byte::CopiedFrom(source.wrapping_add(at))
        });
        if has_parent {
            let pointer = self.fix_up(parent, offset, 8)?.place + offset;
            self.set(pointer, 8, |_| Byte::PointerTo(place as u64));
        }
        let block = Block {
            source,
            place,
            length,
            parent: has_parent.then_some(parent),
            fixed_up_to: 0,
        };
        self.blocks.insert(index, block);
        self.current = Some(index);
        self.plan.block_places.push(place as u64);
        Some(())
    }

    /// OBJ-6, OBJ-8.
    fn add_array(&mut self, fields: &[u128]) -> Option<()> {
        let (size, parent, offset) = (4 * fields[0], fields[1], fields[2]);
        let block = self.fix_up(parent, offset, size)?;
        let (place, source) = (
            block.place + offset,
            block.source.wrapping_add(offset as u64),
        );
        require(size == 0 || source % 4 == 0)?;
        self.set(place, size, |at| Byte::Descriptor {
            source: source.wrapping_add(at),
        });
        self.current = Some(parent);
        Some(())
    }

    /// OBJ-1. Returns the object's size.
    fn add_object(&mut self, index: u128, rest: &[u8]) -> Option<u64> {
        let kind = field(rest, 0, 4)? as u32;
        let size = match kind {
            PTR => 40,
            FDA => 32,
            _ => FLAT_KINDS.contains(&kind).then_some(24)?,
        };
        let mut object = rest.get(..size)?.to_vec();
        let value = |offset| field(&object, offset, 8).unwrap().into();
        let fields: Vec<u128> = (8..size).step_by(8).map(value).collect();
        match kind {
            PTR => self.add_block(index, field(rest, 4, 4)? & 1 != 0, &fields)?,
            FDA => self.add_array(&fields)?,
            // OBJ-2, FD-2: what the sender left around a 32-bit number is not passed on.
            HANDLE | WEAK_HANDLE => object[12..].fill(0),
            FD => object[12..16].fill(0),
            _ => (),
        }
        self.plan.objects.push(object);
        Some(size as u64)
    }
}

/// Nothing if the message is invalid.
pub(super) fn plan(message: &Message) -> Option<Plan> {
    let extra_start = (message.data.len().next_multiple_of(8) + 8 * message.offsets.len()) as u128;
    let mut model = Model {
        extra_used_to: extra_start,
        extra_end: extra_start + u128::from(message.extra_size),
        ..Model::default()
    };
    let mut previous_end = 0;
    for (index, &offset) in (0..).zip(&message.offsets) {
        require(offset % 4 == 0 && offset >= previous_end)?;
        let rest = message.data.get(usize::try_from(offset).ok()?..)?;
        model.plan.plain.push(previous_end..offset);
        previous_end = offset + model.add_object(index, rest)?;
    }
    model
        .plan
        .plain
        .push(previous_end..message.data.len() as u64);
    Some(model.plan)
}
