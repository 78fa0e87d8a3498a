//! Keeps the analysis of the program up to date, in the background.

use std::sync::Arc;

use super::Session;
use super::task::{Task, Waker};
use crate::base::progress::Cancelled;
use crate::command::{Describe, symbols};
use crate::document::{Document, Revision};
use crate::format::ihex::context::ImageKey;
use crate::memory::{Address, Memory};
use crate::program::Analysis;
use crate::program::areas::{Areas, FlashUsage};
use crate::program::cache::AnalysisCache;
use crate::program::cpu::{self, Cpu};
use crate::program::disassembly::Disassembly;
use crate::program::symbols::Symbols;
use crate::program::target::Target;
use crate::program::text::TextLayout;

/// A larger image is hardly a program, and is analysed only once the user needs the result.
const LARGEST_ANALYSED_UNASKED: u64 = 8 << 20;

/// What has been found out about one revision of the image.
pub struct Findings {
    pub analysis: Arc<Analysis>,
    pub areas: Areas,
    /// Set if the chip is known and has flash.
    pub flash: Option<FlashUsage>,
}

impl Findings {
    fn of(
        memory: &Arc<Memory>,
        target: &Target,
        analyses: &AnalysisCache,
    ) -> Result<Findings, Cancelled> {
        let analysis = analyses.get(memory, target)?;
        let areas = Areas::find(memory, analysis.cpu(), target.chip, analysis.programs());
        let flash = target.chip.and_then(|chip| FlashUsage::of(memory, chip));
        Ok(Findings { analysis, areas, flash })
    }
}

/// Everything that the findings depend on.
#[derive(PartialEq)]
struct Inputs {
    revision: Revision,
    image: ImageKey,
    target: Target,
}

impl Inputs {
    fn of(document: &Document, target: Target) -> Inputs {
        Inputs { revision: document.revision(), image: document.image_key(), target }
    }
}

#[derive(Default)]
pub struct ProgramWatch {
    pub analyses: AnalysisCache,
    /// The latest findings. After an edit they are slightly out of date until `task` ends.
    findings: Option<Findings>,
    /// What `findings` is right for, or will be when `task` ends.
    inputs: Option<Inputs>,
    task: Option<Task<Findings>>,
    is_needed: bool,
}

impl ProgramWatch {
    /// Takes in finished work. New work starts only if there is a `waker`.
    pub fn follow(&mut self, document: &Document, target: Target, waker: Option<&Waker>) {
        if let Some(findings) = self.task.as_ref().and_then(Task::poll) {
            self.findings = Some(findings);
            self.task = None;
        }
        let inputs = Inputs::of(document, target);
        if self.inputs.as_ref() == Some(&inputs) {
            return;
        }
        self.task = None;
        if self.inputs.take().is_some_and(|earlier| earlier.image != inputs.image) {
            self.findings = None;
        }
        let memory = document.memory();
        if waker.is_none() || !self.is_needed && memory.size() > LARGEST_ANALYSED_UNASKED {
            return;
        }
        let memory = memory.clone();
        let target = inputs.target.clone();
        let analyses = self.analyses.clone();
        self.task = Some(Task::start(waker, move || Findings::of(&memory, &target, &analyses)));
        self.inputs = Some(inputs);
    }
}

impl Session {
    /// Returns the latest findings, which may be a few edits old. This never waits.
    pub fn findings(&self) -> Option<&Findings> {
        self.program.findings.as_ref()
    }

    /// Returns the analysis of the image as it is now. This waits for it.
    pub fn analysis(&mut self) -> Result<Arc<Analysis>, Cancelled> {
        let inputs = Inputs::of(&self.document, self.target());
        let findings = Findings::of(self.memory(), &inputs.target, &self.program.analyses)?;
        let analysis = findings.analysis.clone();
        self.program.findings = Some(findings);
        self.program.inputs = Some(inputs);
        self.program.task = None;
        Ok(analysis)
    }

    pub fn analyses(&self) -> &AnalysisCache {
        &self.program.analyses
    }

    /// Has the image analysed in the background from now on, however large it is.
    pub fn keep_analysing(&mut self) {
        self.program.is_needed = true;
    }

    /// Returns the processor that was named or recognised, once the analysis has told.
    pub fn cpu(&self) -> Option<Cpu> {
        self.findings()?.analysis.cpu()
    }

    /// Returns the image as lines of code and data, by the latest findings.
    pub fn disassembly<'a>(&'a self, target: &'a Target) -> Disassembly<'a> {
        let analysis = self.findings().map(|findings| &*findings.analysis);
        Disassembly::new(self.memory(), target, self.cpu(), analysis)
    }

    /// Labels the image with `symbols`, and warns if they come from another build.
    pub fn use_symbols(&mut self, symbols: Arc<Symbols>) {
        self.symbols = Some(symbols);
        if let Some(note) = symbols::warning(&self.target(), &self.source.name, self.memory()) {
            self.warn(note.describe(self.unit()));
        }
    }

    /// Returns the symbol that holds `address`, as `main` or `main+0x1C`.
    pub fn symbol_at(&self, address: Address) -> Option<String> {
        self.symbols.as_ref()?.describe(address)
    }

    /// Returns how the text at `address` is spread over words. Only a PIC's text is not plain.
    pub fn text_layout(&self, address: Address) -> TextLayout {
        match self.findings() {
            Some(findings) if self.may_have_text_in_words() => {
                findings.analysis.strings().layout_at(address)
            }
            _ => TextLayout::Plain,
        }
    }

    pub fn may_have_text_in_words(&self) -> bool {
        cpu::text_layouts(self.cpu()) != [TextLayout::Plain]
    }
}
