//! The traced instructions of an image, and every way that may lead to one of them.

use std::ops::Range;

use crate::memory::{Address, AddressRange, Memory};
use crate::program::analysis::{Analysis, Label};
use crate::program::classes::Class;
use crate::program::cpu::{Base, Dispatch, Effect, Facts, Flow, Operand, Processor};
use crate::program::flow::trace::marks::{CODE, INLINE};

/// The two bytes of a pointer are loaded no more instructions apart than this.
const FARTHEST_HALF: usize = 8;
/// A compiler's helper that jumps through a table has no more instructions than this.
const LONGEST_HELPER: usize = 12;

/// One traced instruction.
pub struct Step {
    pub at: Address,
    pub end: Address,
    pub flow: Flow,
    pub starts_function: bool,
    /// Whether it does nothing but take time, as in code that counts its cycles.
    pub is_delay: bool,
    stack: StackUse,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum StackUse {
    None,
    Push,
    /// A pop that gives a register its value back. Other pops only drop arguments.
    Restore,
}

impl Step {
    /// Tells whether the next instruction can run after this one.
    pub fn goes_on(&self) -> bool {
        match self.flow {
            Flow::Next | Flow::Branch(_) | Flow::Call(_) | Flow::IndirectCall => true,
            Flow::Jump(target) => target == self.end,
            Flow::IndirectJump | Flow::Return | Flow::Stop => false,
        }
    }
}

pub struct Code<'a> {
    pub analysis: &'a Analysis,
    /// In address order.
    pub steps: Vec<Step>,
    facts: &'static Facts,
    /// The target and the source of all that reads as a call or a jump, in order.
    edges: Vec<(Address, Address)>,
    /// The addresses that a table or a helper jumps to, in order.
    cases: Vec<Address>,
    /// The addresses that some constant would call if it were a function pointer, in order.
    pointers: Vec<Address>,
}

impl<'a> Code<'a> {
    pub fn of(
        analysis: &'a Analysis,
        memory: &Memory,
        processor: &'static dyn Processor,
    ) -> Code<'a> {
        let dispatches = analysis.trace().dispatches.iter();
        let mut code = Code {
            analysis,
            steps: Vec::new(),
            facts: processor.facts(),
            edges: Vec::new(),
            cases: dispatches.flat_map(|(_, dispatch)| &dispatch.targets).copied().collect(),
            pointers: Vec::new(),
        };
        code.read_instructions(memory, processor);
        code.read_data(memory, processor);
        code.edges.sort_unstable();
        code.cases.sort_unstable();
        code.pointers.sort_unstable();
        code
    }

    fn read_instructions(&mut self, memory: &Memory, processor: &'static dyn Processor) {
        let mut effects = Vec::new();
        // The last constant in each register, with the number of its instruction.
        let mut loaded: [Option<(u32, usize)>; 64] = [None; 64];
        for at in self.analysis.instructions() {
            effects.clear();
            let read = processor.read(memory, at, memory.bytes_from(at), &mut effects);
            let Some(instruction) = read else { continue };
            let (flow, end) = (instruction.flow, at.plus(instruction.size.into()));
            self.steps.push(Step {
                at,
                end,
                flow,
                starts_function: self.analysis.label_at(at) == Some(Label::Function),
                is_delay: effects.is_empty() && (instruction.is_unusual || flow == Flow::Jump(end)),
                stack: self.stack_use(&effects),
            });
            self.edges.extend(flow.target().map(|target| (target, at)));
            let [Effect::Copy { to, from: Operand::Field(byte, _) }] = effects[..] else {
                continue;
            };
            let register = usize::from(to.0 & 63);
            loaded[register] = Some((byte, self.steps.len()));
            if let [Some((low, one)), Some((high, other))] = loaded[register & !1..][..2]
                && one.abs_diff(other) <= FARTHEST_HALF
            {
                self.pointers.extend(processor.code_pointer(high << 8 | low));
            }
        }
    }

    fn stack_use(&self, effects: &[Effect]) -> StackUse {
        let stack = self.facts.stack_pointer.map(Base::Register);
        let saved = self.facts.preserved.union(self.facts.arguments);
        let used = effects.iter().find_map(|effect| match *effect {
            Effect::Store { to, .. } if Some(to.base) == stack => Some(StackUse::Push),
            Effect::Load { to, from } if Some(from.base) == stack && saved.contains(to) => {
                Some(StackUse::Restore)
            }
            _ => None,
        });
        used.unwrap_or(StackUse::None)
    }

    /// What the tracer took for data may hold pointers, and may be code that it missed.
    fn read_data(&mut self, memory: &Memory, processor: &'static dyn Processor) {
        let Code { analysis, facts, .. } = *self;
        let mut effects = Vec::new();
        for (region, flags) in analysis.marks().regions() {
            let bytes = &memory.bytes_from(region.first())[..flags.len()];
            for (offset, word) in bytes.windows(facts.pointer_size.into()).enumerate() {
                let at = region.first().plus(offset);
                if flags[offset] & (CODE | INLINE) != 0
                    || analysis.classes().at(at) == Some(Class::Text)
                {
                    continue;
                }
                self.pointers.extend(processor.code_pointer(facts.byte_order.read(word) as u32));
                // The initial values of variables never run.
                let is_copied = analysis.ram_copies().iter().any(|it| it.flash.contains(at));
                if at.0.is_multiple_of(facts.alignment.into()) && !is_copied {
                    effects.clear();
                    let read = processor.read(memory, at, &bytes[offset..], &mut effects);
                    self.edges.extend(read.and_then(|it| it.flow.target()).map(|to| (to, at)));
                }
            }
        }
    }

    pub fn index(&self, at: Address) -> Option<usize> {
        self.steps.binary_search_by_key(&at, |step| step.at).ok()
    }

    pub fn range(&self, steps: Range<usize>) -> Option<AddressRange> {
        let steps = &self.steps[steps];
        AddressRange::between(steps.first()?.at.wide(), steps.last()?.end.wide())
    }

    /// Cuts the steps into runs, and returns the indices of each.
    fn runs(&self, is_joined: impl FnMut(&Step, &Step) -> bool) -> Vec<Range<usize>> {
        let mut end = 0;
        let indices = |run: &[Step]| {
            end += run.len();
            end - run.len()..end
        };
        self.steps.chunk_by(is_joined).map(indices).collect()
    }

    /// Yields the places that call, jump or branch to any byte of a step.
    pub fn sources_of(&self, step: &Step) -> impl Iterator<Item = Address> {
        let from = self.edges.partition_point(|edge| edge.0 < step.at);
        self.edges[from..].iter().take_while(|edge| edge.0 < step.end).map(|edge| edge.1)
    }

    /// Tells whether a step comes after a jump or a return that nothing skips. Before any other step,
    /// a jump could split instructions that must run within a few cycles.
    pub fn follows_exit(&self, index: usize) -> bool {
        let at = self.steps[index].at;
        !(index.saturating_sub(2)..index).any(|before| self.successors(before).contains(&at))
    }

    pub fn is_case(&self, at: Address) -> bool {
        self.cases.binary_search(&at).is_ok()
    }

    pub fn may_be_pointed_to(&self, at: Address) -> bool {
        self.pointers.binary_search(&at).is_ok()
    }

    fn dispatch(&self, step: &Step) -> Option<&'a Dispatch> {
        self.analysis.trace().dispatch_at(step.at)
    }

    pub fn is_indirect_jump(&self, step: &Step) -> bool {
        self.dispatch(step).is_some() || self.is_open_jump(step)
    }

    /// Tells whether a step jumps to addresses that are not known, by itself or through a helper.
    pub fn is_open_jump(&self, step: &Step) -> bool {
        match (step.flow, self.dispatch(step)) {
            (Flow::IndirectJump, dispatch) => dispatch.is_none_or(|it| it.returns),
            (Flow::Jump(helper), None) => self.index(helper).is_some_and(|first| {
                let mut body = self.steps[first..].iter().take(LONGEST_HELPER);
                body.find(|it| it.flow != Flow::Next)
                    .is_some_and(|it| it.flow == Flow::IndirectJump)
            }),
            _ => false,
        }
    }

    /// Returns the places that can run after a step, other than a callee.
    pub fn successors(&self, index: usize) -> Vec<Address> {
        let step = &self.steps[index];
        match (self.dispatch(step), step.flow) {
            (Some(dispatch), _) => dispatch.targets.clone(),
            (None, Flow::Jump(target)) => vec![target],
            (None, Flow::Branch(target)) => vec![step.end, target],
            (None, Flow::Next) => vec![step.end],
            // A call that the next function follows does not return.
            (None, Flow::Call(_) | Flow::IndirectCall) => {
                let next = self.steps.get(index + 1).filter(|next| !next.starts_function);
                Vec::from_iter(next.map(|_| step.end))
            }
            (None, Flow::IndirectJump | Flow::Return | Flow::Stop) => Vec::new(),
        }
    }

    /// Tells for each step whether a pointer could lead there. A tenth of all addresses equal some
    /// constant by chance, so only two kinds of step count: those that run without a stack frame,
    /// where another function could start, and those in a function with an open jump.
    pub fn exposed_to_pointers(&self) -> Vec<bool> {
        let mut is_exposed = vec![false; self.steps.len()];
        let starts = self.steps.iter().filter(|step| step.starts_function);
        let ends_epilogue = |pair: &&[Step]| {
            pair[0].stack == StackUse::Restore && pair[1].stack != StackUse::Restore
        };
        let after_epilogues = self.steps.windows(2).filter(ends_epilogue).map(|pair| &pair[1]);
        let mut pending: Vec<Address> = starts.chain(after_epilogues).map(|step| step.at).collect();
        while let Some(at) = pending.pop() {
            let Some(index) = self.index(at) else { continue };
            let step = &self.steps[index];
            let mut effects = self.dispatch(step).into_iter().flat_map(|it| &it.effects);
            let makes_frame = step.stack == StackUse::Push
                || effects
                    .any(|it| self.facts.stack_pointer.is_some_and(|sp| it.writes().contains(sp)));
            if !std::mem::replace(&mut is_exposed[index], true) && !makes_frame {
                pending.extend(self.successors(index));
            }
        }
        // The tracer may have taken the cases of an open jump for functions, but nothing calls them.
        let is_call = |source| {
            self.index(source).is_some_and(|it| matches!(self.steps[it].flow, Flow::Call(_)))
        };
        for function in
            self.runs(|_, next| !next.starts_function || !self.sources_of(next).any(is_call))
        {
            if self.steps[function.clone()].iter().any(|step| self.is_open_jump(step)) {
                is_exposed[function].fill(true);
            }
        }
        is_exposed
    }
}
