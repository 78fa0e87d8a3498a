//! Turns crossterm's events into the editor's input.

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEventKind,
};
use ratatui::layout::Position;

use crate::editor::config::key::{Code, Key};
use crate::editor::{Input, Mouse, MouseAction};

pub fn input(event: Event) -> Option<Input> {
    Some(match event {
        // Windows reports releases too, which would double every key.
        Event::Key(event) if event.kind != KeyEventKind::Release => Input::Key(key(event)?),
        Event::Paste(text) => Input::Paste(text),
        Event::Resize(width, height) => Input::Resize { width, height },
        Event::Mouse(event) => {
            let action = match event.kind {
                MouseEventKind::Down(MouseButton::Left) => MouseAction::Click,
                MouseEventKind::Drag(MouseButton::Left) => MouseAction::Drag,
                MouseEventKind::ScrollUp => MouseAction::WheelUp,
                MouseEventKind::ScrollDown => MouseAction::WheelDown,
                _ => return None,
            };
            Input::Mouse(Mouse { action, at: Position::new(event.column, event.row) })
        }
        _ => return None,
    })
}

fn key(event: KeyEvent) -> Option<Key> {
    let code = match event.code {
        KeyCode::Char(character) => Code::Char(character),
        KeyCode::F(number) => Code::Function(number),
        KeyCode::Enter => Code::Enter,
        KeyCode::Esc => Code::Esc,
        KeyCode::Tab => Code::Tab,
        KeyCode::BackTab => Code::BackTab,
        KeyCode::Backspace => Code::Backspace,
        KeyCode::Delete => Code::Delete,
        KeyCode::Insert => Code::Insert,
        KeyCode::Up => Code::Up,
        KeyCode::Down => Code::Down,
        KeyCode::Left => Code::Left,
        KeyCode::Right => Code::Right,
        KeyCode::Home => Code::Home,
        KeyCode::End => Code::End,
        KeyCode::PageUp => Code::PageUp,
        KeyCode::PageDown => Code::PageDown,
        _ => return None,
    };
    let (ctrl, alt) = (
        event.modifiers.contains(KeyModifiers::CONTROL),
        event.modifiers.contains(KeyModifiers::ALT),
    );
    // Windows reports AltGr, which types brackets on many keyboards, as both.
    let is_alt_gr = cfg!(windows) && ctrl && alt;
    Some(Key { code, ctrl: ctrl && !is_alt_gr, alt: alt && !is_alt_gr })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_release_is_no_key() {
        let event = |kind| {
            Event::Key(KeyEvent::new_with_kind(KeyCode::Char('u'), KeyModifiers::NONE, kind))
        };
        assert!(input(event(KeyEventKind::Release)).is_none());
        assert!(
            matches!(input(event(KeyEventKind::Press)), Some(Input::Key(key)) if key.character() == Some('u'))
        );
    }
}
