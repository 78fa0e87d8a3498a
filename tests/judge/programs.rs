//! The list of programs in programs.toml, and their sources from the registries.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde::Deserialize;
use serde_json::Value;

use crate::cache::{self, own, shell};
use crate::literals::{self, Kind, Language};
use crate::toolchain::ARDUINO_LIBRARIES;

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Group {
    /// Programs that other people wrote.
    #[default]
    Others,
    /// The same, but kept out of development so that nothing is tuned to them.
    Unseen,
    /// Our own programs of everyday idioms.
    Idioms,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Program {
    /// The code base, and after a slash the program in it.
    pub name: String,
    pub group: Group,
    /// The crates and the Debian packages in which the paths below are looked for.
    pub crates: Vec<String>,
    pub debs: Vec<String>,
    /// Patterns for bash.
    pub sources: Vec<String>,
    /// Patterns for sketches, each of which is a program.
    pub each: Vec<String>,
    /// Names of files that the patterns match, but that are not wanted.
    pub without: Vec<String>,
    pub include: Vec<String>,
    pub flags: String,
    /// One of our own files, which calls the code.
    pub driver: Option<String>,
    /// Each is a toolchain, the address of the flash, and the compiler's flags.
    pub builds: Vec<String>,
    /// Whether each build judges its own part of the literals, and not all of them.
    pub divided: bool,
}

/// One build of one program.
#[derive(Clone, Debug)]
pub struct Recipe {
    pub program: Program,
    pub build_number: usize,
}

impl Recipe {
    pub fn build(&self) -> &str {
        &self.program.builds[self.build_number]
    }

    pub fn name(&self) -> String {
        format!("{} {}", self.program.name, self.build())
    }

    pub fn code_base(&self) -> &str {
        self.program.name.split('/').next().unwrap()
    }
}

/// Returns the builds whose names contain one of the parts of `filter`, which commas separate.
pub fn select(filter: &str, with_unseen: bool) -> Result<Vec<Recipe>, String> {
    #[derive(Deserialize)]
    struct List {
        program: Vec<Program>,
    }
    let list: List = toml::from_str(include_str!("programs.toml")).unwrap();
    let programs = list.program.into_iter().filter(|it| with_unseen || it.group != Group::Unseen);
    let recipes = programs.flat_map(Program::one_for_each_sketch).flat_map(|program| {
        let numbers = 0..program.builds.len();
        numbers.map(move |build_number| Recipe { program: program.clone(), build_number })
    });
    matching(recipes.collect(), filter)
}

fn matching(mut recipes: Vec<Recipe>, filter: &str) -> Result<Vec<Recipe>, String> {
    for part in filter.split(',') {
        if !recipes.iter().any(|recipe| recipe.name().contains(part)) {
            return Err(format!("no build has {part:?} in its name; see programs.toml"));
        }
    }
    recipes.retain(|recipe| filter.split(',').any(|part| recipe.name().contains(part)));
    Ok(recipes)
}

static CRATES: LazyLock<Value> = LazyLock::new(|| {
    let cargo = cache::quoted(env!("CARGO"));
    let command = format!("{cargo} metadata --format-version=1 --locked");
    serde_json::from_str(&shell(&own("crates"), &command)).unwrap()
});

/// Returns what cargo knows of a crate in crates/Cargo.toml.
pub fn package(name: &str) -> &'static Value {
    let packages = CRATES["packages"].as_array().unwrap();
    packages.iter().find(|package| package["name"] == name).unwrap()
}

/// Unpacks a Debian package. Installing it is no use, since many systems drop the examples.
fn unpacked(name: &str) -> PathBuf {
    cache::directory(&format!("debs/{name}"), |directory| {
        let unpack = "dpkg -x ./*.deb .; rm ./*.deb";
        let expand = "find . -name '*.[ch].gz' -exec gunzip -f {} +";
        shell(directory, &format!("apt-get download {name}; {unpack}; {expand}"));
    })
}

impl Program {
    /// Returns each package's directory, with each path in it that matches one of the patterns.
    pub fn find(&self, patterns: &[String]) -> Vec<(PathBuf, String)> {
        let crates = self.crates.iter().map(|name| {
            Path::new(package(name)["manifest_path"].as_str().unwrap()).parent().unwrap().into()
        });
        let mut found = Vec::new();
        for root in crates.chain(self.debs.iter().map(|name| unpacked(name))) {
            let patterns = patterns.join(" ");
            let list = format!("for path in {patterns}; do [ ! -e $path ] || echo $path; done");
            let paths = shell(&root, &format!("export LC_ALL=C; {list}"));
            found.extend(paths.lines().map(|path| (root.clone(), path.to_owned())));
        }
        let is_unwanted =
            |path: &str| self.without.iter().any(|name| Path::new(path).ends_with(name));
        found.retain(|(_, path)| !is_unwanted(path));
        assert_eq!(found.is_empty(), patterns.is_empty(), "{}: no {patterns:?}", self.name);
        found
    }

    /// Returns a program for each sketch that has text and needs only the core's libraries.
    fn one_for_each_sketch(self) -> Vec<Program> {
        if self.each.is_empty() {
            return vec![self];
        }
        let mut programs = Vec::new();
        for (root, path) in self.find(&self.each) {
            let text = fs::read_to_string(root.join(&path)).unwrap();
            let is_in_core = |line: &str| ARDUINO_LIBRARIES.iter().any(|it| line.contains(it));
            let mut includes = text.lines().filter(|line| line.starts_with("#include"));
            // Rust's comments and strings are written like those of C++.
            let sites = literals::sites(&text, Language::Rust);
            let has_text =
                sites.iter().any(|site| literals::reword(&site.text, Kind::Same).is_some());
            if has_text && includes.all(is_in_core) {
                let folders: Vec<&str> = path.split('/').filter(|it| *it != "examples").collect();
                let name = folders[folders.len() - 3..folders.len() - 1].join("/");
                let name = format!("{}/{name}", self.name);
                programs.push(Program { name, sources: vec![path], ..self.clone() });
            }
        }
        programs
    }
}

#[test]
fn a_filter_fails_if_any_part_of_it_matches_no_build() {
    let builds = vec!["arm-gcc 0".into(), "riscv-gcc 0".into()];
    let program = Program { name: "zlib".into(), builds, ..Program::default() };
    let all = [0, 1].map(|build_number| Recipe { program: program.clone(), build_number });
    let count = |filter| matching(all.to_vec(), filter).map(|recipes| recipes.len()).ok();
    assert_eq!((count(""), count("riscv"), count("arm,riscv")), (Some(2), Some(1), Some(2)));
    assert_eq!((count("risc-v"), count("arm,risc-v")), (None, None));
}
