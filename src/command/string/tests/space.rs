//! Where the allocator puts text, and which bytes it uses again.

use super::*;
use crate::command::Work;
use crate::command::script::Script;

const THREE: &[u8] = b"the first message\0the second one\0and a third\0\0\0\0";

/// Returns the address that the program's call with this index prints.
fn address(memory: &Memory, index: usize) -> u32 {
    let word = memory.bytes_from(Address(FLASH).plus(POOL + 4 * index)).first_chunk().unwrap();
    u32::from_le_bytes(*word) - FLASH
}

fn all_printed(memory: &Memory) -> [String; 3] {
    [0, 1, 2].map(|index| printed(memory, index))
}

/// Returns a program that prints "first text", and then runs `load` on the address `target`.
fn using(target: u32, load: u16) -> Vec<u8> {
    let mut image = program(FLASH, &[0], b"first text\0\0");
    // ldr r1, [pc, #104]; the load; b .
    let code = [0x491A, load, 0xE7FE];
    image[RESET + 6..RESET + 12].copy_from_slice(&code.map(u16::to_le_bytes).concat());
    image[POOL + 4..POOL + 8].copy_from_slice(&(FLASH + target).to_le_bytes());
    image
}

/// `ldr r0, [r1]`
const READ: u16 = 0x6808;

#[test]
fn a_move_uses_the_bytes_that_an_earlier_one_freed() {
    let image = program(FLASH, &[0, 18, 33], THREE);
    let memory = patch(&image, "string first very-first --fit\nstring third fourth --fit").done();
    assert_eq!(all_printed(&memory), ["the very-first message", "the second one", "and a fourth"]);
    assert_eq!(address(&memory, 2), 0x100);
    assert!(memory.bytes_from(Address(FLASH + 0x10D)).starts_with(b"\xFF\xFF\xFF\xFF\0the second"));
}

#[test]
fn a_text_slides_over_its_own_bytes_and_the_freed_ones_before_it() {
    let image = program(FLASH, &[0, 18, 33], THREE);
    let lines = "string first 1st --fit\nstring second seventh --fit\nstring third fourth --fit";
    let memory = patch(&image, lines).done();
    assert_eq!(all_printed(&memory), ["the 1st message", "the seventh one", "and a fourth"]);
    assert_eq!(memory.size(), image.len() as u64);
}

#[test]
fn a_string_that_grows_back_keeps_its_terminator() {
    let image = program(FLASH, &[0, 18, 33], THREE);
    let lines =
        "string \"the first message\" abc\nstring abc abcd --grow\nstring third fourth --fit";
    assert_eq!(
        all_printed(&patch(&image, lines).done()),
        ["abcd", "the second one", "and a fourth"]
    );
}

#[test]
fn a_shared_tail_is_not_freed() {
    let image = program(FLASH, &[0, 10, 18], b"the first message\0tiny\0\0");
    let lines = "string \"the first message\" \"something else entirely\" --fit\nstring tiny \"not so very tiny\" --fit";
    let memory = patch(&image, lines).done();
    assert_eq!(all_printed(&memory), ["something else entirely", "message", "not so very tiny"]);
}

#[test]
fn an_unchecked_move_frees_nothing() {
    // A word in a table also holds the address, and nothing is seen to read it.
    let data = [THREE, &words(&[FLASH + DATA as u32])].concat();
    let lines = "string first very-first --fit\nstring third fourth --fit";
    let memory = patch(&program(FLASH, &[0, 18, 33], &data), lines).done();
    assert!(memory.bytes_from(Address(FLASH + 0x100)).starts_with(b"the first message\0"));
}

#[test]
fn a_script_may_still_overwrite_the_old_text_of_a_moved_string() {
    let image = program(FLASH, &[0, 18, 33], THREE);
    let lines = "string first very-first --fit\nstring third fourth --fit\ntext 8000100 gone";
    assert_eq!(printed(&patch(&image, lines).done(), 2), "and a fourth");
}

#[test]
fn in_a_full_chip_a_script_uses_the_freed_bytes_that_no_other_command_takes() {
    let mut image = program(FLASH, &[0, 18, 33], THREE);
    image.resize((16 << 10) - 24, 1);
    let target = Target { chip: Some(chips::find("stm32f030f4").unwrap()), ..Target::default() };
    let after = |other| {
        let lines = format!("string first very-first --fit\n{other}\nstring third fourth --fit");
        Outcome::of(&[(FLASH, &image)], &target, &lines)
    };
    assert_eq!(address(&after("text 8001000 SN42").done(), 2), 0x100);
    after("text 8000104 SN42").refuses("no free space");
    after("put 8000080 u32 0x08000104").refuses("no free space");
}

#[test]
fn the_old_text_of_a_moved_string_is_no_second_match() {
    let image = program(FLASH, &[0], b"first text\0\0");
    let lines = "string first \"very first\" --fit\nstring text words --fit";
    assert_eq!(printed(&patch(&image, lines).done(), 0), "very first words");
}

#[test]
fn text_stays_as_aligned_as_it_was() {
    let image = program(FLASH, &[0, 18, 33], &[THREE, b"\x01"].concat());
    let lengthened = |old| patch(&image, &format!("string {old} {old}s --fit")).done();
    assert_eq!(address(&lengthened("first"), 0), 0x134);
    assert_eq!(address(&lengthened("second"), 1), 0x132);
    assert_eq!(address(&lengthened("third"), 2), 0x131);
    assert_eq!(lengthened("first").regions().len(), 1);
}

#[test]
fn text_keeps_clear_of_what_the_program_points_to() {
    let place = |target, text: &str| {
        address(&patch(&using(target, READ), &format!("string first {text} --fit")).done(), 0)
    };
    // The first address is the end of the image, and the others are areas of their own.
    assert_eq!(place(0x10C, "second"), 0x110);
    assert_eq!(place(0x11C, "second"), 0x10C);
    assert_eq!(place(0x11C, "seventeenth"), 0x111C);
    assert_eq!(place(0x200, &"x".repeat(300)), 0x1200);
    patch(&using(0x200, READ), "string first second --move-to 80001FC").refuses("points into it");
    patch(&using(0x11C, READ), "string first seventeenth --fit --strict").refuses("0800011C");
}

#[test]
fn a_place_after_a_distant_area_may_not_exist() {
    let line = format!("string first {} --fit", "x".repeat(0x2000));
    let mut image = using(0x4000, READ);
    image.resize(0x3000, 1);
    patch(&image, &line).doubts("may not exist");
}

#[test]
fn a_refusal_names_the_longest_text_that_can_move() {
    let mut image = program(FLASH, &[0], b"first text\0\0");
    image.resize((16 << 10) - 24, 1);
    let target = Target { chip: Some(chips::find("stm32f030f4").unwrap()), ..Target::default() };
    let with = |length: usize| {
        let line = format!("string \"first text\" {} --fit", "x".repeat(length));
        Outcome::of(&[(FLASH, &image)], &target, &line)
    };
    with(24).refuses("shorten the text to 23 bytes and give --fit");
    with(23).done();
}

#[test]
fn fit_stays_in_place_where_it_can() {
    let image = program(FLASH, &[0], b"first text\0\0\0\0\0\0");
    let place = |line| address(&patch(&image, line).done(), 0);
    assert_eq!(place("string first 1st --fit"), 0x100);
    assert_eq!(place("string first second --fit"), 0x110);
    assert_eq!(place("string first second --fit --grow"), 0x100);
    assert_eq!(place("string first second --fit --move-to 8000200"), 0x200);
    assert_eq!(place("string first other --fit --move-to 8000200"), 0x100);
}

#[test]
fn fit_takes_either_string_away_from_a_shared_tail() {
    let image = program(FLASH, &[0, 6], b"Fatal error\0");
    let both = |lines| {
        let memory = patch(&image, lines).done();
        [printed(&memory, 0), printed(&memory, 1)]
    };
    assert_eq!(both("string Fatal Bad --fit"), ["Bad error", "error"]);
    assert_eq!(both("string error fault --fit"), ["Fatal error", "fault"]);
    assert_eq!(both("string error failure --fit"), ["Fatal error", "failure"]);
    assert_eq!(both("string error fault --fit --all"), ["Fatal fault", "fault"]);
    patch(&image, "string error failure").refuses("move it with --fit");
}

#[test]
fn text_goes_into_the_padding_before_a_crc_and_fills_it() {
    let mut image = program(FLASH, &[0, 18, 33], THREE);
    image.resize(image.len() + 256, 0xFF);
    image.extend(crc32fast::hash(&image).to_le_bytes());
    let line = |old, length| format!("string \"{old}\" {} --fit\n", "x".repeat(length));
    let with = |length| {
        let mut document = document(&[(FLASH, &image)]);
        let checksums = &Checksums::detect(document.memory()).unwrap();
        let (target, analyses) = (&Target::default(), &AnalysisCache::default());
        let context = Context { target, analyses, checksums, ledger: &Default::default() };
        let text = line("the first message", 199) + &line("and a third", length);
        let script = Script::parse(String::new(), text.as_bytes()).unwrap();
        Work::Script(script).plan(&mut document, &context).map_err(|it| it.describe(WordSize::BYTE))
    };
    assert!(with(39).is_ok());
    assert!(with(40).is_err_and(|text| text.contains("shorten the text to 39 bytes")));
}

#[test]
fn only_an_area_within_4_mib_is_in_the_same_memory() {
    let chosen = |target: u32| {
        let line = format!("string first second --move-to {:X}", FLASH + target);
        patch(&using(target, READ), &line)
    };
    chosen(0x10B + (4 << 20)).refuses("points into it");
    chosen(0x10C + (4 << 20)).done();
}

#[test]
fn an_image_of_a_round_size_may_fill_its_chip_from_8_kib() {
    let of_size = |size| {
        let mut image = program(FLASH, &[0], b"first text\0\0");
        image.resize(size, 1);
        patch(&image, "string first second --fit")
    };
    of_size(4096).done();
    of_size(8192).doubts("may not exist");
}

#[test]
fn erased_bytes_after_other_data_than_text_keep_a_margin() {
    let place = |last: &[u8]| {
        let image = program(FLASH, &[0], &[b"first text\0\0", last, &[0xFF; 512]].concat());
        address(&patch(&image, "string first second --fit").done(), 0)
    };
    assert_eq!(place(&[1; 12]), 0x128);
    assert_eq!(place(b"\x01\x02\x03\0The last phrase\0"), 0x120);
}
