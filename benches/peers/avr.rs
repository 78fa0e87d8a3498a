//! The rows for AVR programs, whose addresses the analysis has to put together from bytes.

use std::fs;
use std::path::{Path, PathBuf};

use crate::firmware::count_instructions;
use crate::measure::*;
use crate::table::{Bound, Table};

const GRBL: (&str, &str) = ("GRBL", "firmware/grbl-uno.hex");
const MARLIN: (&str, &str) = ("Marlin", "firmware/marlin-mega2560.hex");
const PRUSA: (&str, &str) = ("Prusa", "files/prusa-mk25-name-after-eof.hex");

/// Copies a file of the corpus without its lines of text, which objdump refuses. Returns its name.
fn fetch((name, path): (&str, &str)) -> String {
    let beside_project = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus");
    let corpus = std::env::var_os("IHXEDIT_CORPUS").map_or(beside_project, PathBuf::from);
    let text = fs::read_to_string(corpus.join(path)).expect("IHXEDIT_CORPUS names the corpus");
    let records: Vec<&str> = text.lines().filter(|line| line.starts_with(':')).collect();
    let name = format!("{name}.hex");
    fs::write(&name, records.join("\n") + "\n").unwrap();
    name
}

/// Writes ten copies of a program, one after another. Each copy's `call` and `jmp` instructions are
/// moved with it, so that the copies share no function.
fn write_ten_copies(program: &str, name: &str) {
    run(&format!("objcopy -I ihex -O binary {program} once.bin"));
    let flash = fs::read("once.bin").unwrap();
    let words: Vec<u16> = flash.as_chunks().0.iter().map(|&it| u16::from_le_bytes(it)).collect();
    let mut image = Vec::new();
    for copy in 0..10 {
        let mut moved = words.clone();
        for (index, &[opcode, target]) in words.array_windows().enumerate() {
            if matches!(opcode, 0x940C | 0x940E) {
                let target = usize::from(target) + copy * words.len();
                moved[index] = opcode | (target >> 16 & 1 | target >> 17 << 4) as u16;
                moved[index + 1] = target as u16;
            }
        }
        image.extend(moved.into_iter().flat_map(u16::to_le_bytes));
    }
    fs::write("copies.bin", image).unwrap();
    run(&format!("objcopy -I binary -O ihex copies.bin {name}"));
}

fn analysis_of(file: &str) -> String {
    ours(&format!("strings --likely {file}"))
}

pub fn analysis(table: &mut Table) {
    for program @ (name, _) in [GRBL, MARLIN, PRUSA] {
        let file = fetch(program);
        let objdump = format!("avr-objdump -D -mavr6 {file}");
        let [own, objdump] = side_by_side(11, [analysis_of(&file), objdump]);
        let work = format!("{name}: analysis");
        table.row(&work, "ms", own, ("objdump", objdump), Bound::Ratio(2.0));
    }
    let prusa = fetch(PRUSA);
    let [verdicts, own] =
        side_by_side(5, [ours(&format!("strings --json {prusa}")), analysis_of(&prusa)]);
    table.row(
        "Prusa: a verdict for each string",
        "ms",
        verdicts,
        ("its analysis", own),
        Bound::None,
    );

    let files = [&fetch(GRBL), "tenfold-grbl.hex"];
    write_ten_copies(files[0], files[1]);
    let [once, tenfold] = files.map(count_instructions);
    assert!(once > 10_000 && tenfold > 8 * once, "the code was not found: {once}, {tenfold}");
    let [own, tenfold] = side_by_side(11, files.map(analysis_of));
    table.row("tenfold GRBL: analysis", "ms", tenfold, ("GRBL", own), Bound::Ratio(12.0));
    let [own, tenfold] = files.map(|file| peak_memory(&analysis_of(file)));
    table.row("tenfold GRBL: peak memory", "MB", tenfold, ("GRBL", own), Bound::Ratio(12.0));
}

pub fn strings_after_patch(table: &mut Table) {
    let file = fetch(PRUSA);
    let [analysis] = side_by_side(5, [analysis_of(&file)]);
    for (key, sign) in [("s", "String: Preheat"), ("S", "Strings")] {
        let time = |_| {
            let mut editor = Running::editor(&file);
            editor.rest();
            editor.pty.keys(":string \"Preheat the nozzle!\" \"Preheat the hotend!\"\r");
            editor.pty.shows("[modified]");
            editor.time_until(key, sign)
        };
        let (work, own) =
            (format!("Prusa: `{key}` after a patch"), median((0..5).map(time).collect()));
        table.row(&work, "ms", own, ("its analysis", analysis), Bound::Ratio(0.25));
    }
}
