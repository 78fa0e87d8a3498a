//! Signals, hang-ups and job control, for Unix and for everything else.

pub use system::*;

pub const HANG_UP: u8 = 1;

#[cfg(unix)]
mod system {
    use std::io;
    use std::sync::mpsc::Sender;
    use std::time::Duration;

    use rustix::event::{PollFd, PollFlags, poll};
    use rustix::process::{Signal, kill_current_process_group};
    use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM};

    use crate::terminal::events::Event;

    /// How long the editor gets to end by itself. It may be stuck writing to a dead link.
    const GRACE: Duration = Duration::from_secs(5);

    fn end(sender: &Sender<Vec<Event>>, signal: u8) -> ! {
        let _ = sender.send(vec![Event::End(signal)]);
        std::thread::sleep(GRACE);
        let _ = crossterm::terminal::disable_raw_mode();
        signal_hook::low_level::exit(128 + i32::from(signal))
    }

    pub fn forward(sender: Sender<Vec<Event>>) -> io::Result<()> {
        let mut signals =
            signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGCONT])?;
        let on_hang_up = sender.clone();
        std::thread::spawn(move || {
            for signal in signals.forever() {
                match signal {
                    SIGCONT => drop(sender.send(vec![Event::Continued])),
                    _ => end(&sender, signal as u8),
                }
            }
        });
        // Only some processes get SIGHUP, and crossterm would read a dead terminal for ever.
        std::thread::spawn(move || {
            let terminal = io::stdout();
            let mut watched = [PollFd::new(&terminal, PollFlags::empty())];
            while poll(&mut watched, None) == Err(rustix::io::Errno::INTR) {}
            if watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR) {
                end(&on_hang_up, super::HANG_UP);
            }
        });
        Ok(())
    }

    /// Returns after `fg`; or at once where no shell could say that, as under `ssh -t host ihxedit`.
    pub fn suspend() {
        let _ = kill_current_process_group(Signal::TSTP);
    }
}

/// Closing the console ends the process outright, and the journal is on disk already.
#[cfg(not(unix))]
mod system {
    pub fn forward(
        _: std::sync::mpsc::Sender<Vec<crate::terminal::events::Event>>,
    ) -> std::io::Result<()> {
        Ok(())
    }

    pub fn suspend() {}
}
