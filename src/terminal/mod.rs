//! Runs the editor on a real terminal: waits for events, handles all that are waiting, draws once.

mod clipboard;
mod events;
mod input;
mod modes;
mod output;
mod signals;
#[cfg(test)]
mod tests;

use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use events::{Event, Events};
use input::DecodedInput;
use modes::Modes;
use output::Output;
use ratatui::layout::Size;

use crate::editor::config::key::{Code, Key};
use crate::editor::config::theme::Theme;
use crate::editor::{Editor, Glyphs, Message, Request, UserEvent};
use crate::format::input::ReadError;

/// A flood of input still gets a frame this often.
const LONGEST_BATCH: Duration = Duration::from_millis(100);

pub enum Ending {
    Quit,
    /// The rest of the file could not be read.
    Unreadable(ReadError),
    /// The signal with this number ended the editor. A vanished terminal counts as a hang-up.
    Signal(u8),
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn is_old_terminal() -> bool {
    variable("TERM").is_some_and(|term| term.starts_with("vt"))
}

pub fn allows_colour() -> bool {
    variable("NO_COLOR").is_none() && !is_old_terminal() && !is_dumb()
}

/// Whether the terminal cannot move its cursor.
pub fn is_dumb() -> bool {
    variable("TERM").is_some_and(|term| term == "dumb")
}

fn glyphs() -> &'static Glyphs {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(variable);
    let is_utf8 = locale.map_or(cfg!(windows), |locale| {
        locale.to_ascii_lowercase().replace('-', "").contains("utf8")
    });
    if is_utf8 && !is_old_terminal() { &Glyphs::UNICODE } else { &Glyphs::ASCII }
}

pub fn run(editor: &mut Editor) -> io::Result<Ending> {
    let theme = &mut editor.session.config.settings.theme;
    if !allows_colour() && (theme.name == "default" || is_old_terminal()) {
        *theme = Theme::named("mono").map_err(io::Error::other)?;
    }
    let events = Events::new(editor.session.config.settings.escape_timeout)?;
    let mut event_loop =
        EventLoop { modes: Modes::enter()?, output: Output::default(), glyphs: glyphs(), events };
    event_loop.events.start_reading()?;
    match event_loop.run(editor) {
        // Drawing or asking the size fails only when the terminal has gone.
        Err(_) if !event_loop.modes.is_alive() => Ok(Ending::Signal(signals::HANG_UP)),
        ending => ending,
    }
}

struct EventLoop {
    modes: Modes,
    events: Events,
    output: Output,
    glyphs: &'static Glyphs,
}

impl EventLoop {
    fn run(&mut self, editor: &mut Editor) -> io::Result<Ending> {
        let _watching = self.events.watch_progress();
        self.reset_screen(editor)?;
        if editor.session.document.can_show(editor.session.text_position()) {
            self.draw(editor)?;
        }
        if let Err(error) = editor.session.document.finish_loading() {
            return Ok(Ending::Unreadable(error));
        }
        self.draw(editor)?;
        editor.start_background_work(Arc::new(self.events.waker()));
        loop {
            let mut event = Some(self.events.wait());
            let started = Instant::now();
            while let Some(next) = event {
                if let Some(ending) = self.handle(editor, next)? {
                    return Ok(ending);
                }
                event = if started.elapsed() < LONGEST_BATCH { self.events.take() } else { None };
            }
            self.draw(editor)?;
        }
    }

    fn handle(&mut self, editor: &mut Editor, event: Event) -> io::Result<Option<Ending>> {
        match event {
            Event::Input(input) => deliver(editor, input),
            Event::Resized => self.reset_screen(editor)?,
            #[cfg(unix)]
            Event::Continued => {
                self.modes.set_all()?;
                self.reset_screen(editor)?;
            }
            Event::Wake => {}
            Event::End(signal) => return Ok(Some(Ending::Signal(signal))),
        }
        self.events.set_escape_timeout(editor.session.config.settings.escape_timeout);
        // The tests of recovery after a panic need a panic in the real binary.
        #[cfg(debug_assertions)]
        assert!(
            variable("IHXEDIT_PANIC_WHEN_ZOOMED").is_none() || !editor.is_zoomed(),
            "a panic was asked for"
        );
        for request in std::mem::take(&mut editor.session.requests) {
            match request {
                Request::Quit => return Ok(Some(Ending::Quit)),
                Request::Copy(text) => {
                    clipboard::copy(&text)?;
                    // A multiplexer may have printed the end of a long sequence.
                    if variable("TERM").is_some_and(|term| term.starts_with("screen")) {
                        self.reset_screen(editor)?;
                    }
                }
                Request::Redraw => self.reset_screen(editor)?,
                Request::Suspend => {
                    modes::leave();
                    signals::suspend();
                    self.modes.set_all()?;
                    self.reset_screen(editor)?;
                }
            }
        }
        Ok(None)
    }

    /// Asks for the screen's size again, and has the next frame drawn whole.
    fn reset_screen(&mut self, editor: &mut Editor) -> io::Result<()> {
        // A serial line reports no size at all.
        let (width, height) = match crossterm::terminal::size()? {
            (0, _) | (_, 0) => (80, 24),
            size => size,
        };
        editor.handle(UserEvent::Resize(Size::new(width.min(1000), height.min(500))));
        self.output = Output::default();
        Ok(())
    }

    fn draw(&mut self, editor: &mut Editor) -> io::Result<()> {
        let frame = editor.frame(self.glyphs);
        if self.events.take_progress_shown() {
            self.output.forget_last_row();
        }
        let mut bytes =
            self.modes.switch_mouse(editor.session.config.settings.mouse && !is_old_terminal());
        self.output.render(frame, &mut bytes);
        send(&bytes)
    }
}

fn deliver(editor: &mut Editor, input: DecodedInput) {
    match input {
        DecodedInput::Key(key) => editor.handle(UserEvent::Key(key)),
        DecodedInput::DoubtfulKey(key) if key.alt && !editor.session.config.keymap.uses(key) => {
            editor.handle(UserEvent::Key(Code::Esc.into()));
            deliver(editor, DecodedInput::DoubtfulKey(Key { alt: false, ..key }));
        }
        // Esc may only have closed a dialog, and left the editor overwriting.
        DecodedInput::DoubtfulKey(_) if editor.session.typing.is_some() => {
            show_error(editor, "a key just after Esc was dropped, in case the link split it")
        }
        DecodedInput::DoubtfulKey(key) => editor.handle(UserEvent::Key(key)),
        DecodedInput::Mouse(mouse) => editor.handle(UserEvent::Mouse(mouse)),
        DecodedInput::Paste(text) => editor.handle(UserEvent::Paste(text)),
        DecodedInput::DroppedPaste => {
            show_error(editor, "not pasted: the link stalled. Paste again, or raise escape-timeout")
        }
    }
}

fn show_error(editor: &mut Editor, text: &str) {
    editor.session.messages.shown = vec![Message::error(text)];
}

/// Writes the bytes in one system call. Rust's stdout would make one for each line feed.
fn send(bytes: &[u8]) -> io::Result<()> {
    #[cfg(unix)]
    let mut out =
        std::fs::File::from(std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?);
    #[cfg(not(unix))]
    let mut out = io::stdout().lock();
    out.write_all(bytes)?;
    out.flush()
}
