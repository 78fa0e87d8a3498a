//! The row for one region, and the details about it for which the row has no room.

use ratatui::layout::Rect;

use crate::base::words;
use crate::editor::config::theme::Role;
use crate::editor::findings::SessionView;
use crate::editor::screen::Canvas;
use crate::editor::screen::text::width;
use crate::editor::session::{Message, Session};
use crate::integrity::{State, Status};
use crate::memory::AddressRange;
use crate::program::areas::Area;
use crate::program::content;

pub fn draw(canvas: &mut Canvas, row: Rect, index: usize, is_focused: bool, session: &SessionView) {
    let regions = session.memory().regions();
    let range = regions[index].range();
    let is_current = index == session.cursor_region();
    if range.contains(session.cursor.address) {
        canvas.write(row, 0, ">", Role::Other);
    }
    let role = if is_current && is_focused { Role::Cursor } else { Role::Address };
    let mut x = canvas.write(row, 1, &session.unit().show_range(range), role);
    let usage = content::usage(regions[index].bytes());
    let about = if usage.is_estimate && usage.percent < 100 { "~" } else { "" };
    let used = format!("{about}{}%", usage.percent);
    x = canvas.write(
        row,
        x,
        &format!(" {:>9} {used:>5} used", words::size(range.size())),
        Role::Other,
    );

    let room = row.width.saturating_sub(x + 2);
    let mut facts = checksum_facts(range, room, session);
    let mut names: Vec<String> = areas(range, session).map(|area| area.kind.to_string()).collect();
    names.sort();
    names.dedup();
    facts.extend(names.into_iter().map(|name| (name, Role::Other)));
    let important = facts.len();
    facts.push((line_numbers(range, session), Role::Other));
    if is_current && regions.len() > 2 {
        facts.push((format!("region {} of {}", index + 1, regions.len()), Role::Other));
    }
    for (index, (text, role)) in facts.iter().enumerate() {
        if x + 2 + width(text) <= row.width {
            x = canvas.write(row, x + 2, text, *role);
        } else if index < important {
            canvas.write(row, x + 1, &format!("+{}", important - index), Role::Key);
            return;
        }
    }
}

fn areas<'a>(region: AddressRange, session: &'a SessionView) -> impl Iterator<Item = &'a Area> {
    session.findings().into_iter().flat_map(move |findings| findings.areas.overlapping(region))
}

/// Yields the checksums that are stored in a region, or that cover part of it.
fn checksums(region: AddressRange, session: &Session) -> impl Iterator<Item = &Status> {
    let statuses = session.checksum_statuses().iter();
    statuses.filter(move |Status { checksum, .. }| {
        let mut ranges = checksum.covers().iter().chain([&checksum.place]);
        ranges.any(|&range| region.intersect(range).is_some())
    })
}

/// Names the region's checksums, with those that need attention first. Their addresses are left out
/// unless all of them fit in `room` columns.
fn checksum_facts(region: AddressRange, room: u16, session: &SessionView) -> Vec<(String, Role)> {
    let mut statuses: Vec<&Status> = checksums(region, session).collect();
    statuses
        .sort_by_key(|status| (!status.state.is_concern(), status.state != State::AlreadyWrong));
    let text = |status: &Status, with_address: bool| {
        let place = session.unit().show(status.checksum.place.first());
        let at = if with_address { format!(" at {place}") } else { String::new() };
        format!("{}{at} {}", status.checksum.kind, status.state.label())
    };
    let needed: usize = statuses.iter().map(|status| text(status, true).len() + 2).sum();
    let fact = |status: &&Status| {
        let role = match status.state {
            state if state.is_concern() => Role::Error,
            State::AlreadyWrong => Role::Warning,
            _ => Role::Text,
        };
        (text(status, needed <= usize::from(room) + 2), role)
    };
    statuses.iter().map(fact).collect()
}

fn line_numbers(region: AddressRange, session: &SessionView) -> String {
    let (first, last) = session.document.line_span(region).unwrap_or_default();
    if first == last { format!("line {first}") } else { format!("lines {first}-{last}") }
}

/// Describes the areas and the checksums of the cursor's region in full.
pub fn details(session: &SessionView) -> Vec<Message> {
    let Some(region) = session.memory().regions().get(session.cursor_region()) else {
        return Vec::new();
    };
    let unit = session.unit();
    let mut details = Vec::new();
    let named: Vec<String> = areas(region.range(), session)
        .map(|area| format!("{} {}", area.kind, unit.show_range(area.range)))
        .collect();
    if !named.is_empty() {
        details.push(Message::plain(named.join(", ")));
    }
    for status in checksums(region.range(), session) {
        let text = status.describe(unit);
        details.push(if status.state.is_concern() {
            Message::error(text)
        } else {
            Message::plain(text)
        });
    }
    details
}
