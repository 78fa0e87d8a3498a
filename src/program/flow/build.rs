//! Builds the graph in one pass over the blocks. Every live register gets a merge at a join, so no
//! block needs a second visit.

use super::blocks::{BlockId, Blocks, Call};
use super::graph::{Graph, Merge, NodeId, Op, UNKNOWN};
use super::machine::{Machine, MachineState};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, Memory};
use crate::program::cpu::{
    Effect, Flow, Guard, Processor, Program, Register, Registers, STACK_ARGUMENTS,
};
use crate::program::flow::trace::Trace;

/// How far above the stack pointer a stored value may be an argument.
const STACK_ARGUMENT_BYTES: i32 = 32;

pub fn graph(
    memory: &Memory,
    processor: &'static dyn Processor,
    programs: &[Program],
    trace: &Trace,
    blocks: &Blocks,
) -> Result<Graph, Cancelled> {
    let count = blocks.blocks.len();
    let mut arrivals = vec![0_u8; count];
    for successor in (0..count as BlockId).flat_map(|id| blocks.successors(id)) {
        arrivals[successor as usize] = arrivals[successor as usize].saturating_add(1);
    }
    let mut builder = Builder {
        machine: Machine::new(memory, processor.facts()),
        processor,
        trace,
        blocks,
        arrivals,
        merges: vec![UNKNOWN; count],
        results: vec![UNKNOWN; count],
        is_visited: vec![false; count],
        fixed: Vec::new(),
        call_stack_change: 0,
        link_offset: Program::link_offset_of(programs),
        pending: Vec::new(),
        effects: Vec::new(),
    };
    builder.machine.graph.nodes.reserve(count * 6);
    builder.machine.graph.links.reserve(count * 5);
    let mut meter = Meter::new("Following values", count as u64);
    let functions = (0..count as BlockId).filter(|&id| blocks.get(id).is_function);
    // What no function reaches comes last, such as the code after a call that does not return.
    for root in functions.chain(0..count as BlockId) {
        if builder.is_visited[root as usize] {
            continue;
        }
        let first = blocks.get(root).first;
        let later = programs.partition_point(|program| program.range.first() <= first);
        builder.start(root, programs.get(later.saturating_sub(1)));
        while let Some((id, state)) = builder.pending.pop() {
            builder.run(id, state);
            meter.advance(1)?;
        }
    }
    Ok(builder.machine.graph)
}

struct Builder<'a> {
    machine: Machine<'a>,
    processor: &'static dyn Processor,
    trace: &'a Trace,
    blocks: &'a Blocks,
    /// How many edges lead to each block.
    arrivals: Vec<u8>,
    /// The first of each join's merges. There is one for each live register, in order.
    merges: Vec<NodeId>,
    /// The first of the merges for each function's results.
    results: Vec<NodeId>,
    is_visited: Vec<bool>,
    /// The registers that hold one constant throughout the current program.
    fixed: Vec<(Register, NodeId)>,
    pending: Vec<(BlockId, MachineState)>,
    /// How far a call in the current program moves the stack pointer.
    call_stack_change: i8,
    link_offset: u32,
    effects: Vec<Effect>,
}

impl Builder<'_> {
    fn start(&mut self, root: BlockId, program: Option<&Program>) {
        self.machine.at = self.blocks.get(root).first;
        let own_change = program.and_then(|program| program.call_stack_change);
        self.call_stack_change = own_change.unwrap_or(self.machine.facts.call_stack_change);
        self.fixed.clear();
        for &(register, value) in program.iter().flat_map(|program| &program.fixed_registers) {
            let node = self.machine.number(value);
            self.fixed.push((register, node));
        }
        let mut state = MachineState::new(root);
        if let Some(stack_pointer) = self.machine.facts.stack_pointer {
            state.set(stack_pointer, self.machine.add(Op::Stack(0)));
        }
        self.enter_join(root, &state);
    }

    /// Returns the first of a run of `count` merges, and makes them if there are none yet.
    fn merges_of(
        graph: &mut Graph,
        first: &mut NodeId,
        registers: Registers,
        at: Address,
    ) -> NodeId {
        if *first == UNKNOWN {
            *first = graph.ids().end;
            for _ in registers.iter() {
                graph.add(Op::Merge(Merge::Paths), at);
            }
        }
        *first
    }

    /// Returns the merge of the lowest register that is live at the start of a block.
    fn first_merge(&mut self, id: BlockId) -> NodeId {
        let block = self.blocks.get(id);
        Self::merges_of(
            &mut self.machine.graph,
            &mut self.merges[id as usize],
            block.live,
            block.first,
        )
    }

    /// Returns the merge that a live register has at the start of a block.
    fn merge(&mut self, id: BlockId, register: Register) -> NodeId {
        self.first_merge(id) + rank(self.blocks.get(id).live, register)
    }

    fn result(&mut self, function: BlockId, register: Register) -> NodeId {
        let (results, at) = (self.machine.facts.results, self.blocks.get(function).first);
        let first = &mut self.results[function as usize];
        Self::merges_of(&mut self.machine.graph, first, results, at) + rank(results, register)
    }

    /// Queues a join. Its registers hold its merges, apart from those that locate the frame.
    fn enter_join(&mut self, id: BlockId, before: &MachineState) {
        let mut state = MachineState::new(before.function);
        for (register, merge) in self.blocks.get(id).live.iter().zip(self.first_merge(id)..) {
            state.set(register, merge);
        }
        let facts = self.machine.facts;
        for register in [facts.stack_pointer, facts.frame_pointer].into_iter().flatten() {
            if matches!(self.machine.graph.op(before.get(register)), Op::Stack(_)) {
                state.set(register, before.get(register));
            }
        }
        for &(register, node) in &self.fixed {
            state.set(register, node);
        }
        self.is_visited[id as usize] = true;
        self.pending.push((id, state));
    }

    /// Marks a block as visited if it is no join, so that it can take over its predecessor's state.
    fn claim(&mut self, id: BlockId, function: BlockId) -> bool {
        let is_call = self.blocks.get(id).is_function && id != function;
        let is_free = !is_call && self.arrivals[id as usize] == 1 && !self.is_visited[id as usize];
        self.is_visited[id as usize] |= is_free;
        is_free
    }

    fn go_to(&mut self, id: BlockId, state: &MachineState) {
        let block = self.blocks.get(id);
        if block.is_function && id != state.function {
            let mut state = state.clone();
            self.call(Call::Known(id), &mut state, 0);
            return self.give_results(&state);
        }
        if self.claim(id, state.function) {
            return self.pending.push((id, state.clone()));
        }
        // A compiler joins the ends of two calls, after each has stored its arguments on the stack.
        if let Call::Known(callee) = block.call
            && self.machine.facts.register_size > 1
        {
            let mut state = state.clone();
            let here = std::mem::replace(&mut self.machine.at, block.last);
            self.pass_stack_arguments(Some(callee), &mut state, self.call_stack_change.into());
            self.machine.at = here;
        }
        let is_visited = self.is_visited[id as usize];
        for (register, merge) in block.live.iter().zip(self.first_merge(id)..) {
            self.machine.graph.links.push((merge, state.get(register)));
        }
        if !is_visited {
            self.enter_join(id, state);
        }
    }

    fn run(&mut self, id: BlockId, mut state: MachineState) {
        let blocks = self.blocks;
        let block = blocks.get(id);
        let mut otherwise = self.run_instructions(id, &mut state);
        self.call(block.call, &mut state, self.call_stack_change.into());
        if block.returns {
            self.give_results(&state);
        } else if block.call != Call::None
            && let Some(otherwise) = otherwise.take()
        {
            self.join(&mut state, &otherwise);
        }
        for &target in blocks.targets.get(id) {
            self.go_to(target, &state);
        }
        // The next block is queued last and so runs first, which keeps neighbours' nodes together.
        if let Some(next) = blocks.next(id) {
            let state = otherwise.unwrap_or(state);
            if self.claim(next, state.function) {
                self.pending.push((next, state));
            } else {
                self.go_to(next, &state);
            }
        }
    }

    /// Runs a block's instructions. If a guard makes the last one conditional and it leaves the
    /// block, returns the state in which it does not run.
    fn run_instructions(&mut self, id: BlockId, state: &mut MachineState) -> Option<MachineState> {
        let block = self.blocks.get(id);
        let mut effects = std::mem::take(&mut self.effects);
        let mut bytes = self.machine.memory.bytes_from(block.first);
        let mut address = block.first;
        // Under a guard, `state` is for the current instruction's condition, and `otherwise` for
        // the opposite. Two paths that each build an address then stay apart.
        let mut otherwise: Option<MachineState> = None;
        let mut guard = Guard::default();
        loop {
            effects.clear();
            let Some(instruction) = self.processor.decode(address, bytes, &mut effects) else {
                break;
            };
            let is_last = address >= block.last;
            if block.has_dispatch
                && is_last
                && let Some(dispatch) = self.trace.dispatch_at(address)
            {
                effects.extend(&dispatch.effects);
            }
            self.processor.relocate(&mut effects, self.link_offset);
            self.machine.at = address;
            for effect in &effects {
                self.machine.apply(state, effect);
            }
            if is_last && instruction.flow != Flow::Next {
                break;
            }
            if let Some(other) = &mut otherwise {
                guard.count -= 1;
                if guard.count == 0 || is_last {
                    self.join(state, other);
                    otherwise = None;
                } else if (guard.opposite ^ guard.opposite >> 1) & 1 == 1 {
                    std::mem::swap(state, other);
                }
                guard.opposite >>= 1;
            } else if instruction.guard.count > 0 && !is_last {
                guard = instruction.guard;
                otherwise = Some(state.clone());
            }
            if is_last {
                break;
            }
            bytes = bytes.get(usize::from(instruction.size)..).unwrap_or_default();
            address = address.plus(instruction.size.into());
        }
        self.effects = effects;
        otherwise
    }

    /// Makes `state` hold what either state holds.
    fn join(&mut self, state: &mut MachineState, other: &MachineState) {
        for (ours, &theirs) in state.registers.iter_mut().zip(&other.registers) {
            if *ours != theirs {
                let merge = self.machine.add(Op::Merge(Merge::Paths));
                self.machine.graph.links.extend([(merge, *ours), (merge, theirs)]);
                *ours = merge;
            }
        }
        state.stores.retain(|ours| {
            other
                .stores
                .iter()
                .any(|theirs| theirs.offset == ours.offset && theirs.value == ours.value)
        });
    }

    /// Hands over the arguments, and takes back the results.
    fn call(&mut self, call: Call, state: &mut MachineState, stack_change: i32) {
        if call == Call::None {
            return;
        }
        let facts = self.machine.facts;
        let callee = if let Call::Known(callee) = call { Some(callee) } else { None };
        for register in self.blocks.passed(call).iter() {
            let parameter = callee.map_or(UNKNOWN, |callee| self.merge(callee, register));
            if facts.arguments.contains(register) {
                self.pass(state.get(register), parameter, register.0);
            } else {
                self.machine.graph.links.push((parameter, state.get(register)));
            }
        }
        self.pass_stack_arguments(callee, state, stack_change);
        let clobbered = self.blocks.clobbered(call);
        let results = clobbered.intersection(facts.results);
        for register in clobbered.without(results).iter() {
            state.set(register, UNKNOWN);
        }
        for register in results.iter() {
            state.set(register, callee.map_or(UNKNOWN, |callee| self.result(callee, register)));
        }
        for &(register, node) in &self.fixed {
            state.set(register, node);
        }
    }

    fn pass_stack_arguments(
        &mut self,
        callee: Option<BlockId>,
        state: &mut MachineState,
        stack_change: i32,
    ) {
        let facts = self.machine.facts;
        let top = facts.stack_pointer.map(|register| self.machine.graph.op(state.get(register)));
        for store in &mut state.stores {
            let is_fresh = std::mem::replace(&mut store.is_fresh, false);
            let Some(Op::Stack(top)) = top.filter(|_| is_fresh) else { continue };
            let offset = store.offset.wrapping_sub(top);
            // What the function stores above its entry's stack pointer is its own arguments.
            if offset.unsigned_abs() < STACK_ARGUMENT_BYTES as u32 {
                let in_callee = offset - stack_change;
                let slot = callee.map_or(UNKNOWN, |callee| self.machine.slot(callee, in_callee));
                let is_beyond_top = offset < 0 && facts.call_stack_change <= 0;
                if !is_beyond_top {
                    self.pass(store.value, slot, STACK_ARGUMENTS + offset.unsigned_abs() as u8);
                }
            }
        }
    }

    fn pass(&mut self, value: NodeId, parameter: NodeId, position: u8) {
        let argument = self.machine.add(Op::Argument { value, parameter, position });
        if parameter != UNKNOWN {
            self.machine.graph.links.push((parameter, argument));
        }
    }

    fn give_results(&mut self, state: &MachineState) {
        // A caller keeps its own value in a register that the function never writes.
        let written = self.blocks.get(state.function).writes;
        for register in self.machine.facts.results.intersection(written).iter() {
            let result = self.result(state.function, register);
            let node =
                self.machine.add(Op::Return { value: state.get(register), position: register.0 });
            self.machine.graph.links.push((result, node));
        }
    }
}

/// Returns how many registers in the set come before `register`.
fn rank(registers: Registers, register: Register) -> u32 {
    (registers.0 & (Registers::one(register).0 - 1)).count_ones()
}
