//! The checksums that the file stores of itself. They are looked for in the background, in the
//! memory as it was opened, so the first frame does not wait and early edits do not hide them.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use crate::base::progress::{self, Cancelled};
use crate::command::checksums::KnownChecksums;
use crate::document::{Document, Revision};
use crate::format::ihex::context::ImageKey;
use crate::integrity::{Checksums, Declaration, Status};
use crate::memory::Memory;

const MOST_IMAGES: usize = 16;

/// Called from the background when there is something new to draw.
pub type Waker = Arc<dyn Fn() + Send + Sync>;

type ByImage = Vec<(ImageKey, Checksums)>;

#[derive(Default)]
pub struct Stamps {
    unsurveyed: Vec<(ImageKey, Arc<Memory>)>,
    survey: Option<Receiver<ByImage>>,
    pub(super) waker: Option<Waker>,
    known: KnownChecksums,
    /// The chosen image's stamps, and whether each is right.
    pub shown: Vec<Status>,
    shown_for: Option<(Revision, ImageKey)>,
}

fn survey(images: Vec<(ImageKey, Arc<Memory>)>) -> ByImage {
    images
        .into_iter()
        .map(|(key, memory)| (key, Checksums::detect(&memory).unwrap_or_default()))
        .collect()
}

impl Stamps {
    pub(super) fn of(document: &Document) -> Stamps {
        let unsurveyed = document
            .images()
            .take(MOST_IMAGES)
            .map(|(key, memory)| (key, memory.clone()))
            .collect();
        Stamps { unsurveyed, ..Stamps::default() }
    }

    pub fn start_survey(&mut self, waker: Option<Waker>) {
        self.waker = waker.or(self.waker.take());
        let (images, waker) = (std::mem::take(&mut self.unsurveyed), self.waker.clone());
        if images.is_empty() {
            return;
        }
        let (sender, receiver) = mpsc::channel();
        self.survey = Some(receiver);
        std::thread::spawn(move || {
            let found = survey(images);
            let has_news = found.iter().any(|(_, stamps)| !stamps.is_empty());
            if sender.send(found).is_ok() && has_news {
                waker.inspect(|wake| wake());
            }
        });
    }

    fn collect(&mut self, patience: Duration) {
        match self.survey.as_ref().map(|survey| survey.recv_timeout(patience)) {
            None | Some(Err(RecvTimeoutError::Timeout)) => {}
            Some(found) => {
                for (key, stamps) in found.unwrap_or_default() {
                    self.known.add_detected(key, stamps);
                }
                (self.survey, self.shown_for) = (None, None)
            }
        }
    }

    /// Waits for the survey.
    pub(super) fn all(&mut self) -> Result<&mut KnownChecksums, Cancelled> {
        self.start_survey(None);
        while self.survey.is_some() {
            self.collect(Duration::from_millis(20));
            progress::report("Looking for stored checksums", 0, 0)?;
        }
        Ok(&mut self.known)
    }

    pub(super) fn declare(
        &mut self,
        document: &Document,
        declared: &[Declaration],
    ) -> Result<(), Cancelled> {
        if declared.is_empty() {
            return Ok(());
        }
        self.all()?.declare(document, declared);
        self.shown_for = None;
        Ok(())
    }

    pub(super) fn refresh(&mut self, document: &Document) {
        self.collect(Duration::ZERO);
        let state = Some((document.revision(), document.image_key()));
        if std::mem::replace(&mut self.shown_for, state) == state {
            return;
        }
        let stamps = self.known.of_image(document, document.image_key());
        self.shown = stamps.check(document.memory()).unwrap_or_default();
    }
}
