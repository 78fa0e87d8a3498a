//! The basic blocks of the traced code, and what each does to the registers.

use super::lists::Lists;
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, Memory};
use crate::program::cpu::{Effect, Facts, Flow, Processor, Registers};
use crate::program::flow::trace::Trace;
use crate::program::flow::trace::marks::{FUNCTION, LABEL, START};

pub type BlockId = u32;

/// Instructions that run one after another. A call ends a block.
pub struct Block {
    pub first: Address,
    pub last: Address,
    pub is_function: bool,
    pub call: Call,
    /// Whether the last instruction returns from the function.
    pub returns: bool,
    /// Whether the last instruction runs only on a condition, which a guard has set.
    pub is_guarded: bool,
    /// Whether the last instruction is a switch, or goes to a helper of the compiler.
    pub has_dispatch: bool,
    /// The block that runs next if the last instruction does not branch.
    pub next: Option<BlockId>,
    /// The registers that are read before they are written.
    reads: Registers,
    /// The registers that are written whatever the conditions.
    kills: Registers,
    /// Whether some path from here returns from the function.
    pub can_return: bool,
    /// The registers that some path from here writes, in its callees too.
    pub writes: Registers,
    /// The registers whose values at the start of the block may be used.
    pub live: Registers,
    /// The same, without those that are merely left in the further registers for results.
    used: Registers,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Call {
    None,
    Known(BlockId),
    /// The call goes through a pointer, or out of the traced code.
    Unknown,
}

pub struct Blocks {
    pub blocks: Vec<Block>,
    /// The blocks that each block branches or switches to.
    pub targets: Lists,
    /// Whether each block starts with a prologue, and so keeps to the calling convention.
    has_prologue: Vec<bool>,
    facts: &'static Facts,
}

impl Blocks {
    pub fn of(
        memory: &Memory,
        processor: &'static dyn Processor,
        trace: &Trace,
    ) -> Result<Blocks, Cancelled> {
        let (mut blocks, exits) = split(memory, processor, trace)?;
        let firsts: Vec<Address> = blocks.iter().map(|block| block.first).collect();
        let find = |address: Address| firsts.binary_search(&address).ok().map(|id| id as BlockId);
        let mut edges = Vec::new();
        for (id, (flow, end)) in exits.into_iter().enumerate() {
            let follower = blocks.get(id + 1).filter(|next| next.first == end);
            let follower_is_function = follower.map(|next| next.is_function);
            let block = &mut blocks[id];
            let mut goes_on = matches!(flow, Flow::Next | Flow::Branch(_));
            let dispatch = if block.has_dispatch { trace.dispatch_at(block.last) } else { None };
            match (dispatch, flow) {
                (Some(dispatch), _) => {
                    let targets = dispatch.targets.iter().filter_map(|&target| find(target));
                    edges.extend(targets.map(|target| (id as BlockId, target)));
                    block.returns = dispatch.returns;
                }
                (None, Flow::Jump(target) | Flow::Branch(target)) => match find(target) {
                    Some(target) => edges.push((id as BlockId, target)),
                    None if goes_on => {}
                    None => {
                        block.call = Call::Unknown;
                        block.returns = true;
                    }
                },
                (None, Flow::Call(_) | Flow::IndirectCall) => {
                    block.call = flow.target().and_then(find).map_or(Call::Unknown, Call::Known);
                    // A call that the next function follows does not return.
                    goes_on = follower_is_function == Some(false);
                }
                (None, Flow::Return | Flow::IndirectJump) => block.returns = true,
                (None, Flow::Next | Flow::Stop) => {}
            }
            if flow == Flow::IndirectJump && block.returns {
                block.call = Call::Unknown;
            }
            if (goes_on || block.is_guarded) && follower_is_function.is_some() {
                block.next = Some(id as BlockId + 1);
            }
        }
        let starts_with_prologue = |block: &Block| {
            block.is_function && processor.is_prologue(memory.bytes_from(block.first))
        };
        let mut blocks = Blocks {
            targets: Lists::new(blocks.len(), &edges),
            has_prologue: blocks.iter().map(starts_with_prologue).collect(),
            blocks,
            facts: processor.facts(),
        };
        blocks.solve();
        Ok(blocks)
    }

    #[inline]
    pub fn get(&self, id: BlockId) -> &Block {
        &self.blocks[id as usize]
    }

    pub fn find(&self, address: Address) -> Option<BlockId> {
        self.blocks.binary_search_by_key(&address, |block| block.first).ok().map(|id| id as BlockId)
    }

    /// Yields the blocks that can run after this one in the same function.
    #[inline]
    pub fn successors(&self, id: BlockId) -> impl Iterator<Item = BlockId> {
        self.targets.get(id).iter().copied().chain(self.next(id))
    }

    /// Returns the block that follows this one, unless a call that does not return is in between.
    #[inline]
    pub fn next(&self, id: BlockId) -> Option<BlockId> {
        let block = self.get(id);
        match block.call {
            Call::Known(callee) if !block.is_guarded && !self.get(callee).can_return => None,
            _ => block.next,
        }
    }

    /// Returns the registers whose values a call hands over. Code without a prologue may be a
    /// shared piece of its callers, and so may use any of their registers.
    #[inline]
    pub fn passed(&self, call: Call) -> Registers {
        match call {
            Call::None => Registers::NONE,
            Call::Unknown => self.facts.arguments,
            Call::Known(callee) if self.has_prologue[callee as usize] => {
                self.get(callee).used.intersection(self.facts.arguments)
            }
            Call::Known(callee) => self.get(callee).used,
        }
    }

    /// Returns the registers that a call may change. Compilers keep values in the others.
    #[inline]
    pub fn clobbered(&self, call: Call) -> Registers {
        let written = match call {
            Call::None => Registers::NONE,
            Call::Unknown => Registers(u64::MAX),
            Call::Known(callee) => self.get(callee).writes,
        };
        written.without(self.facts.preserved)
    }

    /// Works out `can_return`, `writes` and `live`, each of which depends on the one before.
    fn solve(&mut self) {
        let mut dependencies = Vec::with_capacity(self.blocks.len() * 2);
        for (id, block) in (0..).zip(&self.blocks) {
            let callee = if let Call::Known(callee) = block.call { Some(callee) } else { None };
            let others = self.targets.get(id).iter().copied().chain(block.next).chain(callee);
            dependencies.extend(others.map(|other| (other, id)));
        }
        let dependents = Lists::new(self.blocks.len(), &dependencies);
        self.propagate(&dependents, |blocks, id| {
            let mut can_return = blocks.get(id).returns;
            let mut writes = blocks.get(id).writes.union(blocks.clobbered(blocks.get(id).call));
            for successor in blocks.successors(id).map(|successor| blocks.get(successor)) {
                can_return |= successor.can_return;
                writes = writes.union(successor.writes);
            }
            let block = &mut blocks.blocks[id as usize];
            let has_changed = can_return != block.can_return || writes != block.writes;
            block.can_return = can_return;
            block.writes = writes;
            has_changed
        });
        let results = self.facts.results;
        let first_result = self.facts.first_result();
        self.propagate(&dependents, |blocks, id| {
            let block = blocks.get(id);
            let mut live = Registers::NONE;
            let mut used = Registers::NONE;
            for successor in blocks.successors(id) {
                let next = blocks.get(successor);
                let passed = next.is_function.then(|| blocks.passed(Call::Known(successor)));
                live = live.union(passed.unwrap_or(next.live));
                used = used.union(passed.unwrap_or(next.used));
            }
            let (clobbered, passed) = (blocks.clobbered(block.call), blocks.passed(block.call));
            let before = |after: Registers, results: Registers| {
                let after = match (block.returns, block.is_guarded) {
                    (true, _) => after.union(results),
                    (false, true) => after,
                    (false, false) => after.without(clobbered),
                };
                after.union(passed).without(block.kills).union(block.reads)
            };
            let (live, used) = (before(live, results), before(used, first_result));
            let block = &mut blocks.blocks[id as usize];
            let has_changed = live != block.live || used != block.used;
            block.live = live;
            block.used = used;
            has_changed
        });
    }

    /// Updates every block, and again each block that depends on one that changed. The sets only
    /// grow, so a block changes a bounded number of times.
    fn propagate(&mut self, dependents: &Lists, update: impl Fn(&mut Blocks, BlockId) -> bool) {
        let mut pending: Vec<BlockId> = (0..self.blocks.len() as BlockId).collect();
        let mut is_pending = vec![true; self.blocks.len()];
        while let Some(id) = pending.pop() {
            is_pending[id as usize] = false;
            if !update(self, id) {
                continue;
            }
            for &dependent in dependents.get(id) {
                if !std::mem::replace(&mut is_pending[dependent as usize], true) {
                    pending.push(dependent);
                }
            }
        }
    }
}

/// The flow of a block's last instruction, and the address after it.
type Exit = (Flow, Address);

/// Splits the code into blocks.
fn split(
    memory: &Memory,
    processor: &'static dyn Processor,
    trace: &Trace,
) -> Result<(Vec<Block>, Vec<Exit>), Cancelled> {
    let mut meter = Meter::new("Finding blocks", trace.marks.size() as u64);
    // Code has about one block in four instructions.
    let expected = trace.instructions / 4;
    let mut blocks: Vec<Block> = Vec::with_capacity(expected);
    let mut exits: Vec<Exit> = Vec::with_capacity(expected);
    let mut effects: Vec<Effect> = Vec::new();
    let mut guarded = 0;
    for (region, flags) in trace.marks.regions() {
        let bytes = &memory.bytes_from(region.first())[..flags.len()];
        for (offset, &flags) in flags.iter().enumerate().filter(|(_, flags)| **flags & START != 0) {
            let address = region.first().plus(offset);
            effects.clear();
            let Some(instruction) = processor.read(memory, address, &bytes[offset..], &mut effects)
            else {
                continue;
            };
            meter.advance(instruction.size.into())?;
            let exit = (instruction.flow, address.plus(instruction.size.into()));
            if flags & (FUNCTION | LABEL) != 0 || exits.last() != Some(&(Flow::Next, address)) {
                blocks.push(Block::new(address, flags & FUNCTION != 0));
                exits.push(exit);
                guarded = 0;
            }
            let index = blocks.len() - 1;
            exits[index] = exit;
            let block = &mut blocks[index];
            block.last = address;
            block.is_guarded = guarded > 0;
            guarded = if block.is_guarded { guarded - 1 } else { instruction.guard.count };
            if !matches!(instruction.flow, Flow::Next | Flow::Branch(_) | Flow::Return)
                && let Some(dispatch) = trace.dispatch_at(address)
            {
                effects.extend(&dispatch.effects);
                block.has_dispatch = true;
            }
            for effect in &effects {
                block.reads = block.reads.union(effect.reads().without(block.kills));
                block.writes = block.writes.union(effect.writes());
                if !block.is_guarded {
                    block.kills = block.kills.union(effect.writes());
                }
            }
        }
    }
    Ok((blocks, exits))
}

impl Block {
    fn new(first: Address, is_function: bool) -> Block {
        Block {
            first,
            last: first,
            is_function,
            call: Call::None,
            returns: false,
            is_guarded: false,
            has_dispatch: false,
            next: None,
            reads: Registers::NONE,
            kills: Registers::NONE,
            can_return: false,
            writes: Registers::NONE,
            live: Registers::NONE,
            used: Registers::NONE,
        }
    }
}
