//! Looks for a text's length among the numbers around one use of its address. A compiler works out
//! `strlen` and `sizeof` of a literal, and the result may then stand anywhere in the function.

use std::collections::BTreeSet;

use super::buffers::Buffers;
use super::graph::{Merge, NodeId, Op};
use super::numbers::{FARTHEST_NUMBER, LARGEST_LENGTH, companions};
use super::reader::{PointerUse, Reader};
use crate::memory::{Address, AddressRange};
use crate::program::limits::SOURCES_PER_JUDGEMENT;
use crate::program::text;

/// The statement that uses a text, and the ones beside it, lie within this many bytes of the use.
pub const SAME_STATEMENT: u32 = 40;
/// The exact length is looked for this far, and counts there only as a reason for care.
const FARTHEST_LENGTH: u32 = 640;
/// A statement may add this much to a length, for a line end or a header.
const LARGEST_HEADER: u32 = 4;
/// A function with more callers than this was not made for one length of text.
const FEW_CALLERS: usize = 2;
/// How many joins a constant is followed through, to find what it is used for.
const FOLLOWED_JOINS: usize = 64;

/// How a number is tied to a use of the text, from the loosest tie to the closest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tie {
    /// It is in the same function, and nothing else explains it.
    Nearby,
    /// It is an argument of a call shortly before or after.
    NextCall,
    /// It is used with a buffer that the text is copied to or compared with.
    Buffer,
    /// It is passed, returned or stored together with the address.
    Beside,
    /// The same, in the next register or the next word.
    Next,
    /// The same, on one path only, as where a compiler has worked out the first turn of a loop.
    FirstTurn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LengthHint {
    pub value: u32,
    /// The instruction that makes the number.
    pub at: Address,
    pub tie: Tie,
}

impl Reader<'_> {
    /// Returns the constants that travel with the address, and whether those are all there are.
    pub fn numbers_beside(&self, used: &PointerUse) -> (Vec<LengthHint>, bool) {
        let graph = self.graph;
        let (mut hints, mut is_complete) = (Vec::new(), true);
        for companion in companions(graph, used.site.0, used.summary) {
            let tie = match graph.constants(companion.value).is_complete {
                _ if !companion.is_next => Tie::Beside,
                true => Tie::Next,
                false => Tie::FirstTurn,
            };
            let mut search = graph.search_back_within(companion.value, SOURCES_PER_JUDGEMENT);
            for source in search.by_ref() {
                let constant = graph.plain_constant(source);
                let tie = if constant.is_some() { tie } else { Tie::Beside };
                let value = constant.or_else(|| self.initial_value(source));
                let value = value.filter(|value| (1..=LARGEST_LENGTH).contains(value));
                hints.extend(value.map(|value| LengthHint { value, at: graph.at(source), tie }));
            }
            is_complete &= search.is_complete;
        }
        let (value, at) = (used.summary.stored_number.into(), self.at(used.site));
        hints.extend((value > 0).then_some(LengthHint { value, at, tie: Tie::Beside }));
        (hints, is_complete)
    }

    /// Returns what a load from a fixed address yields when the program starts.
    fn initial_value(&self, node: NodeId) -> Option<u32> {
        let (bytes, size) = match self.graph.op(node) {
            Op::Merge(Merge::Variable(address)) => (self.view.in_ram(address)?, 1),
            Op::Load { base, offset, size, .. } => {
                let address = self.graph.constants(base).only()?.wrapping_add_signed(offset);
                (self.view.in_ram(address).unwrap_or(self.view.in_flash(address)), size)
            }
            _ => return None,
        };
        Some(self.view.facts.byte_order.read(bytes.get(..size.into())?) as u32)
    }

    /// Returns the instructions near `at` that subtract the byte `value` from something.
    pub fn subtractions_near(&self, at: Address, value: u8) -> Vec<Address> {
        let graph = self.graph;
        let subtracts = |&node: &NodeId| {
            matches!(graph.op(node), Op::Difference(_, right)
                if graph.field(right).is_some() && graph.plain_constant(right) == Some(value.into()))
        };
        let near = self.flow.nodes_in(self.flow.function_around(at, FARTHEST_NUMBER));
        near.filter(subtracts).map(|node| graph.at(node)).collect()
    }

    /// Returns where to look for what a compiler has worked out about a use: at the use, and at the
    /// instruction that loads the address if that is in another function.
    fn surroundings(&self, used: &PointerUse) -> impl Iterator<Item = Address> + use<> {
        let at = self.at(used.site);
        let function = self.flow.function_around(at, u32::MAX);
        used.origin.filter(|&origin| !function.contains(origin)).into_iter().chain([at])
    }

    /// Returns the numbers around a use that may have been worked out from one of `lengths`, the first
    /// of which is exact.
    pub fn numbers_around(
        &self,
        used: &PointerUse,
        buffers: &Buffers,
        lengths: &[u32],
    ) -> Vec<LengthHint> {
        let (exact, mut hints) = (&lengths[..1], Vec::new());
        let loose = |hint| LengthHint { tie: Tie::Nearby, ..hint };
        let is_used_with = |hint: &LengthHint| hint.tie > Tie::Nearby || !self.is_call(used.site);
        // An 8-bit processor loads so many bytes that a distant one says nothing.
        let farthest =
            if self.view.facts.register_size == 1 { FARTHEST_NUMBER } else { FARTHEST_LENGTH };
        for at in self.surroundings(used) {
            hints.extend(self.numbers_near(
                at,
                if buffers.has_any() { FARTHEST_NUMBER } else { SAME_STATEMENT },
                buffers,
                lengths,
            ));
            hints.extend(self.numbers_near(at, FARTHEST_NUMBER, buffers, exact));
            hints.extend(self.numbers_near(at, farthest, buffers, exact).into_iter().map(loose));
            // The size may count the terminator, also in a statement further off.
            if self.view.facts.register_size > 1 || !self.is_call(used.site) {
                hints.extend(
                    self.numbers_near(at, FARTHEST_NUMBER, buffers, lengths).into_iter().map(loose),
                );
            }
            for sum in (2..=LARGEST_HEADER).map(|more| exact[0] + more).chain([2 * exact[0] + 2]) {
                let near = self.numbers_near(at, SAME_STATEMENT, buffers, &[sum]);
                hints.extend(near.into_iter().filter(is_used_with).map(loose));
            }
        }
        // A compiler may make a copy of a function for the one length that it is given.
        if let Op::Argument { parameter, .. } = self.graph.op(used.site.0)
            && (1..=FEW_CALLERS).contains(&self.graph.inputs(parameter).len())
        {
            let inside =
                self.numbers_near(self.graph.at(parameter), FARTHEST_NUMBER, buffers, exact);
            hints.extend(inside.into_iter().map(loose));
        }
        hints
    }

    fn numbers_near(
        &self,
        at: Address,
        reach: u32,
        buffers: &Buffers,
        lengths: &[u32],
    ) -> Vec<LengthHint> {
        let graph = self.graph;
        let is_narrow = self.view.facts.register_size == 1;
        let mask = if is_narrow { 0xFF } else { u32::MAX };
        let length = |value: u32| lengths.iter().copied().find(|it| it & mask == value & mask);
        let window = self.flow.function_around(at, reach);
        let mut hints = Vec::new();
        for node in self.flow.nodes_in(window).filter(|&node| graph.low_byte(node) == node) {
            let is_close = graph.at(node).0.abs_diff(at.0) <= SAME_STATEMENT;
            let mut add = |value: Option<u32>, tie: Option<Tie>| {
                let Some((value, tie)) = value.zip(tie) else { return };
                // After a copy or a comparison, the code may do anything with the number of bytes.
                let is_exact = value == lengths[0];
                let is_tied = if buffers.is_copy {
                    // A statement takes more code on an 8-bit processor.
                    is_close || (is_exact && is_narrow)
                } else {
                    buffers.has_any() && is_close && is_exact
                };
                let tie = if is_tied { Tie::Buffer } else { tie };
                hints.push(LengthHint { value, at: graph.at(node), tie });
            };
            if let Some(value) = graph.plain_constant(node) {
                let (plain, negated) = (length(value), length(value.wrapping_neg()));
                for (user, held) in plain.or(negated).map_or(Vec::new(), |_| self.end_users(node)) {
                    let is_added = matches!(graph.op(user), Op::Sum(..) | Op::Difference(..));
                    let value = plain.or(negated.filter(|_| is_added));
                    let is_exact = value == Some(lengths[0]);
                    add(value, self.tie(user, held, at, buffers, is_exact));
                }
            } else if let Op::Offset { from, amount, .. } = graph.op(node) {
                let value = length((amount as i32).unsigned_abs());
                add(value, value.and_then(|_| self.tie_of_sum(node, from, buffers)));
            }
            let (base, offset) = match graph.op(node) {
                _ if buffers.places.is_empty() => continue,
                Op::Load { base, offset, .. } | Op::Store { base, offset, .. } => (base, offset),
                Op::Argument { value, .. } => (value, 0),
                _ => continue,
            };
            let (base, start) = self.place(base);
            for &(_, first) in buffers.places.iter().filter(|place| place.0 == base) {
                let distance = start.wrapping_add(offset).wrapping_sub(first) as u32;
                add(lengths.first().copied().filter(|&exact| exact == distance), Some(Tie::Buffer));
            }
            // A header in front of a copy may hold the length together with other fields.
            if let Op::Store { value, size, .. } = graph.op(node)
                && let Some(header @ 1..) =
                    graph.constants(value).only().filter(|_| buffers.is_copy)
                && buffers
                    .places
                    .contains(&(base, start.wrapping_add(offset).wrapping_add(size.into())))
            {
                hints.push(LengthHint { value: header, at: graph.at(node), tie: Tie::Nearby });
            }
        }
        hints.extend(self.digits_in(window, lengths[0]));
        hints
    }

    /// Returns an instruction near a use that has `character` as a constant.
    pub fn character_near(&self, used: &PointerUse, character: u8) -> Option<Address> {
        let graph = self.graph;
        let holds = |&node: &NodeId| match graph.op(node) {
            Op::Offset { amount, .. } => amount.wrapping_neg() == u32::from(character),
            _ => graph.plain_constant(node) == Some(character.into()),
        };
        // An 8-bit processor loads so many bytes that a distant one says nothing.
        let reach =
            if self.view.facts.register_size == 1 { SAME_STATEMENT } else { FARTHEST_NUMBER };
        let windows = self.surroundings(used).map(|at| self.flow.function_around(at, reach));
        let mut near = windows.flat_map(|window| self.flow.nodes_in(window));
        near.find(holds).map(|node| graph.at(node))
    }

    /// Finds the decimal digits of a length stored to the stack. That is what is left of printing
    /// it, once the compiler has worked out the conversion too.
    fn digits_in(&self, window: AddressRange, value: u32) -> Option<LengthHint> {
        let graph = self.graph;
        let store_of = |digit: u8| {
            self.flow.nodes_in(window).find(|&node| {
                matches!(graph.op(node), Op::Store { value, base, size: 1, .. }
                    if graph.plain_constant(value) == Some(digit.into()) && matches!(graph.op(base), Op::Stack(_)))
            })
        };
        let stores: Option<Vec<NodeId>> = value.to_string().bytes().map(store_of).collect();
        Some(LengthHint { value, at: graph.at(stores?[0]), tie: Tie::NextCall })
    }

    /// Returns the nodes that use a constant, each with the node that brings it there.
    fn end_users(&self, constant: NodeId) -> Vec<(NodeId, NodeId)> {
        let mut pending = vec![constant];
        let (mut joins, mut users) = (BTreeSet::new(), Vec::new());
        while let Some(node) = pending.pop() {
            for &user in self.graph.users(node) {
                if !matches!(self.graph.op(user), Op::Merge(_)) || joins.len() == FOLLOWED_JOINS {
                    users.push((user, node));
                } else if joins.insert(user) {
                    pending.push(user);
                }
            }
        }
        users
    }

    /// Tells how `user`, which gets a number as `held`, is tied to the use of a text at `at`.
    fn tie(
        &self,
        user: NodeId,
        held: NodeId,
        at: Address,
        buffers: &Buffers,
        is_exact: bool,
    ) -> Option<Tie> {
        let graph = self.graph;
        let other = |left, right| if left == held { right } else { left };
        let is_close = graph.at(user).0.abs_diff(at.0) <= SAME_STATEMENT;
        match graph.op(user) {
            Op::Sum(left, right) | Op::Difference(left, right) => {
                self.tie_of_sum(user, other(left, right), buffers)
            }
            Op::Compare(left, right) => {
                let is_byte = matches!(graph.op(other(left, right)), Op::Load { size: 1, .. });
                let character = graph.constants(held).only().and_then(|it| u8::try_from(it).ok());
                if is_byte && character.is_some_and(text::is_character) {
                    return None;
                }
                let function = self.flow.function_around(at, u32::MAX);
                let mut sources = graph.search_back(other(left, right));
                let is_result = sources.any(|source| {
                    !function.contains(graph.at(source))
                        && matches!(graph.op(source), Op::Return { .. })
                });
                let is_guard = is_exact && (is_result || is_close && graph.at(user) < at);
                Some(if is_guard && !buffers.places.is_empty() { Tie::Buffer } else { Tie::Nearby })
            }
            Op::Argument { parameter, .. } => {
                let call = graph.at(user);
                let values: Vec<NodeId> = self.arguments_with(user).collect();
                if call != at && values.iter().any(|&value| self.is_plain_text(value)) {
                    None
                } else if values.iter().any(|&value| buffers.places.contains(&self.place(value))) {
                    Some(Tie::Buffer)
                } else if self.is_habit(user, parameter) && !buffers.has_any() {
                    None
                } else if is_close
                    && (is_exact || buffers.has_any())
                    && !self.is_habit(user, parameter)
                {
                    Some(Tie::NextCall)
                } else {
                    Some(Tie::Nearby)
                }
            }
            Op::Return { position, .. } => {
                self.view.facts.returns_in(position).then_some(Tie::Nearby)
            }
            // A loop counts it down.
            Op::Offset { amount: u32::MAX, .. } => Some(Tie::Nearby),
            Op::Load { .. } | Op::Offset { .. } | Op::SetHigh { .. } => None,
            _ => Some(Tie::Nearby),
        }
    }

    /// Tells how `sum`, which adds a number to `from`, is tied to the buffers of a call.
    fn tie_of_sum(&self, sum: NodeId, from: NodeId, buffers: &Buffers) -> Option<Tie> {
        let graph = self.graph;
        let (base, _) = self.place(from);
        let is_result = self.is_result_of(from, &[buffers.callee], 0);
        let is_on_buffer = buffers.places.iter().any(|place| place.0 == base);
        let is_field = |&user: &NodeId| match graph.op(user) {
            Op::Load { size, .. } => size > 1,
            Op::Store { base, size, .. } => base == sum && size > 1,
            _ => false,
        };
        if graph.users(sum).iter().all(is_field) {
            None
        } else if is_on_buffer || (is_result && !buffers.places.is_empty()) {
            Some(Tie::Buffer)
        } else {
            Some(Tie::Nearby)
        }
    }

    /// Tells whether a value points to a text that is no format, so that a number beside it is its own.
    fn is_plain_text(&self, node: NodeId) -> bool {
        self.graph.constants(node).only().is_some_and(|value| {
            value > 0xFF
                && self.view.texts(value).next().is_some()
                && !self.view.is_format(value, text::has_conversions)
        })
    }

    /// Tells whether another call passes the same number for the same parameter, such as a radix.
    fn is_habit(&self, argument: NodeId, parameter: NodeId) -> bool {
        let graph = self.graph;
        let value_of = |argument: NodeId| graph.constants(graph.op(argument).operands()[0]).only();
        let own = value_of(argument);
        graph.inputs(parameter).iter().any(|&other| other != argument && value_of(other) == own)
    }
}
