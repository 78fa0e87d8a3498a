//! Planning several commands as one, where each sees the result of those before it.

use std::convert::Infallible;

use super::script::Script;
use super::string::{Series, StringOptions};
use super::{Command, CommandError, Context, Note, Plan, crc};
use crate::base::progress::Meter;
use crate::document::{Cursor, Document, EditError, Grouping, Transaction};
use crate::memory::WordSize;
use crate::program::cpu::Cpu;
use crate::program::target::{CpuChoice, Target};

/// For the progress meter, a command takes about as long as reading this many bytes.
const STEPS_PER_COMMAND: usize = 256;

/// One thing that the user asked for, which is done whole or not at all.
#[derive(Clone)]
pub enum Work {
    Command(Command),
    Script(Script),
    Sequence(Vec<Work>),
}

/// What one run has found out about the image, so that each command need not do so again.
struct Known {
    series: Series,
    /// One wrong word can make a program unrecognisable, so a run that writes data keeps the
    /// processor that it started with.
    cpu: Option<Cpu>,
}

impl Work {
    /// Returns one plan for all of the work, with all of its concerns. The document is left as it
    /// was; it is borrowed mutably because several commands are planned by a trial run.
    pub fn plan(&self, document: &mut Document, context: &Context) -> Result<Plan, CommandError> {
        if let Work::Command(command) = self {
            let plan = command.plan(document, context)?;
            if document.read_only && !plan.edits.is_empty() {
                return Err(EditError::ReadOnly.into());
            }
            return Ok(plan);
        }
        // The trial run must be rolled back, so its result is returned as the transaction's error.
        let Err(result) = document.change(Cursor::default(), Grouping::NewStep, |transaction| {
            Err::<Infallible, _>(Box::new(self.run(transaction, context)))
        });
        *result
    }

    /// Plans and applies each command in turn, and returns the plan of all that was done. The
    /// caller still has to decide about the concerns, and can refuse by failing the transaction.
    pub fn run(
        &self,
        transaction: &mut Transaction,
        context: &Context,
    ) -> Result<Plan, CommandError> {
        let mut done = Plan { is_report_complete: true, ..Plan::default() };
        let series = if self.has_command(|command| matches!(command, Command::String { .. })) {
            let is_other = |it: &Command| !matches!(it, Command::String { .. } | Command::Restamp);
            Series::from_start(transaction, self.has_command(is_other))
        } else {
            Series::default()
        };
        let writes_data = self.has_command(Command::writes_data_in_place);
        let cpu = writes_data.then(|| context.target.cpu_of(transaction.memory())).flatten();
        self.run_after(&mut done, &mut Known { series, cpu }, transaction, context)?;
        Ok(done)
    }

    /// Changes the options of every `string` command.
    pub fn with_string_options(mut self, change: fn(&mut StringOptions)) -> Work {
        let adjust = |command: &mut Command| {
            if let Command::String { options, .. } = command {
                change(options);
            }
        };
        match &mut self {
            Work::Command(command) => adjust(command),
            Work::Script(script) => script.commands.iter_mut().for_each(|line| adjust(&mut line.1)),
            Work::Sequence(parts) => {
                *parts = parts.drain(..).map(|part| part.with_string_options(change)).collect();
            }
        }
        self
    }

    pub fn has_command(&self, is_wanted: fn(&Command) -> bool) -> bool {
        match self {
            Work::Command(command) => is_wanted(command),
            Work::Script(script) => script.commands.iter().any(|(_, command)| is_wanted(command)),
            Work::Sequence(parts) => parts.iter().any(|part| part.has_command(is_wanted)),
        }
    }

    fn run_after(
        &self,
        done: &mut Plan,
        known: &mut Known,
        transaction: &mut Transaction,
        context: &Context,
    ) -> Result<(), CommandError> {
        match self {
            Work::Command(command) => run_command(command, done, known, transaction, context),
            Work::Sequence(parts) => {
                parts.iter().try_for_each(|part| part.run_after(done, known, transaction, context))
            }
            Work::Script(script) => {
                if script.commands.is_empty() {
                    done.report.notes.push(Note::EmptyScript(script.name.clone()));
                }
                // A script must mean the same with any settings, so its addresses count bytes.
                if context.target.unit != WordSize::BYTE {
                    done.report.notes.push(Note::ScriptCountsBytes(script.name.clone()));
                }
                let target = Target { unit: WordSize::BYTE, ..context.target.clone() };
                let context = Context { target: &target, ..*context };
                let steps = script.commands.len() * STEPS_PER_COMMAND;
                let mut meter = Meter::new("Patching", steps as u64);
                for (line, command) in &script.commands {
                    run_command(command, done, known, transaction, &context).map_err(|cause| {
                        let (name, cause) = (script.name.clone(), Box::new(cause));
                        CommandError::InScript { name, line: *line, cause }
                    })?;
                    meter.advance(STEPS_PER_COMMAND)?;
                }
                Ok(())
            }
        }
    }
}

fn run_command(
    command: &Command,
    done: &mut Plan,
    known: &mut Known,
    transaction: &mut Transaction,
    context: &Context,
) -> Result<(), CommandError> {
    let checksums = context.checksums.with(&done.report.declared);
    let mut target = context.target.clone();
    match known.cpu {
        Some(cpu) => target.cpu = CpuChoice::Fixed(cpu),
        // Recognising takes milliseconds, which is too long for each line of a script.
        None if command.writes_data_in_place() => target.cpu = CpuChoice::None,
        None => {}
    }
    let own_context = Context { target: &target, checksums: &checksums, ..*context };
    let mut plan = known.series.plan(command, transaction, &own_context)?;
    if matches!(command, Command::String { .. }) {
        plan.concerns.extend(crc::text_concern(transaction.memory(), &plan, &checksums));
    }
    plan.report = plan.apply_in(transaction)?;
    // These commands can bring in a program, or put it where it is recognised.
    if matches!(command, Command::Merge { .. } | Command::Move { .. }) {
        known.cpu = context.target.cpu_of(transaction.memory()).or(known.cpu);
    }
    done.append(plan);
    Ok(())
}
