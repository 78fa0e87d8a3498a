//! A scratch home to run the binary in, and small HEX files to give it.

pub mod hex;
pub mod pty;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub use hex::*;
pub use pty::*;

pub const BINARY: &str = env!("CARGO_BIN_EXE_ihxedit");
pub const DEMO: &str = include_str!("../../../assets/demo.hex");
pub const THERMOSTAT: &str = include_str!("../../../assets/thermostat.hex");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Ran {
        assert_eq!(self.status, status, "{self:#?}");
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Ran {
        assert!(self.out.contains(text), "no {text:?} in {self:#?}");
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Ran {
        assert!(self.err.contains(text), "no {text:?} in {self:#?}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:#?}"))
    }
}

/// The working directory and the home of everything that a test runs.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    /// With `a.hex` in it.
    pub fn with(text: impl AsRef<[u8]>) -> Sandbox {
        let sandbox = Sandbox(tempfile::tempdir().unwrap());
        sandbox.write("a.hex", text);
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    #[track_caller]
    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn list(&self, directory: impl AsRef<Path>) -> Vec<String> {
        let entries = fs::read_dir(self.path(directory)).into_iter().flatten();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// A place that `ihxedit config` names: config, keymap, themes or recovery.
    pub fn place(&self, what: &str) -> PathBuf {
        let out = self.run("config").out;
        let line = out.lines().find_map(|line| line.strip_prefix(&format!("# {what} "))).unwrap();
        line.trim().trim_end_matches(" (not there yet)").into()
    }

    fn environment(&self) -> [(&'static str, String); 4] {
        let path = format!(
            "{}:{}",
            Path::new(BINARY).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        [
            ("HOME", self.path("home").display().to_string()),
            ("PATH", path),
            ("TERM", "xterm-256color".into()),
            ("LANG", "C.UTF-8".into()),
        ]
    }

    pub fn command(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command
            .args(["-c", script])
            .current_dir(self.path(""))
            .env_clear()
            .envs(self.environment())
            .stdin(Stdio::null());
        command
    }

    pub fn shell(&self, script: &str) -> Ran {
        let output = self.command(script).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ran {
            status: output.status.code().unwrap_or(-1),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }

    /// `arguments` are as typed in a shell.
    pub fn run(&self, arguments: &str) -> Ran {
        self.shell(&format!("ihxedit {arguments}"))
    }

    pub fn terminal(&self, script: &str, size: (u16, u16)) -> Pty {
        let mut command = portable_pty::CommandBuilder::new("sh");
        command.args(["-c", script]);
        command.cwd(self.path(""));
        command.env_clear();
        self.environment().iter().for_each(|(name, value)| command.env(name, value));
        Pty::spawn(command, size)
    }

    /// The editor at 80×24, once it shows.
    #[track_caller]
    pub fn edit(&self, arguments: &str) -> Pty {
        let mut editor = self.terminal(&format!("exec ihxedit {arguments}"), (80, 24));
        editor.shows("[Memory");
        editor
    }

    /// The memory of a file as `ihxedit dump` shows it.
    #[track_caller]
    pub fn memory(&self, arguments: &str) -> Model {
        let ran = self.run(&format!("dump {arguments}"));
        assert!(ran.status < 2, "{ran:#?}");
        let mut model = Model::new();
        for line in ran.out.lines().filter(|line| !line.starts_with(' ')) {
            let row = u32::from_str_radix(&line[..8], 16).unwrap();
            let bytes =
                line[8..58].split_whitespace().zip(0..).filter(|(digits, _)| *digits != "--");
            model.extend(
                bytes.map(|(digits, index)| (row + index, u8::from_str_radix(digits, 16).unwrap())),
            );
        }
        model
    }

    /// Each problem as `LINE:COLUMN severity code`.
    #[track_caller]
    pub fn problems(&self, arguments: &str) -> Vec<String> {
        let json = self.run(&format!("check --json {arguments}")).json();
        assert!(json["files"][0]["unreadable"].is_null(), "{json}");
        let text = |found: &serde_json::Value| {
            format!("{}:{} {} {}", found["line"], found["column"], found["severity"], found["code"])
                .replace('"', "")
        };
        json["files"][0]["diagnostics"].as_array().unwrap().iter().map(text).collect()
    }

    /// Patches `a.hex` into `b.hex`, and returns that.
    #[track_caller]
    pub fn patched(&self, arguments: &str) -> String {
        self.run(&format!("patch a.hex -o b.hex {arguments}")).exits(0);
        self.text("b.hex")
    }
}

/// Patches `a.hex`, and checks that the patch is refused and that nothing is written.
#[track_caller]
pub fn refused(sandbox: &Sandbox, arguments: &str) -> Ran {
    let ran = sandbox.run(&format!("patch a.hex -o refused.hex {arguments}")).exits(1);
    assert!(!sandbox.path("refused.hex").exists());
    ran
}

/// Returns the numbers of the lines that differ between two texts with as many lines.
#[track_caller]
pub fn changed_lines(old: &str, new: &str) -> Vec<usize> {
    assert_eq!(old.lines().count(), new.lines().count());
    (1..)
        .zip(old.split('\n').zip(new.split('\n')))
        .filter(|(_, (old, new))| old != new)
        .map(|(number, _)| number)
        .collect()
}
