//! The one-row map of the image, which shows where code, text, data and erased flash are.

use ratatui::layout::Rect;

use crate::editor::config::theme::Role;
use crate::editor::findings::SessionView;
use crate::editor::screen::{Canvas, Glyphs};
use crate::editor::session::Session;
use crate::memory::{Address, AddressRange, Region};
use crate::program::classes::Class;
use crate::program::content::ByteKind;

/// Every gap is this wide, whether it is one byte or gigabytes.
const GAP_CELLS: usize = 2;
const FEWEST_REGION_CELLS: usize = 3;
/// Judged by fewer bytes than this, any printable opcode would count as text.
const FEWEST_JUDGED_BYTES: usize = 12;

/// The cells of the map. A cell of a gap has no range.
struct Map {
    cells: Vec<Option<AddressRange>>,
    has_earlier_regions: bool,
    has_later_regions: bool,
}

impl Map {
    /// A region's width goes by the square root of its size, so that a few fuse bytes can be seen
    /// beside megabytes of flash. Of many regions, those around the cursor are shown.
    fn of(width: u16, session: &Session) -> Map {
        let all = session.memory().regions();
        let room = usize::from(width.saturating_sub(2));
        let per_page = (room / (FEWEST_REGION_CELLS + GAP_CELLS)).max(1);
        let first = session.cursor_region() - session.cursor_region() % per_page;
        let regions = &all[first..all.len().min(first + per_page)];
        let weight = |region: &Region| region.bytes().len().isqrt();
        let total_weight: usize = regions.iter().map(weight).sum();
        let spare =
            (room + GAP_CELLS).saturating_sub(regions.len() * (FEWEST_REGION_CELLS + GAP_CELLS));
        let mut cells = Vec::new();
        for region in regions {
            if !cells.is_empty() {
                cells.extend([None; GAP_CELLS]);
            }
            let count = FEWEST_REGION_CELLS + spare * weight(region) / total_weight;
            let offset =
                |cell: usize| (cell as u64 * region.range().size() / count as u64) as usize;
            for cell in 0..count {
                let size = (offset(cell + 1) - offset(cell)).max(1);
                cells.push(AddressRange::sized(region.first().plus(offset(cell)), size));
            }
        }
        Map {
            cells,
            has_earlier_regions: first > 0,
            has_later_regions: first + regions.len() < all.len(),
        }
    }
}

pub fn legend(glyphs: &Glyphs, session: &SessionView) -> String {
    let Glyphs { code, text, data, zero, erased, .. } = glyphs;
    if session.cpu().is_some() {
        format!("{code} code  {text} text  {data} data  {erased} erased")
    } else {
        format!("{text} text  {zero} zeros  {data} data  {erased} erased")
    }
}

pub fn draw(canvas: &mut Canvas, row: Rect, session: &SessionView) {
    let map = Map::of(row.width, session);
    let glyphs = canvas.glyphs;
    let holds_cursor =
        |cell: &Option<AddressRange>| cell.is_some_and(|it| it.contains(session.cursor.address));
    let cursor_cell = map.cells.iter().position(holds_cursor);
    let mut x = canvas.write(row, 0, if map.has_earlier_regions { "<" } else { " " }, Role::Key);
    for (index, cell) in map.cells.iter().enumerate() {
        let (glyph, role) = match cell {
            _ if cursor_cell == Some(index) => (glyphs.cursor, Role::Key),
            Some(range) => look(*range, glyphs, session),
            None => (glyphs.gap, Role::Missing),
        };
        x = canvas.write_char(row, x, glyph, role);
    }
    if map.has_later_regions {
        canvas.write(row, x, ">", Role::Key);
    }
}

/// Returns the first address of the cell at column `x` of a map that is `width` columns wide.
pub fn address_at(x: u16, width: u16, session: &Session) -> Option<Address> {
    let index = usize::from(x.checked_sub(1)?);
    Some((*Map::of(width, session).cells.get(index)?)?.first())
}

/// Returns the glyph and the style for what most of `range` is.
fn look(range: AddressRange, glyphs: &Glyphs, session: &SessionView) -> (char, Role) {
    let analysis = session.findings().map(|it| &it.analysis).filter(|it| it.cpu().is_some());
    let class = analysis.and_then(|analysis| analysis.classes().counts(range).commonest());
    match class {
        Some(Class::Code) => (glyphs.code, Role::Code),
        Some(Class::Text) => (glyphs.text, Role::Text),
        Some(Class::Erased) => (glyphs.erased, Role::Erased),
        Some(Class::Data) | None => match content_around(range, session) {
            ByteKind::Zero => (glyphs.zero, Role::Zero),
            ByteKind::Text if class.is_none() => (glyphs.text, Role::Text),
            ByteKind::Erased if class.is_none() => (glyphs.erased, Role::Erased),
            _ => (glyphs.data, Role::Other),
        },
    }
}

/// Judges `range` by the values of its bytes, and of their neighbours if it is short.
fn content_around(range: AddressRange, session: &SessionView) -> ByteKind {
    let Some(region) = session.memory().region_at(range.first()) else { return ByteKind::Other };
    let bytes = region.bytes();
    let size = (range.size() as usize).max(FEWEST_JUDGED_BYTES).min(bytes.len());
    let start = range.first().since(region.first()).min(bytes.len() - size);
    ByteKind::of_most(&bytes[start..start + size])
}
