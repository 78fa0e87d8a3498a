//! `cargo bench`: ihxedit and its peers side by side, as a Markdown table of medians and ratios.
//! docs/performance.md lists the programs that it needs. Arguments choose among `GROUPS`.

mod avr;
mod batch;
mod editor;
mod firmware;
mod inputs;
mod measure;
#[path = "../../tests/app/support/pty.rs"]
#[allow(dead_code, reason = "shared with the tests, which use the rest")]
mod pty;
mod table;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::time::Instant;

use table::Table;

/// Measures some rows, and adds them to the table.
type Group = fn(&mut Table);

const GROUPS: [(&str, Group); 19] = [
    ("check", batch::check),
    ("convert", batch::convert),
    ("diff", batch::diff),
    ("launch", editor::launch),
    ("keys", editor::keys),
    ("traffic", editor::traffic),
    ("find", editor::find),
    ("save", editor::save),
    ("strings", editor::strings),
    ("typical", editor::typical),
    ("shuffled", editor::shuffled),
    ("ragged", editor::ragged),
    ("tenfold", editor::tenfold),
    ("analysis", firmware::analysis),
    ("avr", avr::analysis),
    ("patched", avr::strings_after_patch),
    ("busy", firmware::keys_during_analysis),
    ("code", firmware::code_pane),
    ("units", firmware::units),
];

fn main() -> ExitCode {
    let names = GROUPS.map(|(name, _)| name);
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    if let Some(unknown) = chosen.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("there is no group {unknown}; the groups are {}", names.join(", "));
        return ExitCode::from(2);
    }
    let started = Instant::now();
    let _directory = inputs::enter_scratch_directory();
    let mut table = Table::start();
    let mut failed = Vec::new();
    for (name, measure) in GROUPS {
        if !chosen.is_empty() && !chosen.iter().any(|wanted| wanted == name) {
            continue;
        }
        // A missing peer costs only its own rows.
        let misses = table.misses;
        if catch_unwind(AssertUnwindSafe(|| measure(&mut table))).is_err() || table.misses > misses
        {
            failed.push(name);
        }
    }
    eprintln!("\nThe run took {} seconds.", started.elapsed().as_secs());
    if failed.is_empty() {
        return ExitCode::SUCCESS;
    }
    eprintln!("To repeat the groups that failed: cargo bench -- {}", failed.join(" "));
    ExitCode::FAILURE
}
