//! Patches that once went wrong with exit 0. Each must now be right, or be stopped.
//!
//! The images are in tests/faults/verdict, many with their sources.

use crate::corpus::corpus;
use crate::support::*;

/// An image in a sandbox of its own.
struct Sample {
    sandbox: Sandbox,
    file: String,
}

fn sample(name: &str) -> Sample {
    Sample::at(&project(&format!("tests/faults/verdict/{name}.hex")))
}

fn shipped(path: &str) -> Sample {
    Sample::at(&corpus(path))
}

impl Sample {
    fn at(path: &std::path::Path) -> Sample {
        let file = format!("a.{}", path.extension().unwrap().display());
        let sandbox = Sandbox::with("");
        sandbox.write(&file, std::fs::read(path).unwrap());
        Sample { sandbox, file }
    }

    fn memory(&self) -> Model {
        self.sandbox.memory(&self.file)
    }

    #[track_caller]
    fn run(&self, arguments: &str) -> Ran {
        let ran = self.sandbox.run(&format!("patch {} -o b.hex {arguments}", self.file));
        // A patch that is not even tried would pass for one that is stopped.
        assert!(matches!(ran.status, 0 | 1), "{ran:#?}");
        assert!(
            !ran.err.contains("no string contains") && !ran.err.contains(" occurs "),
            "{ran:#?}"
        );
        ran
    }

    /// Returns the patched memory, or `None` if the patch is doubted or refused.
    #[track_caller]
    fn patch(&self, arguments: &str) -> Option<Model> {
        let is_made = self.run(arguments).status == 0;
        assert_eq!(self.sandbox.path("b.hex").exists(), is_made);
        is_made.then(|| self.sandbox.memory("b.hex"))
    }

    #[track_caller]
    fn stops(&self, arguments: &str) {
        self.run(arguments).exits(1);
        assert!(!self.sandbox.path("b.hex").exists());
    }

    #[track_caller]
    fn is_at_best_unchecked(&self, arguments: &str) {
        self.stops(&format!("{arguments} --strict"));
        let ran = self.run(arguments);
        assert!(ran.status == 1 || ran.err.contains("unchecked:"), "{ran:#?}");
    }
}

fn word(memory: &Model, address: u32) -> u32 {
    u32::from_le_bytes(bytes_at(memory, address, 4).try_into().unwrap())
}

#[track_caller]
fn assert_holds(memory: &Model, address: u32, text: &[u8]) {
    let found = bytes_at(memory, address, text.len() as u32);
    assert_eq!(found.escape_ascii().to_string(), text.escape_ascii().to_string());
}

// Something else is rewritten.

#[test]
fn a_function_pointer_that_equals_the_address_stays() {
    let patch = "--string 'Ready for input' 'Ready for your input' --move-to auto";
    if let Some(memory) = sample("avr-function-pointer").patch(patch) {
        assert_holds(&memory, 0x2D6, &[0xE6, 0x02]);
        let immediate = |at: u32| u32::from(memory[&at] & 0xF | memory[&(at + 1)] << 4);
        assert_holds(&memory, immediate(0x828) | immediate(0x82A) << 8, b"Ready for your input\0");
    }
}

#[test]
fn the_size_in_the_next_row_of_a_table_stays() {
    let patch = "--string High 'Fast fan' --move-to auto";
    if let Some(memory) = sample("view-table-neighbour").patch(patch) {
        let sizes = [0x0800_0394, 0x0800_039C, 0x0800_03A4].map(|at| word(&memory, at));
        assert_eq!(sizes, [3, 8, 5]);
        assert_holds(&memory, word(&memory, 0x0800_03A0), b"Fast fan");
    }
}

#[test]
fn a_factor_that_equals_the_address_stays() {
    let patch = "--string 'is open' 'is wide open' --move-to auto";
    if let Some(memory) = sample("multiplier").patch(patch) {
        assert_eq!(word(&memory, 0x0800_0060), 0x0800_00CC);
        assert_holds(&memory, word(&memory, 0x0800_00C8), b"Door is wide open\r\n\0");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn a_name_in_a_forth_dictionary_does_not_move() {
    shipped("firmware/flashforth-uno.hex").stops("--string lshift leftshift --move-to auto");
}

#[test]
#[ignore = "needs the corpus"]
fn an_enum_that_equals_the_length_stays() {
    if let Some(memory) = shipped("firmware/baseflight.hex").patch("--string soft sw --at 8012A60")
    {
        assert_eq!(word(&memory, 0x0801_1248), 4);
        assert_holds(&memory, 0x0801_2A60, b"sw\0");
    }
}

#[test]
fn text_does_not_cover_the_target_of_a_pointer_that_the_script_has_stored() {
    let script = project("tests/faults/verdict/stale-analysis.patch");
    sample("stale-analysis").stops(&format!("--script '{}'", script.display()));
}

// The analysis gives up.

#[test]
fn a_count_in_a_large_switch_is_seen() {
    let sample = sample("large-switch");
    let (before, after) = (sample.memory(), sample.patch("--string 'Fault 007' F7").unwrap());
    let in_code = |at: &&u32| **at < 0x0800_084B && before[at] != after[at];
    assert_eq!(Vec::from_iter(before.keys().filter(in_code)), [&0x0800_01C8]);
    assert_eq!(usize::from(after[&0x0800_01C8]), "F7: sensor is out of ra\r\n".len());
}

#[test]
fn a_count_with_a_pointer_that_is_kept_in_ram_is_seen() {
    sample("pointer-in-ram").stops("--string 'is open' shut");
}

#[test]
fn a_count_for_data_that_the_startup_copies_with_memcpy_is_seen() {
    if let Some(memory) = sample("data-not-recognised").patch("--string 'is running' runs") {
        // movs r2, #18
        assert_holds(&memory, 0x0800_0050, &["UART example runs\n".len() as u8, 0x22]);
    }
}

#[test]
fn a_size_that_a_virtual_method_returns_is_seen() {
    let patch = "--string 'degrees Celsius' 'degrees Fahrenheit' --move-to auto";
    sample("virtual-returns-view").stops(patch);
}

#[test]
#[ignore = "needs the corpus"]
fn resizing_one_of_the_packed_messages_of_basic_52_is_not_checked() {
    shipped("firmware/basic52.hex").is_at_best_unchecked("--string 'TRY AGAIN' AGAIN");
}

#[test]
#[ignore = "needs the corpus"]
fn resizing_on_a_pic_is_not_checked() {
    shipped("firmware/atu100-pic16.hex").is_at_best_unchecked("--string 'by N7DDC' 'by ME' --all");
}

#[test]
fn resizing_on_an_unknown_processor_is_not_checked() {
    let sandbox = Sandbox::with(file(&[(0x100, b"Door is open\0")]));
    Sample { sandbox, file: "a.hex".into() }.is_at_best_unchecked("--string 'is open' shut");
}

// The length is somewhere else.

#[test]
fn a_folded_result_of_sprintf_is_seen() {
    sample("sprintf-result").stops("--string 'Pump started' 'The pump has started' --move-to auto");
}

#[test]
fn a_folded_result_of_sprintf_that_is_an_offset_is_seen() {
    sample("sprintf-offset-uno").stops("--string 'Sensor report: ' 'Report: '");
}

#[test]
fn a_length_that_is_folded_into_an_addition_is_seen() {
    sample("strlen-skip").stops("--string '+CSQ: ' '+CREG: ' --move-to auto");
}

#[test]
fn a_length_that_is_folded_into_a_comparison_is_seen() {
    sample("strlen-guard").stops("--string topic/lamp topic/ceiling --move-to auto");
}

#[test]
fn a_length_that_is_folded_into_the_first_turn_of_a_loop_is_seen() {
    sample("peeled-loop").stops("--string Continuous Continuously --move-to auto");
}

#[test]
fn a_length_that_the_call_before_takes_is_seen() {
    sample("content-length-uno").stops("--string field=value field=other_value --move-to auto");
}

#[test]
fn a_length_in_the_word_after_the_text_is_seen() {
    if let Some(memory) = sample("separate-length").patch("--string 'Embedded file' Hi") {
        assert_holds(&memory, 0x0800_01D8, b"<html>Hi</html>");
        assert_eq!(word(&memory, 0x0800_01F4), 15);
    }
}

#[test]
fn a_length_with_its_high_byte_first_is_seen() {
    if let Some(memory) = sample("big-endian-length").patch("--string 'Page B help' B") {
        assert_holds(&memory, 0x545, b"B text follows");
        assert_holds(&memory, 0x406, &293u16.to_be_bytes());
    }
}

#[test]
fn the_length_of_a_webusb_url_descriptor_is_seen() {
    if let Some(memory) = sample("descriptors").patch("--string example.com/landing acme.io") {
        assert_holds(&memory, 0x0800_0108, b"\x0A\x03\x01acme.io");
    }
}

#[test]
fn a_printable_length_in_a_rust_format_is_seen() {
    let sample = sample("rust-format-piece");
    let memory = sample.patch("--string 'is not available' 'is unknown' --strict").unwrap();
    assert_holds(
        &memory,
        0x0800_04F0,
        b"\x0EGave up after \xC0\x21 attempts, so altitude is unknown\0",
    );
}

#[test]
fn a_rust_format_moves_as_a_whole() {
    let sample = sample("rust-format-piece");
    let memory = sample.patch("--string 'Gave up' 'Gave it up' --move-to auto --strict").unwrap();
    let template = b"\x11Gave it up after \xC0\x27 attempts, so altitude is not available\0";
    // Erased bytes may fill the gap before the new place.
    let old = sample.memory();
    let added = memory.keys().find(|at| !old.contains_key(at) && memory[at] != 0xFF).unwrap();
    assert_holds(&memory, *added, template);
    sample.sandbox.run(&format!("refs b.hex {added:X}")).exits(0);
}

#[test]
#[ignore = "needs the corpus"]
fn a_name_with_its_length_and_hash_in_a_parallel_array_does_not_move() {
    let patch = "--string is_transparent is_see_through_now --move-to auto";
    shipped("firmware/circuitpython.uf2").stops(patch);
}

/// Nothing in the image ties the folded margin to the text, so the manual has to say it.
#[test]
fn centred_text_is_a_stated_limit_and_padding_keeps_its_length() {
    let manual = std::fs::read_to_string(project("docs/strings.md")).unwrap();
    assert!(manual.contains("centre"), "docs/strings.md does not mention centred text");
    let centred = sample("centred-uno");
    let mut expected = centred.memory();
    expected.extend(model(&[(0x632, b"Menu     ")]));
    assert!(centred.patch("--string 'Main menu' Menu --pad") == Some(expected));
}

// The text is not what it seems.

#[test]
fn the_dead_copy_of_an_inlined_comparison_is_not_patched() {
    sample("inlined-compare").stops("--string 'SEND OK' 'SENT OK'");
}

#[test]
fn the_dead_copy_of_a_word_in_a_rust_match_is_not_patched() {
    sample("rust-match-word").stops("--string help menu");
}

#[test]
fn a_compared_word_in_a_literal_pool_is_not_padded() {
    sample("pool-word-as-text").stops("--string ping pin");
}

#[test]
fn packed_names_with_a_zero_after_them_do_not_shift() {
    if let Some(memory) = sample("rust-debug-names").patch("--string Advertising Scanning") {
        assert_holds(&memory, 0x190F, b"ReadingmillivoltsScanning   Connected");
    }
}

#[test]
fn a_printable_byte_before_a_string_does_not_hide_its_reference() {
    let patch = "--string state=idle state=waiting --move-to auto";
    if let Some(memory) = sample("byte-before-string").patch(patch) {
        assert_holds(&memory, word(&memory, 0x488), b"name=pump&state=waiting\0");
        assert_holds(&memory, word(&memory, 0x444), b"6");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn text_in_compressed_data_is_not_patched() {
    let patch = "--string 'os.mbed.com/webusb/landing-page/?bid=' 'acme.io/?bid=' --restamp";
    shipped("stamped/daplink-kl26z-0249.hex").stops(patch);
}

#[test]
fn a_conversion_after_the_space_flag_is_compared() {
    sample("formats").stops("--string 'T=% d' 'T=% s'");
}

#[test]
fn the_sizes_of_scanf_are_compared() {
    sample("formats").stops("--string %hhu,%hhu %u,%u");
}

#[test]
fn the_precision_of_a_string_is_compared() {
    sample("formats").stops("--string %.4s %s");
}

/// Keil's `printf` takes one byte for `%c`, and two for `%d`.
#[test]
fn a_character_and_a_number_differ_on_an_8051() {
    let sandbox = Sandbox::with(file(&[(0x100, b"You pressed %c\0")]));
    Sample { sandbox, file: "a.hex".into() }.stops("--cpu 8051 --string %c %d");
}

// A doubt is needless.

#[test]
fn a_text_in_a_roomy_array_at_the_start_of_the_data_shortens_on_risc_v() {
    let roomy = sample("riscv-roomy-array");
    let mut expected = roomy.memory();
    expected.extend(model(&[(0x2000_0128, b"Hall\0\0\0\0\0\0\0\0\0\0")]));
    roomy.run("--string 'Kitchen sensor' Hall").exits(0);
    assert!(roomy.sandbox.memory("b.hex") == expected);
}
