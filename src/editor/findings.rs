//! What is drawn about the program: the latest analysis, which may be a few edits old.
//!
//! The findings are kept outside the [`Session`], and only a [`SessionView`] shows them. Drawing
//! gets a view, which cannot change anything. An edit gets the session, whose only analysis is
//! that of the bytes as they are now.

use std::ops::Deref;
use std::sync::Arc;

use super::session::{AnalysisInputs, Session, Task, Waker};
use crate::memory::{Address, Memory};
use crate::program::Analysis;
use crate::program::areas::{Areas, FlashUsage};
use crate::program::cpu::{self, Cpu};
use crate::program::disassembly::Disassembly;
use crate::program::target::Target;
use crate::program::text::TextLayout;

/// A larger image is hardly a program, and is analysed only once the user needs the result.
const LARGEST_ANALYSED_UNASKED: u64 = 8 << 20;

/// What has been found out about one revision of the image.
pub struct Findings {
    inputs: AnalysisInputs,
    pub analysis: Arc<Analysis>,
    pub areas: Areas,
    /// Set if the chip is known and has flash.
    pub flash: Option<FlashUsage>,
}

impl Findings {
    fn new(inputs: AnalysisInputs, memory: &Memory, analysis: Arc<Analysis>) -> Findings {
        let chip = inputs.target.chip;
        let areas = Areas::find(memory, analysis.cpu(), chip, analysis.programs());
        let flash = chip.and_then(|chip| FlashUsage::of(memory, chip));
        Findings { inputs, analysis, areas, flash }
    }
}

/// Keeps the findings up to date, in the background.
#[derive(Default)]
pub struct FindingsWatch {
    latest: Option<Findings>,
    task: Option<(AnalysisInputs, Task<Findings>)>,
}

impl FindingsWatch {
    /// Takes in finished work. New work starts only if there is a `waker`.
    pub fn follow(&mut self, session: &Session, waker: Option<&Waker>) {
        if let Some(findings) = self.task.as_ref().and_then(|(_, task)| task.poll()) {
            self.latest = Some(findings);
            self.task = None;
        }
        self.latest.take_if(|findings| !findings.inputs.is_of_chosen_image(session));
        self.task.take_if(|(inputs, _)| *inputs != session.analysis_inputs());
        let ready = session.ready_analysis();
        let is_due = session.is_analysis_wanted
            || session.memory().size() <= LARGEST_ANALYSED_UNASKED
            || session.strings_after_patch().is_some();
        let may_start = is_due && waker.is_some() && self.task.is_none();
        if ready.is_none() && !may_start {
            return;
        }
        let inputs = session.analysis_inputs();
        if self.latest.as_ref().is_some_and(|findings| findings.inputs == inputs) {
            return;
        }
        let memory = session.memory().clone();
        if let Some(analysis) = ready {
            self.latest = Some(Findings::new(inputs, &memory, analysis));
            self.task = None;
        } else {
            let (analyses, asked) = (session.analyses().clone(), inputs.clone());
            let task = Task::start(waker, move || {
                let analysis = analyses.get(&memory, &inputs.target)?;
                Ok(Findings::new(inputs, &memory, analysis))
            });
            self.task = Some((asked, task));
        }
    }

    pub fn view<'a>(&'a self, session: &'a Session) -> SessionView<'a> {
        SessionView { session, findings: self.latest.as_ref() }
    }
}

/// The session as it is drawn: read-only, and with the latest findings.
pub struct SessionView<'a> {
    session: &'a Session,
    findings: Option<&'a Findings>,
}

impl Deref for SessionView<'_> {
    type Target = Session;

    fn deref(&self) -> &Session {
        self.session
    }
}

impl SessionView<'_> {
    pub fn findings(&self) -> Option<&Findings> {
        self.findings
    }

    /// Returns the processor that was named or recognised, once the analysis has told.
    pub fn cpu(&self) -> Option<Cpu> {
        self.findings?.analysis.cpu()
    }

    /// Returns the image as lines of code and data.
    pub fn disassembly<'a>(&'a self, target: &'a Target) -> Disassembly<'a> {
        let analysis = self.findings.map(|findings| &*findings.analysis);
        Disassembly::new(self.memory(), target, self.cpu(), analysis)
    }

    /// Returns how the text at `address` is spread over words. Only a PIC's text is not plain.
    pub fn text_layout(&self, address: Address) -> TextLayout {
        match self.findings {
            Some(findings) if cpu::text_layouts(self.cpu()) != [TextLayout::Plain] => {
                findings.analysis.strings().layout_at(address)
            }
            _ => TextLayout::Plain,
        }
    }
}
