//! One queue for keys, signals and background work. Every thread blocks, so idling costs nothing.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use super::input::{DecodedInput, Decoder, reader};
use super::signals;
use crate::base::progress::{self, Cancelled, Progress, Watching};
use crate::editor::config::key::{Code, Key};

/// Work that takes longer than this shows its progress.
const PROGRESS_DELAY: Duration = Duration::from_millis(80);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(40);

pub enum Event {
    Input(DecodedInput),
    Resized,
    /// Background work has something new to draw.
    Wake,
    /// The process runs again after it was stopped.
    #[cfg(unix)]
    Continued,
    /// The signal with this number asks the editor to end.
    End(u8),
}

/// What other threads send to the queue.
pub enum QueueItem {
    Bytes { bytes: Vec<u8>, at: Instant },
    Event(Event),
}

struct Queue {
    receiver: Receiver<QueueItem>,
    decoder: Decoder,
    /// Whether the terminal may send a paste without markers around it.
    has_unmarked_pastes: bool,
    waiting: VecDeque<Event>,
    /// How many of `waiting` were typed before the current work began. They do not cancel it.
    typed_ahead: usize,
    busy_since: Instant,
    progress_shown: Option<Instant>,
}

pub struct Events {
    queue: Rc<RefCell<Queue>>,
    sender: Sender<QueueItem>,
}

impl Events {
    pub fn new(escape_timeout: Duration) -> io::Result<Events> {
        let (sender, receiver) = mpsc::channel();
        signals::forward(sender.clone())?;
        let queue = Queue {
            receiver,
            decoder: Decoder::new(escape_timeout),
            has_unmarked_pastes: cfg!(windows) && super::variable("SSH_CONNECTION").is_none(),
            waiting: VecDeque::new(),
            typed_ahead: 0,
            busy_since: Instant::now(),
            progress_shown: None,
        };
        Ok(Events { queue: Rc::new(RefCell::new(queue)), sender })
    }

    pub fn start_reading(&self) -> io::Result<()> {
        reader::start(self.sender.clone())
    }

    pub fn set_escape_timeout(&self, timeout: Duration) {
        self.queue.borrow_mut().decoder.timeout = timeout;
    }

    /// Returns a function that any thread can call to have a new frame drawn.
    pub fn waker(&self) -> impl Fn() + Send + Sync + 'static {
        let sender = self.sender.clone();
        move || {
            let _ = sender.send(QueueItem::Event(Event::Wake));
        }
    }

    /// Returns the next event, if one is waiting.
    pub fn take(&self) -> Option<Event> {
        let mut queue = self.queue.borrow_mut();
        queue.receive_waiting();
        queue.busy_since = Instant::now();
        queue.typed_ahead = queue.waiting.len().saturating_sub(1);
        queue.waiting.pop_front()
    }

    pub fn wait(&self) -> Event {
        loop {
            if let Some(event) = self.take() {
                return event;
            }
            let mut queue = self.queue.borrow_mut();
            let message = match queue.decoder.deadline() {
                Some(deadline) => {
                    let timeout = deadline.saturating_duration_since(Instant::now());
                    queue.receiver.recv_timeout(timeout).ok()
                }
                None => queue.receiver.recv().ok(),
            };
            if let Some(message) = message {
                queue.accept(message);
            }
        }
    }

    pub fn watch_progress(&self) -> Watching {
        let queue = self.queue.clone();
        progress::watch(move |status| queue.borrow_mut().show_progress(status))
    }

    /// Whether a progress line has been drawn over the frame since the last call.
    pub fn take_progress_shown(&self) -> bool {
        self.queue.borrow_mut().progress_shown.take().is_some()
    }
}

impl Queue {
    fn receive_waiting(&mut self) {
        // The clock is read first, so that bytes which came in time are never judged overdue.
        let now = Instant::now();
        while let Ok(message) = self.receiver.try_recv() {
            self.accept(message);
        }
        self.waiting.extend(self.decoder.expire(now).into_iter().map(Event::Input));
    }

    fn accept(&mut self, message: QueueItem) {
        match message {
            QueueItem::Event(event) => self.waiting.push_back(event),
            QueueItem::Bytes { bytes, .. }
                if self.has_unmarked_pastes
                    && self.decoder.is_between_keys()
                    && reader::looks_pasted(&bytes) =>
            {
                let text = String::from_utf8_lossy(&bytes).into_owned();
                self.waiting.push_back(Event::Input(DecodedInput::Paste(text)));
            }
            QueueItem::Bytes { bytes, at } => {
                self.waiting.extend(self.decoder.feed(&bytes, at).into_iter().map(Event::Input));
            }
        }
    }

    fn show_progress(&mut self, status: Progress) -> Result<(), Cancelled> {
        if self.busy_since.elapsed() < PROGRESS_DELAY {
            return Ok(());
        }
        self.receive_waiting();
        if self.waiting.iter().any(|event| matches!(event, Event::End(_))) {
            return Err(Cancelled);
        }
        if status.is_cancellable && self.waiting.iter().skip(self.typed_ahead).any(is_cancel_key) {
            // Input that was typed ahead assumed that this work would finish.
            self.waiting.retain(|event| !matches!(event, Event::Input(_)));
            self.typed_ahead = 0;
            return Err(Cancelled);
        }
        if self.progress_shown.is_none_or(|shown| shown.elapsed() >= PROGRESS_INTERVAL) {
            self.progress_shown = Some(Instant::now());
            let percent = status.percent.map(|percent| format!(" {percent}%")).unwrap_or_default();
            let hint = if status.is_cancellable { "  Esc cancels" } else { "" };
            let line = format!("\x1B[999H\x1B[0;7m {}{percent}{hint} \x1B[m\x1B[K", status.task);
            let _ = super::send(line.as_bytes());
        }
        Ok(())
    }
}

fn is_cancel_key(event: &Event) -> bool {
    let Event::Input(DecodedInput::Key(key)) = event else { return false };
    matches!(key, Key { code: Code::Esc, .. } | Key { code: Code::Char('c'), ctrl: true, .. })
}
