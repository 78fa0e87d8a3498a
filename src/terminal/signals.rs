//! Signals, hang-ups and job control.

pub use system::*;

pub const HANG_UP: u8 = 1;

#[cfg(unix)]
mod system {
    use std::io;
    use std::sync::mpsc::Sender;
    use std::time::Duration;

    use rustix::event::{PollFd, PollFlags, poll};
    use rustix::process::{Signal, kill_current_process_group};
    use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGWINCH};

    use crate::terminal::events::{Event, QueueItem};

    /// How long the editor gets to end by itself. It may be stuck writing to a dead link.
    const GRACE: Duration = Duration::from_secs(5);

    /// Asks the editor to end, and ends the process if the editor does not.
    fn end(sender: &Sender<QueueItem>, signal: u8) -> ! {
        let _ = sender.send(QueueItem::Event(Event::End(signal)));
        std::thread::sleep(GRACE);
        let _ = crossterm::terminal::disable_raw_mode();
        signal_hook::low_level::exit(128 + i32::from(signal))
    }

    /// Sends each signal to the event queue.
    pub fn forward(sender: Sender<QueueItem>) -> io::Result<()> {
        let mut signals = signal_hook::iterator::Signals::new([
            SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGCONT, SIGWINCH,
        ])?;
        let on_hang_up = sender.clone();
        std::thread::spawn(move || {
            for signal in signals.forever() {
                let event = match signal {
                    SIGCONT => Event::Continued,
                    SIGWINCH => Event::Resized,
                    _ => end(&sender, signal as u8),
                };
                let _ = sender.send(QueueItem::Event(event));
            }
        });
        // Only some processes get SIGHUP, so the terminal itself is watched too.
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

    /// Stops the process until `fg`. With no shell to resume it, as under `ssh -t host ihxedit`,
    /// the system ignores the signal and this returns at once.
    pub fn suspend() {
        let _ = kill_current_process_group(Signal::TSTP);
    }
}

/// Windows has no such signals. Closing the console ends the process, and the journal is already
/// on disk.
#[cfg(not(unix))]
mod system {
    pub fn forward(
        _: std::sync::mpsc::Sender<crate::terminal::events::QueueItem>,
    ) -> std::io::Result<()> {
        Ok(())
    }

    pub fn suspend() {}
}
