//! Room for longer text: the places that a move must not take, and `--fit`.

use crate::corpus::corpus;
use crate::support::*;

const THERMOSTAT: &str = include_str!("../../assets/thermostat.hex");
const LONGER_HELLO: &str = "--string Hello 'A very warm hello' --fit";

/// Returns a sandbox with an image from tests/faults/space as `a.hex`.
fn sample(name: &str) -> Sandbox {
    Sandbox::with(std::fs::read(project(&format!("tests/faults/space/{name}"))).unwrap())
}

fn word(memory: &Model, at: u32) -> u32 {
    u32::from_le_bytes(bytes_at(memory, at, 4).try_into().unwrap())
}

fn regions(memory: &Model) -> usize {
    memory.keys().filter(|&&at| at == 0 || !memory.contains_key(&(at - 1))).count()
}

/// Returns a command for each of the first `count` strings that can move, which adds `more` to it.
fn lengthening(sandbox: &Sandbox, file: &str, count: usize, more: &str) -> Vec<String> {
    let listed = sandbox.run(&format!("strings {file} --likely --json")).json();
    let commands = listed["strings"].as_array().unwrap().iter().filter_map(|string| {
        let text = string["text"].as_str().unwrap().trim_end();
        let is_plain = text.chars().all(|it| it.is_ascii_alphanumeric() || " :.,".contains(it));
        let at = string["address"].as_u64().unwrap();
        (is_plain && !text.is_empty() && string["can_move"] == true)
            .then(|| format!("string \"{text}\" \"{text}{more}\" --at {at:X} --fit"))
    });
    commands.take(count).collect()
}

#[test]
fn text_goes_past_a_settings_page_and_says_so() {
    let sandbox = sample("settings-after-image.hex");
    let ran = sandbox.run(&format!("patch a.hex -o b.hex {LONGER_HELLO}")).exits(0);
    ran.says("the program uses the flash at 08000180");
    let memory = sandbox.memory("b.hex");
    assert!(memory.range(0x0800_016C..0x0800_1180).next().is_none());
    assert_eq!(bytes_at(&memory, word(&memory, 0x0800_0118), 17), b"A very warm hello");
}

#[test]
fn variables_that_start_in_the_padding_of_an_image_in_ram_are_a_doubt() {
    let sandbox = sample("rp2040-no-flash.uf2");
    sandbox.shell("mv a.hex a.uf2").exits(0);
    let ran = sandbox.run(&format!("patch a.uf2 -o b.uf2 {LONGER_HELLO}")).exits(1);
    ran.says("the code writes to 200000F8");
}

#[test]
fn the_length_that_an_imx_rom_copies_grows() {
    let sandbox = sample("imxrt-copied-to-ram.hex");
    let ran = sandbox.run(&format!("patch a.hex -o b.hex {LONGER_HELLO}")).exits(0);
    assert_eq!(ran.prints("the image's length").err, "");
    let memory = sandbox.memory("b.hex");
    let last = *memory.keys().next_back().unwrap();
    assert_eq!(bytes_at(&memory, word(&memory, 0x8000_20B0), 17), b"A very warm hello");
    assert_eq!(0x8000_0000 + word(&memory, 0x8000_1024), (last + 1).next_multiple_of(4));
}

#[test]
fn a_refusal_counts_the_padding_that_grow_can_use() {
    let sandbox = sample("menu-slots.hex");
    for options in ["", "--grow", "--fit"] {
        refused(&sandbox, &format!("--string VOL VOLUMEN {options}"))
            .says("shorten the text to 6 bytes and give --grow");
    }
    sandbox.patched("--string VOL VOLUME --grow");
}

#[test]
fn moves_in_separate_runs_make_no_new_region_and_no_note() {
    let sandbox = Sandbox::with(DEMO);
    let before = regions(&sandbox.memory("a.hex"));
    for count in 1..=26 {
        let (old, new) = ("o".repeat(count), "o".repeat(count + 1));
        let ran =
            sandbox.run(&format!("patch a.hex --in-place --string Hell{old} Hell{new} --fit"));
        assert_eq!(ran.exits(0).err, "");
    }
    assert_eq!(regions(&sandbox.memory("a.hex")), before);
}

#[test]
fn fit_works_in_scripts_and_for_each_row() {
    let sandbox = Sandbox::with(DEMO);
    sandbox.write("names.csv", "unit,name\n1,Hi\n2,Good morning\n");
    sandbox.write("hello.patch", "string Hello \"{name}\" --fit\n");
    for change in ["--string Hello '{name}' --fit", "--script hello.patch"] {
        let line = format!("patch a.hex --each names.csv {change} -o 'unit-{{unit}}.hex' --force");
        sandbox.run(&line).exits(0);
        let size = |file| sandbox.memory(file).len();
        assert_eq!(size("unit-1.hex"), size("a.hex"));
        assert!(size("unit-2.hex") > size("a.hex"));
        sandbox.run("strings unit-2.hex").prints("Good morning");
    }
    sandbox.run("patch a.hex -e 'bytes 0 00' --fit --dry-run").exits(2).says("--fit");
}

#[test]
fn the_editor_uses_freed_bytes_until_the_move_is_undone() {
    let sandbox = Sandbox::with(THERMOSTAT);
    let first = "string Welcome \"A very warm welcome\" --fit";
    let second = &lengthening(&sandbox, "a.hex", usize::MAX, "!").pop().unwrap();
    let alone = sandbox.patched(&format!("-e '{second}' --restamp"));
    let report = sandbox.run(&format!("patch a.hex -e '{first}' -e '{second}' -o b.hex --restamp"));
    let both = sandbox.text("b.hex");
    assert!(report.exits(0).out.contains("moved to 00000646"));

    for (undo, expected) in [("", both), ("u", alone)] {
        sandbox.write("a.hex", THERMOSTAT);
        let mut editor = sandbox.edit("a.hex");
        editor.keys(&format!(":{first}\r")).shows("It moves from").keys("y");
        editor.shows("the string has moved to").keys(undo);
        editor.keys(&format!(":{second}\r")).shows("It moves from").keys("y");
        editor.keys(CTRL_S).shows("renew and save").keys("y").shows("saved a.hex");
        assert_eq!(sandbox.text("a.hex"), expected);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn many_moves_stop_at_a_bootloader_that_is_not_in_the_file() {
    let sandbox = Sandbox::with(std::fs::read(corpus("firmware/arduboy-star-honor.hex")).unwrap());
    let script = |count, more: &str| {
        sandbox.write("s.patch", lengthening(&sandbox, "a.hex", count, more).join("\n"));
    };
    script(1, " a");
    sandbox.patched("--script s.patch --chip atmega32u4");
    assert_eq!(regions(&sandbox.memory("b.hex")), 1);
    script(26, " and so on");
    refused(&sandbox, "--script s.patch --chip atmega32u4").says("pass 00007000");
    sandbox.run("patch a.hex --script s.patch --dry-run").exits(0).says("passes 00007000");
}

#[test]
#[ignore = "needs the corpus"]
fn a_menu_text_that_a_callee_compares_moves() {
    let sandbox = Sandbox::with(std::fs::read(corpus("firmware/marlin-stm32.hex")).unwrap());
    sandbox.patched("--string 'Diamètre fil.' 'Diamètre du fil' --fit");
    let memory = sandbox.memory("b.hex");
    assert_eq!(bytes_at(&memory, word(&memory, 0x0800_F4A4), 17), "Diamètre du fil\0".as_bytes());
}
