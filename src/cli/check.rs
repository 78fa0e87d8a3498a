//! `ihxedit check` reports the problems of files, in the manner of a compiler.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::path::{Path, PathBuf};

use clap::builder::styling::{AnsiColor, Style};
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::failure::{Failure, Verdict};
use super::image_problems::{self, ImageProblem};
use super::input::{self, InputArguments};
use super::no_effect;
use super::print::{self, Printer, ignore_closed_pipe};
use crate::base::{printable, words};
use crate::command::reading;
use crate::format::input::{InputFile, ReadError, ReadOptions};
use crate::format::problem::{MOST_LISTED, Problem, ProblemKind, Problems, Severity};
use crate::format::{Contents, Format, lines, read};
use crate::program::target::Target;

/// A larger Intel HEX file is checked as a stream, in almost no memory, unless an option needs
/// its image.
const LARGEST_LOADED: u64 = 16 << 20;

/// The text output shows this many problems of one kind, and counts the rest.
const MOST_SHOWN: u64 = 20;

/// How much of a line shows on each side of the place.
const EXCERPT_REACH: usize = 80;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit check --strict build/*.hex")]
pub struct CheckArguments {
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

/// What `check` found in one file.
struct CheckedFile {
    input: InputFile,
    problems: Problems,
    image_count: usize,
    image_problems: Vec<ImageProblem>,
}

impl CheckedFile {
    fn of(
        path: &Path,
        options: ReadOptions,
        arguments: &CheckArguments,
        target: &Target,
    ) -> Result<CheckedFile, ReadError> {
        let mut input = InputFile::open(path, options)?;
        let mut image_problems = Vec::new();
        let needs_image = target.chip.is_some()
            || target.symbols.is_some()
            || arguments.read.file.image.is_some()
            || arguments.read.file.word_size.is_some();
        if input.format == Format::Ihex && input.size > LARGEST_LOADED && !needs_image {
            let problems = read::problems(&mut input)?;
            return Ok(CheckedFile { input, problems, image_count: 1, image_problems });
        }
        let Contents { images, problems, .. } = read::contents(&mut input)?;
        let chosen = arguments.read.file.image.map(|number| number.0.get());
        if chosen.is_some_and(|chosen| chosen > images.len()) {
            let count = words::count(images.len(), "image");
            no_effect::warn("--image", &format!("{} has only {count}", input.name));
        }
        let hint = reading::misreading_hint(&input.name, input.format, options, &images[0].memory);
        print::notes(hint.as_slice(), target.unit);
        for (number, image) in (1..).zip(&images) {
            if number == chosen.unwrap_or(1) {
                input::warn_of_foreign_symbols(&input.name, &image.memory, target);
            }
            if chosen.is_none_or(|chosen| chosen == number) {
                let found = image_problems::find(number, image, target);
                image_problems.extend(found.map_err(|error| input.error(io::Error::from(error)))?);
            }
        }
        Ok(CheckedFile { input, problems, image_count: images.len(), image_problems })
    }

    fn count(&self, severity: Severity) -> u64 {
        let in_images = self.image_problems.iter().filter(|found| found.kind.severity == severity);
        self.problems.count(severity) + in_images.count() as u64
    }

    fn summary(&self) -> String {
        let mut parts = Vec::new();
        for severity in [Severity::Error, Severity::Warning, Severity::Note] {
            if self.count(severity) > 0 {
                parts.push(words::count(self.count(severity), &severity.to_string()));
            }
        }
        if parts.is_empty() { "no problems".to_owned() } else { parts.join(", ") }
    }
}

pub fn run(arguments: &CheckArguments) -> Result<Verdict, Failure> {
    let target = arguments.read.target()?;
    let options =
        ReadOptions { among_others: arguments.files.len() > 1, ..arguments.read.options(&target)? };
    let mut has_finding = false;
    let mut has_unreadable = false;
    let mut formats = Vec::new();
    let mut entries = Vec::new();
    for path in &arguments.files {
        match CheckedFile::of(path, options, arguments, &target) {
            Ok(mut checked) => {
                formats.push(checked.input.format);
                has_finding |= checked.count(Severity::Error) > 0
                    || arguments.strict && checked.count(Severity::Warning) > 0;
                if arguments.json {
                    entries.push(file_json(path, &checked));
                } else {
                    // A reader that stops early must not turn errors into success.
                    print_problems(&mut checked).or_else(ignore_closed_pipe)?;
                }
            }
            Err(error) => {
                print::message(&error.to_string());
                entries.push(json!({
                    "path": path.to_string_lossy(),
                    "diagnostics": [],
                    "unreadable": error.cause.to_string(),
                }));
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
    if has_unreadable {
        return Err(Failure::Reported(2));
    }
    no_effect::of_formats(&arguments.read, &formats);
    Ok(if has_finding { Verdict::Finding } else { Verdict::Clean })
}

fn problem_json(line: u32, column: u32, kind: ProblemKind, message: &str) -> Value {
    json!({
        "line": line,
        "column": column,
        "severity": kind.severity,
        "code": kind.code,
        "message": message,
    })
}

fn file_json(path: &Path, checked: &CheckedFile) -> Value {
    let mut entries = Vec::new();
    for Problem { place, problem } in checked.problems.listed() {
        entries.push(problem_json(place.line, place.column, problem.kind(), &problem.to_string()));
    }
    for problem in &checked.image_problems {
        let mut json = problem_json(0, 0, problem.kind, &problem.message);
        json["image"] = json!(problem.image);
        json["address"] = json!(problem.address);
        entries.push(json);
    }
    let mut omitted = Vec::new();
    for (ProblemKind { severity, code }, count) in checked.problems.counts() {
        if count > MOST_LISTED {
            omitted.push(json!({"severity": severity, "code": code, "count": count - MOST_LISTED}));
        }
    }
    json!({"path": path.to_string_lossy(), "diagnostics": entries, "omitted": omitted})
}

fn style(severity: Severity) -> Style {
    match severity {
        Severity::Error => AnsiColor::Red.on_default().bold(),
        Severity::Warning => AnsiColor::Magenta.on_default().bold(),
        Severity::Note => AnsiColor::Cyan.on_default(),
    }
}

fn print_problems(checked: &mut CheckedFile) -> io::Result<()> {
    let summary = checked.summary();
    let CheckedFile { input, problems, image_count, image_problems } = checked;
    let mut counts = BTreeMap::<ProblemKind, u64>::new();
    let mut shown = Vec::new();
    for found in problems.listed() {
        let count = counts.entry(found.problem.kind()).or_default();
        *count += 1;
        if *count <= MOST_SHOWN {
            shown.push(found);
        }
    }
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
    for ImageProblem { kind, image, message, .. } in image_problems {
        let image = if *image_count > 1 { format!("in image {image}, ") } else { String::new() };
        let kind = printer.paint(*kind, style(kind.severity));
        printer.line(&format!("{}: {kind}: {image}{message}", input.name))?;
    }
    printer.line(&format!("{}: {summary}", input.name))?;
    printer.finish()
}

/// Returns the text before and after each problem, by position. The scan keeps no text, so this
/// reads the file again.
fn excerpts(
    input: &mut InputFile,
    shown: &[&Problem],
) -> io::Result<HashMap<usize, (String, String)>> {
    let mut excerpts = HashMap::new();
    if shown.is_empty() || !input.format.is_text() {
        return Ok(excerpts);
    }
    let mut start = 0;
    input.for_each_block(|block| {
        for problem in shown {
            let position = problem.place.position;
            if !block.is_empty() && (start..=start + block.len()).contains(&position) {
                excerpts.insert(position, excerpt(block, position - start));
            }
        }
        start += block.len();
        Ok(())
    })?;
    Ok(excerpts)
}

/// Returns the parts of the line before and after `offset`, shortened and safe to print.
fn excerpt(block: &[u8], offset: usize) -> (String, String) {
    let (before, after) = block.split_at(offset);
    let line_start = memchr::memrchr2(b'\n', b'\r', before).map_or(0, |end| end + 1);
    let before = &before[line_start..];
    let after = lines::first_line(after).0;
    let dots = |text: &[u8]| if text.len() > EXCERPT_REACH { "..." } else { "" };
    let left = printable::line(&before[before.len().saturating_sub(EXCERPT_REACH)..]);
    let right = printable::line(&after[..after.len().min(EXCERPT_REACH)]);
    (format!("{}{left}", dots(before)), format!("{right}{}", dots(after)))
}
