//! The stack of open overlays.

use super::{Opened, Overlay, Transition};
use crate::editor::session::{Attempt, Session};

#[derive(Default)]
pub struct Overlays {
    /// The last one is on top.
    stack: Vec<Box<dyn Overlay>>,
}

impl Overlays {
    pub fn is_empty(&self) -> bool {
        self.stack.is_empty()
    }

    pub fn open(&mut self, opened: Opened) {
        self.stack.extend(opened);
    }

    /// Yields the overlays from the bottom of the stack to its top.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &dyn Overlay> {
        self.stack.iter().map(|overlay| &**overlay)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Box<dyn Overlay>> {
        self.stack.iter_mut()
    }

    pub fn top(&self) -> Option<&dyn Overlay> {
        self.iter().next_back()
    }

    /// Passes something to the top overlay, and carries out the transition that it asks for.
    pub fn deliver(
        &mut self,
        session: &mut Session,
        input: impl FnOnce(&mut dyn Overlay, &mut Session) -> Attempt<Transition>,
    ) -> Attempt {
        let Some(top) = self.stack.last_mut() else { return Ok(()) };
        match input(&mut **top, session)? {
            Transition::Stay => {}
            Transition::Close => {
                self.stack.pop();
            }
            Transition::Finish => {
                self.stack.pop();
                self.stack.pop_if(|below| below.waits_for_answer());
            }
            Transition::Push(overlay) => self.stack.push(overlay),
            Transition::Replace(overlay) => *top = overlay,
        }
        Ok(())
    }
}
