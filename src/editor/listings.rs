//! What the lists of strings, problems, references and changes hold.

use super::config::action::Action;
use super::list::{Item, List, ListKind, Target};
use super::{Attempt, Editor};
use crate::base::progress::Meter;
use crate::base::{printable, words};
use crate::command::report;
use crate::document::{EditError, Grouping};
use crate::format::problem::MOST_LISTED;
use crate::memory::{AddressRange, Difference};
use crate::program::references::References;
use crate::program::strings::{self, FoundString};

const MOST_CHANGES: usize = 50_000;

/// How much of a string its line in the list keeps.
const LONGEST_LISTED: usize = 2000;

impl Editor {
    pub(super) fn list_lines(&mut self, title: &str, lines: impl Iterator<Item = String>) {
        self.list = Some(List::new(
            ListKind::Page,
            title,
            lines.map(|line| Item::new(line, Target::Nothing)).collect(),
        ));
    }

    pub(super) fn list_strings(&mut self) -> Attempt {
        let memory = self.memory();
        let analysis = crate::program::Analysis::of(memory, &self.target())?;
        let (references, found) = (analysis.references(), analysis.strings().all());
        let mut meter = Meter::new("Listing strings", found.len() as u64);
        let mut items = Vec::with_capacity(found.len());
        for string in found {
            let pointers = match references.to(string.start()).len() {
                0 => String::new(),
                count => words::count(count, "ref"),
            };
            let encoding = string.tag();
            let lead = format!(
                "{} {:>4} B {pointers:>7}  ",
                self.unit().show(string.range.first()),
                string.len()
            );
            let text =
                string.encoding.decode(&string.bytes(memory)[..string.len().min(LONGEST_LISTED)]);
            let filter_from = lead.len();
            items.push(Item {
                text: lead + &encoding + &printable::editable(&text),
                filter_from,
                target: Target::Address(string.range.first()),
            });
            meter.advance(1)?;
        }
        let mut list = List::new(ListKind::Strings, "Strings", items);
        list.selected = found
            .partition_point(|string| string.range.last() < self.cursor.address)
            .min(found.len().saturating_sub(1));
        self.list = Some(list);
        Ok(())
    }

    pub(super) fn list_problems(&mut self) -> Attempt {
        let (own, imported) = (self.document.problems(), &self.source.import_problems);
        let mut items = Vec::new();
        for (problems, is_own) in [(imported, false), (own, true)] {
            items.extend(problems.listed().iter().map(|found| {
                let file = if is_own {
                    String::new()
                } else {
                    format!(" of the {} file", self.source.format)
                };
                let text = format!(
                    "line {}{file}: {}: {}",
                    found.place.line,
                    found.problem.kind(),
                    found.problem
                );
                Item::new(
                    text,
                    if is_own { Target::Position(found.place.position) } else { Target::Nothing },
                )
            }));
            let floods = problems.counts().filter(|&(_, count)| count > MOST_LISTED);
            items.extend(floods.map(|(kind, count)| {
                Item::new(format!("and {} more of {kind}", count - MOST_LISTED), Target::Nothing)
            }));
        }
        if items.is_empty() {
            return Err("the file has no problems".into());
        }
        self.list = Some(List::new(ListKind::Places, "Problems", items));
        Ok(())
    }

    /// Those into the string under the cursor, or else those to the cursor's byte.
    pub(super) fn list_references(&mut self) -> Attempt {
        let (memory, unit) = (self.memory(), self.unit());
        let string = strings::at(memory, self.cursor.address, usize::MAX)
            .filter(|string| string.len() >= strings::USUAL_MINIMUM);
        let here = AddressRange::single(self.cursor.address);
        let range = string.map_or(here, |string: FoundString| {
            string.range.hull(AddressRange::single(string.start())).hull(here)
        });
        let references = References::find(memory)?;
        let item = |found: &crate::program::references::Reference| {
            let pointee = report::content(
                memory.bytes_from(found.target).split_inclusive(|&byte| byte == 0).next(),
            );
            Item::new(
                format!(
                    "{}  points at {}  {pointee}",
                    unit.show(found.at),
                    unit.show(found.target)
                ),
                Target::Address(found.at),
            )
        };
        let items: Vec<Item> = references.within(range).iter().map(item).collect();
        if items.is_empty() {
            return Err(
                format!("no aligned 32-bit word points into {}", unit.show_range(range)).into()
            );
        }
        self.list = Some(List::new(
            ListKind::Places,
            format!("References to {}", unit.show_range(range)),
            items,
        ));
        Ok(())
    }

    pub(super) fn list_changes(&mut self) -> Attempt {
        let changes = self.document.changes();
        let item = |Difference { range, old, new }: &Difference| {
            let (old, new) = (report::content(old.as_deref()), report::content(new.as_deref()));
            Item::new(
                format!(
                    "{} {:>8}  {old} -> {new}",
                    self.unit().show(range.first()),
                    words::size(range.size())
                ),
                Target::Change(*range),
            )
        };
        let mut items: Vec<Item> = changes.iter().take(MOST_CHANGES).map(item).collect();
        if changes.len() > MOST_CHANGES {
            items.push(Item::new(
                format!("and {} more", changes.len() - MOST_CHANGES),
                Target::Nothing,
            ));
        }
        if self.document.start() != self.document.saved_start() {
            let [old, new] = [self.document.saved_start(), self.document.start()]
                .map(|start| start.map_or("none".to_owned(), |start| start.to_string()));
            items.push(Item::new(format!("start address: {old} -> {new}"), Target::StartChange));
        }
        if !items.is_empty() {
            self.show_list(List::new(ListKind::Changes, "Changes", items));
            return Ok(());
        }
        self.list = None;
        match self.document.is_modified() {
            true => self.say(format!(
                "this image's bytes are as saved; {} takes back other edits",
                self.key_name(Action::Undo)
            )),
            false => self.say("nothing has changed since saving"),
        }
        Ok(())
    }

    pub(super) fn revert_selected(&mut self) -> Attempt {
        let target = self.list.as_ref().and_then(List::current).map(|item| item.target);
        let change =
            self.document.changes().into_iter().find(
                |change| matches!(target, Some(Target::Change(range)) if range == change.range),
            );
        self.document.change(self.cursor, Grouping::NewStep, |transaction| {
            match (change, target) {
                (Some(Difference { range, old: Some(old), .. }), _) => {
                    transaction.write_bytes(range.first(), &old)
                }
                (Some(Difference { range, .. }), _) => transaction.erase(&[range]),
                (_, Some(Target::StartChange)) => {
                    transaction.set_start(transaction.saved_start().map(|start| start.address()))
                }
                _ => Ok::<(), EditError>(()),
            }
        })?;
        self.list_changes()
    }
}
