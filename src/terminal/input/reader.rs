//! Reads the terminal's raw bytes on a thread of their own.
//!
//! crossterm's event reader is not used. It has no timeout for Esc, and no pastes on Windows.

use std::io;
use std::sync::mpsc::Sender;
use std::time::Instant;

use crate::terminal::events::{Event, QueueItem};
use crate::terminal::signals;

/// Sends all input to `sender`, and then a hang-up once the terminal has gone.
pub fn start(sender: Sender<QueueItem>) -> io::Result<()> {
    let mut keyboard = system::Keyboard::open()?;
    std::thread::spawn(move || {
        while let Ok(bytes) = keyboard.read(&sender) {
            if sender.send(QueueItem::Bytes { bytes, at: Instant::now() }).is_err() {
                return;
            }
        }
        let _ = sender.send(QueueItem::Event(Event::End(signals::HANG_UP)));
    });
    Ok(())
}

/// Whether the bytes of one read are text that was pasted without markers.
///
/// Nobody types two different characters between two reads of a local console. A slow link does
/// join keys like that, so the test is only for the older Windows consoles, which send no markers.
pub fn looks_pasted(bytes: &[u8]) -> bool {
    let is_text = |byte: &u8| !byte.is_ascii_control() || b"\t\r\n".contains(byte);
    let text = String::from_utf8_lossy(bytes);
    let first = text.chars().next();
    bytes.iter().all(is_text) && text.chars().any(|character| Some(character) != first)
}

#[cfg(unix)]
mod system {
    use std::fs::File;
    use std::io::{self, IsTerminal, Read};
    use std::os::fd::AsFd;
    use std::sync::mpsc::Sender;

    use rustix::event::{PollFd, PollFlags, poll};

    use crate::terminal::events::QueueItem;

    pub struct Keyboard(File);

    impl Keyboard {
        /// Opens stdin, or the controlling terminal if stdin is a pipe or a file.
        pub fn open() -> io::Result<Keyboard> {
            if io::stdin().is_terminal() {
                Ok(Keyboard(io::stdin().as_fd().try_clone_to_owned()?.into()))
            } else {
                File::open("/dev/tty").map(Keyboard)
            }
        }

        /// Waits for input. A resize comes as a signal here, so the sender is not needed.
        pub fn read(&mut self, _: &Sender<QueueItem>) -> io::Result<Vec<u8>> {
            let mut buffer = [0; 4096];
            loop {
                match self.0.read(&mut buffer) {
                    Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
                    Ok(len) => return Ok(buffer[..len].to_vec()),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    // Another program can leave the terminal non-blocking.
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                        let _ = poll(&mut [PollFd::new(&self.0, PollFlags::IN)], None);
                    }
                    Err(error) => return Err(error),
                }
            }
        }
    }
}

/// With virtual terminal input on, the console spells keys, the mouse and pastes as xterm does,
/// and delivers each UTF-16 unit of that text as a key press.
#[cfg(windows)]
mod system {
    use std::io;
    use std::sync::mpsc::Sender;

    use crossterm_winapi::{Console, Handle, InputRecord};

    use crate::terminal::events::{Event, QueueItem};

    /// The virtual key code of Alt, whose release delivers a character typed by its number.
    const ALT_KEY: u16 = 0x12;

    pub struct Keyboard {
        console: Console,
        units: Vec<u16>,
    }

    impl Keyboard {
        pub fn open() -> io::Result<Keyboard> {
            Ok(Keyboard { console: Handle::current_in_handle()?.into(), units: Vec::new() })
        }

        /// Waits for input, and sends resizes to `sender` meanwhile.
        pub fn read(&mut self, sender: &Sender<QueueItem>) -> io::Result<Vec<u8>> {
            // A high surrogate is half of a character.
            while matches!(self.units.last(), None | Some(0xD800..=0xDBFF)) {
                let mut records = vec![self.console.read_single_input_event()?];
                records.extend(self.console.read_console_input()?);
                for record in records {
                    match record {
                        InputRecord::KeyEvent(key)
                            if key.u_char != 0
                                && (key.key_down || key.virtual_key_code == ALT_KEY) =>
                        {
                            let count = usize::from(key.repeat_count.max(1));
                            self.units.extend(std::iter::repeat_n(key.u_char, count));
                        }
                        InputRecord::WindowBufferSizeEvent(_) => {
                            let _ = sender.send(QueueItem::Event(Event::Resized));
                        }
                        _ => {}
                    }
                }
            }
            Ok(String::from_utf16_lossy(&std::mem::take(&mut self.units)).into_bytes())
        }
    }
}
