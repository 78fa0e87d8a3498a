//! Finds the functions that can move to the end of flash, and leave their bytes to text.
//!
//! A jump stays at a function's first address, so its callers need not be known. What must be ruled
//! out is every other way into it, and a use in which the time of that jump could matter.

use super::analysis::{Analysis, Label};
use super::classes::Class;
use super::cpu::{Effect, Flow, Operand, Portable, Processor};
use super::flow::trace::marks::{CODE, INLINE};
use crate::memory::{Address, AddressRange, Memory};

/// The two bytes of a pointer are loaded no more instructions apart than this.
const FARTHEST_HALF: usize = 8;

#[derive(Clone, Debug)]
pub struct MovableFunction {
    pub range: AddressRange,
    pub portable: Portable,
    /// If so, the program must be analysed again before that text can move.
    pub refers_to_text: bool,
    /// A call through a pointer in an interrupt handler, which may lead to a caller of the function.
    pub unseen_call: Option<Address>,
}

/// Returns the functions that can move, in address order. `memory` is the image that was analysed.
pub(super) fn find(analysis: &Analysis, memory: &Memory) -> Option<Vec<MovableFunction>> {
    let processor = analysis.processor().filter(|_| !analysis.trace().has_stopped_early)?;
    let mover = processor.code_mover()?;
    let scarce = mover.scarce_addresses(memory)?;
    let code = Code::of(analysis, memory, processor);
    let interrupts = code.interrupts();
    let starts_function = |step: &Step| analysis.label_at(step.at) == Some(Label::Function);
    let functions = code.steps.chunk_by(|one, next| one.end == next.at && !starts_function(next));
    let movable = functions.filter_map(|steps| {
        let range = AddressRange::between(steps[0].at.wide(), steps.last()?.end.wide())?;
        let own = code.index(range.first()).map(|first| first..first + steps.len())?;
        let references = analysis.references();
        // A later analysis finds the stub through the reset vector.
        let mut stubs = analysis.programs().iter().filter_map(|it| it.stub.as_ref());
        let is_free = scarce.contains(range.last())
            && stubs.all(|stub| stub.code.intersect(range).is_none())
            && !interrupts.runs[own.clone()].contains(&true)
            && code.has_one_entry(steps, range)
            && !references.within(range).iter().any(|found| found.rule.is_believed());
        let portable = is_free.then(|| mover.inspect(memory, range))??;
        let is_pointed_into =
            portable.possible_entries.iter().any(|&at| code.may_be_pointed_to(at));
        let is_text = |at: Address| analysis.classes().at(at) == Some(Class::Text);
        (!is_pointed_into).then(|| MovableFunction {
            range,
            portable,
            refers_to_text: references.made_in(range).any(|found| is_text(found.target)),
            unseen_call: interrupts
                .indirect_call
                .filter(|_| interrupts.may_run[own].contains(&true)),
        })
    });
    Some(movable.collect())
}

/// What the interrupt handlers run. Each list has one flag for each step.
struct Interrupts {
    /// The steps that they call directly or, if they call through a pointer, that one may name.
    runs: Vec<bool>,
    indirect_call: Option<Address>,
    /// The same, with all that the functions behind a pointer call in turn.
    may_run: Vec<bool>,
}

/// One traced instruction.
struct Step {
    at: Address,
    end: Address,
    flow: Flow,
}

struct Code<'a> {
    analysis: &'a Analysis,
    memory: &'a Memory,
    steps: Vec<Step>,
    /// The target and the source of all that reads as a call or a jump, in order.
    edges: Vec<(Address, Address)>,
    /// The addresses that some constant would call if it were a function pointer, in order.
    pointers: Vec<Address>,
}

impl<'a> Code<'a> {
    fn of(
        analysis: &'a Analysis,
        memory: &'a Memory,
        processor: &'static dyn Processor,
    ) -> Code<'a> {
        let mut code =
            Code { analysis, memory, steps: Vec::new(), edges: Vec::new(), pointers: Vec::new() };
        code.read_instructions(processor);
        code.read_data(processor);
        for (at, dispatch) in &analysis.trace().dispatches {
            code.edges.extend(dispatch.targets.iter().map(|&target| (target, *at)));
        }
        code.edges.sort_unstable();
        code.pointers.sort_unstable();
        code
    }

    fn read_instructions(&mut self, processor: &'static dyn Processor) {
        let mut effects = Vec::new();
        // The last constant in each register, with the number of its instruction.
        let mut loaded: [Option<(u32, usize)>; 64] = [None; 64];
        for at in self.analysis.instructions() {
            effects.clear();
            let read = processor.read(self.memory, at, self.memory.bytes_from(at), &mut effects);
            let Some(instruction) = read else { continue };
            let (number, flow) = (self.steps.len(), instruction.flow);
            self.steps.push(Step { at, end: at.plus(instruction.size.into()), flow });
            self.edges.extend(flow.target().map(|target| (target, at)));
            let [Effect::Copy { to, from: Operand::Field(byte, _) }] = effects[..] else {
                continue;
            };
            let register = usize::from(to.0 & 63);
            loaded[register] = Some((byte, number));
            if let [Some((low, one)), Some((high, other))] = loaded[register & !1..][..2]
                && one.abs_diff(other) <= FARTHEST_HALF
            {
                self.pointers.extend(processor.code_pointer(high << 8 | low));
            }
        }
    }

    /// What the tracer took for data may hold pointers, and may be code that it missed.
    fn read_data(&mut self, processor: &'static dyn Processor) {
        let (facts, marks) = (processor.facts(), self.analysis.marks());
        let mut effects = Vec::new();
        for (region, flags) in marks.regions() {
            let bytes = &self.memory.bytes_from(region.first())[..flags.len()];
            for (offset, word) in bytes.windows(facts.pointer_size.into()).enumerate() {
                let at = region.first().plus(offset);
                if flags[offset] & (CODE | INLINE) != 0
                    || self.analysis.classes().at(at) == Some(Class::Text)
                {
                    continue;
                }
                self.pointers.extend(processor.code_pointer(facts.byte_order.read(word) as u32));
                // The initial values of variables never run.
                let is_copied = self.analysis.ram_copies().iter().any(|it| it.flash.contains(at));
                if at.0.is_multiple_of(facts.alignment.into()) && !is_copied {
                    effects.clear();
                    let read = processor.read(self.memory, at, &bytes[offset..], &mut effects);
                    self.edges.extend(read.and_then(|it| it.flow.target()).map(|to| (to, at)));
                }
            }
        }
    }

    fn index(&self, at: Address) -> Option<usize> {
        self.steps.binary_search_by_key(&at, |step| step.at).ok()
    }

    fn may_be_pointed_to(&self, at: Address) -> bool {
        self.pointers.binary_search(&at).is_ok()
    }

    /// Yields the places in the same function that can run after a step.
    fn successors(&self, step: &Step) -> impl Iterator<Item = Address> {
        // A call that the next function follows does not return.
        let returns = self.analysis.label_at(step.end) != Some(Label::Function);
        let (next, target) = match step.flow {
            Flow::Next => (true, None),
            Flow::Call(_) | Flow::IndirectCall => (returns, None),
            Flow::Branch(target) => (true, Some(target)),
            Flow::Jump(target) => (false, Some(target)),
            Flow::IndirectJump | Flow::Return | Flow::Stop => (false, None),
        };
        next.then_some(step.end).into_iter().chain(target)
    }

    fn interrupts(&self) -> Interrupts {
        let vectors = self.analysis.programs().iter().flat_map(|it| it.vectors.iter().skip(1));
        let mut runs = vec![false; self.steps.len()];
        let indirect_call = self.follow(vectors.filter_map(|it| it.target).collect(), &mut runs);
        let mut may_run = runs.clone();
        if indirect_call.is_some() {
            let is_function = |at: &Address| self.analysis.label_at(*at) == Some(Label::Function);
            let callbacks: Vec<Address> =
                self.pointers.iter().copied().filter(is_function).collect();
            for &at in &callbacks {
                // A pointer to a far function names a jump to it.
                let jump = self.index(at).map(|index| self.steps[index].flow);
                let body = if let Some(Flow::Jump(target)) = jump { target } else { at };
                self.index(body).into_iter().for_each(|index| runs[index] = true);
            }
            self.follow(callbacks, &mut may_run);
        }
        Interrupts { runs, indirect_call, may_run }
    }

    /// Flags the steps that run from `pending`, in callees too. Returns a call through a pointer
    /// among them.
    fn follow(&self, mut pending: Vec<Address>, is_run: &mut [bool]) -> Option<Address> {
        // A handler that jumps to the start does not come back.
        let programs = self.analysis.programs();
        let is_reset = |at: Address| programs.iter().any(|it| it.entries.first() == Some(&at));
        let mut indirect_call = None;
        while let Some(at) = pending.pop() {
            let Some(index) = self.index(at).filter(|_| !is_reset(at)) else { continue };
            if std::mem::replace(&mut is_run[index], true) {
                continue;
            }
            let (step, dispatch) = (&self.steps[index], self.analysis.trace().dispatch_at(at));
            match dispatch {
                Some(dispatch) => pending.extend(&dispatch.targets),
                None => pending.extend(self.successors(step).chain(step.flow.target())),
            }
            let is_open = step.flow == Flow::IndirectJump && dispatch.is_none_or(|it| it.returns);
            if is_open || step.flow == Flow::IndirectCall {
                indirect_call.get_or_insert(at);
            }
        }
        indirect_call
    }

    /// Tells whether the steps are called at their start, all run from there, and have no other way in.
    fn has_one_entry(&self, steps: &[Step], range: AddressRange) -> bool {
        let from = self.edges.partition_point(|edge| edge.0 < range.first());
        let mut edges = self.edges[from..].iter().take_while(|edge| range.contains(edge.0));
        // Data can pass for code, but nothing calls it.
        let is_called = edges.clone().any(|&(to, from)| {
            to == range.first() && !range.contains(from) && self.index(from).is_some()
        });
        let has_table =
            steps.iter().any(|step| self.analysis.trace().dispatch_at(step.at).is_some());
        if !is_called
            || has_table
            || edges.any(|&(to, from)| to != range.first() && !range.contains(from))
        {
            return false;
        }
        let mut is_run = vec![false; steps.len()];
        let mut pending = vec![range.first()];
        while let Some(at) = pending.pop() {
            if let Ok(index) = steps.binary_search_by_key(&at, |step| step.at)
                && !std::mem::replace(&mut is_run[index], true)
            {
                pending.extend(self.successors(&steps[index]));
            }
        }
        !is_run.contains(&false)
    }
}
