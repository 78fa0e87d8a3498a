//! The top row: the file, whether it is modified, what it is, and its problems.

use ratatui::layout::Rect;

use crate::base::words;
use crate::editor::config::theme::Role;
use crate::editor::findings::SessionView;
use crate::editor::screen::Canvas;
use crate::editor::screen::text::width;
use crate::format::Format;
use crate::format::problem::Severity;
use crate::integrity::State;
use crate::program::link_address::LinkAddress;

/// The columns between two facts.
const SPACING: u16 = 3;
const SHORTEST_NAME: u16 = 12;

pub fn draw(canvas: &mut Canvas, row: Rect, session: &SessionView) {
    let (document, source) = (&session.document, &session.source);
    let style = canvas.style(Role::Header);
    canvas.fill(row, ' ', style);
    let imported = &source.import_problems;
    let problems = if imported.listed().is_empty() { document.problems() } else { imported };
    let summary = format!(" {} ", problems.summary());
    let summary_x = row.width.saturating_sub(width(&summary));
    let state = if document.read_only {
        " [read-only]"
    } else if document.is_modified() {
        " [modified]"
    } else {
        ""
    };
    let alarm = checksum_alarm(session);
    let facts = facts(session);
    // The directories of a long path give way to the facts, and the file's own name to the alarm.
    let columns = |texts: &[String]| texts.iter().map(|text| SPACING + width(text)).sum::<u16>();
    let most = summary_x.saturating_sub(2 + width(state) + columns(alarm.as_slice()));
    let own_name = source.name.rsplit(std::path::is_separator).next().unwrap_or_default();
    let room = most.saturating_sub(columns(&facts)).max(width(own_name) + 3).min(most);
    let name = shortened(&source.name, room.max(SHORTEST_NAME).into()) + state;
    let mut x = canvas.put(row, 1, &name, style.patch(canvas.style(Role::Key)));
    if let Some(alarm) = alarm {
        x = canvas.put(row, x + SPACING, &alarm, style.patch(canvas.style(Role::Error)));
    }
    for fact in facts {
        if x + SPACING + width(&fact) < summary_x {
            x = canvas.put(row, x + SPACING, &fact, style);
        }
    }
    let summary_style = match (problems.count(Severity::Error), problems.count(Severity::Warning)) {
        (0, 0) => style,
        (0, _) => style.patch(canvas.style(Role::Warning)),
        _ => style.patch(canvas.style(Role::Error)),
    };
    canvas.put(row, summary_x.max(x), &summary, summary_style);
}

/// Says that an edit has made a stored checksum wrong, wherever the region summary has scrolled.
fn checksum_alarm(session: &SessionView) -> Option<String> {
    let states = session.checksum_statuses().iter().map(|status| status.state);
    let worst = states.filter(|state| state.is_concern()).min_by_key(|state| state.is_renewable());
    let Some(worst) = worst else {
        return session.has_stale_tags().then(|| "uf2-md5 STALE until saved".to_owned());
    };
    let subject = match worst {
        State::SignatureBroken => "signature",
        State::EncryptedChanged => "encrypted bytes",
        _ => "checksum",
    };
    Some(format!("{subject} {}", worst.label()))
}

/// Keeps the end of a long path, which says more than its start.
fn shortened(name: &str, room: usize) -> String {
    match name.chars().count().saturating_sub(room) {
        0 => name.to_owned(),
        excess => format!("..{}", name.chars().skip(excess + 2).collect::<String>()),
    }
}

/// Returns the facts about the image, with the most important first.
fn facts(session: &SessionView) -> Vec<String> {
    let (document, source) = (&session.document, &session.source);
    let mut facts = Vec::new();
    let (number, count) = match source.format {
        Format::Ihex => (document.image_number(document.image_key()), document.images().len()),
        _ => (Some(source.image.0.get()), source.image_count),
    };
    facts.extend(number.filter(|_| count > 1).map(|number| format!("image {number} of {count}")));
    facts.extend(document.board().map(|board| board.to_string()));
    facts.extend(session.cpu().map(|cpu| cpu.to_string()));
    let link = session.findings().and_then(|found| {
        LinkAddress::of(session.memory(), found.analysis.cpu(), found.analysis.programs())
    });
    facts.extend(link.filter(|it| it.is_elsewhere).map(|it| it.describe(session.unit())));
    facts.extend(session.config.settings.chip.map(|chip| chip.name.to_owned()));
    facts.push(source.format.to_string());
    let regions = words::count(session.memory().regions().len(), "region");
    facts.push(format!("{} in {regions}", words::size(session.memory().size())));
    if session.findings().is_some() && session.cpu().is_none() {
        facts.push("processor unknown".to_owned());
    }
    facts
}
