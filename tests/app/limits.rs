//! Oversized input and output, and long work.

use crate::support::*;

#[test]
fn huge_and_endless_input_is_refused() {
    let sandbox = Sandbox::with(DEMO);
    std::fs::File::options()
        .write(true)
        .open(sandbox.path("a.hex"))
        .unwrap()
        .set_len((1 << 30) + 1)
        .unwrap();
    sandbox.run("info a.hex").exits(2).says("1 GiB");
    for source in [
        "ihxedit check /dev/zero",
        "ihxedit info /dev/urandom",
        "yes | ihxedit dump -",
        "yes :1 | ihxedit check -",
    ] {
        sandbox.shell(&format!("ulimit -v 100000; {source}")).exits(2).says("no Intel HEX record");
    }
}

#[test]
fn huge_fills_are_refused_before_any_allocation() {
    let sandbox = Sandbox::with(file(&[(0x0800_0000, &[1; 64]), (0x1FFF_7800, b"\x02")]));
    let limited = |arguments: &str| {
        sandbox.shell(&format!("ulimit -v 200000; ihxedit {arguments}")).exits(1).says("256 MiB")
    };
    limited("convert a.hex -o a.bin")
        .says("384.0 MiB")
        .says("1FFF7800-1FFF7800")
        .says("--range 08000000-0800003F");
    limited("convert a.hex -o b.hex --fill FF");
    limited("patch a.hex -e 'fill 0-FFFFFFFF 00' --in-place").says("4 GiB");
    limited("crc a.hex --fill FF");
    assert_eq!(sandbox.list(""), ["a.hex"]);
}

/// Anything quadratic in these would outlast the harness's patience.
#[test]
fn floods_are_counted_but_not_listed() {
    const COUNT: usize = 300_000;
    let scattered = (0..COUNT as u32)
        .rev()
        .map(|index| linear((index >> 12) as u16) + &data((index << 4) as u16, b"x"))
        .collect::<String>();
    for (text, summary) in [
        (data(0, b"x") + &":bad\n".repeat(COUNT) + END, format!("{COUNT} errors")),
        (data(0, b"x").repeat(COUNT + 1) + END, format!("{COUNT} notes")),
        (scattered + END, "no problems".to_owned()),
        ((data(0, b"x") + END).repeat(COUNT + 1), format!("{COUNT} warnings")),
    ] {
        let sandbox = Sandbox::with(text);
        assert!(sandbox.run("check a.hex").prints(&summary).out.lines().count() < 70);
        assert!(sandbox.problems("a.hex").len() <= 1000);
        sandbox.edit("a.hex").shows(&summary).keys("Gi00").shows("[modified]");
    }
}

#[test]
fn long_work_shows_progress_and_can_be_cancelled() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys(":fill 0+200M 55\r")
        .shows("Esc cancels")
        .keys(ESC)
        .shows("cancelled; nothing was changed");
    assert!(editor.has("448 B in 3 regions") && !editor.has("[modified]"));

    let mut batch = sandbox.terminal(
        "exec ihxedit convert a.hex --range 0+200M --fill 00 --record-size 1 -o big.hex",
        (80, 24),
    );
    assert_ne!(batch.shows("Writing").keys("\x03").status(), 0);
    assert_eq!(sandbox.list(""), ["a.hex"]);
}

#[test]
fn a_long_file_opens_at_any_place_and_saves_whole() {
    let text = file(&[(0, &[b'.'; 600_000])]);
    let sandbox = Sandbox::with(&text);
    sandbox
        .edit("a.hex --at 90000")
        .shows(">36874 :10 0000 00 2E2E")
        .keys("\tiend")
        .keys(ESC)
        .save_and_quit();
    sandbox.edit("a.hex").keys("\tistart").keys(ESC).save_and_quit();
    assert_eq!(changed_lines(&text, &sandbox.text("a.hex")), [1, 36874]);
}
