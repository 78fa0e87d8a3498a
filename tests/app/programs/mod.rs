//! Programs from tests/firmware, compiled in many ways and run in simulators. They measure how well
//! ihxedit reads a program, and whether a patched program still works.
//!
//! `cargo test --test app programs -- --ignored` prints the figures, and `--nocapture` adds the
//! strings that were refused. `IHXEDIT_TEST_BUILDS` keeps only the builds whose names contain its
//! value, such as `riscv`. A test that has no such build fails.

mod build;
mod eight_bit;
mod firmware;
mod forms;
mod leonardo;
mod linked;
mod lua;
mod ram;
mod reach;
mod reading;
mod sdcc_listing;
mod thermostat;
mod unknown;

use std::sync::Mutex;
use std::thread;

use build::Build;
use firmware::Firmware;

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

/// Returns the builds whose names contain `wanted`. A test with none would pass and show nothing.
#[track_caller]
fn matching(mut builds: Vec<Build>, wanted: &str) -> Vec<Build> {
    let names: Vec<String> = builds.iter().map(Build::name).collect();
    builds.retain(|build| build.name().contains(wanted));
    assert!(!builds.is_empty(), "IHXEDIT_TEST_BUILDS={wanted} matches none of {names:#?}");
    builds
}

#[test]
#[should_panic(expected = "IHXEDIT_TEST_BUILDS=risc-v matches none")]
fn a_mistyped_filter_of_builds_fails() {
    assert_eq!(matching(build::forms(), "riscv").len(), 4);
    matching(build::forms(), "risc-v");
}

/// Measures every build before it fails, so that one miss does not hide the other figures.
/// `measure` returns what fell short.
#[track_caller]
fn measure_each(builds: Vec<Build>, measure: impl Fn(&Firmware) -> Vec<String> + Sync) {
    let wanted = std::env::var("IHXEDIT_TEST_BUILDS").unwrap_or_default();
    let queue = Mutex::new(matching(builds, &wanted).into_iter());
    let next_build = || queue.lock().unwrap().next();
    let failures = Mutex::new(Vec::new());
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some(build) = next_build() {
                    let name = build.name();
                    for failure in measure(&Firmware::of(build)) {
                        failures.lock().unwrap().push(format!("{name}: {failure}"));
                    }
                }
            });
        }
    });
    let failures = failures.into_inner().unwrap();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}
