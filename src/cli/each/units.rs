//! Patches the loaded file for one row at a time.

use std::path::Path;

use super::commands::CommandTemplate;
use super::table::{TableRow, UnitTable};
use crate::cli::concerns;
use crate::cli::failure::Failure;
use crate::cli::patcher::{Patched, Patcher};
use crate::command::line::Grammar;
use crate::command::script::Script;
use crate::command::{Command, Work};
use crate::document::Document;
use crate::format::Format;

pub struct UnitStep {
    pub template: CommandTemplate,
    /// The name of the script that the step is in, and its line there.
    pub script_line: Option<(String, u32)>,
}

pub struct Units<'a> {
    patcher: Patcher,
    /// The document as it was loaded.
    original: Document,
    table: &'a UnitTable,
    steps: Vec<UnitStep>,
    format: Option<Format>,
    grammar: Grammar<Command>,
}

/// What there is to say about a row that can be written.
pub struct CheckedRow {
    pub lines: Vec<String>,
    pub notes: Vec<String>,
}

impl<'a> Units<'a> {
    pub fn new(
        patcher: Patcher,
        table: &'a UnitTable,
        steps: Vec<UnitStep>,
        format: Option<Format>,
    ) -> Units<'a> {
        let original = patcher.document.fork();
        Units { patcher, original, table, steps, format, grammar: Grammar::new() }
    }

    /// Does everything for `row` except writing it to `path`.
    pub fn check(&mut self, row: &TableRow, path: Option<&Path>) -> Result<CheckedRow, Failure> {
        let work = self.work(row)?;
        self.check_work(&work, path).map_err(|failure| {
            let columns = self.columns_to_blame(&work);
            failure.reworded(|message| format!("{}: {message}", self.table.place(row, &columns)))
        })
    }

    /// Returns the file for a row that has been checked.
    pub fn content(&mut self, row: &TableRow, path: &Path) -> Result<Vec<u8>, Failure> {
        let work = self.work(row)?;
        let patched = self.apply(&work)?;
        let mut content = Vec::with_capacity(self.patcher.document.text().len());
        self.patcher.plan_output(&patched, path, self.format)?.write(&mut content)?;
        Ok(content)
    }

    /// Returns the work of each step.
    fn work(&mut self, row: &TableRow) -> Result<Vec<Work>, Failure> {
        let mut work = Vec::new();
        for UnitStep { template, script_line } in &self.steps {
            let command = template.command(&row.cells, &mut self.grammar).map_err(|bad| {
                let place = self.table.place(row, &bad.columns);
                let script = script_line.as_ref().map(|(name, line)| format!("{name}:{line}: "));
                Failure::Usage(format!("{place}: {}{}", script.unwrap_or_default(), bad.cause))
            })?;
            work.push(match script_line.clone() {
                Some((name, line)) => {
                    Work::Script(Script { name, commands: vec![(line, command)] })
                }
                None => Work::Command(command),
            });
        }
        Ok(work)
    }

    fn apply(&mut self, work: &[Work]) -> Result<Patched, Failure> {
        self.patcher.document = self.original.fork();
        self.patcher.apply(&Work::Sequence(work.to_vec()))
    }

    fn check_work(&mut self, work: &[Work], path: Option<&Path>) -> Result<CheckedRow, Failure> {
        let patched = self.apply(work)?;
        let accepted = match path {
            Some(path) => self.patcher.plan_output(&patched, path, self.format)?.concerns,
            None => self.patcher.check(&patched)?,
        };
        let unit = self.patcher.unit();
        let mut notes = patched.report.note_lines(unit);
        notes.extend(concerns::accepted_notes(&accepted, unit));
        Ok(CheckedRow { lines: patched.report.lines(unit), notes })
    }

    /// Returns the columns of the first step that is refused. There are none if that step is the
    /// same for all rows, or if it is the output that is refused.
    fn columns_to_blame(&mut self, work: &[Work]) -> Vec<usize> {
        let counts: Vec<usize> = (1..=work.len()).collect();
        let refused = counts.partition_point(|&count| {
            let patched = self.apply(&work[..count]);
            patched.is_ok_and(|patched| self.patcher.refuse_unforced(&patched.concerns).is_ok())
        });
        self.steps.get(refused).map(|step| step.template.columns()).unwrap_or_default()
    }
}
