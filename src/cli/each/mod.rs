//! `patch --each`: the same changes for every row of a table, and one file for each row.
//!
//! The file is loaded once. Each row is patched into a fork of that document, so all rows share
//! the analysis of the loaded bytes. Every row is patched twice, first to check it and then to
//! write it, which takes less memory than keeping thousands of images.

mod cells;
mod commands;
mod names;
mod records;
mod table;
mod template;
mod units;
mod writers;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use commands::CommandTemplate;
use table::UnitTable;
use template::{Purpose, Template, UsedColumns};
use units::{UnitStep, Units};

use super::failure::{Failure, Verdict};
use super::given::GivenChange;
use super::patcher::Patcher;
use super::print::{self, Printer};
use super::progress::guarding_write;
use crate::base::{printable, progress, words};
use crate::command::line::Grammar;
use crate::command::script::{self, ScriptError};
use crate::command::string;
use crate::format::{Format, input};

/// Notes can differ from row to row. This many different ones are printed.
const MOST_NOTES: usize = 20;

/// What the command line asks for.
pub struct Job<'a> {
    pub table: &'a Path,
    pub changes: &'a [GivenChange<'a>],
    pub string_options: &'a string::StringOptions,
    /// The name of the outputs, with columns in it. A dry run needs none.
    pub output: Option<&'a Path>,
    pub format: Option<Format>,
    pub is_dry_run: bool,
    pub force: bool,
}

pub fn run(job: &Job, patcher: Patcher) -> Result<Verdict, Failure> {
    let mut columns = UsedColumns::default();
    let steps = job.steps(&mut columns)?;
    let output = job.output_template(&mut columns)?;
    let (table, mut notes) = job.read_table(&columns)?;
    let inputs = job.inputs(&patcher);
    let paths = output.map(|output| names::outputs(&output, &table, &inputs)).transpose()?;
    if steps.iter().all(|step| step.template.columns().is_empty()) {
        notes.push("no change names a {column}, so all the units are the same".to_owned());
    }

    let mut units = Units::new(patcher, &table, steps, job.format);
    let mut lines = Vec::new();
    let mut known_notes = HashSet::new();
    for (index, row) in table.rows.iter().enumerate() {
        progress::report("Checking the units", index as u64, table.rows.len() as u64)?;
        let path = paths.as_ref().map(|paths| paths[index].as_path());
        let checked = progress::uninterrupted(|| units.check(row, path))?;
        let label = path.map_or_else(|| format!("row {}", row.number), printable::path);
        lines.extend(checked.lines.iter().map(|line| format!("{label}: {line}")));
        let new_notes = checked.notes.into_iter().filter(|note| known_notes.insert(note.clone()));
        notes.extend(new_notes.map(|note| format!("{label}: {note}")));
    }
    print_notes(&notes);

    let count = table.rows.len();
    lines.push(match paths {
        Some(paths) if !job.is_dry_run => {
            write(&mut units, &table, paths)?;
            format!("{} written", words::count(count, "file"))
        }
        _ => format!("{} checked; nothing was written", words::count(count, "row")),
    });
    let mut printer = Printer::new();
    for line in &lines {
        printer.line(line)?;
    }
    printer.finish()?;
    Ok(Verdict::Clean)
}

impl Job<'_> {
    fn steps(&self, columns: &mut UsedColumns) -> Result<Vec<UnitStep>, Failure> {
        let mut grammar = Grammar::new();
        let mut steps = Vec::new();
        for change in self.changes {
            match *change {
                GivenChange::String(texts) => {
                    let template = CommandTemplate::of_string(texts, self.string_options, columns)
                        .map_err(|error| Failure::of_option("--string", error))?;
                    steps.push(UnitStep { template, script_line: None });
                }
                GivenChange::Command(line) => {
                    let template = CommandTemplate::of_line(line, &mut grammar, columns)
                        .map_err(|error| Failure::of_option(&format!("-e '{line}'"), error))?;
                    steps.push(UnitStep { template, script_line: None });
                }
                GivenChange::Script(path) => {
                    let name = printable::path(path);
                    let text = input::read_text_file(path)
                        .map_err(|cause| ScriptError::Unreadable { name: name.clone(), cause })?;
                    for (number, line) in script::command_lines(&name, &text)? {
                        let template = CommandTemplate::of_line(line, &mut grammar, columns)
                            .map_err(|error| Failure::Usage(format!("{name}:{number}: {error}")))?;
                        steps
                            .push(UnitStep { template, script_line: Some((name.clone(), number)) });
                    }
                }
            }
        }
        Ok(steps)
    }

    fn output_template(&self, columns: &mut UsedColumns) -> Result<Option<Template>, Failure> {
        let Some(output) = self.output else { return Ok(None) };
        let Some(output) = output.to_str() else {
            return Err(Failure::of_option("-o", "with --each, the name must be UTF-8"));
        };
        let template =
            Template::parse(output, columns).map_err(|error| Failure::of_option("-o", error))?;
        columns.add_purpose(&template, Purpose::Other);
        Ok(Some(template))
    }

    /// Returns the table and the notes about it. Fails if a cell needs `--force`.
    fn read_table(&self, columns: &UsedColumns) -> Result<(UnitTable, Vec<String>), Failure> {
        let mut table = UnitTable::read(self.table, columns)
            .map_err(|error| Failure::Usage(error.to_string()))?;
        cells::convert_decimal_commas(&mut table, columns);
        let describe = |found: cells::CellFinding| {
            format!("{}: {}", table.place(found.row, found.column.as_slice()), found.concern)
        };
        let mut notes: Vec<String> =
            cells::concerns(&table, columns).into_iter().map(describe).collect();
        if let Some(first) = notes.first().filter(|_| !self.force) {
            let way_out = "nothing was written; correct the table, or give --force if it is right";
            return Err(Failure::Usage(format!("{first}\n{way_out}")));
        }
        notes.extend(cells::notes(&table, columns));
        Ok((table, notes))
    }

    /// Returns the files that no output may replace.
    fn inputs<'a>(&'a self, patcher: &'a Patcher) -> Vec<&'a Path> {
        let scripts = self.changes.iter().filter_map(|change| match change {
            GivenChange::Script(path) => Some(*path),
            _ => None,
        });
        let image = patcher.source.path.as_deref().filter(|_| !patcher.source.is_new());
        scripts.chain([self.table]).chain(image).collect()
    }
}

fn print_notes(notes: &[String]) {
    for note in notes.iter().take(MOST_NOTES) {
        print::note(note);
    }
    if notes.len() > MOST_NOTES {
        print::note(&format!("and {}", words::count(notes.len() - MOST_NOTES, "more note")));
    }
}

fn write(units: &mut Units, table: &UnitTable, paths: Vec<PathBuf>) -> Result<(), Failure> {
    let count = table.rows.len();
    let files = table.rows.iter().zip(paths).enumerate().map(|(index, (row, path))| {
        progress::report("Writing the units", index as u64, count as u64)
            .map_err(|_| Failure::Usage("cancelled".to_owned()))?;
        let content = progress::uninterrupted(|| units.content(row, &path))?;
        Ok((path, content))
    });
    guarding_write(|| writers::write_all(files)).map_err(|stopped| {
        let state = format!("{} of {} written", stopped.written, words::count(count, "file"));
        stopped.failure.reworded(|message| format!("{message}\n{state}"))
    })
}
