//! Finds the numbers in instructions that go nowhere without one address. Only such a number can be
//! rewritten as the length of the text there.

use std::collections::BTreeSet;

use super::Site;
use super::constants::Encoding;
use super::graph::{ConstantSource, Merge, NodeId, Op, UNKNOWN};
use super::reader::Reader;
use super::summary::PointerSummary;
use crate::memory::{Address, AddressRange};
use crate::program::cpu::STACK_ARGUMENTS;

/// A compiler loads a length ahead of a loop at most this many bytes from where it loads the address.
const FARTHEST_OPERAND: u32 = 1024;
/// The two stores of one slice are no more bytes of code apart than this.
const SAME_SLICE: u32 = 48;

/// Code this many bytes away mostly comes from the same source file.
const SAME_MODULE: u32 = 4096;

/// A constant, with every place that it goes to.
pub struct Operand {
    pub value: u32,
    pub encoding: Encoding,
    pub pairings: Vec<Pairing>,
}

/// A call, a result, a store or a join that takes a number together with an address.
#[derive(Clone, Copy)]
pub struct Pairing {
    pub pointer: Site,
    number: NodeId,
    constant: NodeId,
    /// Whether the number comes right after the address, as the length of a slice does.
    pub is_next: bool,
}

impl Reader<'_> {
    /// Returns the constants around `origin` that have one of `values`, and that are only ever used
    /// together with `address`.
    pub fn operands_with(&mut self, address: u32, origin: Address, values: &[u32]) -> Vec<Operand> {
        let (flow, graph) = (self.flow, self.graph);
        let near = flow.nodes_in(flow.function_around(origin, FARTHEST_OPERAND));
        let operand = |node: NodeId| {
            let Op::Constant { value, source } = graph.op(node) else { return None };
            if !values.contains(&value) || matches!(source, ConstantSource::Literal(_)) {
                return None;
            }
            let encoding = Encoding::One(graph.field(node)?);
            let pairings = self.pairings(node, address).filter(|it| !it.is_empty())?;
            Some(Operand { value, encoding, pairings })
        };
        near.filter_map(operand).collect()
    }

    /// Returns `None` if the constant has a use without the address.
    fn pairings(&mut self, constant: NodeId, address: u32) -> Option<Vec<Pairing>> {
        let graph = self.graph;
        let mut pairings: Vec<Pairing> = Vec::new();
        let (mut pending, mut seen) = (vec![constant], BTreeSet::new());
        let is_constant = |node| graph.sources(node) == [constant];
        while let Some(node) = pending.pop() {
            for &user in graph.users(node).iter().filter(|&&user| seen.insert(user)) {
                // A register or a slot that holds nothing else only carries the constant on.
                let is_carrier = matches!(graph.op(user), Op::Merge(_)) && is_constant(user);
                let may_pair = !is_carrier && is_constant(node);
                let partner = may_pair.then(|| self.partner(user, constant, address)).flatten();
                match (partner, graph.op(user)) {
                    (Some((pointer, _)), _)
                        if pairings.iter().any(|it| it.pointer.0 == pointer) =>
                    {
                        return None;
                    }
                    (Some((pointer, is_next)), _) => {
                        let pointer = Site(pointer);
                        pairings.push(Pairing { pointer, number: user, constant, is_next });
                    }
                    (None, Op::Merge(_)) => pending.push(user),
                    (None, Op::Return { position, .. })
                        if !self.view.facts.returns_in(position) =>
                    {
                        pending.push(user);
                    }
                    (None, Op::Argument { parameter, .. }) if parameter != UNKNOWN => {
                        pending.push(user);
                    }
                    _ => return None,
                }
            }
        }
        Some(pairings)
    }

    /// Returns the node that does with `address` what `user` does with `constant`, and whether
    /// the number comes right after it.
    fn partner(&self, user: NodeId, constant: NodeId, address: u32) -> Option<(NodeId, bool)> {
        let (graph, facts, at) = (self.graph, self.view.facts, self.graph.at(user));
        let is_number = |node| graph.sources(node).contains(&constant);
        let is_address = |node| graph.constants(node).only() == Some(address);
        if graph.op(user) == Op::Merge(Merge::Paths) {
            let numbers = graph.inputs(user);
            let is_partner = |&other: &NodeId| {
                let pointers = graph.inputs(other);
                let mut paths = numbers.iter().zip(pointers);
                graph.op(other) == graph.op(user)
                    && graph.at(other) == at
                    && pointers.len() == numbers.len()
                    && paths.all(|(&number, &pointer)| is_address(pointer) || !is_number(number))
            };
            // On an 8-bit processor, the merge of an address is among the 16-bit nodes.
            let mut others = graph.around(user, u64::BITS).chain(graph.wide_ids());
            return others.find(is_partner).map(|other| (other, false));
        }
        let window = match graph.op(user) {
            Op::Store { .. } => self.flow.function_around(at, SAME_SLICE),
            _ => AddressRange::single(at),
        };

        let is_next = |other: NodeId| match (graph.op(other), graph.op(user)) {
            (Op::Argument { position: first, .. }, Op::Argument { position: second, .. })
            | (Op::Return { position: first, .. }, Op::Return { position: second, .. }) => {
                let unit = if first < STACK_ARGUMENTS { facts.register_size } else { 1 };
                Some(
                    first.abs_diff(second) == facts.pointer_size / unit
                        && facts.comes_before(first, second),
                )
            }
            (Op::Store { base, offset, .. }, Op::Store { value, base: own, offset: there, .. }) => {
                let distance = graph.distance((base, offset), (own, there))?;
                let is_beside = distance.unsigned_abs() == u32::from(facts.pointer_size);
                (is_beside && is_number(value)).then_some(distance > 0)
            }
            _ => None,
        };
        let others = self.flow.nodes_in(window).filter_map(|other| Some((other, is_next(other)?)));
        let partners = others.filter(|&(other, _)| is_address(graph.op(other).operands()[0]));
        partners.max_by_key(|&(_, is_next)| is_next)
    }

    /// Returns the constant addresses and numbers that the other calls, results or paths bring to
    /// the same two places.
    pub fn other_pairs(&self, pairing: Pairing) -> Vec<(u32, u32)> {
        let graph = self.graph;
        if let Op::Argument { parameter: UNKNOWN, .. } = graph.op(pairing.number) {
            return self.pairs_of_indirect_calls(pairing);
        }
        let join = |node: NodeId| match graph.op(node) {
            Op::Merge(_) => Some(node),
            Op::Argument { .. } | Op::Return { .. } => graph.users(node).first().copied(),
            _ => None,
        };
        let Some((pointers, numbers)) = join(pairing.pointer.0).zip(join(pairing.number)) else {
            return Vec::new();
        };
        let constant = |node: NodeId| match graph.op(node) {
            Op::Argument { value, .. } => graph.constants(value).only(),
            _ => graph.constants(node).only(),
        };
        let is_join = matches!(graph.op(pairing.number), Op::Merge(_));
        let numbers = graph.inputs(numbers);
        let pair = |(index, &pointer): (usize, &NodeId)| {
            let mut same_place = numbers.iter().filter(|&&it| graph.at(it) == graph.at(pointer));
            let number = if is_join { numbers.get(index) } else { same_place.next() };
            Some((constant(pointer)?, constant(*number?)?))
        };
        graph.inputs(pointers).iter().enumerate().filter_map(pair).collect()
    }

    /// The same, for a call of a virtual method. Calls nearby that use the same entry of a table of
    /// methods are taken for calls of the same method.
    fn pairs_of_indirect_calls(&self, pairing: Pairing) -> Vec<(u32, u32)> {
        let (graph, at) = (self.graph, self.graph.at(pairing.number));
        let in_call = |at| self.flow.nodes_in(AddressRange::single(at));
        let entry_of = |node: NodeId| {
            let Op::Execute(target) = graph.op(node) else { return None };
            let Op::Load { offset, .. } = graph.op(target) else { return None };
            Some(offset)
        };
        let Some(entry) = in_call(at).find_map(entry_of) else { return Vec::new() };
        let constant_like = |own: NodeId, call: Address| {
            in_call(call).find_map(|other| match (graph.op(own), graph.op(other)) {
                (Op::Argument { position: wanted, .. }, Op::Argument { value, position, .. })
                    if position == wanted =>
                {
                    graph.constants(value).only()
                }
                _ => None,
            })
        };
        let window = AddressRange::clamped(
            Address(at.0.saturating_sub(SAME_MODULE)),
            2 * SAME_MODULE as usize,
        );
        let calls = self
            .flow
            .nodes_in(window)
            .filter(|&node| entry_of(node) == Some(entry))
            .map(|node| graph.at(node));
        calls
            .filter_map(|call| {
                constant_like(pairing.pointer.0, call).zip(constant_like(pairing.number, call))
            })
            .collect()
    }

    /// Returns all that the program does with the address from a pairing on.
    pub fn summary_after(&mut self, pairing: Pairing) -> PointerSummary {
        match self.graph.op(pairing.pointer.0) {
            Op::Argument { parameter: UNKNOWN, .. } => PointerSummary::default(),
            Op::Argument { parameter, .. } => self.summary_of(parameter),
            _ => {
                let mut total = PointerSummary::default();
                for used in self.uses_of(pairing.pointer) {
                    total.include(used.summary, used.offset, used.motion);
                }
                total
            }
        }
    }

    /// Returns the uses of the address that a pairing leads to.
    pub fn sites_after(&mut self, pairing: Pairing) -> Vec<Site> {
        let later =
            if self.is_call(pairing.pointer) { Vec::new() } else { self.uses_of(pairing.pointer) };
        later.iter().map(|used| used.site).chain([pairing.pointer]).collect()
    }

    /// Tells whether the two values of a join are later handed on together, or added.
    pub fn stay_together(&mut self, pairing: Pairing) -> bool {
        matches!(self.graph.op(pairing.number), Op::Merge(_))
            && self.goes_with(Site(pairing.constant), pairing.pointer)
    }
}
