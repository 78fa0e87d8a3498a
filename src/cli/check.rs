//! `ihxedit check`.

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;

use clap::builder::styling::{AnsiColor, Style};
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::failure::{Failure, Verdict};
use super::input::InputArguments;
use super::print::{self, Printer, ignore_closed_pipe};
use crate::base::printable;
use crate::format::input::{InputFile, ReadOptions};
use crate::format::problem::{Kind, MOST_LISTED, Problem, Problems, Severity};
use crate::format::{Format, lines, read};

/// Of one kind, in text; the rest are summed up.
const MOST_SHOWN: u64 = 20;

/// How much of a line shows on each side of the place.
const EXCERPT_REACH: usize = 80;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit check --strict build/*.hex")]
pub struct Arguments {
    /// The files to check
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    read: InputArguments,
}

pub fn run(arguments: &Arguments) -> Result<Verdict, Failure> {
    let target = arguments.read.target()?;
    let options =
        ReadOptions { among_others: arguments.files.len() > 1, ..arguments.read.options(&target)? };
    let (mut has_finding, mut has_unreadable, mut entries) = (false, false, Vec::new());
    for path in &arguments.files {
        let checked = InputFile::open(path, options)
            .and_then(|mut input| Ok((read::problems(&mut input)?, input)));
        match checked {
            Ok((problems, mut input)) => {
                has_finding |= problems.count(Severity::Error) > 0
                    || arguments.strict && problems.count(Severity::Warning) > 0;
                if arguments.json {
                    entries.push(file_json(&path.to_string_lossy(), &problems));
                } else {
                    // A reader that stops early must not turn damage into success.
                    print_problems(&mut input, &problems).or_else(ignore_closed_pipe)?;
                }
            }
            Err(error) => {
                print::message(&error.to_string());
                entries.push(json!({"path": path.to_string_lossy(), "diagnostics": [], "unreadable": error.cause.to_string()}));
                has_unreadable = true;
            }
        }
    }
    if arguments.json {
        let mut printer = Printer::new();
        printer
            .json(&json!({"files": entries}))
            .and_then(|()| printer.finish())
            .or_else(ignore_closed_pipe)?;
    }
    match (has_unreadable, has_finding) {
        (true, _) => Err(Failure::Reported(2)),
        (_, true) => Ok(Verdict::Finding),
        _ => Ok(Verdict::Clean),
    }
}

fn file_json(path: &str, problems: &Problems) -> Value {
    let entry = |Problem { place, problem }: &Problem| {
        let Kind { severity, code } = problem.kind();
        json!({"line": place.line, "column": place.column, "severity": severity, "code": code, "message": problem.to_string()})
    };
    let floods = problems.counts().filter(|&(_, count)| count > MOST_LISTED);
    let omitted: Vec<Value> = floods.map(|(kind, count)| json!({"severity": kind.severity, "code": kind.code, "count": count - MOST_LISTED})).collect();
    json!({"path": path, "diagnostics": problems.listed().iter().map(entry).collect::<Vec<_>>(), "omitted": omitted})
}

fn style(severity: Severity) -> Style {
    match severity {
        Severity::Error => AnsiColor::Red.on_default().bold(),
        Severity::Warning => AnsiColor::Magenta.on_default().bold(),
        Severity::Note => AnsiColor::Cyan.on_default(),
    }
}

fn print_problems(input: &mut InputFile, problems: &Problems) -> io::Result<()> {
    let mut seen = std::collections::BTreeMap::<Kind, u64>::new();
    let mut is_shown = |found: &&Problem| {
        *seen.entry(found.problem.kind()).and_modify(|count| *count += 1).or_insert(1) <= MOST_SHOWN
    };
    let shown: Vec<&Problem> = problems.listed().iter().filter(&mut is_shown).collect();
    let excerpts = excerpts(input, &shown)?;
    let mut printer = Printer::new();
    for Problem { place, problem } in shown {
        let kind = problem.kind();
        printer.line(&format!(
            "{}:{}:{}: {}: {problem}",
            input.name,
            place.line,
            place.column,
            printer.paint(kind, style(kind.severity))
        ))?;
        if let Some((before, after)) = excerpts.get(&place.position) {
            printer.line(&format!("{:>7} | {before}{after}", place.line))?;
            printer.line(&format!(
                "{:>7} | {}{}",
                "",
                " ".repeat(before.width()),
                printer.paint("^", style(kind.severity))
            ))?;
        }
    }
    for (kind, count) in problems.counts().filter(|&(_, count)| count > MOST_SHOWN) {
        printer.line(&format!(
            "{}: and {} more of {}",
            input.name,
            count - MOST_SHOWN,
            printer.paint(kind, style(kind.severity))
        ))?;
    }
    printer.line(&format!("{}: {}", input.name, problems.summary()))?;
    printer.finish()
}

/// The text before and after each place. The scan kept none, so the file is read once more.
fn excerpts(
    input: &mut InputFile,
    shown: &[&Problem],
) -> io::Result<HashMap<usize, (String, String)>> {
    let mut excerpts = HashMap::new();
    if shown.is_empty() || !matches!(input.format, Format::Ihex | Format::Srec | Format::TiTxt) {
        return Ok(excerpts);
    }
    let mut start = 0;
    input.for_each_block(|block| {
        for position in shown
            .iter()
            .map(|found| found.place.position)
            .filter(|position| (start..=start + block.len()).contains(position))
        {
            let (before, after) = block.split_at(position - start);
            let before = &before[memchr::memrchr2(b'\n', b'\r', before).map_or(0, |end| end + 1)..];
            let after = lines::first_line(after).0;
            let dots = |text: &[u8]| if text.len() > EXCERPT_REACH { "..." } else { "" };
            let left = dots(before).to_owned()
                + &printable::line(&before[before.len().saturating_sub(EXCERPT_REACH)..]);
            let right = printable::line(&after[..after.len().min(EXCERPT_REACH)]) + dots(after);
            if !block.is_empty() {
                excerpts.insert(position, (left, right));
            }
        }
        start += block.len();
        Ok(())
    })?;
    Ok(excerpts)
}
