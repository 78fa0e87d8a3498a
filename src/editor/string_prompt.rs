//! `s`: editing the string under the cursor. It runs the `string` command, so the rules are the same.

use super::config::action::Action;
use super::dialog::{Answer, Dialog};
use super::prompt::Purpose;
use super::{Attempt, Editor, Tone};
use crate::base::{literal, printable, words};
use crate::command::arguments::TextBytes;
use crate::command::string::{Capacity, Destination, Options, StringPatcher};
use crate::command::{Command, Context, Describe, Work};
use crate::memory::WordSize;
use crate::program::strings::{FoundString, TextEncoding};

/// A longer text is no longer something to edit on one line.
const LONGEST_STRING: usize = 16 << 10;

#[derive(Clone, Copy)]
pub struct StringEdit {
    string: FoundString,
    capacity: Capacity,
    pointers: usize,
}

impl StringEdit {
    fn encoded_len(&self, typed: &str) -> Result<usize, String> {
        let bytes =
            self.string.encoding.encode(&literal::text(typed).map_err(|error| error.to_string())?);
        bytes
            .map(|bytes| bytes.len())
            .ok_or_else(|| "a UTF-16 string takes text, not arbitrary bytes".to_owned())
    }

    pub(super) fn advice(&self, typed: &str, unit: WordSize) -> (String, Tone) {
        let used = match self.encoded_len(typed) {
            Ok(used) => used,
            Err(cause) => return (cause, Tone::Warning),
        };
        let Capacity { own, padding } = self.capacity;
        let facts = [
            Some(format!("{used} of {own} bytes at {}", unit.show(self.string.range.first()))),
            (used > own).then(|| format!("{} too many", used - own)),
            (self.string.encoding != TextEncoding::Utf8)
                .then(|| self.string.encoding.name().to_owned()),
            (padding > 0).then(|| format!("{} of padding after it", words::count(padding, "byte"))),
            (self.pointers > 0).then(|| words::count(self.pointers, "reference")),
            (!self.string.is_terminated && self.string.encoding != TextEncoding::Usb)
                .then(|| "no NUL ends it, so spaces pad it".to_owned()),
        ];
        (
            facts.into_iter().flatten().collect::<Vec<_>>().join("; "),
            if used > own { Tone::Warning } else { Tone::Plain },
        )
    }
}

impl Editor {
    pub(super) fn open_string_prompt(&mut self) -> Attempt {
        self.require_writable()?;
        let (memory, address) = (self.memory(), self.cursor.address);
        let target = self.target();
        let analysis = crate::program::Analysis::of(memory, &target)?;
        let found = analysis.string_at(memory, address);
        let string = found.ok_or_else(|| {
            format!(
                "there is no string here; {} lists them, and {} finds one",
                self.key_name(Action::Strings),
                self.key_name(Action::Find)
            )
        })?;
        if string.len() > LONGEST_STRING {
            return Err(format!(
                "this text is {} long; :string OLD NEW changes part of it",
                words::size(string.range.size())
            )
            .into());
        }
        let (analyses, checksums) = Default::default();
        let context = Context { target: &target, analyses: &analyses, checksums: &checksums };
        let assessment = StringPatcher::new(memory, &analysis, &context).assess(&string);
        let edit =
            StringEdit { string, capacity: assessment.capacity, pointers: assessment.references };
        self.open_prompt(Purpose::String(edit), printable::editable(&string.text(memory)));
        Ok(())
    }

    pub(super) fn accept_string(&mut self, edit: StringEdit, typed: &str) -> Attempt {
        let (old, new) = (edit.string.text(self.memory()), literal::text(typed)?);
        let at = edit.string.range.first();
        let work = |grow, move_to| {
            Work::Command(Command::String {
                old: TextBytes(old.clone()),
                new: TextBytes(new.clone()),
                options: Options { at: Some(at.into()), all: false, grow, move_to },
            })
        };
        let excess = edit.encoded_len(typed)?.saturating_sub(edit.capacity.own);
        if excess == 0 {
            return if old == new { Ok(()) } else { self.run(work(false, None), false) };
        }
        let too_long = format!(
            "The text is {} too long; padding after the string: {}.",
            words::count(excess, "byte"),
            words::count(edit.capacity.padding, "byte")
        );
        let mut dialog = Dialog::new("Too long", vec![too_long]);
        if excess <= edit.capacity.padding {
            dialog
                .paragraphs
                .push("It can grow into that padding, though zeros may be live data.".to_owned());
            dialog = dialog.offer('g', "grow", Answer::Try(Box::new(work(true, None))));
        }
        // Without consent a move changes nothing, and says what it would do.
        let moving = work(false, Some(Destination::Auto));
        match self.plan(&moving) {
            Ok(plan) => {
                let proposal = plan.concerns.iter().map(|concern| concern.describe(self.unit()));
                dialog
                    .paragraphs
                    .extend(["It can move to free space:".to_owned()].into_iter().chain(proposal));
                dialog = dialog.offer('m', "move", Answer::Run(Box::new(moving)));
            }
            refused => dialog.paragraphs.extend(refused.err().map(|error| self.worded(error))),
        }
        if dialog.choices.is_empty() {
            return Err(dialog.paragraphs.join("\n").into());
        }
        self.dialog = Some(dialog.or_cancel('n', "back to the text"));
        Ok(())
    }
}
