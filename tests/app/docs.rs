//! Runs the `console` examples of the README and the manual, with demo.hex as firmware.hex.
//! A line of `...` stands for any lines.

use crate::support::*;

fn pages() -> Vec<(String, String)> {
    let docs = std::fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.chain([project("README.md")])
        .map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

fn fits(expected: &[&str], actual: &[&str]) -> bool {
    match expected {
        [] => actual.is_empty(),
        ["...", rest @ ..] => (0..=actual.len()).any(|skipped| fits(rest, &actual[skipped..])),
        [line, rest @ ..] => actual.first() == Some(line) && fits(rest, &actual[1..]),
    }
}

#[test]
fn the_examples_print_what_they_show() {
    let mut count = 0;
    let mut mismatches = String::new();
    for (page, text) in pages() {
        let sandbox = Sandbox::with("");
        sandbox.write("firmware.hex", DEMO);
        sandbox.write("thermostat.hex", include_str!("../../assets/thermostat.hex"));
        let blocks = text.split("```console").skip(1).map(|rest| rest.split_once("```").unwrap().0);
        for example in blocks.flat_map(|block| block.split("\n$ ").skip(1)) {
            let lines: Vec<&str> = example.lines().collect();
            let ran = sandbox.shell(&format!("exec 2>&1; {}", lines[0]));
            if !fits(&lines[1..], &ran.out.lines().collect::<Vec<_>>()) {
                mismatches += &format!("{page}: $ {}\n{}\n", lines[0], ran.out);
            }
            count += 1;
        }
    }
    assert!(mismatches.is_empty(), "{mismatches}");
    assert!(count > 20);
}

#[test]
fn the_links_lead_somewhere() {
    for (page, text) in pages() {
        for target in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|target| !target.contains(':'))
        {
            assert!(
                std::path::Path::new(&page).with_file_name(target).exists(),
                "{page}: {target}"
            );
        }
    }
}

#[test]
fn the_keys_of_the_walk_through_give_the_same_file_as_its_command() {
    let sandbox = Sandbox::with(include_str!("../../assets/thermostat.hex"));
    let patched =
        sandbox.patched("--string Welcome 'A very warm welcome' --move-to auto --restamp");
    let mut editor = sandbox.edit("a.hex");
    editor.keys("Swelc").shows("checked Welcome").keys("\rCr\r").shows(">00000228").keys(CTRL_O);
    editor
        .keys("s\x01\x04A very warm w\r")
        .shows("00000274: word")
        .keys("m")
        .shows("checksum STALE");
    editor.keys(CTRL_S).shows("renew and save").keys("y").shows("saved a.hex");
    assert_eq!(sandbox.text("a.hex"), patched);
}
