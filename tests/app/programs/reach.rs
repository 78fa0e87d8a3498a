//! Text whose references do not reach the free space: behind an `adr`, or in a full ATmega2560.

use regex::Regex;
use serde_json::Value;

use super::build::{Compiler::*, STM32_FLASH, builds};
use super::firmware::{Firmware, first_difference};
use super::measure_each;
use crate::corpus::corpus;
use crate::support::*;

/// Returns a script that moves each `[marker]` in `output`, with `more` added to it.
fn lengthening(output: &str, more: &str) -> Vec<String> {
    let marker = Regex::new(r"\[([\w +]+)\]").unwrap();
    let mut names: Vec<&str> =
        marker.captures_iter(output).map(|it| it.extract::<1>().1[0]).collect();
    names.dedup();
    names
        .iter()
        .map(|name| format!("string '[{name}]' '[{name}{more}]' --move-to auto\n"))
        .collect()
}

/// Patches b.hex by a script, and returns how what it then prints differs from `expected`.
fn run_script(firmware: &Firmware, script: &[String], expected: &str) -> Option<String> {
    firmware.sandbox.write("script", script.concat());
    firmware.sandbox.run("patch b.hex --script script -o b.hex").exits(0);
    let actual = firmware.simulate("b.hex");
    (actual != expected).then(|| first_difference(expected, &actual))
}

#[test]
#[ignore = "needs the compilers and simulators"]
fn text_behind_an_adr_moves_and_moves_again() {
    let ways = [(ArmGcc, 0, "-mcpu=cortex-m0 -Os"), (ArmGcc, STM32_FLASH, "-mcpu=cortex-m4 -O2")];
    measure_each(builds("distances", &ways), |firmware| {
        let (sandbox, original) = (&firmware.sandbox, firmware.simulate("a.hex"));
        assert!(original.ends_with('.'), "{original}");
        sandbox
            .run(r#"patch a.hex -e 'string "Q\n" "Quite\n" --move-to auto' -o b.hex"#)
            .exits(0)
            .prints("-> ldr r0, [pc");
        if original.contains("stays put") {
            refused(sandbox, "--string 'Z stays' 'Zoe stays' --move-to auto").says("reach only");
        }
        let once = original.replace("Q\n", "Quite\n").replace(']', " moved]");
        let twice = once.replace(']', " again]");
        let first = run_script(firmware, &lengthening(&original, " moved"), &once);
        first
            .into_iter()
            .chain(run_script(firmware, &lengthening(&once, " again"), &twice))
            .collect()
    });
}

#[test]
#[ignore = "needs the compilers and simulators"]
fn hundreds_of_messages_move_in_a_full_atmega2560_over_two_runs() {
    let ways = [(AvrGcc, 0, "-mmcu=atmega2560 -Os -mrelax")];
    measure_each(builds("crowded", &ways), |firmware| {
        let original = firmware.simulate("a.hex");
        let script = lengthening(&original, " moved");
        assert_eq!(script.len(), 256);
        firmware.sandbox.write("script", script[..200].concat());
        firmware.sandbox.run("patch a.hex --script script -o b.hex").exits(0).prints("-> jmp");
        Vec::from_iter(run_script(firmware, &script[200..], &original.replace(']', " moved]")))
    });
}

/// Lengthens every message that a shipped program prints in answer to `lines`, and asks it again.
fn answers_as_before(file: &str, chip: &str, seconds_to_start: f32, lines: &str, fewest: usize) {
    const MORE: &str = "~~";
    let sandbox = Sandbox::with(std::fs::read(corpus("firmware").join(file)).unwrap());
    let source = project("tests/firmware/avr_terminal.c");
    let compile =
        format!("cc -O2 -I/usr/include/simavr '{}' -lsimavr -o terminal", source.display());
    sandbox.shell(&compile).exits(0);
    sandbox.write("lines", lines.replace(';', "\n") + "\n");
    let answers = |file: &str| {
        sandbox
            .shell(&format!("avr-objcopy -I ihex -O binary --gap-fill 0xFF {file} flash"))
            .exits(0);
        sandbox.shell(&format!("./terminal {chip} flash {seconds_to_start} < lines")).exits(0).out
    };
    let before = answers("a.hex");

    let listed = sandbox.run("strings a.hex --likely --json").exits(0).json();
    let strings = listed["strings"].as_array().unwrap().iter();
    let word = Regex::new("[A-Za-z]{2}").unwrap();
    let printed: Vec<(&str, u64)> = strings
        .map(|it| (it["text"].as_str().unwrap(), it["address"].as_u64().unwrap()))
        .filter(|(text, _)| word.is_match(text) && before.contains(text))
        .collect();
    assert!(printed.len() >= fewest, "{before}");
    let command = |(text, at): &(&str, u64)| {
        let text: String = text.bytes().map(|byte| format!("\\x{byte:02X}")).collect();
        format!("string \"{text}\" \"{MORE}{text}\" --at {at:X} --move-to auto\n")
    };
    sandbox.write("script", printed.iter().map(command).collect::<String>());
    let strings = listed["strings"].as_array().unwrap().iter();
    let is_printed = |it: &&Value| printed.iter().any(|&(_, at)| it["address"] == at);
    let doubts: Vec<&Value> =
        strings.filter(is_printed).filter(|it| it["verdict"] == "doubt").collect();
    // Near one of Marlin's messages, the low byte of another address equals its length.
    assert!(doubts.len() <= 1, "{doubts:#?}");
    let force = if doubts.is_empty() { "" } else { "--force" };
    sandbox.run(&format!("patch a.hex --script script -o b.hex {force}")).exits(0);

    let after = answers("b.hex");
    assert_eq!(after.replace(MORE, ""), before);
    for (text, _) in printed {
        assert!(after.contains(&format!("{MORE}{text}")), "{text:?} is as it was in {after}");
    }
}

#[test]
#[ignore = "needs the corpus and simavr"]
fn marlin_answers_as_before_with_every_printed_message_lengthened() {
    let lines = "M115;M503;M114;M119;M105;X9;M20;M211;M31;M220;M27;N5 G1*3;M302;M303 E5;T3";
    answers_as_before("marlin-mega2560.hex", "atmega2560", 4.0, lines, 60);
}

#[test]
#[ignore = "needs the corpus and simavr"]
fn grbl_answers_as_before_with_every_printed_message_lengthened() {
    let lines = "$;$G;$I;$#;$X;$C;$C;foo;$N;?;$RST=#;M2;$SLP";
    answers_as_before("grbl-uno.hex", "atmega328p", 0.3, lines, 10);
}
