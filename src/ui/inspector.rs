//! The inspector pane of a wide terminal.

use ratatui::layout::Rect;

use super::canvas::{Canvas, row};
use crate::editor::Editor;
use crate::editor::config::theme::Role;
use crate::editor::inspector::VIEWS;
use crate::editor::layout::content;

pub fn draw(canvas: &mut Canvas, editor: &Editor, pane: Rect) {
    if pane.is_empty() {
        return;
    }
    canvas.title(pane, &editor.inspector_title(), false, "");
    for (y, view) in (0..).zip(VIEWS) {
        canvas.write(row(content(pane), y), 1, &editor.describe_value(view), Role::Other);
        canvas.write(row(content(pane), y), 1, &view.name(), Role::Address);
    }
}
