//! Draws the editor into a buffer. Nothing here changes the editor.

mod canvas;
mod dialog;
mod footer;
mod header;
mod hints;
mod inspector;
mod list;
mod memory;
mod records;
mod regions;
mod status;

use canvas::Canvas;
pub use canvas::Glyphs;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use crate::editor::Editor;
use crate::editor::layout::content;

pub struct Frame {
    pub buffer: Buffer,
    /// Where the terminal's own cursor shows, if it does.
    pub caret: Option<Position>,
    /// Areas whose rows tend to move up and down as a whole.
    pub scrollers: Vec<Rect>,
}

pub fn draw(editor: &Editor, glyphs: &'static Glyphs) -> Frame {
    let layout = editor.layout();
    let mut canvas = Canvas::new(editor, glyphs);
    header::draw(&mut canvas, editor, layout.header);
    let mut scrollers = Vec::new();
    if let Some(list) = &editor.list {
        list::draw(&mut canvas, list, layout.body);
        scrollers.push(content(layout.body));
    } else {
        memory::draw(&mut canvas, editor, &layout);
        records::draw(&mut canvas, editor, layout.records);
        inspector::draw(&mut canvas, editor, layout.inspector);
        regions::draw(&mut canvas, editor, layout.regions);
        let full_width = [layout.records, layout.other].into_iter().filter(|pane| pane.x == 0);
        scrollers.extend([layout.memory].into_iter().chain(full_width).map(content));
    }
    footer::draw(&mut canvas, editor);
    if let Some(dialog) = &editor.dialog {
        dialog::draw(&mut canvas, dialog);
    }
    Frame { buffer: canvas.buffer, caret: canvas.caret, scrollers }
}
