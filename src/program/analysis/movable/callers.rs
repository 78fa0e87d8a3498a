//! Finds the code that the main program runs, and the code that interrupt handlers run.

use super::code::Code;
use crate::memory::Address;
use crate::program::cpu::Flow;

/// Each list has one flag for each step of the code.
pub struct Callers {
    /// What the reset vector leads to without a pointer. That is surely code, and no mere callback.
    pub main: Vec<bool>,
    /// The same for the other vectors.
    pub handlers: Vec<bool>,
    /// A call through a pointer in a handler.
    pub indirect_call: Option<Address>,
    /// If there is one, all that the functions run which a pointer may name.
    pub callbacks: Vec<bool>,
}

impl Callers {
    pub fn of(code: &Code) -> Callers {
        let programs = code.analysis.programs();
        let starts: Vec<Address> =
            programs.iter().filter_map(|it| it.entries.first()).copied().collect();
        let vectors = programs.iter().flat_map(|it| it.vectors.iter().skip(1));
        // A handler that jumps to the start does not come back.
        let (handlers, indirect_call) =
            follow(code, vectors.filter_map(|it| it.target).collect(), &starts);
        let functions = code.steps.iter().filter(|step| step.starts_function).map(|step| step.at);
        let named = functions.filter(|&at| indirect_call.is_some() && code.may_be_pointed_to(at));
        let callbacks = follow(code, named.collect(), &starts).0;
        Callers { main: follow(code, starts, &[]).0, handlers, indirect_call, callbacks }
    }
}

/// Flags the steps that run from `pending` and before one of `stops`, in callees too. Also returns a
/// call through a pointer that is among them.
fn follow(
    code: &Code,
    mut pending: Vec<Address>,
    stops: &[Address],
) -> (Vec<bool>, Option<Address>) {
    let mut is_run = vec![false; code.steps.len()];
    let mut indirect_call = None;
    while let Some(at) = pending.pop() {
        let Some(index) = code.index(at).filter(|_| !stops.contains(&at)) else { continue };
        if std::mem::replace(&mut is_run[index], true) {
            continue;
        }
        let step = &code.steps[index];
        pending.extend(code.successors(index));
        match step.flow {
            Flow::Call(callee) => pending.push(callee),
            Flow::IndirectCall => indirect_call = indirect_call.or(Some(at)),
            _ if code.is_open_jump(step) => indirect_call = indirect_call.or(Some(at)),
            _ => {}
        }
    }
    (is_run, indirect_call)
}
