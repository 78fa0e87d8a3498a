//! Runs effects on registers that hold nodes in place of values, and so adds to the graph.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use super::blocks::BlockId;
use super::graph::{ConstantSource, Graph, Merge, NodeId, Op, UNKNOWN};
use crate::memory::{Address, Memory};
use crate::program::cpu::{Base, Effect, Facts, Operand, Part, Place, Register, Space};

/// How many stores to the stack are remembered along one path.
const REMEMBERED_STORES: usize = 24;
/// The size of the largest variable that an 8-bit processor is followed through, a byte at a time.
const LONGEST_VARIABLE: usize = 4;

/// What the registers and the stack hold at one point.
#[derive(Clone)]
pub struct MachineState {
    pub registers: [NodeId; 64],
    /// The function whose stack frame is in use.
    pub function: BlockId,
    /// The latest stores to the stack since the last join, oldest first.
    pub stores: Vec<StackStore>,
}

#[derive(Clone, Copy)]
pub struct StackStore {
    pub offset: i32,
    pub value: NodeId,
    /// Whether no call has come since, so that the value may be an argument of the next one.
    pub is_fresh: bool,
}

impl MachineState {
    pub fn new(function: BlockId) -> MachineState {
        MachineState { registers: [UNKNOWN; 64], function, stores: Vec::new() }
    }

    #[inline]
    pub fn get(&self, register: Register) -> NodeId {
        self.registers[usize::from(register.0 & 63)]
    }

    #[inline]
    pub fn set(&mut self, register: Register, node: NodeId) {
        self.registers[usize::from(register.0 & 63)] = node;
    }
}

pub struct Machine<'a> {
    pub graph: Graph,
    pub memory: &'a Memory,
    pub facts: &'static Facts,
    /// The instruction that is being run.
    pub at: Address,
    slots: HashMap<(BlockId, i32), NodeId, FixedState>,
    variables: HashMap<u32, NodeId, FixedState>,
}

impl<'a> Machine<'a> {
    pub fn new(memory: &'a Memory, facts: &'static Facts) -> Machine<'a> {
        Machine {
            graph: Graph::default(),
            memory,
            facts,
            at: Address(0),
            slots: HashMap::default(),
            variables: HashMap::default(),
        }
    }

    #[inline]
    pub fn add(&mut self, op: Op) -> NodeId {
        self.graph.add(op, self.at)
    }

    pub fn number(&mut self, value: u32) -> NodeId {
        self.add(Op::Constant { value, source: ConstantSource::None })
    }

    /// Returns the merge of all that is stored at one place in a function's frame.
    pub fn slot(&mut self, function: BlockId, offset: i32) -> NodeId {
        let slot = self.slots.entry((function, offset));
        *slot.or_insert_with(|| self.graph.add(Op::Merge(Merge::Slot), self.at))
    }

    fn variable(&mut self, address: u32) -> NodeId {
        let variable = self.variables.entry(address);
        *variable.or_insert_with(|| self.graph.add(Op::Merge(Merge::Variable(address)), self.at))
    }

    fn is_narrow(&self) -> bool {
        self.facts.register_size == 1
    }

    pub fn apply(&mut self, state: &mut MachineState, effect: &Effect) {
        let (to, node) = match *effect {
            Effect::Copy { to, from } => (to, self.node(state, from)),
            Effect::SetHigh { to, from: Operand::Field(half, field) } => {
                (to, self.add(Op::SetHigh { from: state.get(to), half, form: field.form }))
            }
            Effect::SetHigh { to, .. } => (to, self.add(Op::Computed(state.get(to), UNKNOWN))),
            Effect::Add { to, left, right } => (to, self.sum(state, left, right, false)),
            Effect::Subtract { to, left, right } => (to, self.sum(state, left, right, true)),
            Effect::AddCarry { to, left, right } | Effect::SubtractCarry { to, left, right } => {
                let (left, right) = (self.node(state, left), self.node(state, right));
                (to, self.add(Op::Carry { left, right }))
            }
            Effect::ShiftLeft { to, from, bits } => {
                (to, self.scaled(state.get(from), 1_u32.checked_shl(bits.into()).unwrap_or(0)))
            }
            Effect::Multiply { to, left, right } => {
                let (left, right) = (self.node(state, left), self.node(state, right));
                self.add(Op::Computed(left, right));
                let node = match (self.plain_number(left), self.plain_number(right)) {
                    (Some(factor), _) => self.scaled(right, factor),
                    (_, factor) => self.scaled(left, factor.unwrap_or(0)),
                };
                (to, node)
            }
            // An address that is rounded down still points into the same object, or nearly.
            Effect::Compute {
                to,
                left: Operand::Register(from),
                right: Operand::Number(0xFFFF_FFE0..),
            } => (to, self.add(Op::Sum(state.get(from), UNKNOWN))),
            Effect::Compute { to, left, right } => (
                to,
                self.add(Op::Computed(variable_part(state, left), variable_part(state, right))),
            ),
            Effect::Load { to, from } => (to, self.load(state, from)),
            Effect::Store { from, to } => return self.store(state, from, to),
            Effect::Compare { left, right } => return self.compare(state, left, right),
            Effect::Execute(register) => {
                self.add(Op::Execute(state.get(register)));
                return;
            }
            Effect::Clobber(registers) => {
                for register in registers.iter() {
                    state.set(register, UNKNOWN);
                }
                return;
            }
        };
        state.set(to, node);
    }

    fn compare(&mut self, state: &MachineState, left: Operand, right: Operand) {
        let op = match (left, right) {
            // Unsigned `x < 1` means `x == 0`.
            (Operand::Register(tested), Operand::Number(0 | 1))
            | (Operand::Number(0), Operand::Register(tested)) => Op::Test(state.get(tested)),
            _ => Op::Compare(variable_part(state, left), self.node(state, right)),
        };
        self.add(op);
    }

    fn node(&mut self, state: &MachineState, operand: Operand) -> NodeId {
        match operand {
            Operand::Register(register) => state.get(register),
            Operand::Number(value) => self.number(value),
            Operand::Field(value, field) => {
                let source = ConstantSource::Field { part: field.part, form: field.form };
                self.graph.add(Op::Constant { value, source }, field.at)
            }
        }
    }

    /// Returns a node's value if it is a constant that cannot be an address.
    fn plain_number(&self, node: NodeId) -> Option<u32> {
        match self.graph.op(node) {
            Op::Constant {
                value,
                source: ConstantSource::Field { part: Part::Whole | Part::Low, .. },
            }
            | Op::Constant { value, source: ConstantSource::None } => Some(value),
            _ => None,
        }
    }

    fn scaled(&mut self, from: NodeId, factor: u32) -> NodeId {
        match self.plain_number(from) {
            Some(value) if factor != 0 && !self.is_narrow() => {
                self.number(value.wrapping_mul(factor))
            }
            _ => self.add(Op::Scaled { from, factor }),
        }
    }

    fn sum(
        &mut self,
        state: &MachineState,
        left: Operand,
        right: Operand,
        subtracts: bool,
    ) -> NodeId {
        let from = self.node(state, left);
        let (amount, form) = match right {
            Operand::Register(register) => (self.plain_number(state.get(register)), None),
            Operand::Number(amount) => (Some(amount), None),
            Operand::Field(amount, field) => (Some(amount), Some(field.form)),
        };
        let amount = amount.map(|amount| {
            let amount = if self.is_narrow() { amount as i8 as u32 } else { amount };
            if subtracts { amount.wrapping_neg() } else { amount }
        });
        match (self.graph.op(from), amount) {
            (Op::Stack(offset), Some(amount)) => {
                self.add(Op::Stack(offset.wrapping_add(amount as i32)))
            }
            (Op::Constant { value, source: ConstantSource::None }, Some(amount))
                if !self.is_narrow() =>
            {
                self.number(value.wrapping_add(amount))
            }
            (_, Some(amount)) if !self.is_narrow() && !matches!(right, Operand::Register(_)) => {
                self.add(Op::Offset { from, amount, form })
            }
            _ => {
                let right = self.node(state, right);
                self.add(if subtracts { Op::Difference(from, right) } else { Op::Sum(from, right) })
            }
        }
    }

    /// Returns the node of the address that a place counts from.
    fn base(&mut self, state: &MachineState, place: Place) -> NodeId {
        match place.base {
            Base::Absolute(address) => self.number(address.0),
            Base::Register(register) => state.get(register),
            Base::Pair { low, high } => match self.graph.op(state.get(low)) {
                Op::Stack(_) => state.get(low),
                _ => self.add(Op::Pair { low: state.get(low), high: state.get(high) }),
            },
        }
    }

    /// Returns the address in a pair of registers, if the code has just put a constant there.
    fn fixed_address(&self, base: NodeId) -> Option<u32> {
        let Op::Pair { mut low, mut high } = self.graph.op(base) else { return None };
        let mut added = 0_u32;
        for _ in 0..LONGEST_VARIABLE {
            match (self.graph.op(low), self.graph.op(high)) {
                (Op::Sum(from, step), Op::Carry { left, right })
                    if self.plain_number(right) == Some(0) =>
                {
                    added = added.wrapping_add(self.plain_number(step)?);
                    low = from;
                    high = left;
                }
                _ => break,
            }
        }
        Some((self.plain_number(high)? << 8 | self.plain_number(low)?).wrapping_add(added))
    }

    fn load(&mut self, state: &MachineState, place: Place) -> NodeId {
        let Place { space, offset, size, .. } = place;
        if let Base::Absolute(address) = place.base {
            let address = Address(address.0.wrapping_add_signed(offset));
            if space == Space::Code {
                return self.literal(address, size);
            } else if self.is_narrow() {
                return self.variable(address.0);
            }
        }
        let base = self.base(state, place);
        if let Some(address) = self.fixed_address(base).filter(|_| space == Space::Data) {
            self.add(Op::Load { base, offset, size, space });
            return self.variable(address.wrapping_add_signed(offset));
        }
        match self.graph.op(base) {
            Op::Stack(_) if size > self.facts.register_size => UNKNOWN,
            Op::Stack(start) => {
                let offset = start.wrapping_add(offset);
                match state.stores.iter().rfind(|store| store.offset == offset) {
                    Some(store) => store.value,
                    None => self.slot(state.function, offset),
                }
            }
            _ => self.add(Op::Load { base, offset, size, space }),
        }
    }

    fn literal(&mut self, address: Address, size: u8) -> NodeId {
        match self.memory.bytes_from(address).get(..usize::from(size)) {
            Some(bytes) if size == self.facts.pointer_size => {
                let value = self.facts.byte_order.read(bytes) as u32;
                self.add(Op::Constant { value, source: ConstantSource::Literal(address) })
            }
            _ => UNKNOWN,
        }
    }

    fn store(&mut self, state: &mut MachineState, from: Operand, place: Place) {
        let value = self.node(state, from);
        let base = self.base(state, place);
        let store = self.add(Op::Store { value, base, offset: place.offset, size: place.size });
        let merge = match (self.graph.op(base), place.base) {
            (Op::Stack(start), _) if place.size <= self.facts.register_size => {
                let offset = start.wrapping_add(place.offset);
                if state.stores.len() == REMEMBERED_STORES {
                    state.stores.remove(0);
                }
                state.stores.retain(|store| store.offset != offset);
                state.stores.push(StackStore { offset, value, is_fresh: true });
                self.slot(state.function, offset)
            }
            (_, Base::Absolute(address)) if self.is_narrow() => {
                self.variable(address.0.wrapping_add_signed(place.offset))
            }
            _ => match self.fixed_address(base) {
                Some(address) => self.variable(address.wrapping_add_signed(place.offset)),
                None => return,
            },
        };
        self.graph.links.push((merge, store));
    }
}

/// Returns the node of an operand whose value does not matter if it is an immediate.
fn variable_part(state: &MachineState, operand: Operand) -> NodeId {
    match operand {
        Operand::Register(register) => state.get(register),
        Operand::Number(_) | Operand::Field(..) => UNKNOWN,
    }
}
