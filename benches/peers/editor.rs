//! The rows of the editor, on files of random data.

use crate::inputs;
use crate::measure::*;
use crate::table::{Bound, Table};

/// Returns the time to the first frame, of ihxedit and of vim.
fn first_frames(file: &str) -> [f64; 2] {
    let vim = &mut || Running::start(&format!("vim -u NONE -n {file}"), ":1000").launch;
    medians(7, [&mut || Running::editor(file).launch, vim])
}

pub fn launch(table: &mut Table) {
    inputs::make(&["large"]);
    let [own, vim] = first_frames("large.hex");
    table.row("launch to first frame", "ms", own, ("vim", vim), Bound::Ratio(0.6));
    let until_answer = &mut || {
        let mut editor = Running::editor("large.hex");
        editor.launch + editor.time_until("g", "Go to:")
    };
    let [own] = medians(7, [until_answer]);
    let work = "launch to the first key's frame";
    table.row(work, "ms", own, ("vim's first frame", vim), Bound::None);
}

pub fn keys(table: &mut Table) {
    inputs::make(&["large", "small"]);
    let mut large = Running::editor("large.hex");
    let mut small = Running::editor("small.hex");
    // Before undo is measured, a step of one byte is made for it to take back.
    for (work, setup, keys) in [
        ("move", "", "jk"),
        ("type", "i", "123"),
        ("undo", "\x03i45\x03", "u\x12"),
        ("write into a gap", "g9800000\ri", "123"),
    ] {
        for editor in [&mut large, &mut small] {
            editor.send(setup);
            editor.rest();
        }
        let mut for_large = keys.chars().cycle();
        let mut for_small = keys.chars().cycle();
        let in_large = &mut || large.latency(for_large.next().unwrap());
        let in_small = &mut || small.latency(for_small.next().unwrap());
        let [own, peer] = medians(120, [in_large, in_small]);
        let work = format!("key to frame: {work}");
        table.row(&work, "µs", own, ("a 1 KB file", peer), Bound::Ratio(2.0));
    }
    let file = ("the file", inputs::megabytes("large.hex"));
    table.row("editor, peak memory", "MB", large.peak_memory(), file, Bound::Ratio(2.2));
}

pub fn traffic(table: &mut Table) {
    inputs::make(&["large"]);
    let editors = [Running::editor("large.hex"), Running::start("hexedit large.bin", "large.bin")];
    let [own, hexedit] = editors.map(|mut editor| {
        editor.rest();
        let first_frame = editor.pty.received.len() as f64;
        let rows: Vec<f64> = (0..60).map(|_| editor.send(DOWN)).collect();
        [
            first_frame,
            median(rows[..2].to_vec()),
            median(rows[3..9].to_vec()),
            median(rows[30..].to_vec()),
            editor.idle_bytes(),
            editor.idle_wakeups(),
        ]
    });
    let limits = [
        ("first frame", "B", 5000.0),
        ("one row down", "B", 200.0),
        ("one row down, the record view scrolling", "B", 200.0),
        ("scrolling one row", "B", 700.0),
        ("idle, sent", "B", 0.0),
        ("idle, woken", "times", 0.0),
    ];
    for (index, (work, unit, most)) in limits.into_iter().enumerate() {
        table.row(work, unit, own[index], ("hexedit", hexedit[index]), Bound::AtMost(most));
    }
}

pub fn find(table: &mut Table) {
    inputs::make(&["large"]);
    let mut editor = Running::editor("large.hex");
    editor.rest();
    let grep = &mut || run("grep -c -a -i absent large.bin");
    let [own, grep] = medians(3, [&mut || editor.time_until("/absent", "no match"), grep]);
    table.row("find, with no match", "ms", own, ("grep", grep), Bound::None);
}

pub fn save(table: &mut Table) {
    inputs::make(&["edited"]);
    let mut editor = Running::editor("edited.hex");
    editor.rest();
    let copy = &mut || run("dd if=edited.hex of=theirs.hex bs=1M conv=fsync");
    let [own, copy] = medians(3, [&mut || editor.time_until("\x13", "saved edited.hex"), copy]);
    table.row("save", "ms", own, ("dd with fsync", copy), Bound::None);
}

pub fn strings(table: &mut Table) {
    inputs::make(&["large"]);
    // Each run has a new editor, which cannot have kept the list from the run before.
    let open_list = &mut || {
        let mut editor = Running::editor("large.hex");
        editor.rest();
        editor.time_until("S", "Filter:")
    };
    let subcommand = &mut || run(&ours("strings large.hex"));
    let [list, subcommand, peer] =
        medians(5, [open_list, subcommand, &mut || run("strings large.bin")]);
    table.row("the strings list", "ms", list, ("strings", peer), Bound::Ratio(1.0));
    table.row("`strings`", "ms", subcommand, ("strings", peer), Bound::None);
}

pub fn typical(table: &mut Table) {
    other_file(table, "typical", Bound::None, Bound::None);
}

pub fn shuffled(table: &mut Table) {
    other_file(table, "shuffled", Bound::Ratio(1.2), Bound::Ratio(2.5));
}

pub fn ragged(table: &mut Table) {
    other_file(table, "ragged", Bound::Ratio(0.8), Bound::Ratio(2.5));
}

fn other_file(table: &mut Table, name: &str, first_frame: Bound, memory: Bound) {
    inputs::make(&[name]);
    let file = format!("{name}.hex");
    let [own] = side_by_side(5, [ours(&format!("check {file}"))]);
    // objcopy runs only once, since it takes many seconds for the shuffled file.
    let objcopy = run(&inputs::to_binary(&file, "theirs.bin"));
    table.row(&format!("{name}: `check`"), "ms", own, ("objcopy", objcopy), Bound::None);
    let [own, vim] = first_frames(&file);
    table.row(&format!("{name}: first frame"), "ms", own, ("vim", vim), first_frame);
    let own = Running::editor(&file).peak_memory();
    let file = ("the file", inputs::megabytes(&file));
    table.row(&format!("{name}: peak memory"), "MB", own, file, memory);
}

pub fn tenfold(table: &mut Table) {
    inputs::make(&["large", "tenfold"]);
    let mut row = |work: &str, unit: &str, [tenfold, large]: [f64; 2]| {
        table.row(work, unit, tenfold, ("the large file", large), Bound::Ratio(12.0));
    };
    let files = ["tenfold.hex", "large.hex"];
    row(
        "tenfold: `check`",
        "ms",
        side_by_side(5, files.map(|file| ours(&format!("check {file}")))),
    );
    let [mut tenfold, mut large] = files.map(|file| move || Running::editor(file).launch);
    row("tenfold: first frame", "ms", medians(5, [&mut tenfold, &mut large]));
    row("tenfold: peak memory", "MB", files.map(|file| Running::editor(file).peak_memory()));
}
