//! Puts the terminal into the editor's modes, and back on every way out.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::terminal;

/// The alternate screen, bracketed paste, and no wrapping, so the last cell can be written.
const ENTER: &[u8] = b"\x1B[?1049h\x1B[?2004h\x1B[?7l";

/// It first goes to the last row, for terminals that have no alternate screen.
const LEAVE: &[u8] = b"\x1B[m\x1B[r\x1B[999H\x1B[K\x1B[?7h\x1B[?2004l\x1B[?1049l\x1B[?25h";

/// Buttons and drags only: crossterm's own command would report every movement over the link.
const MOUSE_ON: &[u8] = b"\x1B[?1002h\x1B[?1006h";
const MOUSE_OFF: &[u8] = b"\x1B[?1006l\x1B[?1002l";

static IS_ENTERED: AtomicBool = AtomicBool::new(false);
static HAS_MOUSE: AtomicBool = AtomicBool::new(false);

/// Restores the terminal when dropped, and before a panic's message.
pub struct Modes(());

impl Modes {
    pub fn enter() -> io::Result<Modes> {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            leave();
            report(panic);
            let _ = writeln!(
                io::stderr(),
                "ihxedit: this is a bug; open the file again to recover any unsaved edits"
            );
            // A panic on a helper thread must not leave the editor running on a restored terminal.
            std::process::exit(101);
        }));
        let modes = Modes(());
        modes.reenter()?;
        Ok(modes)
    }

    /// A shell resets the terminal while a job is stopped, whatever we believe of it.
    pub fn reenter(&self) -> io::Result<()> {
        terminal::disable_raw_mode()?;
        terminal::enable_raw_mode()?;
        #[cfg(windows)]
        crossterm::ansi_support::supports_ansi();
        if IS_ENTERED.swap(true, Ordering::SeqCst) { Ok(()) } else { super::send(ENTER) }
    }

    /// What to send so that the mouse is reported, or is not.
    pub fn mouse_switch(&self, wanted: bool) -> Vec<u8> {
        if HAS_MOUSE.swap(wanted, Ordering::SeqCst) == wanted {
            return Vec::new();
        }
        #[cfg(windows)]
        let _ = match wanted {
            true => crossterm::execute!(io::stdout(), crossterm::event::EnableMouseCapture),
            false => crossterm::execute!(io::stdout(), crossterm::event::DisableMouseCapture),
        };
        if wanted { MOUSE_ON } else { MOUSE_OFF }.to_vec()
    }

    pub fn is_alive(&self) -> bool {
        super::send(b"\x1B[m").is_ok()
    }
}

impl Drop for Modes {
    fn drop(&mut self) {
        leave();
    }
}

pub fn leave() {
    if IS_ENTERED.swap(false, Ordering::SeqCst) {
        let mouse = if HAS_MOUSE.swap(false, Ordering::SeqCst) { MOUSE_OFF } else { &[] };
        let _ = super::send(&[mouse, LEAVE].concat());
    }
    let _ = terminal::disable_raw_mode();
}
