//! The prompt that edits the string under the cursor. It runs the `string` command, so the editor
//! and `patch --string` follow the same rules.

use tui_input::Input;

use crate::base::{literal, printable, words};
use crate::command::arguments::TextBytes;
use crate::command::string::{Fit, StringConcern, StringOptions, StringPatcher};
use crate::command::{Command, CommandError, Concern, Context, Describe, Plan, Response, Work};
use crate::editor::config::action::Action;
use crate::editor::overlays::prompt::{Prompt, Question};
use crate::editor::overlays::{self, Dialog, Opened, Transition, running};
use crate::editor::session::{Attempt, KnownStrings, Message, Session};
use crate::integrity::Checksums;
use crate::memory::Address;
use crate::program::Analysis;
use crate::program::safety::Level;
use crate::program::strings::FoundString;

/// A longer text cannot sensibly be edited on one line.
const LONGEST_STRING: usize = 16 << 10;

#[derive(Debug, thiserror::Error)]
enum PromptError {
    #[error("there is no string here; {list_key} lists them, and {find_key} finds one")]
    NoString { list_key: String, find_key: String },
    #[error("this text is {} long; :string OLD NEW changes part of it", words::size(*.0))]
    TooLongToEdit(u64),
    #[error(
        "since the last patch, this text starts or ends elsewhere; leave the prompt and open it again"
    )]
    OtherBounds,
}

struct StringPrompt {
    string: FoundString,
    /// Where the cursor was when the prompt opened.
    address: Address,
    /// The image cannot change while the prompt is open, so these stay current.
    checksums: Checksums,
    /// The text as it is now, in UTF-8.
    old: Vec<u8>,
}

pub fn open(session: &mut Session) -> Attempt<Opened> {
    session.require_writable()?;
    let address = session.cursor.address;
    let found = match session.strings()?.at(session.memory(), address) {
        None => session.analysis()?.string_at(session.memory(), address),
        found => found,
    };
    let checksums = session.image_checksums()?;
    let memory = session.memory();
    let Some(string) = found else {
        let list_key = session.key_name(Action::Strings);
        let find_key = session.key_name(Action::Find);
        return Err(PromptError::NoString { list_key, find_key }.into());
    };
    if string.len() > LONGEST_STRING {
        return Err(PromptError::TooLongToEdit(string.range.size()).into());
    }
    let old = string.text(memory);
    let input = input_for(&old);
    overlays::open(Prompt::new(StringPrompt { string, address, checksums, old }, input))
}

/// The cursor starts before a closing line end, so that added words stay on the text's own line.
fn input_for(text: &[u8]) -> Input {
    let end = text.iter().rposition(|byte| !b"\r\n".contains(byte)).map_or(0, |last| last + 1);
    let cursor = printable::editable(&text[..end]).chars().count();
    Input::new(printable::editable(text)).with_cursor(cursor)
}

impl StringPrompt {
    fn measure(
        &self,
        typed: &str,
        analysis: &Analysis,
        session: &Session,
    ) -> Attempt<(Vec<u8>, Fit)> {
        let new = literal::text(typed)?;
        // The prompt may have opened before this analysis was made.
        let string = analysis.string_at(session.memory(), self.address);
        let string =
            string.filter(|it| it.range == self.string.range).ok_or(PromptError::OtherBounds)?;
        let (target, checksums) = (&session.target(), &self.checksums);
        let context =
            Context { target, analyses: session.analyses(), checksums, ledger: &session.ledger() };
        let patcher = StringPatcher::new(session.memory(), analysis, &context);
        let fit = patcher.fit(&string, &new).map_err(CommandError::from)?;
        Ok((new, fit))
    }

    fn work(&self, new: &[u8], options: StringOptions) -> Work {
        Work::Command(Command::String {
            old: TextBytes(self.old.clone()),
            new: TextBytes(new.to_vec()),
            options: StringOptions { at: Some(self.string.range.first().into()), ..options },
        })
    }

    /// Offers the ways to make room. The dialog shows all that a move would do, and all its doubts.
    fn ask_about_room(
        &self,
        new: &[u8],
        fit: &Fit,
        moving: Result<Plan, CommandError>,
        session: &mut Session,
    ) -> Dialog {
        let unit = session.unit();
        let mut lines = vec![match fit.excess {
            0 => words::sentence(&format!("a change in place is {}", fit.prospect.describe(unit))),
            excess => format!("The text is {} too long.", words::count(excess, "byte")),
        }];
        if fit.can_grow {
            let padding = words::count(fit.capacity.padding, "zero byte");
            lines.push(format!("It can grow into the {padding} after it, unless those are data."));
        }
        lines.push(String::new());
        let mut move_label = "move";
        match &moving {
            Ok(plan) => {
                lines.extend(running::moves(plan).flat_map(|moved| moved.lines(unit)));
                let is_move = |it: &&Concern| matches!(it, Concern::String(StringConcern::Move(_)));
                for concern in plan.concerns.iter().filter(|it| !is_move(it)) {
                    lines.push(format!("\n{}", words::sentence(&concern.describe(unit))));
                    if concern.in_editor() == Response::Confirm {
                        move_label = "move despite the doubt";
                    }
                }
            }
            Err(error) => lines.push(words::sentence(&error.describe(unit))),
        }
        let mut dialog = Dialog::new(if fit.excess > 0 { "Too long" } else { "Go ahead?" }, lines);
        if fit.can_grow {
            let growing = self.work(new, StringOptions { grow: true, ..StringOptions::default() });
            dialog = dialog.offer('g', "grow", move |session| running::run(&growing, session));
        }
        let staying = self.work(new, StringOptions::default());
        if let Some(Ok(plan)) = (fit.excess == 0).then(|| session.plan(&staying)) {
            dialog = running::offer_padding(dialog, &staying, &plan);
            dialog =
                dialog.offer('y', "write in place", move |session| running::apply(&plan, session));
        }
        if let Ok(plan) = moving {
            dialog = dialog.offer('m', move_label, move |session| running::apply(&plan, session));
        }
        dialog.or_cancel('n', "back to the text")
    }
}

impl Question for StringPrompt {
    fn label(&self, _: &Session) -> String {
        "String: ".to_owned()
    }

    fn advice(&self, typed: &str, session: &Session) -> Message {
        let Some(analysis) = session.finished_analysis() else {
            return Message::plain(KnownStrings::NO_VERDICT_YET);
        };
        match self.measure(typed, &analysis, session) {
            Ok((_, fit)) if fit.excess == 0 && fit.prospect.level() == Level::Checked => {
                Message::plain(fit.describe(session.unit()))
            }
            Ok((_, fit)) => Message::warning(fit.describe(session.unit())),
            Err(refusal) => Message::warning(refusal.describe(session.unit())),
        }
    }

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        let analysis = session.analysis()?;
        let (new, fit) = self.measure(typed, &analysis, session)?;
        if new == self.old {
            return Ok(Transition::Close);
        }
        if fit.excess > 0 || !fit.prospect.is_accepted() {
            let fitting = StringOptions { fit: true, ..StringOptions::default() };
            let plan = session.plan(&self.work(&new, fitting));
            if fit.excess > 0 || plan.as_ref().is_ok_and(|it| running::moves(it).next().is_some()) {
                let dialog = self.ask_about_room(&new, &fit, plan, session);
                return Ok(Transition::Push(Box::new(dialog)));
            }
        }
        let question = running::run(&self.work(&new, StringOptions::default()), session)?;
        Ok(question.map_or(Transition::Close, Transition::Push))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cursor_starts_before_a_closing_line_end() {
        assert_eq!(input_for(b"a\tb\r\n").cursor(), 4);
        assert_eq!(input_for(b"\r\nready").cursor(), 9);
        assert_eq!(input_for(br"dir\n").cursor(), 6);
    }
}
