//! The region summary: a map, and a row for each region.

use ratatui::layout::Rect;

use super::canvas::{Canvas, Glyphs, row, width};
use super::memory::role_of;
use crate::base::words;
use crate::editor::config::theme::Role;
use crate::editor::{Editor, Focus, layout};
use crate::memory::Region;
use crate::program::content::{self, Content};

/// Every gap is this wide, whether it is a byte or gigabytes.
const GAP_CELLS: usize = 2;
const FEWEST_CELLS: usize = 3;

/// A cell that judged by fewer bytes would take any printable opcode for text.
const FEWEST_BYTES: usize = 12;

fn glyph(glyphs: &Glyphs, content: Content) -> char {
    match content {
        Content::Erased => glyphs.erased,
        Content::Zero => glyphs.zero,
        Content::Text => glyphs.text,
        Content::Other => glyphs.other,
    }
}

pub fn draw(canvas: &mut Canvas, editor: &Editor, pane: Rect) {
    if pane.is_empty() {
        return;
    }
    let Glyphs { other, text, zero, erased, .. } = canvas.glyphs;
    let start = editor.document.start().map_or("no start address".to_owned(), |start| {
        format!("start {}", editor.unit().show(start.address()))
    });
    let with_legend =
        format!("{start}   {text} text  {zero} zeros  {erased} erased  {other} other");
    canvas.title(
        pane,
        "Regions",
        editor.focus == Focus::Regions,
        if width(&with_legend) + 15 <= pane.width { &with_legend } else { &start },
    );
    let (map, rows) = layout::split_top(layout::content(pane), 1);
    let regions = editor.memory().regions();
    if regions.is_empty() {
        canvas.write(map, 1, "no data", Role::Missing);
        return;
    }
    draw_map(canvas, editor, map);
    for (y, (index, region)) in
        (0..rows.height).zip(regions.iter().enumerate().skip(editor.viewport.regions_top))
    {
        draw_region(canvas, editor, row(rows, y), index, region);
    }
}

/// Widths go by the root of the size, so that a few fuse bytes show beside megabytes of flash.
fn draw_map(canvas: &mut Canvas, editor: &Editor, area: Rect) {
    let (all, cells) = (editor.memory().regions(), usize::from(area.width.saturating_sub(2)));
    let per_page = (cells / (FEWEST_CELLS + GAP_CELLS)).max(1);
    let first = editor.cursor_region() - editor.cursor_region() % per_page;
    let regions = &all[first..all.len().min(first + per_page)];
    let weight = |region: &Region| region.bytes().len().isqrt();
    let total: usize = regions.iter().map(weight).sum();
    let spare = (cells + GAP_CELLS).saturating_sub(regions.len() * (FEWEST_CELLS + GAP_CELLS));
    let mut x = canvas.write(area, 0, if first > 0 { "<" } else { " " }, Role::Key);
    for (index, region) in regions.iter().enumerate() {
        if index > 0 {
            x = canvas.write(
                area,
                x,
                &canvas.glyphs.gap.to_string().repeat(GAP_CELLS),
                Role::Missing,
            );
        }
        let (bytes, count) = (region.bytes(), FEWEST_CELLS + spare * weight(region) / total);
        let cursor = editor.cursor.address;
        let cursor_cell = region
            .range()
            .contains(cursor)
            .then(|| cursor.since(region.first()) * count / bytes.len());
        for cell in 0..count {
            let from = (cell * bytes.len() / count).min(bytes.len().saturating_sub(FEWEST_BYTES));
            let to = ((cell + 1) * bytes.len() / count).max(from + FEWEST_BYTES).min(bytes.len());
            let content = Content::of_most(&bytes[from..to]);
            let (glyph, role) = if cursor_cell == Some(cell) {
                (canvas.glyphs.cursor, Role::Key)
            } else {
                (glyph(canvas.glyphs, content), role_of(content))
            };
            x = canvas.write(area, x, glyph.encode_utf8(&mut [0; 4]), role);
        }
    }
    canvas.write(area, x, if first + regions.len() < all.len() { ">" } else { "" }, Role::Key);
}

fn draw_region(canvas: &mut Canvas, editor: &Editor, area: Rect, index: usize, region: &Region) {
    let range = region.range();
    let is_current = index == editor.cursor_region();
    canvas.write(
        area,
        0,
        if range.contains(editor.cursor.address) { ">" } else { " " },
        Role::Other,
    );
    let role =
        if is_current && editor.focus == Focus::Regions { Role::Cursor } else { Role::Address };
    let mut x = canvas.write(area, 1, &editor.unit().show_range(range), role);
    let usage = content::usage(region.bytes());
    let used = format!(
        "{}{}%",
        if usage.is_estimate && usage.percent < 100 { "~" } else { "" },
        usage.percent
    );
    x = canvas.write(
        area,
        x,
        &format!(" {:>9} {used:>5} used", words::size(range.size())),
        Role::Other,
    );
    for crate::integrity::Status { checksum, state } in &editor.stamps.shown {
        let at = checksum.place.first();
        if !range.contains(at) {
            continue;
        }
        let role = if state.is_concern() { Role::Error } else { Role::Text };
        x = canvas.write(
            area,
            x + 2,
            &format!("{} at {} {}", checksum.kind, editor.unit().show(at), state.label()),
            role,
        );
    }
    let [first, last] = [range.first(), range.last()]
        .map(|address| editor.document.record_at(address).map_or(0, |(record, _)| record.line));
    let lines =
        if first == last { format!("line {first}") } else { format!("lines {first}-{last}") };
    let count = editor.memory().regions().len();
    let number = (is_current && count > 2).then(|| format!("region {} of {count}", index + 1));
    for fact in [lines].into_iter().chain(number) {
        if x + 2 + width(&fact) <= area.width {
            x = canvas.write(area, x + 2, &fact, Role::Other);
        }
    }
}
