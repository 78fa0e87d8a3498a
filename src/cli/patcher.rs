//! Patches one loaded file. The steps are separate, so that one load can serve many outputs.

use std::path::Path;

use super::concerns::{self, Policy};
use super::failure::Failure;
use super::input::{self, InputArguments};
use super::{destination, no_effect, print};
use crate::base::printable;
use crate::command::checksums::KnownChecksums;
use crate::command::string::Ledger;
use crate::command::write::{self, OpenFile, OutputContent, WritePlan};
use crate::command::{Command, CommandError, Concern, Context, Report, Response, Work};
use crate::command::{crc, reading};
use crate::document::{Cursor, Document, Grouping};
use crate::format::Format;
use crate::format::input::ReadOptions;
use crate::integrity::{Checksums, Renew};
use crate::memory::{AddressRange, WordSize};
use crate::program::cache::AnalysisCache;
use crate::program::target::Target;
use crate::storage::source::Source;

/// The options of `patch` that deal with concerns.
#[derive(Clone, Copy, clap::Args)]
pub struct Permissions {
    /// Renew the checksums that the image stores, if the changes make them stale
    #[arg(long)]
    pub restamp: bool,
    /// Go ahead despite a concern, such as errors in the file, a stale checksum or a read-only file
    #[arg(long)]
    pub force: bool,
}

pub struct Patcher {
    pub source: Source,
    pub document: Document,
    pub target: Target,
    /// Whether every `string` command is to be run with `--strict`.
    pub is_strict: bool,
    permissions: Permissions,
    analyses: AnalysisCache,
    /// The checksums that were detected in the file as it was loaded.
    detected: KnownChecksums,
}

/// The result of [`Patcher::apply`].
pub struct Patched {
    pub report: Report,
    /// The concerns of the commands. Those of writing the file are found later.
    pub concerns: Vec<Concern>,
    checksums: KnownChecksums,
    changes_layout: bool,
    /// Whether `--restamp` or the command `restamp` was given.
    restamps: bool,
}

impl Patcher {
    pub fn open(
        path: &Path,
        arguments: &InputArguments,
        permissions: Permissions,
    ) -> Result<Patcher, Failure> {
        let (file, target) = arguments.open(path)?;
        let image = arguments.file.image.unwrap_or_default();
        let (source, mut document) = Source::start_loading(file, image)?;
        document.finish_loading()?;
        input::warn_of_foreign_symbols(&source.name, document.memory(), &target);
        let mut notes = reading::document_notes(&source, &document);
        notes.extend(reading::other_images(&source.name, source.image_count, arguments.file.image));
        print::notes(&notes, target.unit);
        let mut detected = KnownChecksums::default();
        detected.add_detected(document.image_key(), Checksums::detect(document.memory())?);
        let analyses = AnalysisCache::default();
        Ok(Patcher { source, document, target, is_strict: false, permissions, analyses, detected })
    }

    /// Starts with an empty image, which is to be written to `path` as `format`.
    pub fn empty(
        path: &Path,
        format: Option<Format>,
        arguments: &InputArguments,
        permissions: Permissions,
    ) -> Result<Patcher, Failure> {
        let target = arguments.target()?;
        let options = ReadOptions { from: format, ..arguments.options(&target)? };
        let (mut source, document) = Source::new_file(path, options);
        if write::is_stdout(path) {
            source.name = "the new image".to_owned();
        }
        no_effect::of_new_file(arguments, source.format);
        let analyses = AnalysisCache::default();
        let detected = KnownChecksums::default();
        Ok(Patcher { source, document, target, is_strict: false, permissions, analyses, detected })
    }

    pub fn unit(&self) -> WordSize {
        self.target.unit
    }

    /// Does `work` to the document in memory and renews checksums, as one undo step.
    pub fn apply(&mut self, work: &Work) -> Result<Patched, Failure> {
        let detected = self.detected.of_image(&self.document, self.document.image_key());
        let context = Context {
            target: &self.target,
            analyses: &self.analyses,
            checksums: &detected,
            ledger: &Ledger::default(),
        };
        let strict =
            self.is_strict.then(|| work.clone().with_string_options(|it| it.strict = true));
        let work = strict.as_ref().unwrap_or(work);
        let restamp = self.permissions.restamp;
        let done = self.document.change(Cursor::default(), Grouping::NewStep, |transaction| {
            let mut done = work.run(transaction, &context)?;
            let checksums = detected.with(&done.report.declared);
            let renewal = if restamp {
                crc::restamp(transaction.memory(), &checksums)?
            } else {
                // A checksum that a command declared is renewed without --restamp.
                crc::renew(transaction.memory(), &checksums, Renew::Declared)?
            };
            done.report.append(renewal.apply_in(transaction)?);
            done.concerns.extend(renewal.concerns);
            Ok::<_, CommandError>(done)
        });
        let mut done =
            done.map_err(|error| Failure::of_command(&self.source.name, &error, self.unit()))?;
        if self.source.format != Format::Ihex {
            done.report.forget_lines();
        }
        if self.source.extras.file_checksum.is_some() {
            // Such a checksum is renewed, and reported, when the file is written.
            done.report.notes.retain(|note| !crc::says_none_was_renewed(note));
        }
        let restamps = restamp || work.has_command(|command| matches!(command, Command::Restamp));
        let mut checksums = self.detected.clone();
        checksums.declare(&self.document, &done.report.declared);
        let changes_layout = done.changes_layout();
        Ok(Patched {
            report: done.report,
            concerns: done.concerns,
            checksums,
            changes_layout,
            restamps,
        })
    }

    /// Plans to write the patched document to `path`, and fails if a concern needs `--force`.
    /// The plan's concerns include those of the commands.
    pub fn plan_output<'a>(
        &'a self,
        patched: &'a Patched,
        path: &Path,
        format: Option<Format>,
    ) -> Result<WritePlan<'a>, Failure> {
        let plan = write::plan(path, self.content(patched, format));
        if plan.is_err() {
            self.refuse_unforced(&patched.concerns)?;
        }
        let mut plan =
            plan.map_err(|error| Failure::of_output(&printable::path(path), &error, self.unit()))?;
        plan.concerns.splice(0..0, patched.concerns.iter().cloned());
        if let Some(options) = plan.options
            && options.format != Format::Ihex
            && patched.changes_layout
        {
            plan.concerns.push(Concern::LayoutNotWritten(options.format));
        }
        self.refuse_unforced(&plan.concerns)?;
        Ok(plan)
    }

    /// Writes the patched document to `path`, or with `is_dry_run` does all but that.
    pub fn write(
        &self,
        patched: &Patched,
        path: &Path,
        format: Option<Format>,
        is_dry_run: bool,
    ) -> Result<(), Failure> {
        let plan = self.plan_output(patched, path, format)?;
        if !is_dry_run {
            destination::write(&plan)?;
        }
        concerns::note_accepted(&plan.concerns, self.unit());
        Ok(())
    }

    /// Returns the concerns of a dry run that names no output, and fails if one needs `--force`.
    pub fn check(&self, patched: &Patched) -> Result<Vec<Concern>, Failure> {
        let mut found = patched.concerns.clone();
        found.extend(self.file(patched).concerns(AddressRange::ALL, self.source.format)?);
        if self.source.extras.file_checksum.is_some()
            && let Ok(plan) = write::plan(Path::new("-"), self.content(patched, None))
        {
            // Some concerns show only when the edits are made in the file's own form.
            found.extend(plan.concerns.into_iter().filter(|concern| {
                matches!(concern, Concern::FormatLoss { .. })
                    && concern.in_batch() == Response::Confirm
            }));
        }
        self.refuse_unforced(&found)?;
        Ok(found)
    }

    fn content<'a>(&'a self, patched: &'a Patched, format: Option<Format>) -> OutputContent<'a> {
        let file = self.file(patched);
        if patched.restamps {
            OutputContent::Document { file, format }
        } else {
            OutputContent::DocumentWithOldTags { file, format }
        }
    }

    fn file<'a>(&'a self, patched: &'a Patched) -> OpenFile<'a> {
        OpenFile { source: &self.source, document: &self.document, checksums: &patched.checksums }
    }

    pub fn refuse_unforced(&self, found: &[Concern]) -> Result<(), Failure> {
        let policy = Policy { force: self.permissions.force, has_restamp: true, unit: self.unit() };
        concerns::refuse_unforced(&self.source.name, found, policy)
    }
}
