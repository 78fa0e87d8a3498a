//! Patches to small Cortex-M programs, which print strings through one function.

mod space;

use super::{Prospect, StringPatcher};
use crate::command::testing::{document, memory, plan_for};
use crate::command::{Context, Describe, Response};
use crate::document::Cursor;
use crate::integrity::Checksums;
use crate::memory::{Address, AddressRange, Memory, WordSize};
use crate::program::cache::AnalysisCache;
use crate::program::target::Target;
use crate::program::{Analysis, chips};

const FLASH: u32 = 0x0800_0000;
/// The offsets of the parts of a program.
const PRINT: usize = 0x40;
const RESET: usize = 0x54;
const POOL: usize = 0xC0;
const DATA: usize = 0x100;

/// Returns a program for `base` that prints the strings at these offsets in `data`.
fn program(base: u32, printed: &[usize], data: &[u8]) -> Vec<u8> {
    let address = |offset: usize| base + offset as u32;
    let mut bytes =
        words(&[0x2000_1000, address(RESET + 1), address(RESET + 1), address(RESET + 1)]);
    bytes.resize(PRINT, 0);
    // This loop copies bytes to a UART until it reads a zero.
    bytes.extend(
        b"\x03\x4A\x03\x78\x00\x2B\x00\xD1\x70\x47\x01\x30\x13\x70\xF8\xE7\x1C\x25\x00\x40",
    );
    for index in 0..printed.len() {
        let literal = (POOL + 4 * index - (bytes.len() + 4) / 4 * 4) / 4;
        let distance = (PRINT as i32 - (bytes.len() + 6) as i32) / 2;
        // ldr r0, [pc, #literal]; bl print
        let halves = [0x4800 | literal as u16, 0xF7FF, 0xF800 | distance as u16 & 0x7FF];
        bytes.extend(halves.into_iter().flat_map(u16::to_le_bytes));
    }
    bytes.extend(b"\xFE\xE7");
    bytes.resize(POOL, 0);
    bytes.extend(printed.iter().flat_map(|offset| address(DATA + offset).to_le_bytes()));
    bytes.resize(DATA, 0);
    bytes.extend(data);
    bytes
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

#[derive(Debug)]
enum Outcome {
    Done(Memory),
    InDoubt(String),
    Refused(String),
}

impl Outcome {
    fn of(regions: &[(u32, &[u8])], target: &Target, lines: &str) -> Outcome {
        let mut document = document(regions);
        let plan = match plan_for(target, &mut document, lines) {
            Ok(plan) => plan,
            Err(error) => return Outcome::Refused(error.describe(WordSize::BYTE)),
        };
        let doubts = plan.concerns.iter().filter(|it| it.in_batch() == Response::Confirm);
        let doubts: Vec<String> = doubts.map(|it| it.describe(WordSize::BYTE)).collect();
        if !doubts.is_empty() {
            return Outcome::InDoubt(doubts.join("\n"));
        }
        plan.apply(&mut document, Cursor::default()).unwrap();
        Outcome::Done(Memory::clone(document.memory()))
    }

    #[track_caller]
    fn done(self) -> Memory {
        let Outcome::Done(memory) = self else { panic!("{self:?}") };
        memory
    }

    #[track_caller]
    fn doubts(self, words: &str) {
        assert!(matches!(&self, Outcome::InDoubt(text) if text.contains(words)), "{self:?}");
    }

    #[track_caller]
    fn refuses(self, words: &str) {
        assert!(matches!(&self, Outcome::Refused(text) if text.contains(words)), "{self:?}");
    }
}

fn patch(image: &[u8], lines: &str) -> Outcome {
    Outcome::of(&[(FLASH, image)], &Target::default(), lines)
}

/// Returns what the program's call with this index prints.
fn printed(memory: &Memory, index: usize) -> String {
    let word = memory.bytes_from(Address(FLASH).plus(POOL + 4 * index)).first_chunk().unwrap();
    let text = memory.bytes_from(Address(u32::from_le_bytes(*word)));
    String::from_utf8(text.split(|&byte| byte == 0).next().unwrap().to_vec()).unwrap()
}

#[test]
fn several_moves_pack_together_in_a_gap_and_in_erased_flash() {
    let moves = "string first \"much longer\" --fit\nstring second \"even longer\" --fit";
    let mut image = program(FLASH, &[0, 13, 11], b"first text\0a\0second text\0\0\0\0");
    for padding in [0, 1000] {
        image.resize(image.len() + padding, 0xFF);
        let memory = patch(&image, moves).done();
        let texts = [printed(&memory, 0), printed(&memory, 1)];
        assert_eq!(texts, ["much longer text", "even longer text"]);
        let [region] = memory.regions() else { panic!("{memory:?}") };
        let packed = b"much longer text\0even longer text\0";
        assert!(memchr::memmem::find(region.bytes(), packed).is_some());
    }
}

#[test]
fn a_moved_string_can_be_patched_again_in_the_same_run() {
    let image = program(FLASH, &[0], b"first text\0\0");
    let lines = "string first second --move-to auto\nstring second twenty-first --move-to auto";
    assert_eq!(printed(&patch(&image, lines).done(), 0), "twenty-first text");
}

#[test]
fn a_move_stays_inside_the_chip() {
    let mut image = program(FLASH, &[0], b"first text\0\0");
    image.resize((16 << 10) - 8, 1);
    let target = Target { chip: Some(chips::find("stm32f030f4").unwrap()), ..Target::default() };
    let on_chip = |lines| Outcome::of(&[(FLASH, &image)], &target, lines);
    on_chip("string first 1st --move-to auto").refuses("08000000-08003FFF, has no free space");
    on_chip("string first 1st --move-to 8004000").refuses("outside the chip's flash");
    assert_eq!(printed(&on_chip("string first 1 --move-to auto").done(), 0), "1 text");
}

#[test]
fn a_move_past_a_usual_size_of_flash_is_in_doubt() {
    let mut image = program(FLASH, &[0], b"first text\0\0");
    image.resize(16 << 10, 1);
    patch(&image, "string first second --move-to auto").doubts("--chip NAME");
}

#[test]
fn moves_that_outgrow_a_usual_size_of_flash_say_so_once() {
    let mut image = program(FLASH, &[0, 11], b"first text\0second text\0");
    image.resize((16 << 10) - 16, 1);
    let lines = "string first twenty-first --fit\nstring second one-hundred-and-second --fit";
    let plan = plan_for(&Target::default(), &mut document(&[(FLASH, &image)]), lines).unwrap();
    let notes = plan.report.note_lines(WordSize::BYTE);
    assert!(matches!(&notes[..], [size] if size.contains("more than 16")), "{notes:?}");
}

#[test]
fn a_move_onto_the_variables_of_an_image_in_ram_is_in_doubt() {
    let mut image = program(FLASH, &[0], b"first text\0\0");
    // The print loop now stores to the first address after the image.
    let after = FLASH + image.len() as u32;
    image[0x50..0x54].copy_from_slice(&after.to_le_bytes());
    patch(&image, "string first second --move-to auto").doubts("the code writes to 0800010C");
}

#[test]
fn a_move_keeps_out_of_the_next_program() {
    let mut loader = program(FLASH, &[0], b"first text\0\0");
    loader.resize(0x1FF8, 1);
    let application = program(FLASH + 0x2000, &[0], b"other words\0");
    let both = [(FLASH, &loader[..]), (FLASH + 0x2000, &application)];
    Outcome::of(&both, &Target::default(), "string first second --move-to auto")
        .refuses("other program at 08002000");
}

#[test]
fn advice_offers_another_place_only_if_there_is_one() {
    let image = program(FLASH, &[0], b"first text\0\x01second text\0");
    patch(&image, "string first longer --move-to 8000040").refuses("--move-to auto");
    let Outcome::Refused(text) = patch(&image, "string second seventy") else { panic!() };
    assert!(text.contains("it cannot move") && !text.contains("--"), "{text}");
}

#[test]
fn the_entries_of_a_list_keep_their_length_and_their_place() {
    let image = program(FLASH, &[0], b"Green apples\0Yellow pears\0Purple plums\0\0");
    patch(&image, "string Green Red").doubts("the next string, at 0800010D");
    patch(&image, "string Yellow Red").doubts("the next string, at 0800011A");
    patch(&image, "string Green Golden --move-to auto").doubts("the next string");
    assert_eq!(printed(&patch(&image, "string Green Crisp").done(), 0), "Crisp apples");
}

#[test]
fn an_unused_literal_does_not_make_a_list() {
    let image = program(FLASH, &[0, 26], b"Green apples\0Yellow pears\0Purple plums\0");
    assert_eq!(printed(&patch(&image, "string Green Red").done(), 0), "Red apples");
}

#[test]
fn a_row_of_an_array_may_shrink_but_not_move() {
    let image = program(FLASH, &[0], b"Monday morning\0\0\0\0\0\0Tuesday evening\0\0\0\0\0");
    patch(&image, "string Monday Wednesday --move-to auto").doubts("the next string");
    assert_eq!(printed(&patch(&image, "string Monday Mon").done(), 0), "Mon morning");
}

#[test]
fn a_length_byte_is_a_doubt_and_the_advice_keeps_the_length() {
    let image = program(FLASH, &[], b"\x01\x0Bfirst words\0\x01");
    patch(&image, "string first 1st").doubts("the number at 08000101 may be its length");
    patch(&image, "string first second").refuses("exactly 11 bytes");
    patch(&image, "string first other").done();
}

#[test]
fn an_array_of_lengths_beside_a_table_is_a_doubt() {
    let texts = b"red light\0amber light\0green\0";
    let table = words(&[0, 10, 22].map(|offset| FLASH + DATA as u32 + offset));
    let with_numbers =
        |numbers: &[u8]| program(FLASH, &[], &[texts, &table[..], &[0x81; 16], numbers].concat());
    patch(&with_numbers(&[9, 11, 5]), "string amber pink").doubts("the number at 08000139");
    patch(&with_numbers(&[9, 11, 6]), "string amber pink").done();
}

#[test]
fn a_length_that_only_its_neighbours_vouch_for_is_a_doubt() {
    let text = FLASH + DATA as u32;
    let rows = |amber: u32| words(&[9, text, amber, text + 10, 5, text + 22]);
    let image = program(FLASH, &[], &[b"red light\0amber light\0green\0", &rows(11)[..]].concat());
    patch(&image, "string amber pink").doubts("the number 11");
    let padded = patch(&image, "string amber pink --pad").done();
    assert_eq!(
        padded.bytes_from(Address(text + 10)),
        [b"pink  light\0green\0", &rows(11)[..]].concat()
    );
}

#[test]
fn an_address_in_a_packed_structure_is_a_doubt() {
    for base in [0, FLASH] {
        let field = (base + DATA as u32).to_le_bytes();
        let image = program(base, &[0], &[b"first text\0\x01\x81", &field[..], b"\x81"].concat());
        Outcome::of(&[(base, &image)], &Target::default(), "string first second --move-to auto")
            .doubts(&Address(base + 0x10D).to_string());
    }
}

#[test]
fn a_first_character_that_a_loop_skips_is_a_doubt() {
    let image = program(FLASH, &[1], b"Hello there\0");
    patch(&image, "string Hello Jello").doubts("the character at 08000100");
    assert_eq!(printed(&patch(&image, "string there where").done(), 0), "ello where");
}

#[test]
fn a_string_that_is_known_only_by_its_end_keeps_its_length() {
    let image = program(FLASH, &[11], b"Hello there\0");
    patch(&image, "string Hello Hi").doubts("the address of its end");
}

#[test]
fn a_shared_tail_changes_only_with_consent() {
    let image = program(FLASH, &[0, 6], b"Fatal error\0");
    let both = |lines| {
        let memory = patch(&image, lines).done();
        [printed(&memory, 0), printed(&memory, 1)]
    };
    patch(&image, "string Fatal Bad").doubts("would read \"ror\"");
    patch(&image, "string error fault").doubts("also the end of \"Fatal error\"");
    assert_eq!(both("string error failure --all --move-to auto"), ["Fatal failure", "failure"]);
    assert_eq!(both("string Fatal Terrible --move-to auto"), ["Terrible error", "error"]);
    assert_eq!(both("string \"Fatal error\" Oops --move-to auto"), ["Oops", "error"]);
}

#[test]
fn slices_without_terminators_are_split_and_their_lengths_renewed() {
    let text = FLASH + DATA as u32;
    let slices = words(&[text, 13, text + 13, 11]);
    let image = program(FLASH, &[], &[b"Good morning!Good night!", &slices[..]].concat());
    let table = AddressRange::clamped(Address(text + 24), 16);

    let shorter = patch(&image, "string morning day").done();
    assert_eq!(shorter.slice(table).unwrap(), words(&[text, 9, text + 13, 11]));
    assert!(shorter.bytes_from(Address(text)).starts_with(b"Good day!\0\0\0\0Good night!"));

    let longer = patch(&image, "string night afternoon --move-to auto").done();
    assert_eq!(longer.slice(table).unwrap(), words(&[text, 13, text + 40, 15]));
    assert!(longer.bytes_from(Address(text + 40)).starts_with(b"Good afternoon!"));
}

#[test]
fn the_prompt_is_told_the_room_and_the_verdict() {
    let image = program(FLASH, &[0], b"It is %d degrees\0\0\0\0\x01Nothing prints this\0");
    let (memory, target) = (memory(&[(FLASH, &image)]), Target::default());
    let analysis = Analysis::of(&memory, &target).unwrap();
    let (analyses, checksums) = (&AnalysisCache::default(), &Checksums::default());
    let context = Context { target: &target, analyses, checksums, ledger: &Default::default() };
    let patcher = StringPatcher::new(&memory, &analysis, &context);
    let [format, unused] = analysis.strings().likely().collect::<Vec<_>>()[..] else { panic!() };

    assert!(matches!(patcher.longer(unused), Prospect::Refused(_)));
    let fit = patcher.fit(format, b"It is %s degrees C").unwrap();
    assert!(fit.can_grow);
    assert_eq!(
        fit.describe(WordSize::BYTE),
        "18 of 16 bytes at 08000100; 2 too many; a move is in doubt: printf would read argument 1 \
         as %s, not as %d; 3 bytes of padding after it; 1 reference"
    );
}
