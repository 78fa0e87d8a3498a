//! Puts the terminal into the editor's modes, and restores it however the editor ends.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

/// Turns on the alternate screen and bracketed paste. Wrapping is turned off, so that the last
/// cell can be written.
const ENTER: &[u8] = b"\x1B[?1049h\x1B[?2004h\x1B[?7l";

/// Undoes `ENTER`. The cursor first goes to the last row, for terminals with no alternate screen.
const LEAVE: &[u8] = b"\x1B[m\x1B[r\x1B[999H\x1B[K\x1B[?7h\x1B[?2004l\x1B[?1049l\x1B[?25h";

/// Reports buttons and drags only. crossterm's command would send every movement over the link.
const MOUSE_ON: &[u8] = b"\x1B[?1002h\x1B[?1006h";
const MOUSE_OFF: &[u8] = b"\x1B[?1006l\x1B[?1002l";

static IS_ENTERED: AtomicBool = AtomicBool::new(false);
static HAS_MOUSE: AtomicBool = AtomicBool::new(false);

/// Restores the terminal when it is dropped, and before a panic prints its message.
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
        modes.set_all()?;
        Ok(modes)
    }

    /// Sets every mode, including those already set: a shell resets them while a job is stopped.
    pub fn set_all(&self) -> io::Result<()> {
        IS_ENTERED.store(true, Ordering::SeqCst);
        system::enter_raw_mode()?;
        let has_mouse = HAS_MOUSE.load(Ordering::SeqCst);
        super::send(&[ENTER, if has_mouse { MOUSE_ON } else { &[] }].concat())
    }

    /// Returns the bytes that turn mouse reports on or off, or none if nothing changes.
    pub fn switch_mouse(&self, is_wanted: bool) -> Vec<u8> {
        if HAS_MOUSE.swap(is_wanted, Ordering::SeqCst) == is_wanted {
            return Vec::new();
        }
        #[cfg(windows)]
        let _ = system::set_input_mode(is_wanted);
        if is_wanted { MOUSE_ON } else { MOUSE_OFF }.to_vec()
    }

    /// Whether the terminal can still be written to.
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
    let _ = system::leave_raw_mode();
}

#[cfg(unix)]
mod system {
    use std::io;

    pub use crossterm::terminal::disable_raw_mode as leave_raw_mode;
    use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

    pub fn enter_raw_mode() -> io::Result<()> {
        if !crossterm::terminal::is_raw_mode_enabled()? {
            return crossterm::terminal::enable_raw_mode();
        }
        // crossterm does nothing while it believes that raw mode is on. Turning it off first would
        // let the terminal echo and alter the keys that arrive meanwhile.
        let mut settings = tcgetattr(io::stdout())?;
        settings.make_raw();
        Ok(tcsetattr(io::stdout(), OptionalActions::Now, &settings)?)
    }
}

#[cfg(windows)]
mod system {
    use std::io;
    use std::sync::OnceLock;

    use crossterm_winapi::{ConsoleMode, Handle};

    // The flags of `SetConsoleMode`.
    const WINDOW_INPUT: u32 = 0x08;
    const MOUSE_INPUT: u32 = 0x10;
    const QUICK_EDIT: u32 = 0x40;
    const EXTENDED_FLAGS: u32 = 0x80;
    const VIRTUAL_TERMINAL_INPUT: u32 = 0x200;

    static ORIGINAL_MODE: OnceLock<u32> = OnceLock::new();

    fn console() -> io::Result<ConsoleMode> {
        Handle::current_in_handle().map(ConsoleMode::from)
    }

    pub fn enter_raw_mode() -> io::Result<()> {
        let _ = ORIGINAL_MODE.set(console()?.mode()?);
        // Asking also makes the console obey escape sequences in the output.
        crossterm::ansi_support::supports_ansi();
        set_input_mode(false)
    }

    /// In quick edit mode the console keeps the mouse for its own selection.
    pub fn set_input_mode(has_mouse: bool) -> io::Result<()> {
        let mouse = if has_mouse { MOUSE_INPUT } else { QUICK_EDIT };
        console()?.set_mode(WINDOW_INPUT | EXTENDED_FLAGS | VIRTUAL_TERMINAL_INPUT | mouse)
    }

    pub fn leave_raw_mode() -> io::Result<()> {
        match ORIGINAL_MODE.get() {
            Some(&mode) => console()?.set_mode(mode),
            None => Ok(()),
        }
    }
}
