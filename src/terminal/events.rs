//! One queue for keys, signals and background work. Every thread blocks, so idling costs nothing.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use super::{signals, translate};
use crate::base::progress::{self, Cancelled, Status, Watching};
use crate::editor::Input;
use crate::editor::config::key::{Code, Key};

/// Work that takes longer shows its progress.
const PATIENCE: Duration = Duration::from_millis(80);

pub enum Event {
    Input(Input),
    /// There is something new to draw.
    Wake,
    /// After having been stopped.
    #[cfg_attr(not(unix), expect(dead_code))]
    Continued,
    End(u8),
}

struct Queue {
    receiver: Receiver<Vec<Event>>,
    waiting: VecDeque<Event>,
    /// How many of `waiting` were typed before the progress line showed, and so cannot mean it.
    typed_ahead: usize,
    busy_since: Instant,
    progress_shown: Option<Instant>,
}

pub struct Events {
    queue: Rc<RefCell<Queue>>,
    sender: Sender<Vec<Event>>,
}

impl Events {
    pub fn new() -> io::Result<Events> {
        let (sender, receiver) = mpsc::channel();
        signals::forward(sender.clone())?;
        let queue = Queue {
            receiver,
            waiting: VecDeque::new(),
            typed_ahead: 0,
            busy_since: Instant::now(),
            progress_shown: None,
        };
        Ok(Events { queue: Rc::new(RefCell::new(queue)), sender })
    }

    pub fn start_reading(&self) -> io::Result<()> {
        // crossterm listens for resizes from its first call on, which must precede asking the size.
        crossterm::event::poll(Duration::ZERO)?;
        let sender = self.sender();
        std::thread::spawn(move || {
            loop {
                let batch = read_batch().unwrap_or_else(|_| vec![Event::End(signals::HANG_UP)]);
                let is_last = matches!(batch.last(), Some(Event::End(_)));
                if sender.send(batch).is_err() || is_last {
                    return;
                }
            }
        });
        Ok(())
    }

    pub fn sender(&self) -> Sender<Vec<Event>> {
        self.sender.clone()
    }

    /// The next event, if one is waiting.
    pub fn take(&self) -> Option<Event> {
        let mut queue = self.queue.borrow_mut();
        queue.receive();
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
            let batch = queue.receiver.recv().unwrap_or_default();
            queue.waiting.extend(batch);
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
    fn receive(&mut self) {
        self.waiting.extend(self.receiver.try_iter().flatten());
    }

    fn show_progress(&mut self, status: Status) -> Result<(), Cancelled> {
        if self.busy_since.elapsed() < PATIENCE {
            return Ok(());
        }
        self.receive();
        if self.waiting.iter().any(|event| matches!(event, Event::End(_))) {
            return Err(Cancelled);
        }
        let cancels = |event: &Event| {
            matches!(
                event,
                Event::Input(Input::Key(
                    Key { code: Code::Esc, .. } | Key { code: Code::Char('c'), ctrl: true, .. }
                ))
            )
        };
        if status.is_cancellable && self.waiting.iter().skip(self.typed_ahead).any(cancels) {
            // What was typed ahead counted on this work being done.
            self.waiting
                .retain(|event| !matches!(event, Event::Input(Input::Key(_) | Input::Paste(_))));
            self.typed_ahead = 0;
            return Err(Cancelled);
        }
        if self.progress_shown.is_none_or(|shown| shown.elapsed() >= PATIENCE / 2) {
            self.progress_shown = Some(Instant::now());
            let percent = status.percent.map(|percent| format!(" {percent}%")).unwrap_or_default();
            let way_out = if status.is_cancellable { "  Esc cancels" } else { "" };
            let _ = super::send(
                format!("\x1B[999H\x1B[0;7m {}{percent}{way_out} \x1B[m\x1B[K", status.task)
                    .as_bytes(),
            );
        }
        Ok(())
    }
}

/// Waits for one event, and takes all that came with it.
fn read_batch() -> io::Result<Vec<Event>> {
    const LARGEST: usize = 4096;
    let mut batch = Vec::new();
    loop {
        batch.extend(translate::input(crossterm::event::read()?).map(Event::Input));
        // With a timeout of zero crossterm does not look at all.
        if batch.len() >= LARGEST || !crossterm::event::poll(Duration::from_micros(5))? {
            return Ok(batch);
        }
    }
}
