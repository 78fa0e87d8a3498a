//! Measures the time and memory of commands, and of programs on an 80×24 terminal.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::pty::Pty;

pub const IHXEDIT: &str = env!("CARGO_BIN_EXE_ihxedit");

/// The Down key, in the spelling that hexedit understands too.
pub const DOWN: &str = "\x1BOB";

/// A frame is over when nothing has come for this long.
const QUIET: Duration = Duration::from_millis(15);

/// Returns the command that runs ihxedit with these arguments.
pub fn ours(arguments: &str) -> String {
    format!("{IHXEDIT} {arguments}")
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Takes the measurements in turn, so that noise affects them all alike. The first round only
/// warms the caches.
pub fn medians<const N: usize>(
    runs: usize,
    mut measures: [&mut dyn FnMut() -> f64; N],
) -> [f64; N] {
    let rounds: Vec<[f64; N]> =
        (0..=runs).map(|_| measures.each_mut().map(|measure| measure())).collect();
    std::array::from_fn(|index| median(rounds[1..].iter().map(|round| round[index]).collect()))
}

/// Runs a command and returns its time in milliseconds. diff, cmp and grep may exit with 1.
pub fn run(line: &str) -> f64 {
    let mut words = line.split(' ');
    let started = Instant::now();
    let status = Command::new(words.next().unwrap())
        .args(words)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status();
    let may_differ = ["diff ", "cmp ", "grep "].iter().any(|name| line.contains(name));
    assert!(
        status
            .as_ref()
            .is_ok_and(|status| status.success() || may_differ && status.code() == Some(1)),
        "{line}: {status:?}"
    );
    started.elapsed().as_secs_f64() * 1e3
}

/// Times commands in turn. Each starts after a sync, so that it does not pay for earlier writes.
pub fn side_by_side<const N: usize>(runs: usize, lines: [String; N]) -> [f64; N] {
    let mut measures = lines.each_ref().map(|line| {
        move || {
            run("sync");
            run(line)
        }
    });
    medians(runs, measures.each_mut().map(|measure| measure as &mut dyn FnMut() -> f64))
}

/// Returns the peak resident memory of a command, in megabytes.
pub fn peak_memory(line: &str) -> f64 {
    run(&format!("time -o peak -f %M {line}"));
    std::fs::read_to_string("peak").unwrap().trim().parse::<f64>().unwrap() * 1024.0 / 1e6
}

fn status_field(path: &str, name: &str) -> f64 {
    let status = std::fs::read_to_string(format!("{path}/status")).unwrap();
    status
        .lines()
        .find_map(|line| line.strip_prefix(name))
        .unwrap()
        .trim()
        .trim_end_matches(" kB")
        .parse()
        .unwrap()
}

/// A program that runs on a terminal.
pub struct Running {
    pub pty: Pty,
    /// Milliseconds to the first frame.
    pub launch: f64,
}

impl Running {
    pub fn editor(file: &str) -> Running {
        Running::start(&ours(file), "q quit")
    }

    /// Starts a command, and waits for its first frame, which has the text `sign` in it.
    pub fn start(line: &str, sign: &str) -> Running {
        let mut command =
            portable_pty::CommandBuilder::from_argv(line.split(' ').map(Into::into).collect());
        let directory = std::env::current_dir().unwrap();
        // A new home each time, so that no run finds the journal of another.
        let home = directory.join(format!("home{}", fastrand::u64(..)));
        command.cwd(directory);
        command.env_clear();
        for (name, value) in [
            ("PATH", std::env::var("PATH").unwrap().as_str()),
            ("TERM", "xterm-256color"),
            ("LANG", "C.UTF-8"),
            ("HOME", home.to_str().unwrap()),
        ] {
            command.env(name, value);
        }
        let mut pty = Pty::spawn(command, (80, 24));
        let started = pty.last_heard;
        let launch = (pty.shows(sign).last_heard - started).as_secs_f64() * 1e3;
        Running { pty, launch }
    }

    /// Lets any work in the background finish, and returns whether there was any.
    pub fn rest(&mut self) -> bool {
        let at_start = self.processor_ticks();
        loop {
            let before = self.processor_ticks();
            while self.pty.listen(Duration::from_millis(700)) {}
            if self.processor_ticks() == before {
                return before > at_start;
            }
        }
    }

    /// Returns the user and system time of all threads, in hundredths of a second.
    fn processor_ticks(&self) -> u64 {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.pty.process())).unwrap();
        let after_name = stat.rsplit_once(')').unwrap().1;
        after_name
            .split_whitespace()
            .skip(11)
            .take(2)
            .map(|ticks| ticks.parse::<u64>().unwrap())
            .sum()
    }

    /// Sends keys, and returns how many bytes come in answer.
    pub fn send(&mut self, keys: &str) -> f64 {
        let before = self.pty.received.len();
        self.pty.keys(keys).listen(Duration::from_millis(300));
        while self.pty.listen(QUIET) {}
        (self.pty.received.len() - before) as f64
    }

    /// Returns the microseconds from a key to the end of its frame.
    pub fn latency(&mut self, key: char) -> f64 {
        let sent = Instant::now();
        assert!(self.send(&key.to_string()) > 0.0, "{key:?} drew nothing");
        (self.pty.last_heard - sent).as_secs_f64() * 1e6
    }

    /// Returns the milliseconds until the text `sign` shows, and then dismisses it with Ctrl-C.
    pub fn time_until(&mut self, keys: &str, sign: &str) -> f64 {
        let sent = Instant::now();
        let time = (self.pty.keys(keys).shows(sign).last_heard - sent).as_secs_f64() * 1e3;
        self.pty.keys("\x03").hides(sign);
        time
    }

    pub fn peak_memory(&mut self) -> f64 {
        self.rest();
        status_field(&format!("/proc/{}", self.pty.process()), "VmHWM:") * 1024.0 / 1e6
    }

    pub fn idle_bytes(&mut self) -> f64 {
        let before = self.pty.received.len();
        self.pty.listen(Duration::from_secs(2));
        (self.pty.received.len() - before) as f64
    }

    /// Counts how often any thread wakes in two seconds.
    pub fn idle_wakeups(&mut self) -> f64 {
        let count = || -> f64 {
            let threads = std::fs::read_dir(format!("/proc/{}/task", self.pty.process())).unwrap();
            threads
                .map(|thread| {
                    status_field(
                        thread.unwrap().path().to_str().unwrap(),
                        "voluntary_ctxt_switches:",
                    )
                })
                .sum()
        };
        let before = count();
        std::thread::sleep(Duration::from_secs(2));
        count() - before
    }
}
