//! Random editing keys go to the real editor and to a simple model. The saved file must agree.

use std::ops::RangeInclusive;

use fastrand::Rng;

use crate::support::*;

const STEPS: usize = 60;
/// The addresses that are edited. Each image has data below `DATA_END`, and a gap from there on.
const DATA_END: u32 = 0x40;
const GAP_END: u32 = 0x50;
/// Esc and Ctrl-C also cancel slow work, so on a busy machine they would drop keys.
const KEYMAP: &str = "[view]\ncancel = \"ctrl-g\"\n[edit]\ncancel = \"ctrl-g\"\n";
const CANCEL: char = '\x07';

#[derive(Clone, Copy, PartialEq)]
enum Focus {
    Hex,
    Text,
    Records,
    Code,
}

/// What the manual says that the keys do.
struct Editing {
    random: Rng,
    keys: String,
    images: [Model; 2],
    others: [Model; 2],
    image: usize,
    copied: Vec<Option<u8>>,
    undo: Vec<[Model; 2]>,
    redo: Vec<[Model; 2]>,
}

impl Editing {
    fn new(seed: u64) -> Editing {
        let mut random = Rng::with_seed(seed);
        let mut image = || (0..DATA_END).map(|address| (address, random.u8(..))).collect();
        let (images, others) = ([image(), image()], [image(), image()]);
        let (keys, copied, undo, redo) = Default::default();
        Editing { random, keys, images, others, image: 0, copied, undo, redo }
    }

    /// Makes one undo step of the writes, unless none of them changes anything.
    fn write(&mut self, writes: impl IntoIterator<Item = (u32, Option<u8>)>) {
        let before = self.images.clone();
        let mut has_changed = false;
        for (address, byte) in writes {
            let image = &mut self.images[self.image];
            let old = match byte {
                Some(byte) => image.insert(address, byte),
                None => image.remove(&address),
            };
            has_changed |= old != byte;
        }
        if has_changed {
            self.undo.push(before);
            self.redo.clear();
        }
    }

    /// Goes to a place, and may select from there in either direction. Returns the range.
    fn choose_place(&mut self, focus: Focus) -> (RangeInclusive<u32>, bool) {
        // The record view cannot show a gap, and the code pane selects by its own lines.
        let end = if focus == Focus::Records { DATA_END - 8 } else { GAP_END };
        let first = self.random.u32(..end);
        if focus == Focus::Code || self.random.bool() {
            self.keys += &format!("g{first:X}\r");
            return (first..=first, false);
        }
        let last = first + self.random.u32(..5);
        let [from, to] = if self.random.bool() { [first, last] } else { [last, first] };
        self.keys += &format!("g{from:X}\rvg{to:X}\r");
        (first..=last, true)
    }

    fn spell(byte: u8, focus: Focus) -> String {
        if focus == Focus::Text { char::from(byte).to_string() } else { format!("{byte:02x}") }
    }

    fn type_bytes(&mut self, first: u32, focus: Focus) {
        self.keys.push('i');
        let mut writes = Vec::new();
        let mut next = first;
        for _ in 0..self.random.usize(1..6) {
            if next > first && self.random.u8(..4) == 0 {
                next -= 1;
                self.keys += BACKSPACE;
                writes.push((next, self.images[self.image].get(&next).copied()));
            } else {
                let byte = self.random.alphanumeric() as u8;
                self.keys += &Self::spell(byte, focus);
                writes.push((next, Some(byte)));
                next += 1;
            }
        }
        self.keys.push(CANCEL);
        self.write(writes);
    }

    /// Answers the question about a paste. Returns whether the paste is made.
    fn answer(&mut self) -> bool {
        let agrees = self.random.u8(..4) > 0;
        self.keys.push(if agrees { 'y' } else { 'n' });
        agrees
    }

    fn edit(&mut self, focus: Focus) {
        let (range, is_selected) = self.choose_place(focus);
        let first = *range.start();
        let bytes_of = |image: &Model| range.clone().map(|at| image.get(&at).copied()).collect();
        let own: Vec<Option<u8>> = bytes_of(&self.images[self.image]);
        match self.random.u8(..8) {
            0 if own.iter().any(Option::is_some) => {
                self.keys.push('y');
                self.copied = own;
            }
            1 | 2 if !self.copied.is_empty() => {
                self.keys.push('p');
                if !is_selected || self.copied.len() <= own.len() || self.answer() {
                    self.write((first..).zip(self.copied.clone()).filter(|(_, it)| it.is_some()));
                }
            }
            3 => {
                let bytes = [(); 3].map(|()| self.random.alphanumeric() as u8);
                let text = bytes.map(|byte| Self::spell(byte, focus)).concat();
                self.keys += &format!("\x1B[200~{text}\x1B[201~");
                if self.answer() {
                    self.write((first..).zip(bytes.map(Some)));
                }
            }
            4 if is_selected => {
                self.keys += ":fill 5A\r";
                self.write(range.map(|address| (address, Some(0x5A))));
            }
            5 if is_selected => {
                self.keys.push('t');
                self.write(range.clone().zip(bytes_of(&self.others[self.image])));
            }
            _ => self.type_bytes(first, focus),
        }
        self.keys.push(CANCEL);
    }

    fn step(&mut self) {
        match self.random.u8(..10) {
            0 => {
                self.keys.push('u');
                if let Some(earlier) = self.undo.pop() {
                    self.redo.push(std::mem::replace(&mut self.images, earlier));
                }
            }
            1 => {
                self.keys += CTRL_R;
                if let Some(later) = self.redo.pop() {
                    self.undo.push(std::mem::replace(&mut self.images, later));
                }
            }
            _ => {
                let (focus, there, back) = (self.random.choice([
                    (Focus::Hex, "", ""),
                    (Focus::Text, "\t", "\x1B[Z"),
                    (Focus::Records, "\t\t", "\t\t"),
                    (Focus::Code, "C", "C"),
                ]))
                .unwrap();
                self.image = self.random.usize(..2);
                self.keys += &format!(":image {}\r{there}", self.image + 1);
                self.edit(focus);
                self.keys += back;
            }
        }
    }
}

fn text_of(images: &[Model; 2]) -> String {
    let text = |image: &Model| file(&[(0, &bytes_at(image, 0, DATA_END))]);
    images.iter().map(text).collect()
}

#[test]
fn random_keys_save_what_the_model_holds() {
    let asked = std::env::var("IHXEDIT_TEST_SEEDS").map_or(90, |count| count.parse().unwrap());
    for seed in 0..u64::div_ceil(asked, 15) {
        let mut editing = Editing::new(seed);
        let original = editing.images.clone();
        let sandbox = Sandbox::with(text_of(&original));
        sandbox.write("b.hex", text_of(&editing.others));
        sandbox.write("keys.toml", KEYMAP);
        for _ in 0..STEPS {
            editing.step();
        }
        let mut editor = sandbox.edit("a.hex --diff b.hex --keymap keys.toml");
        editor.keys(&editing.keys).save_and_quit();
        let saved = [1, 2].map(|image| sandbox.memory(&format!("a.hex --image {image}")));
        assert_ne!(saved, original);
        assert_eq!(saved, editing.images, "seed {seed}: {:?}", editing.keys);
    }
}
