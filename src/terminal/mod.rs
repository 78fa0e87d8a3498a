//! Runs the editor on a real terminal: waits for events, handles all that are waiting, draws once.

mod events;
mod modes;
mod output;
mod signals;
#[cfg(test)]
mod tests;
mod translate;

use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossterm::clipboard::CopyToClipboard;
use events::{Event, Events};
use modes::Modes;
use output::Output;

use crate::editor::config::theme::Theme;
use crate::editor::{Editor, Input, Request};
use crate::format::input::ReadError;
use crate::ui::{self, Glyphs};

/// A flood of input still gets a frame this often.
const LONGEST_BATCH: Duration = Duration::from_millis(100);

pub enum Ending {
    Quit,
    /// The rest of the file could not be read.
    Unreadable(ReadError),
    /// By the signal with this number; a vanished terminal counts as a hang-up.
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
    let theme = &mut editor.config.settings.theme;
    if !allows_colour() && (theme.name == "default" || is_old_terminal()) {
        *theme = Theme::named("mono").map_err(io::Error::other)?;
    }
    let events = Events::new()?;
    let mut session =
        Session { modes: Modes::enter()?, output: Output::default(), glyphs: glyphs(), events };
    session.events.start_reading()?;
    match session.run(editor) {
        // Drawing or asking the size fails only when the terminal has gone.
        Err(_) if !session.modes.is_alive() => Ok(Ending::Signal(signals::HANG_UP)),
        ending => ending,
    }
}

struct Session {
    modes: Modes,
    events: Events,
    output: Output,
    glyphs: &'static Glyphs,
}

impl Session {
    fn run(&mut self, editor: &mut Editor) -> io::Result<Ending> {
        let _watching = self.events.watch_progress();
        self.start_over(editor)?;
        if editor.document.can_show(editor.text_position()) {
            self.draw(editor)?;
        }
        if let Err(error) = editor.document.finish_loading() {
            return Ok(Ending::Unreadable(error));
        }
        self.draw(editor)?;
        let sender = self.events.sender();
        editor.stamps.start_survey(Some(Arc::new(move || drop(sender.send(vec![Event::Wake])))));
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
            Event::Input(Input::Resize { .. }) => self.start_over(editor)?,
            Event::Input(input) => editor.handle(input),
            Event::Continued => {
                self.modes.reenter()?;
                self.start_over(editor)?;
            }
            Event::Wake => {}
            Event::End(signal) => return Ok(Some(Ending::Signal(signal))),
        }
        // The tests of the way out after a panic need one to happen in the real binary.
        #[cfg(debug_assertions)]
        assert!(
            variable("IHXEDIT_PANIC_WHEN_ZOOMED").is_none() || !editor.is_zoomed,
            "a panic was asked for"
        );
        for request in std::mem::take(&mut editor.requests) {
            match request {
                Request::Quit => return Ok(Some(Ending::Quit)),
                Request::Copy(text) => copy(&text)?,
                Request::Redraw => self.start_over(editor)?,
                Request::Suspend => {
                    modes::leave();
                    signals::suspend();
                    self.modes.reenter()?;
                    self.start_over(editor)?;
                }
            }
        }
        Ok(None)
    }

    /// Nothing is known any more of what the screen shows, or of its size.
    fn start_over(&mut self, editor: &mut Editor) -> io::Result<()> {
        // A serial line reports no size at all.
        let (width, height) = Some(crossterm::terminal::size()?)
            .filter(|&(width, height)| width > 0 && height > 0)
            .unwrap_or((80, 24));
        editor.handle(Input::Resize { width: width.min(1000), height: height.min(500) });
        self.output = Output::default();
        Ok(())
    }

    fn draw(&mut self, editor: &mut Editor) -> io::Result<()> {
        editor.settle();
        if self.events.take_progress_shown() {
            self.output.forget_last_row();
        }
        let mut bytes = self.modes.mouse_switch(editor.config.settings.mouse && !is_old_terminal());
        self.output.render(ui::draw(editor, self.glyphs), &mut bytes);
        send(&bytes)
    }
}

/// In one write, where the standard buffer would stop at each line feed.
fn send(bytes: &[u8]) -> io::Result<()> {
    #[cfg(unix)]
    let mut out =
        std::fs::File::from(std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?);
    #[cfg(not(unix))]
    let mut out = io::stdout().lock();
    out.write_all(bytes)?;
    out.flush()
}

fn copy(text: &str) -> io::Result<()> {
    crossterm::execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text))?;
    // As it is set up by default, tmux ignores OSC 52 from programs, but sends it for its buffers.
    if variable("TMUX").is_some() {
        use std::process::{Command, Stdio};
        let mut command = Command::new("tmux");
        command
            .args(["load-buffer", "-w", "-"])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        if let Ok(mut tmux) = command.spawn() {
            let _ = tmux.stdin.take().map(|mut input| input.write_all(text.as_bytes()));
            let _ = tmux.wait();
        }
    }
    Ok(())
}
