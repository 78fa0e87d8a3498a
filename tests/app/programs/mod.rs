//! Programs from tests/firmware, compiled in many ways and run in simulators. They measure how well
//! ihxedit reads a program, and whether a patched program still works.
//!
//! `cargo test --test app programs -- --ignored --nocapture` prints the figures. Two variables help
//! to explore: `IHXEDIT_TEST_BUILDS` keeps only the builds whose names contain its value, and
//! `IHXEDIT_TEST_CFLAGS` adds compiler flags to the Cortex-M and RISC-V builds.

mod build;
mod firmware;
mod forms;
mod linked;
mod lua;
mod reading;
mod thermostat;

/// How many of some things had a property.
#[derive(Clone, Copy, Default)]
struct Share {
    part: usize,
    whole: usize,
}

impl Share {
    fn of<T>(things: impl IntoIterator<Item = T>, mut counts: impl FnMut(T) -> bool) -> Share {
        let mut share = Share::default();
        for thing in things {
            share.part += usize::from(counts(thing));
            share.whole += 1;
        }
        assert!(share.whole > 0, "there is nothing to measure");
        share
    }

    fn percent(self) -> f64 {
        100.0 * self.part as f64 / self.whole as f64
    }
}

impl std::fmt::Display for Share {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{} of {} ({:.1}%)", self.part, self.whole, self.percent())
    }
}

/// Measures every build before it fails, so that one miss does not hide the other figures.
/// `measure` returns what fell short.
#[track_caller]
fn measure_each(builds: Vec<build::Build>, measure: impl Fn(&firmware::Firmware) -> Vec<String>) {
    let wanted = std::env::var("IHXEDIT_TEST_BUILDS").unwrap_or_default();
    let mut failures = Vec::new();
    for build in builds.into_iter().filter(|build| build.name().contains(&wanted)) {
        let name = build.name();
        let found = measure(&firmware::Firmware::of(build));
        failures.extend(found.iter().map(|failure| format!("{name}: {failure}")));
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}
