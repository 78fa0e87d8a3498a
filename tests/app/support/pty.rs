//! A program on a pseudo-terminal, with an emulator to read its screen.

use std::io::{Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize};

pub const ESC: &str = "\x1B";
pub const UP: &str = "\x1B[A";
pub const DOWN: &str = "\x1B[B";
pub const BACKSPACE: &str = "\x7F";
pub const CTRL_D: &str = "\x04";
pub const CTRL_O: &str = "\x0F";
pub const CTRL_R: &str = "\x12";
pub const CTRL_S: &str = "\x13";
pub const CTRL_U: &str = "\x15";

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Pty {
    master: Option<(Box<dyn MasterPty + Send>, Box<dyn Write + Send>)>,
    child: Box<dyn Child + Send + Sync>,
    chunks: Receiver<(Instant, Vec<u8>)>,
    emulator: vt100::Parser,
    /// Everything that the program has sent.
    pub received: Vec<u8>,
    /// When output last arrived. Before any has, this is when the program started.
    pub last_heard: Instant,
}

fn pty_size((cols, rows): (u16, u16)) -> PtySize {
    PtySize { rows, cols, ..PtySize::default() }
}

fn emulator((columns, rows): (u16, u16)) -> vt100::Parser {
    vt100::Parser::new(rows.max(2).try_into().unwrap(), columns.max(3).try_into().unwrap(), 0)
}

impl Pty {
    pub fn spawn(command: CommandBuilder, size: (u16, u16)) -> Pty {
        let pair = portable_pty::native_pty_system().openpty(pty_size(size)).unwrap();
        let (mut reader, writer) =
            (pair.master.try_clone_reader().unwrap(), pair.master.take_writer().unwrap());
        let (sender, chunks) = mpsc::channel();
        std::thread::spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            while let Ok(len @ 1..) = reader.read(&mut buffer)
                && sender.send((Instant::now(), buffer[..len].to_vec())).is_ok()
            {}
        });
        let started = Instant::now();
        let child = pair.slave.spawn_command(command).unwrap();
        Pty {
            master: Some((pair.master, writer)),
            child,
            chunks,
            emulator: emulator(size),
            received: Vec::new(),
            last_heard: started,
        }
    }

    pub fn keys(&mut self, keys: &str) -> &mut Pty {
        self.master.as_mut().unwrap().1.write_all(keys.as_bytes()).unwrap();
        self
    }

    pub fn paste(&mut self, text: &str) -> &mut Pty {
        self.keys(&format!("\x1B[200~{text}\x1B[201~"))
    }

    /// Reads one piece of output. Returns false if none came in time.
    pub fn listen(&mut self, patience: Duration) -> bool {
        let Ok((when, chunk)) = self.chunks.recv_timeout(patience) else { return false };
        self.emulator.process(&chunk);
        self.received.extend(chunk);
        self.last_heard = when;
        true
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, holds: impl Fn(&Pty) -> bool) -> &mut Pty {
        let deadline = Instant::now() + PATIENCE;
        while self.listen(Duration::ZERO) {}
        while !holds(self) {
            let has_heard = self.listen(deadline.saturating_duration_since(Instant::now()));
            assert!(has_heard, "never saw {what}:\n{}", self.text());
        }
        self
    }

    /// Waits for text, however it is spaced or wrapped.
    #[track_caller]
    pub fn shows(&mut self, text: &str) -> &mut Pty {
        self.until(&format!("{text:?}"), |pty| pty.has(text))
    }

    #[track_caller]
    pub fn hides(&mut self, text: &str) -> &mut Pty {
        self.until(&format!("{text:?} go"), |pty| !pty.has(text))
    }

    pub fn has(&self, text: &str) -> bool {
        let squeeze =
            |text: &str| text.replace('│', " ").split_whitespace().collect::<Vec<_>>().join(" ");
        squeeze(&self.text()).contains(&squeeze(text))
    }

    pub fn has_sent(&self, bytes: &str) -> bool {
        self.received.windows(bytes.len()).any(|window| window == bytes.as_bytes())
    }

    pub fn screen(&self) -> &vt100::Screen {
        self.emulator.screen()
    }

    pub fn text(&self) -> String {
        self.screen().rows(0, u16::MAX).map(|row| row.trim_end().to_owned() + "\n").collect()
    }

    pub fn resize(&mut self, size: (u16, u16)) -> &mut Pty {
        while self.listen(Duration::ZERO) {}
        self.emulator = emulator(size);
        self.master.as_ref().unwrap().0.resize(pty_size(size)).unwrap();
        self
    }

    pub fn process(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    pub fn signal(&mut self, name: &str) -> &mut Pty {
        let kill = format!("kill -s {name} {}", self.process());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self
    }

    /// Closes the terminal, as a dropped connection does.
    pub fn hang_up(&mut self) -> &mut Pty {
        // The reading thread also holds the terminal open, until it fails to pass on some output.
        self.chunks = mpsc::channel().1;
        self.keys("\x0C");
        self.master = None;
        self
    }

    /// Waits for the program to end.
    #[track_caller]
    pub fn status(&mut self) -> u32 {
        let deadline = Instant::now() + PATIENCE;
        loop {
            if let Some(status) = self.child.try_wait().unwrap() {
                while self.listen(Duration::from_millis(200)) {}
                return status.exit_code();
            }
            assert!(Instant::now() < deadline, "still running:\n{}", self.text());
            self.listen(Duration::ZERO);
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    #[track_caller]
    pub fn save_and_quit(&mut self) {
        assert_eq!(self.keys(":wq\r").status(), 0);
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }
}
