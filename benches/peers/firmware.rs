//! The rows that need a real program: the analysis, the code pane, and one file for each unit.

use std::fs;
use std::process::Command;

use crate::measure::*;
use crate::table::{Bound, Table};

/// From Debian's package firmware-microbit-micropython. It is built for a Cortex-M0.
const MICROPYTHON: &str = "/usr/share/firmware-microbit-micropython/firmware.hex";
const FLASH_SIZE: usize = 256 << 10;

/// Returns MicroPython's flash, with FF where it has no data.
fn flash() -> Vec<u8> {
    run(&format!(
        "srec_cat {MICROPYTHON} -intel -crop 0 {FLASH_SIZE} -fill 0xFF 0 {FLASH_SIZE} -o flash.bin -binary"
    ));
    fs::read("flash.bin").unwrap()
}

/// Writes a HEX file with several copies of the program, one after another. Each copy's pointers
/// are moved with it, so that the copies are separate programs and all have to be traced.
fn write_copies(name: &str, count: usize) {
    let flash = flash();
    let mut image = Vec::new();
    for copy in 0..count {
        for word in flash.as_chunks::<4>().0 {
            let value = u32::from_le_bytes(*word) as usize;
            let is_pointer = (0xC0..FLASH_SIZE).contains(&value);
            let moved = if is_pointer { value + copy * FLASH_SIZE } else { value };
            image.extend((moved as u32).to_le_bytes());
        }
    }
    fs::write("copies.bin", image).unwrap();
    run(&format!("objcopy -I binary -O ihex copies.bin {name}"));
}

pub fn count_instructions(name: &str) -> usize {
    let output = Command::new(IHXEDIT).args(["disasm", name, "--json"]).output().unwrap();
    let listing: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    listing["instructions"].as_array().unwrap().len()
}

pub fn analysis(table: &mut Table) {
    write_copies("tenfold-code.hex", 10);
    let (once, tenfold) = (count_instructions(MICROPYTHON), count_instructions("tenfold-code.hex"));
    assert!(once > 10_000 && tenfold > 8 * once, "the code was not found: {once}, {tenfold}");

    let commands =
        [MICROPYTHON, "tenfold-code.hex"].map(|name| ours(&format!("strings --likely {name}")));
    let objdump = format!("arm-none-eabi-objdump -D -marm -Mforce-thumb {MICROPYTHON}");
    let [own, tenfold, objdump] =
        side_by_side(11, [commands[0].clone(), commands[1].clone(), objdump]);
    table.row("MicroPython: analysis", "ms", own, ("objdump", objdump), Bound::Faster(2.0));
    table.row("tenfold code: analysis", "ms", tenfold, ("MicroPython", own), Bound::Ratio(12.0));
    let [own, tenfold] = commands.map(|command| peak_memory(&command));
    table.row("tenfold code: peak memory", "MB", tenfold, ("MicroPython", own), Bound::Ratio(12.0));
}

/// Returns the median time of a few presses of the Down and Up keys.
fn moving(editor: &mut Running) -> f64 {
    median("jkjkjkj".chars().map(|key| editor.latency(key)).collect())
}

pub fn keys_during_analysis(table: &mut Table) {
    write_copies("large-code.hex", 16);
    let (mut busy, mut idle) = (Vec::new(), Vec::new());
    for _ in 0..7 {
        let mut editor = Running::editor("large-code.hex");
        // The first key waits for the text to be loaded, which another row measures.
        editor.time_until("g", "Go to:");
        busy.push(moving(&mut editor));
        assert!(editor.rest(), "the analysis ended before the keys did; use more copies");
        idle.push(moving(&mut editor));
    }
    let idle = ("an idle key", median(idle));
    table.row("key to frame: during analysis", "µs", median(busy), idle, Bound::Ratio(2.0));
}

pub fn code_pane(table: &mut Table) {
    let reset = u32::from_le_bytes(flash()[4..8].try_into().unwrap()) & !1;
    fs::copy(MICROPYTHON, "micropython.hex").unwrap();
    let mut editor = Running::editor("micropython.hex");
    editor.rest();
    editor.pty.keys(&format!("Cg{reset:X}\r")).shows("[Code");
    editor.rest();

    let rows: Vec<f64> = (0..90).map(|_| editor.send(DOWN)).collect();
    let whole_screen = ("the whole screen", editor.send("\x0C"));
    let scrolling = median(rows[30..].to_vec());
    table.row("code pane: scrolling one row", "B", scrolling, whole_screen, Bound::AtMost(400.0));
    let most = rows.into_iter().fold(0.0, f64::max);
    table.row("code pane: the costliest of 90 rows", "B", most, whole_screen, Bound::None);

    let idle = median("kj".repeat(60).chars().map(|key| editor.latency(key)).collect());
    editor.pty.keys("i").shows("EDIT");
    editor.rest();
    let typing = median("123".repeat(40).chars().map(|key| editor.latency(key)).collect());
    editor.pty.shows("[Code").shows("[modified]");
    let idle = ("an idle key", idle);
    table.row("key to frame: type in the code pane", "µs", typing, idle, Bound::Ratio(2.0));
}

/// Each unit gets a serial number and a name. The name replaces a string, which needs the analysis.
pub fn units(table: &mut Table) {
    const UNITS: usize = 1000;
    const OLD_NAME: &str = "micro:bit with nRF51822";
    let name_at = memchr::memmem::find(&flash(), OLD_NAME.as_bytes()).unwrap();
    let name_end = name_at + OLD_NAME.len();
    run("objcopy -I binary -O ihex flash.bin flash.hex");
    let rows: String = (1..=UNITS).map(|unit| format!("{unit},unit {unit:018}\n")).collect();
    fs::write("units.csv", format!("serial,name\n{rows}")).unwrap();

    let own = format!(
        "{} -e 'put 3FFF0 u32 {{serial}}' --string '{OLD_NAME}' '{{name}}' -o 'units/{{serial}}.hex'",
        ours("patch flash.hex --each units.csv")
    );
    let peer = format!(
        "tail -n +2 units.csv | while IFS=, read serial name; do \
         srec_cat flash.hex -intel -exclude 0x3FFF0 0x3FFF4 {name_at} {name_end} \
         -generate 0x3FFF0 0x3FFF4 -constant-l-e $serial 4 \
         -generate {name_at} {name_end} -repeat-string \"$name\" \
         -o units/$serial.hex -intel -output-block-size 16; done"
    );
    let time = |script: &str| {
        fs::write("job.sh", script).unwrap();
        run("rm -rf units");
        run("mkdir units");
        run("sync");
        run("sh -e job.sh")
    };
    let own = medians(3, [&mut || time(&own)])[0];
    fs::rename(format!("units/{UNITS}.hex"), "last-unit.hex").unwrap();
    let peer = time(&peer);
    run(&format!("srec_cmp last-unit.hex -intel units/{UNITS}.hex -intel"));
    run("rm -rf units");
    table.row("1,000 units with `--each`", "ms", own, ("srec_cat", peer), Bound::Faster(5.0));
}
