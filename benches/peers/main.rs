//! `cargo bench`: ihxedit and its peers side by side, as a Markdown table of medians and ratios.
//! Needs Linux, objcopy, vim, hexedit and GNU time. Arguments choose parts: batch, editor, more.

mod inputs;
mod measure;
#[path = "../../tests/app/support/pty.rs"]
#[allow(dead_code, reason = "shared with the tests, which use the rest")]
mod pty;

use std::process::ExitCode;

use inputs::{Inputs, MIB};
use measure::*;

const IHXEDIT: &str = env!("CARGO_BIN_EXE_ihxedit");

#[derive(Clone, Copy)]
enum Bound {
    /// The peer's figure over ours.
    Faster(f64),
    /// Ours over the peer's.
    Ratio(f64),
    AtMost(f64),
    None,
}

#[derive(Default)]
struct Table {
    misses: usize,
}

impl Table {
    fn row(
        &mut self,
        work: &str,
        unit: &str,
        ours: f64,
        (peer, theirs): (&str, f64),
        bound: Bound,
    ) {
        let (ratio, required, is_met) = match bound {
            Bound::Faster(times) => (
                format!("{:.1}× faster", theirs / ours),
                format!("{times}× faster"),
                theirs / ours >= times,
            ),
            Bound::Ratio(most) => {
                (format!("{:.2}", ours / theirs), format!("{most} at most"), ours / theirs <= most)
            }
            Bound::AtMost(most) => (String::new(), format!("{most} {unit} at most"), ours <= most),
            Bound::None => (format!("{:.2}", ours / theirs), String::new(), true),
        };
        self.misses += usize::from(!is_met);
        let figure = |value: f64| {
            format!(
                "{value:.digits$} {unit}",
                digits = usize::from(value < 100.0 && value.fract() != 0.0)
            )
        };
        println!(
            "| {work} | {} | {peer}: {} | {ratio} | {required}{} |",
            figure(ours),
            figure(theirs),
            if is_met { "" } else { " **missed**" }
        );
    }
}

fn ours(arguments: &str) -> String {
    format!("{IHXEDIT} {arguments}")
}

fn to_binary(name: &str) -> String {
    format!("objcopy -I ihex -O binary {name} theirs.bin")
}

fn batch(table: &mut Table) {
    let [check, convert, objcopy] = side_by_side(
        11,
        [ours("check large.hex"), ours("convert large.hex -o ours.bin"), to_binary("large.hex")],
    );
    table.row("`check`", "ms", check, ("objcopy", objcopy), Bound::Faster(10.0));
    table.row("HEX to binary", "ms", convert, ("objcopy", objcopy), Bound::Faster(7.0));
    let [convert, objcopy] = side_by_side(
        11,
        [
            ours("convert large.bin --base 08000000 -o ours.hex"),
            inputs::to_hex("large.bin", "theirs.hex"),
        ],
    );
    table.row("binary to HEX", "ms", convert, ("objcopy", objcopy), Bound::Faster(2.0));
    table.row(
        "`check`, peak memory",
        "MB",
        peak_memory(&ours("check large.hex")),
        ("objcopy", peak_memory(&to_binary("large.hex"))),
        Bound::Ratio(1.0),
    );
}

fn editor_on(name: &str) -> Running {
    Running::start(&ours(name), "q quit")
}

fn launch(name: &str, runs: usize) -> [f64; 2] {
    medians(
        runs,
        [&mut || editor_on(name).launch, &mut || {
            Running::start(&format!("vim -u NONE -n {name}"), ":1000").launch
        }],
    )
}

fn editor(table: &mut Table) {
    let [own, vim] = launch("large.hex", 7);
    table.row("launch to first frame", "ms", own, ("vim", vim), Bound::Ratio(0.6));
    let until_answer = &mut || {
        let mut editor = editor_on("large.hex");
        editor.launch + editor.time_until("g", "Go to:")
    };
    table.row(
        "launch to the first key's frame",
        "ms",
        medians(7, [until_answer])[0],
        ("vim's first frame", vim),
        Bound::None,
    );

    let (mut large, mut small) = (editor_on("large.hex"), editor_on("small.hex"));
    for (work, setup, keys) in [
        ("move", "", "jk"),
        ("type", "i", "123"),
        ("undo", "\x03", "u\x12"),
        ("write into a gap", "g9800000\ri", "123"),
    ] {
        for editor in [&mut large, &mut small] {
            editor.send(setup);
            editor.rest();
        }
        let (mut for_large, mut for_small) = (keys.chars().cycle(), keys.chars().cycle());
        let [own, peer] = medians(
            120,
            [&mut || large.latency(for_large.next().unwrap()), &mut || {
                small.latency(for_small.next().unwrap())
            }],
        );
        table.row(
            &format!("key to frame: {work}"),
            "µs",
            own,
            ("a 1 KB file", peer),
            Bound::Ratio(2.0),
        );
        if work == "type" {
            // A step of one byte for undo to take back.
            large.send("\x03i45");
            small.send("\x03i45");
        }
    }
    table.row(
        "editor, peak memory",
        "MB",
        large.peak_memory(),
        ("the file", inputs::megabytes("large.hex")),
        Bound::Ratio(2.2),
    );
    drop((large, small));

    let traffic = [editor_on("large.hex"), Running::start("hexedit large.bin", "large.bin")].map(
        |mut editor| {
            editor.rest();
            let first = editor.pty.received.len() as f64;
            let rows: Vec<f64> = (0..60).map(|_| editor.send("\x1BOB")).collect();
            [
                first,
                median(rows[..2].to_vec()),
                median(rows[3..9].to_vec()),
                median(rows[30..].to_vec()),
                editor.idle_bytes(),
                editor.idle_wakeups(),
            ]
        },
    );
    let limits = [
        ("first frame", "B", 5000.0),
        ("one row down", "B", 200.0),
        ("one row down, the record view scrolling", "B", 200.0),
        ("scrolling one row", "B", 700.0),
        ("idle, sent", "B", 0.0),
        ("idle, woken", "times", 0.0),
    ];
    for (index, (work, unit, most)) in limits.into_iter().enumerate() {
        table.row(
            work,
            unit,
            traffic[0][index],
            ("hexedit", traffic[1][index]),
            Bound::AtMost(most),
        );
    }
}

fn more(table: &mut Table, inputs: &Inputs) {
    inputs.make_more();
    for name in ["typical", "shuffled", "ragged"] {
        let file = format!("{name}.hex");
        let [check, objcopy] = side_by_side(3, [ours(&format!("check {file}")), to_binary(&file)]);
        table.row(&format!("{name}: `check`"), "ms", check, ("objcopy", objcopy), Bound::None);
        let [own, vim] = launch(&file, 3);
        table.row(&format!("{name}: first frame"), "ms", own, ("vim", vim), Bound::None);
        table.row(
            &format!("{name}: peak memory"),
            "MB",
            editor_on(&file).peak_memory(),
            ("the file", inputs::megabytes(&file)),
            Bound::None,
        );
    }
    let [tenfold, large] = side_by_side(5, [ours("check tenfold.hex"), ours("check large.hex")]);
    table.row("tenfold: `check`", "ms", tenfold, ("the large file", large), Bound::Ratio(12.0));
    let [tenfold, large] = medians(
        5,
        [&mut || editor_on("tenfold.hex").launch, &mut || editor_on("large.hex").launch],
    );
    table.row("tenfold: first frame", "ms", tenfold, ("the large file", large), Bound::Ratio(12.0));
    let [tenfold, large] = ["tenfold.hex", "large.hex"].map(|name| editor_on(name).peak_memory());
    table.row("tenfold: peak memory", "MB", tenfold, ("the large file", large), Bound::Ratio(12.0));

    let [grep, strings, copy, compare, diff] = side_by_side(
        3,
        [
            "grep -c -a -i absent large.bin".to_owned(),
            "strings large.bin".to_owned(),
            "dd if=large.hex of=theirs.hex bs=1M conv=fsync".to_owned(),
            "cmp large.hex edited.hex".to_owned(),
            ours("diff large.hex edited.hex"),
        ],
    );
    let mut editor = editor_on("edited.hex");
    editor.rest();
    for (work, keys, sign, peer) in [
        ("find, with no match", "/absent", "no match", ("grep", grep)),
        ("the strings list", "S", "Filter:", ("strings", strings)),
        ("save", "\x13", "saved edited.hex", ("dd with fsync", copy)),
    ] {
        table.row(
            work,
            "ms",
            medians(3, [&mut || editor.time_until(keys, sign)])[0],
            peer,
            Bound::None,
        );
    }
    table.row("`diff`", "ms", diff, ("cmp", compare), Bound::None);
}

fn main() -> ExitCode {
    let parts: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let wants = |part: &str| parts.is_empty() || parts.iter().any(|wanted| wanted == part);
    let inputs = Inputs::make(16 * MIB);
    let mut table = Table::default();
    println!("| Work | ihxedit | Peer | Ratio | Required |\n|---|---|---|---|---|");
    if wants("batch") {
        batch(&mut table);
    }
    if wants("editor") {
        editor(&mut table);
    }
    if wants("more") {
        more(&mut table, &inputs);
    }
    ExitCode::from(u8::from(table.misses > 0))
}
