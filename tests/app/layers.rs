//! The source keeps to the rules of docs/architecture.md.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::support::project;

/// Returns each file under `folder` without its tests and comments, by its path from there.
fn sources(folder: &str) -> BTreeMap<PathBuf, String> {
    let root = project(folder);
    let (mut pending, mut found) = (vec![root.clone()], BTreeMap::new());
    while let Some(path) = pending.pop() {
        let is_test = path.file_stem().is_some_and(|it| it == "tests" || it == "testing");
        if path.is_dir() && !is_test {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|it| it == "rs") && !is_test {
            let text = std::fs::read_to_string(&path).unwrap();
            let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let code = product.lines().filter(|line| !line.trim_start().starts_with("//"));
            let name = path.strip_prefix(&root).unwrap().to_owned();
            found.insert(name, code.collect::<Vec<_>>().join("\n"));
        }
    }
    found
}

/// Returns the first word of the path at the start of `text`, or of each path in its braces.
fn first_words(text: &str) -> Vec<&str> {
    let word = |from: usize| {
        let mut words =
            text[from..].trim_start().split(|it: char| !it.is_alphanumeric() && it != '_');
        words.next().unwrap()
    };
    let (mut words, mut depth) = (vec![word(0)], 0);
    for (index, character) in text.char_indices() {
        depth += i32::from(character == '{') - i32::from(character == '}');
        match (depth, character) {
            (..=0, _) => break,
            (1, '{' | ',') => words.push(word(index + 1)),
            _ => {}
        }
    }
    words
}

/// Returns the names in `program` that the file at `path` under it uses.
fn imports<'a>(path: &Path, code: &'a str) -> Vec<&'a str> {
    let up = "super::".repeat(path.iter().count() - usize::from(path.ends_with("mod.rs")));
    let paths = code.split("crate::program::").skip(1).chain(code.split(&up).skip(1));
    paths.flat_map(first_words).collect()
}

#[test]
fn the_parts_of_program_do_not_import_each_other_in_a_circle() {
    let mut files = sources("src/program");
    files.remove(Path::new("mod.rs"));
    let mut uses: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (path, code) in &files {
        let part = path.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
        // The only types that `program` itself exports are those of the analysis.
        let owner =
            |name| if str::starts_with(name, char::is_uppercase) { "analysis" } else { name };
        let others = imports(path, code).into_iter().map(owner).filter(|&other| other != part);
        uses.entry(part).or_default().extend(others);
    }
    assert!(uses["safety"].contains("flow") && uses["cache"].contains("analysis"), "{uses:#?}");
    // Take away the parts that use no other, until nothing is left or a circle is.
    let is_lowest = |used: &BTreeSet<&str>, uses: &BTreeMap<&str, _>| {
        used.iter().all(|it| !uses.contains_key(it))
    };
    while let Some((&part, _)) = uses.iter().find(|(_, used)| is_lowest(used, &uses)) {
        uses.remove(part);
    }
    assert!(uses.is_empty(), "a circle lies among these: {uses:#?}");
}

/// A new processor must not lose a check by falling into the last arm of a match.
#[test]
fn only_the_processors_and_the_chip_tables_name_a_processor() {
    let names_one = |code: &str| {
        let mut paths = code.split("Cpu::").skip(1);
        paths.any(|rest| rest.starts_with(|it: char| it.is_uppercase() || "*{".contains(it)))
    };
    let naming = sources("src").into_iter().filter(|(_, code)| names_one(code));
    let (allowed, others): (Vec<_>, Vec<_>) = naming
        .map(|(path, _)| path)
        .partition(|path| path.starts_with("program/cpu") || path.starts_with("program/chips"));
    assert!(!allowed.is_empty());
    assert!(others.is_empty(), "these should ask `Cpu` or `Facts`: {others:#?}");
}
