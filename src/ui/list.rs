//! A list over the panes.

use ratatui::layout::Rect;

use super::canvas::{Canvas, row};
use crate::editor::config::theme::Role;
use crate::editor::layout::content;
use crate::editor::list::{List, ListKind, Target};

pub fn draw(canvas: &mut Canvas, list: &List, body: Rect) {
    let area = content(body);
    let count = match (list.kind, list.shown.len()) {
        (_, 0) => String::new(),
        (ListKind::Page, shown) => format!(
            "lines {}-{} of {shown}",
            list.top + 1,
            shown.min(list.top + usize::from(area.height))
        ),
        (_, shown) => format!("{} of {shown}", list.selected + 1),
    };
    canvas.title(body, &list.title, true, &count);
    if list.shown.is_empty() {
        canvas.write(
            row(area, 0),
            1,
            if list.items.is_empty() { "none" } else { "nothing matches" },
            Role::Missing,
        );
    }
    for (y, (position, &index)) in
        (0..area.height).zip(list.shown.iter().enumerate().skip(list.top))
    {
        let item = &list.items[index];
        let is_selected = position == list.selected && list.kind != ListKind::Page;
        let role = match item.target {
            _ if is_selected => Role::Cursor,
            Target::Heading => Role::Key,
            _ => Role::Other,
        };
        canvas.write(row(area, y), 0, if is_selected { ">" } else { " " }, Role::Other);
        let (lead, rest) = item.text.split_at(item.filter_from);
        let x = canvas.write(row(area, y), 1, lead, if is_selected { role } else { Role::Address });
        canvas.write(row(area, y), x, rest, role);
    }
}
