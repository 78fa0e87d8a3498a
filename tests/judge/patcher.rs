//! Has an ihxedit binary make the patches, and notes what it says and writes.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde::{Deserialize, Serialize};

use crate::cache;
use crate::cases::Case;
use crate::literals::{Kind, escape};

pub type Memory = BTreeMap<u32, u8>;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub enum Verdict {
    Checked,
    Unchecked,
    Doubt,
    Refused,
}

impl Verdict {
    /// Tells whether the patch is made without `--force`.
    pub fn is_accepted(self) -> bool {
        matches!(self, Verdict::Checked | Verdict::Unchecked)
    }
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Outcome {
    pub verdict: Verdict,
    pub message: String,
    /// The bytes that the patch changes or adds, with `--force` if it needs that.
    pub changes: Option<Memory>,
    /// How the run broke the rules for exit codes and `--strict`, if it did.
    pub breach: Option<String>,
}

pub struct Patcher {
    /// A copy, so that a compiler cannot replace the binary during a run.
    binary: PathBuf,
    key: String,
    knows_strict: bool,
    _directory: tempfile::TempDir,
}

impl Patcher {
    pub fn new(path: PathBuf) -> Patcher {
        let directory = tempfile::tempdir().unwrap();
        let binary = directory.path().join("ihxedit");
        fs::copy(&path, &binary).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let knows_strict =
            cache::shell(directory.path(), "./ihxedit patch --help").contains("--strict");
        let key = cache::key(fs::read(&binary).unwrap());
        Patcher { binary, key, knows_strict, _directory: directory }
    }

    /// Returns an outcome for each case. Those that this binary gave before come from the cache.
    pub fn patch_all(&self, image: &Path, cases: &[Case]) -> Vec<Outcome> {
        let path = image.with_file_name(format!("outcomes/{}.json", self.key));
        let mut known: BTreeMap<String, Outcome> = fs::read(&path)
            .map_or_else(|_| BTreeMap::new(), |json| serde_json::from_slice(&json).unwrap());
        let original = read_hex(image);
        // Trying `--strict` on every patch would double the time.
        let mut tried_strictly = Vec::new();
        let mut outcome = |case| {
            let arguments = arguments(case);
            let patch = || self.patch(image, &original, &arguments, &mut tried_strictly);
            known.entry(arguments.join(" ")).or_insert_with(patch).clone()
        };
        let outcomes = cases.iter().map(&mut outcome).collect();
        cache::write(&path, serde_json::to_vec(&known).unwrap());
        outcomes
    }

    fn patch(
        &self,
        image: &Path,
        original: &Memory,
        arguments: &[String],
        tried_strictly: &mut Vec<Verdict>,
    ) -> Outcome {
        let scratch = tempfile::tempdir().unwrap();
        let mut breach = None;
        let mut run = |output: &str, option: Option<&str>| {
            let mut command = Command::new(&self.binary);
            command.arg("patch").arg(image).args(arguments).args(option).args(["-o", output]);
            command.current_dir(&scratch).env("HOME", scratch.path()).stdin(Stdio::null());
            let ran = command.output().unwrap();
            if !matches!(ran.status.code(), Some(0 | 1)) {
                breach = Some(format!("it ended with {}", ran.status));
            }
            let message = String::from_utf8_lossy(&ran.stderr);
            (ran.status.success(), message.replace(&format!("{}: ", image.display()), ""))
        };
        let (is_accepted, message) = run("b.hex", None);
        let verdict = match is_accepted {
            true if message.contains("unchecked:") => Verdict::Unchecked,
            true => Verdict::Checked,
            false if run("b.hex", Some("--force")).0 => Verdict::Doubt,
            false => Verdict::Refused,
        };
        if is_accepted && self.knows_strict && !tried_strictly.contains(&verdict) {
            tried_strictly.push(verdict);
            if run("strict.hex", Some("--strict")).0 != (verdict == Verdict::Checked) {
                breach = Some(format!("--strict disagrees with the verdict {verdict:?}"));
            }
        }
        let changes = (verdict != Verdict::Refused).then(|| {
            let mut patched = read_hex(&scratch.path().join("b.hex"));
            if !original.keys().all(|address| patched.contains_key(address)) {
                breach = Some("bytes are missing from the output".into());
            }
            patched.retain(|address, byte| original.get(address) != Some(byte));
            patched
        });
        Outcome { verdict, message, changes, breach }
    }
}

fn arguments(case: &Case) -> Vec<String> {
    // A text that starts with a dash would be taken for an option.
    let spell = |text: &str| match text.strip_prefix('-') {
        Some(rest) => format!(r"\x2D{}", escape(rest)),
        None => escape(text),
    };
    let mut arguments = vec!["--string".into(), spell(&case.old), spell(&case.new)];
    arguments.extend(["--at".into(), format!("{:X}", case.stored_at)]);
    if case.kind == Kind::Longer {
        arguments.extend(["--move-to".into(), "auto".into()]);
    }
    arguments
}

/// Reads Intel HEX, apart from the product's own reader.
pub fn read_hex(path: &Path) -> Memory {
    let mut bytes = Vec::new();
    let mut base = 0;
    for line in fs::read_to_string(path).unwrap().lines() {
        let digits = (1..line.len()).step_by(2).map(|index| &line[index..index + 2]);
        let record: Vec<u8> = digits.map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect();
        assert_eq!(record.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte)), 0, "{line}");
        let field =
            |index: usize| u32::from(u16::from_be_bytes([record[index], record[index + 1]]));
        match record[3] {
            0 => bytes.extend((base + field(1)..).zip(record[4..record.len() - 1].iter().copied())),
            2 => base = field(4) << 4,
            4 => base = field(4) << 16,
            _ => {}
        }
    }
    bytes.into_iter().collect()
}
