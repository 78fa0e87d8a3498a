//! What an edit may know about the program: its processor, and the analysis of the present bytes.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::sync::Arc;

use super::Session;
use super::strings::StringsAfterPatch;
use crate::base::progress::Cancelled;
use crate::command::string::{Ledger, LedgerHistory};
use crate::command::{Describe, symbols};
use crate::document::Revision;
use crate::format::ihex::context::ImageKey;
use crate::memory::{Address, Memory};
use crate::program::Analysis;
use crate::program::cache::AnalysisCache;
use crate::program::cpu::Cpu;
use crate::program::disassembly::Disassembly;
use crate::program::symbols::Symbols;
use crate::program::target::{CpuChoice, Target};

/// The processor of an image as it once was. It is recognised only when it is first needed, so
/// that the first frame does not wait.
type Recognition = LazyCell<Option<Cpu>, Box<dyn FnOnce() -> Option<Cpu>>>;

#[derive(Default)]
pub struct ProgramState {
    analyses: AnalysisCache,
    /// The analysis that was last waited for.
    awaited: Option<(AnalysisInputs, Arc<Analysis>)>,
    /// One half-typed instruction can make a program unrecognisable, so each image keeps the
    /// processor that it was opened with.
    processors: HashMap<ImageKey, Recognition>,
    /// How many documents the session has had. Each counts its revisions from the start.
    documents: u32,
    pub(super) after_patch: Option<StringsAfterPatch>,
    pub(super) ledgers: LedgerHistory,
}

/// Everything that an analysis depends on.
#[derive(Clone, PartialEq)]
pub struct AnalysisInputs {
    image: (u32, ImageKey),
    revision: Revision,
    pub target: Target,
}

impl AnalysisInputs {
    /// Tells whether these are the inputs for any revision of the session's chosen image.
    pub fn is_of_chosen_image(&self, session: &Session) -> bool {
        self.image == (session.program.documents, session.document.image_key())
    }
}

impl Session {
    /// Returns the machine that the image is for.
    pub fn target(&self) -> Target {
        let target = self.configured_target();
        match self.program.processors.get(&self.document.image_key()) {
            Some(cpu) => Target { cpu: cpu.map_or(CpuChoice::None, CpuChoice::Fixed), ..target },
            None => target,
        }
    }

    fn configured_target(&self) -> Target {
        let settings = &self.config.settings;
        Target {
            cpu: settings.cpu,
            unit: settings.address_unit,
            chip: settings.chip,
            symbols: self.symbols.clone(),
        }
    }

    pub fn processor(&self) -> Option<Cpu> {
        self.target().cpu_of(self.memory())
    }

    fn recognition(&self, memory: &Arc<Memory>) -> Recognition {
        let (memory, target) = (memory.clone(), self.configured_target());
        LazyCell::new(Box::new(move || target.cpu_of(&memory)))
    }

    /// Chooses each image's processor anew, from the settings and the present bytes.
    pub fn choose_processors(&mut self) {
        let images = self.document.images();
        self.program.processors =
            images.map(|(key, memory)| (key, self.recognition(memory))).collect();
    }

    /// Looks again at an image with no known processor, into which a command may have brought a
    /// program.
    pub(super) fn look_for_processor(&mut self) {
        if self.processor().is_none() {
            let recognition = self.recognition(self.memory());
            self.program.processors.insert(self.document.image_key(), recognition);
        }
    }

    /// Forgets what was known about the previous document's program.
    pub(super) fn start_new_program(&mut self) {
        let documents = self.program.documents + 1;
        self.program = ProgramState { documents, ..ProgramState::default() };
        self.choose_processors();
    }

    pub fn analysis_inputs(&self) -> AnalysisInputs {
        AnalysisInputs {
            image: (self.program.documents, self.document.image_key()),
            revision: self.document.revision(),
            target: self.target(),
        }
    }

    /// Returns the analysis of the image as it is now. This waits for it.
    pub fn analysis(&mut self) -> Result<Arc<Analysis>, Cancelled> {
        let inputs = self.analysis_inputs();
        let analysis = self.program.analyses.get(self.memory(), &inputs.target)?;
        self.program.awaited = Some((inputs, analysis.clone()));
        Ok(analysis)
    }

    /// Returns the analysis of the image as it is now, if something has waited for it.
    pub fn ready_analysis(&self) -> Option<Arc<Analysis>> {
        let (inputs, analysis) = self.program.awaited.as_ref()?;
        (*inputs == self.analysis_inputs()).then(|| analysis.clone())
    }

    /// Returns the free space that this session's patches have taken, and the bytes they have freed.
    pub fn ledger(&self) -> Ledger {
        self.program.ledgers.current(&self.document)
    }

    /// Returns the analysis of the image as it is now, if any thread has finished it.
    pub fn finished_analysis(&self) -> Option<Arc<Analysis>> {
        let cached = || self.program.analyses.finished(self.memory(), &self.target());
        self.ready_analysis().or_else(cached)
    }

    pub fn analyses(&self) -> &AnalysisCache {
        &self.program.analyses
    }

    /// Lets `read` see the image as lines of code and data. This waits for the analysis.
    pub fn read_code<T>(&mut self, read: impl FnOnce(Disassembly) -> T) -> Result<T, Cancelled> {
        let (analysis, target) = (self.analysis()?, self.target());
        Ok(read(Disassembly::new(self.memory(), &target, analysis.cpu(), Some(&analysis))))
    }

    /// Labels the image with `symbols`, and warns if they come from another build.
    pub fn use_symbols(&mut self, symbols: Arc<Symbols>) {
        self.symbols = Some(symbols);
        let target = self.configured_target();
        if let Some(note) = symbols::warning(&target, &self.source.name, self.memory()) {
            self.warn(note.describe(self.unit()));
        }
    }

    /// Returns the symbol that holds `address`, as `main` or `main+0x1C`.
    pub fn symbol_at(&self, address: Address) -> Option<String> {
        self.symbols.as_ref()?.describe(address)
    }
}
