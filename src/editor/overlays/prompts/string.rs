//! The prompt that edits the string under the cursor. It runs the `string` command, so the editor
//! and `patch --string` follow the same rules.

use std::sync::Arc;

use tui_input::Input;

use crate::base::{literal, printable, words};
use crate::command::arguments::TextBytes;
use crate::command::string::{Destination, Fit, StringConcern, StringOptions, StringPatcher};
use crate::command::{Command, CommandError, Concern, Context, Describe, Plan, Response, Work};
use crate::editor::config::action::Action;
use crate::editor::overlays::prompt::{Prompt, Question};
use crate::editor::overlays::{self, Dialog, Opened, Transition, running};
use crate::editor::session::{Attempt, Message, Session};
use crate::integrity::Checksums;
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
}

struct StringPrompt {
    string: FoundString,
    /// The image cannot change while the prompt is open, so these two stay current.
    analysis: Arc<Analysis>,
    checksums: Checksums,
    /// The text as it is now, in UTF-8.
    old: Vec<u8>,
}

pub fn open(session: &mut Session) -> Attempt<Opened> {
    session.require_writable()?;
    let analysis = session.analysis()?;
    let checksums = session.image_checksums()?;
    let memory = session.memory();
    let Some(string) = analysis.string_at(memory, session.cursor.address) else {
        let list_key = session.key_name(Action::Strings);
        let find_key = session.key_name(Action::Find);
        return Err(PromptError::NoString { list_key, find_key }.into());
    };
    if string.len() > LONGEST_STRING {
        return Err(PromptError::TooLongToEdit(string.range.size()).into());
    }
    let old = string.text(memory);
    let input = input_for(&old);
    overlays::open(Prompt::new(StringPrompt { string, analysis, checksums, old }, input))
}

/// The cursor starts before a closing line end, so that added words stay on the text's own line.
fn input_for(text: &[u8]) -> Input {
    let end = text.iter().rposition(|byte| !b"\r\n".contains(byte)).map_or(0, |last| last + 1);
    let cursor = printable::editable(&text[..end]).chars().count();
    Input::new(printable::editable(text)).with_cursor(cursor)
}

impl StringPrompt {
    fn measure(&self, typed: &str, session: &Session) -> Attempt<(Vec<u8>, Fit)> {
        let new = literal::text(typed)?;
        let (target, checksums) = (&session.target(), &self.checksums);
        let context = Context { target, analyses: session.analyses(), checksums };
        let patcher = StringPatcher::new(session.memory(), &self.analysis, &context);
        let fit = patcher.fit(&self.string, &new).map_err(CommandError::from)?;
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
    fn ask_about_room(&self, new: &[u8], fit: &Fit, session: &mut Session) -> Dialog {
        let unit = session.unit();
        let mut lines = vec![format!("The text is {} too long.", words::count(fit.excess, "byte"))];
        if fit.can_grow {
            let padding = words::count(fit.capacity.padding, "zero byte");
            lines.push(format!("It can grow into the {padding} after it, unless those are data."));
        }
        let moving = StringOptions { move_to: Some(Destination::Auto), ..StringOptions::default() };
        let plan = session.plan(&self.work(new, moving));
        let mut move_label = "move";
        match &plan {
            Ok(plan) => {
                let is_move = |it: &&Concern| matches!(it, Concern::String(StringConcern::Move(_)));
                let (moves, doubts): (Vec<_>, Vec<_>) = plan.concerns.iter().partition(is_move);
                lines.push("It can move to free space:\n".to_owned());
                lines.extend(moves.iter().map(|concern| concern.describe(unit)));
                for doubt in doubts {
                    lines.push(format!("\n{}", doubt.describe(unit)));
                    if doubt.in_editor() == Response::Confirm {
                        move_label = "move despite the doubt";
                    }
                }
            }
            Err(error) => {
                lines.push(format!("\nOld:   {}", printable::quoted(&self.old)));
                lines.push(format!("New:   {}\n", printable::quoted(new)));
                lines.push(error.describe(unit));
            }
        }
        let mut dialog = Dialog::new("Too long", lines);
        if fit.can_grow {
            let growing = self.work(new, StringOptions { grow: true, ..StringOptions::default() });
            dialog = dialog.offer('g', "grow", move |session| running::run(&growing, session));
        }
        if let Ok(plan) = plan {
            dialog = dialog.offer('m', move_label, move |session| apply_move(&plan, session));
        }
        dialog.or_cancel('n', "back to the text")
    }
}

/// The dialog has shown the whole report, so only its first line is repeated.
fn apply_move(plan: &Plan, session: &mut Session) -> Attempt<Opened> {
    let report = session.apply(plan)?;
    if let Some(line) = report.lines(session.unit()).first() {
        session.say(line);
    }
    Ok(None)
}

impl Question for StringPrompt {
    fn label(&self, _: &Session) -> String {
        "String: ".to_owned()
    }

    fn advice(&self, typed: &str, session: &Session) -> Message {
        match self.measure(typed, session) {
            Ok((_, fit)) if fit.excess == 0 && fit.prospect.level() == Level::Checked => {
                Message::plain(fit.describe(session.unit()))
            }
            Ok((_, fit)) => Message::warning(fit.describe(session.unit())),
            Err(refusal) => Message::warning(refusal.describe(session.unit())),
        }
    }

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        let (new, fit) = self.measure(typed, session)?;
        if new == self.old {
            return Ok(Transition::Close);
        }
        if fit.excess > 0 {
            return Ok(Transition::Push(Box::new(self.ask_about_room(&new, &fit, session))));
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
