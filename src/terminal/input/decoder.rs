//! Joins the pieces in which input arrives, and decides when an Esc is the Esc key.
//!
//! The Esc key sends the byte that also starts every escape sequence, so only a pause tells them
//! apart. A pause can also be a stalled link. The decoder therefore reports the Esc key after the
//! timeout but remembers the byte: if the rest of a sequence follows, however late, that rest is
//! dropped and not run as keys.

use std::time::{Duration, Instant};

use super::sequence::{self, ESC, Sequence, ascii_key};
use crate::editor::Mouse;
use crate::editor::config::key::Key;

const PASTE_END: &[u8] = b"\x1B[201~";
const BELL: u8 = 0x07;
const CTRL_C: u8 = 0x03;

/// After a pause this long, bytes that a person could have typed are taken to be typed.
const LONG_PAUSE: Duration = Duration::from_secs(2);

pub enum DecodedInput {
    Key(Key),
    /// A key that may instead be part of a late sequence, and so must not be typed into the file.
    DoubtfulKey(Key),
    Mouse(Mouse),
    Paste(String),
    /// A paste whose opening marker came late, or whose closing marker never came.
    DroppedPaste,
}

enum DecoderState {
    Keys(Partial),
    Paste {
        text: Vec<u8>,
        is_late: bool,
        last_text_at: Instant,
    },
    /// Inside the text of a terminal's reply, which is dropped.
    Reply,
    /// After an Esc in a reply, which starts the terminator `Esc \` or else the next sequence.
    ReplyEnd,
}

impl Default for DecoderState {
    fn default() -> DecoderState {
        DecoderState::Keys(Partial::default())
    }
}

/// The start of a sequence.
#[derive(Default)]
struct Partial {
    bytes: Vec<u8>,
    /// How many of the bytes were already reported as keys.
    reported: usize,
    /// How many bytes there were at the last timeout, or 0 if there was none.
    timed_out: usize,
    /// When the Esc arrived, if the timeout found it alone, as it finds the Esc key.
    lone_esc_at: Option<Instant>,
}

impl Partial {
    /// Whether the bytes could be the Esc key and a character or two typed after it.
    fn could_be_typed(&self) -> bool {
        let longest = if self.reported == 0 { 2 } else { 3 };
        self.bytes.first() == Some(&ESC) && self.bytes.len() <= longest && self.bytes.is_ascii()
    }

    fn is_long_after_esc(&self, now: Instant) -> bool {
        self.lone_esc_at.is_some_and(|at| now - at > LONG_PAUSE)
    }

    fn report_as_keys(&mut self, now: Instant, out: &mut Vec<DecodedInput>) {
        let is_doubtful =
            matches!(self.bytes.get(1), Some(b'[' | b'O')) && !self.is_long_after_esc(now);
        let report = if is_doubtful { DecodedInput::DoubtfulKey } else { DecodedInput::Key };
        match self.bytes[self.reported..] {
            // Both bytes together are also what Alt and that character send.
            [ESC, byte] => out.push(report(Key { alt: true, ..ascii_key(byte) })),
            ref bytes => out.extend(bytes.iter().map(|&byte| report(ascii_key(byte)))),
        }
        self.reported = self.bytes.len();
    }

    /// Whether a late sequence, now complete, is more probably keys that were typed after Esc.
    fn was_typed(&self, sequence: &Sequence, read: Read) -> bool {
        let came_one_by_one = self.reported >= 2 && self.reported + 1 == self.bytes.len();
        let is_long_after_esc = self.is_long_after_esc(read.at);
        match sequence {
            _ if !self.bytes.is_ascii() => false,
            Sequence::Unknown => came_one_by_one || (is_long_after_esc && self.bytes.len() == 3),
            Sequence::ReplyStart => came_one_by_one && read.len == 1,
            _ => came_one_by_one && is_long_after_esc,
        }
    }
}

/// When some bytes arrived together, and how many they were.
#[derive(Clone, Copy)]
struct Read {
    at: Instant,
    len: usize,
}

pub struct Decoder {
    /// The longest pause inside a sequence.
    pub timeout: Duration,
    state: DecoderState,
    last_read: Read,
}

impl Decoder {
    pub fn new(timeout: Duration) -> Decoder {
        Decoder {
            timeout,
            state: DecoderState::default(),
            last_read: Read { at: Instant::now(), len: 0 },
        }
    }

    /// Decodes the bytes of one read, which arrived at `now`.
    pub fn feed(&mut self, bytes: &[u8], now: Instant) -> Vec<DecodedInput> {
        let mut out = self.expire(now);
        self.recover_from_missing_end(bytes, now, &mut out);
        self.last_read = Read { at: now, len: bytes.len() };
        for &byte in bytes {
            self.push(byte, &mut out);
        }
        out
    }

    /// When [`Decoder::expire`] must be called if no more bytes come.
    pub fn deadline(&self) -> Option<Instant> {
        match &self.state {
            DecoderState::Keys(partial)
                if partial.bytes.first() == Some(&ESC)
                    && partial.bytes.len() > partial.timed_out =>
            {
                Some(self.last_read.at + self.timeout)
            }
            _ => None,
        }
    }

    /// Reports the keys that were held back, if the rest of their sequence is overdue.
    pub fn expire(&mut self, now: Instant) -> Vec<DecodedInput> {
        let mut out = Vec::new();
        if self.deadline().is_some_and(|deadline| now > deadline)
            && let DecoderState::Keys(partial) = &mut self.state
        {
            partial.timed_out = partial.bytes.len();
            if partial.bytes.len() == 1 {
                partial.lone_esc_at = Some(self.last_read.at);
            }
            if partial.could_be_typed() {
                partial.report_as_keys(self.last_read.at, &mut out);
            }
        }
        out
    }

    /// Whether the decoder is outside any sequence or paste, or waits only after the Esc key.
    pub fn is_between_keys(&self) -> bool {
        matches!(&self.state, DecoderState::Keys(partial) if partial.bytes.len() == partial.reported)
    }

    /// Keeps a lost terminator from swallowing every later key.
    ///
    /// A pause alone does not end a paste, because the rest of it would then run as keys.
    fn recover_from_missing_end(
        &mut self,
        bytes: &[u8],
        now: Instant,
        out: &mut Vec<DecodedInput>,
    ) {
        let long_pause = LONG_PAUSE.max(self.timeout);
        match &mut self.state {
            DecoderState::Paste { last_text_at, .. } if !matches!(bytes, [ESC | CTRL_C]) => {
                *last_text_at = now;
            }
            DecoderState::Paste { last_text_at, .. } if now - *last_text_at > long_pause => {
                self.state = DecoderState::default();
                out.push(DecodedInput::DroppedPaste);
            }
            DecoderState::Reply if bytes.len() == 1 && now - self.last_read.at > long_pause => {
                self.state = DecoderState::default();
            }
            _ => {}
        }
    }

    fn push(&mut self, byte: u8, out: &mut Vec<DecodedInput>) {
        match &mut self.state {
            DecoderState::Keys(partial) => {
                let partial = std::mem::take(partial);
                self.continue_sequence(partial, byte, out);
            }
            DecoderState::Paste { text, is_late, .. } => {
                text.push(byte);
                if let Some(text) = text.strip_suffix(PASTE_END) {
                    out.push(if *is_late {
                        DecodedInput::DroppedPaste
                    } else {
                        DecodedInput::Paste(String::from_utf8_lossy(text).into_owned())
                    });
                    self.state = DecoderState::default();
                }
            }
            DecoderState::Reply if byte == BELL => self.state = DecoderState::default(),
            DecoderState::Reply if byte == ESC => self.state = DecoderState::ReplyEnd,
            DecoderState::Reply if byte.is_ascii_control() => {
                self.state = DecoderState::default();
                self.push(byte, out);
            }
            DecoderState::Reply => {}
            DecoderState::ReplyEnd if byte == b'\\' => self.state = DecoderState::default(),
            DecoderState::ReplyEnd => {
                self.state = DecoderState::default();
                self.push(ESC, out);
                self.push(byte, out);
            }
        }
    }

    fn continue_sequence(&mut self, mut partial: Partial, byte: u8, out: &mut Vec<DecodedInput>) {
        // After a lone Esc, a byte that opens no sequence is an ordinary key.
        if partial.bytes.len() == 1 && partial.reported == 1 && !sequence::opens_sequence(byte) {
            partial = Partial::default();
        }
        // A terminal in 8-bit mode sends one byte for `Esc [` and one for `Esc O`.
        if partial.bytes.is_empty() && matches!(byte, 0x9B | 0x8F) {
            partial.bytes.extend([ESC, byte - 0x40]);
        } else {
            partial.bytes.push(byte);
        }
        let is_late = partial.timed_out > 0;
        match sequence::parse(&partial.bytes) {
            Sequence::Incomplete => self.state = DecoderState::Keys(partial),
            Sequence::Interrupted => {
                partial.bytes.pop();
                if partial.could_be_typed() {
                    partial.report_as_keys(self.last_read.at, out);
                }
                self.push(byte, out);
            }
            Sequence::PasteStart => {
                let last_text_at = self.last_read.at;
                self.state = DecoderState::Paste { text: Vec::new(), is_late, last_text_at };
            }
            sequence if is_late && partial.was_typed(&sequence, self.last_read) => {
                partial.report_as_keys(self.last_read.at, out);
            }
            Sequence::ReplyStart => self.state = DecoderState::Reply,
            Sequence::Key(key) if !is_late => out.push(DecodedInput::Key(key)),
            Sequence::Mouse(mouse) if !is_late => out.push(DecodedInput::Mouse(mouse)),
            Sequence::Key(_) | Sequence::Mouse(_) | Sequence::Unknown => {}
        }
    }
}
