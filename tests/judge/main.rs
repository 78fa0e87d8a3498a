//! The compiler judges ihxedit's string patches in programs that others wrote. docs/judge.md has
//! the method, the commands and the environment variables.
#![cfg(unix)]

mod build;
mod cache;
mod cases;
mod linked;
mod literals;
mod patcher;
mod programs;
mod relocation;
mod report;
mod reset;
mod ruling;
mod self_test;
mod toolchain;

use std::env;
use std::path::PathBuf;
use std::sync::Mutex;
use std::thread;

use build::Build;
use patcher::Patcher;
use programs::{Group, Recipe};
use report::{Report, Row};

/// The builds of the sample. Together they have each language, compiler and processor.
const SAMPLE: &str = "08.Strings/StringComparisonOperators,stdiodemo,zlib,httparse arm,\
    mbedtls/errors arm-clang,idioms-c arm-gcc 0x08000000 -mcpu=cortex-m4,idioms-c riscv-gcc,\
    idioms-c++ arm-gcc,idioms-arduino arduino 0 -mmcu=atmega328p";

/// The least number of literals in other people's programs that the whole sweep must judge.
const LITERALS_IN_A_SWEEP: usize = 3000;

#[test]
#[ignore = "needs the cross compilers that .ci/run installs, and the package registries"]
fn sample() {
    let report = judge("sample", programs::select(SAMPLE, false).unwrap());
    report.assert_targets();
}

#[test]
#[ignore = "needs what the sample needs, and half an hour the first time"]
fn whole_sweep() {
    let filter = env::var("IHXEDIT_JUDGE_BUILDS").unwrap_or_default();
    let with_unseen = env::var_os("IHXEDIT_JUDGE_UNSEEN").is_some();
    let report = judge("sweep", programs::select(&filter, with_unseen).unwrap());
    if filter.is_empty() && stride() == 1 {
        let literals = report.literals(Group::Others);
        assert!(literals >= LITERALS_IN_A_SWEEP, "only {literals} literals were judged");
    }
    report.assert_targets();
}

/// Returns N, where only every Nth literal of a build is to be patched.
fn stride() -> usize {
    let parse = |text: String| text.parse().expect("IHXEDIT_JUDGE_EVERY must be a count");
    env::var("IHXEDIT_JUDGE_EVERY").map_or(1, parse)
}

/// Judges the builds, prints the tables, and writes every patch to `NAME.tsv` in the cache.
fn judge(name: &str, recipes: Vec<Recipe>) -> Report {
    let path = |variable| env::var_os(variable).map(PathBuf::from);
    let built = PathBuf::from(env!("CARGO_BIN_EXE_ihxedit"));
    let patcher = Patcher::new(path("IHXEDIT_JUDGE_BINARY").unwrap_or(built));
    let baseline = path("IHXEDIT_JUDGE_BASELINE").map(Patcher::new);

    let queue = Mutex::new(recipes.iter().enumerate());
    let next = || queue.lock().unwrap().next();
    let judged = Mutex::new(Vec::new());
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((index, recipe)) = next() {
                    let rows = judge_build(recipe, &patcher, baseline.as_ref());
                    eprintln!("{}: {} patches", recipe.name(), rows.len());
                    judged.lock().unwrap().push((index, rows));
                }
            });
        }
    });
    let mut judged = judged.into_inner().unwrap();
    judged.sort_by_key(|(index, _)| *index);
    let report = Report::new(judged.into_iter().flat_map(|(_, rows)| rows).collect());
    let table = path("IHXEDIT_JUDGE_TSV").unwrap_or(cache::root().join(format!("{name}.tsv")));
    cache::write(&table, report.tsv());
    println!("{report}\nEvery patch is listed in {}", table.display());
    report
}

fn judge_build(recipe: &Recipe, patcher: &Patcher, baseline: Option<&Patcher>) -> Vec<Row> {
    let build = Build::of(recipe);
    let mut cases = cases::of(&build);
    cases.retain(|case| case.literal_number % stride() == 0);
    let image = build.image();
    let original = patcher::read_hex(&image);
    let rule = |case, outcome: &patcher::Outcome| {
        outcome
            .changes
            .as_ref()
            .map(|changes| ruling::rule(&build.linked, &original, case, changes))
    };
    let outcomes = patcher.patch_all(&image, &cases);
    let earlier = baseline.map(|baseline| baseline.patch_all(&image, &cases));
    let rows = cases.iter().zip(outcomes).enumerate().map(|(index, (case, outcome))| Row {
        recipe: recipe.clone(),
        image: image.clone(),
        ruling: rule(case, &outcome),
        baseline: earlier.as_ref().map(|all| (all[index].verdict, rule(case, &all[index]))),
        case: case.clone(),
        outcome,
    });
    rows.collect()
}
