//! What a batch run does about concerns: it refuses some unless `--force` is given, and notes others.

use super::failure::Failure;
use super::print;
use crate::command::{Concern, Describe, Response};
use crate::memory::WordSize;

/// How one run treats concerns.
#[derive(Clone, Copy)]
pub struct Policy {
    pub force: bool,
    /// Whether the subcommand has the option `--restamp`.
    pub has_restamp: bool,
    pub unit: WordSize,
}

/// Fails if any concern needs `--force`, and lists all that do. `name` is the file that was patched
/// or is to be written.
pub fn refuse_unforced(name: &str, concerns: &[Concern], policy: Policy) -> Result<(), Failure> {
    let Policy { force, has_restamp, unit } = policy;
    let refused: Vec<&Concern> =
        concerns.iter().filter(|concern| concern.in_batch() == Response::Confirm).collect();
    if force || refused.is_empty() {
        return Ok(());
    }
    let mut lines: Vec<String> =
        refused.iter().map(|concern| describe(name, concern, unit)).collect();
    let mut ways_out: Vec<&str> =
        refused.iter().filter_map(|concern| way_out(concern, has_restamp)).collect();
    ways_out.dedup();
    ways_out.push("give --force to do it anyway");
    lines.push(format!("nothing was written; {}", ways_out.join(", or ")));
    // A file that cannot be replaced is an I/O failure. Every other concern is a finding.
    if refused.iter().all(|concern| concern.is_about_overwriting()) {
        Err(Failure::Usage(lines.join("\n")))
    } else {
        Err(Failure::Refused(lines.join("\n")))
    }
}

/// Prints the concerns that the run went ahead with.
pub fn note_accepted(concerns: &[Concern], unit: WordSize) {
    for note in accepted_notes(concerns, unit) {
        print::note(&note);
    }
}

/// Words the concerns that the user should hear of when the run goes ahead.
pub fn accepted_notes(concerns: &[Concern], unit: WordSize) -> Vec<String> {
    let is_noted = |concern: &&Concern| {
        concern.in_batch() != Response::Proceed && !concern.is_about_overwriting()
    };
    concerns.iter().filter(is_noted).map(|concern| concern.describe(unit)).collect()
}

/// Adds the file's name to the concerns that do not name a file themselves.
fn describe(name: &str, concern: &Concern, unit: WordSize) -> String {
    match concern {
        Concern::InputErrors { .. } | Concern::OtherImagesLost { .. } => concern.describe(unit),
        _ if concern.is_about_overwriting() => concern.describe(unit),
        _ => format!("{name}: {}", concern.describe(unit)),
    }
}

fn way_out(concern: &Concern, has_restamp: bool) -> Option<&'static str> {
    match concern {
        Concern::InputErrors { .. } => {
            Some("correct the input (`patch -e repair` fixes simple errors in Intel HEX)")
        }
        Concern::OtherImagesLost { .. }
        | Concern::NewFileExists { .. }
        | Concern::ReadOnly { .. } => Some("write to another file"),
        _ if concern.is_stale_tag() => Some("give --restamp to renew it"),
        Concern::String(concern) if concern.can_fit() && concern.can_pad() => {
            Some("give --pad to keep the length with spaces, or --fit to move the string")
        }
        Concern::String(concern) if concern.can_fit() => Some("give --fit to move the string"),
        Concern::String(concern) if concern.can_pad() => {
            Some("give --pad to keep the length with spaces")
        }
        Concern::ChangedOnDisk { .. } => Some("run the command again"),
        Concern::Checksum(concern) if concern.can_be_renewed() && has_restamp => {
            Some("give --restamp to renew it")
        }
        Concern::Checksum(concern) if concern.can_be_renewed() => {
            Some("renew it by merging or filling with `ihxedit patch --restamp -e`")
        }
        _ => None,
    }
}
