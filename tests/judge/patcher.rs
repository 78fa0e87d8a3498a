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
        let text = fs::read_to_string(image).unwrap();
        let original = Records::of(&text);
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
        original: &Records,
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
            let text = fs::read_to_string(scratch.path().join("b.hex")).unwrap();
            let output = Records::of(&text);
            let (replaced, mut patched) = (original.not_in(&output), output.not_in(original));
            if !replaced.keys().all(|address| patched.contains_key(address)) {
                breach = Some("bytes are missing from the output".into());
            }
            patched.retain(|address, byte| replaced.get(address) != Some(byte));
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

/// The data records of an Intel HEX file, read apart from the product's own reader. Each has its
/// address, and they are in order.
struct Records<'a>(Vec<(u32, &'a str)>);

impl Records<'_> {
    fn of(text: &str) -> Records<'_> {
        let mut records = Vec::new();
        let mut base = 0;
        for line in text.lines() {
            let field = |start: usize| u32::from_str_radix(&line[start..start + 4], 16).unwrap();
            match &line[7..9] {
                "00" => records.push((base + field(3), line)),
                "02" => base = field(9) << 4,
                "04" => base = field(9) << 16,
                _ => {}
            }
        }
        records.sort();
        Records(records)
    }

    /// Returns the bytes of the records that the other file does not have. A patch changes few, so
    /// this is much quicker than decoding both files.
    fn not_in(&self, other: &Records) -> Memory {
        let mut memory = Memory::new();
        let mut others = other.0.iter().peekable();
        for record @ &(address, line) in &self.0 {
            while others.next_if(|other| other.0 < address).is_some() {}
            if others.peek() != Some(&record) {
                let digits = (1..line.len()).step_by(2).map(|index| &line[index..index + 2]);
                let bytes: Vec<u8> =
                    digits.map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect();
                assert_eq!(bytes.iter().fold(0, |sum: u8, &it| sum.wrapping_add(it)), 0, "{line}");
                memory.extend((address..).zip(bytes[4..bytes.len() - 1].iter().copied()));
            }
        }
        memory
    }
}

pub fn read_hex(path: &Path) -> Memory {
    Records::of(&fs::read_to_string(path).unwrap()).not_in(&Records(Vec::new()))
}
