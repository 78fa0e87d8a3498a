//! A program that is compiled once as it is, and again with some literals changed.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

use crate::cache::{self, own, quoted, shell, try_shell};
use crate::linked::Linked;
use crate::literals::{self, Language, Site};
use crate::programs::{self, Program, Recipe};
use crate::toolchain::Toolchain;

/// A source file. C and C++ are preprocessed, so that a literal from a macro is in plain sight.
struct Source {
    name: String,
    text: String,
    sites: Vec<Site>,
}

pub struct Build<'a> {
    pub recipe: &'a Recipe,
    pub language: Language,
    pub linked: Linked,
    compiler: Compiler<'a>,
    directory: PathBuf,
    sources: Vec<Source>,
}

struct Compiler<'a> {
    program: &'a Program,
    language: Language,
    tools: Toolchain,
}

impl Build<'_> {
    pub fn of(recipe: &Recipe) -> Build<'_> {
        let program = &recipe.program;
        let language = if recipe.build().contains("-rust ") { Language::Rust } else { Language::C };
        let compiler = Compiler { program, language, tools: Toolchain::new(recipe.build()) };
        let name = recipe.name().replace(['/', ' ', '='], "_");
        let directory = cache::directory(&format!("{name}-{}", compiler.key()), |directory| {
            let names = compiler.prepare(directory);
            compiler.make(directory, directory, &names, &names).unwrap_or_else(|it| panic!("{it}"));
            shell(directory, &format!("{}-objcopy -O ihex a.elf a.hex", compiler.tools.target));
            cache::write(&directory.join("sources"), names.join("\n"));
        });
        let read = |name: &str| fs::read_to_string(directory.join(name)).unwrap();
        let source = |name: &str| {
            let text = read(name);
            Source { name: name.into(), sites: literals::sites(&text, language), text }
        };
        let sources = read("sources").lines().map(source).collect();
        let linked = Linked::read(&directory.join("a.elf"));
        Build { recipe, language, linked, compiler, directory, sources }
    }

    pub fn image(&self) -> PathBuf {
        self.directory.join("a.hex")
    }

    /// Returns every place where a literal is written, each with the text of its source file.
    pub fn sites(&self) -> impl Iterator<Item = (&Site, &str)> {
        self.sources.iter().flat_map(|source| source.sites.iter().map(|site| (site, &*source.text)))
    }

    /// Links the program with new texts for some literals. Returns `None` if it does not compile,
    /// as when a text is too long for its array.
    pub fn variant(&self, changes: &BTreeMap<&str, &str>) -> Option<Linked> {
        let elf = self.directory.join(format!("variants/{}.elf", cache::key(changes)));
        let errors = elf.with_extension("errors");
        if !elf.exists() && !errors.exists() {
            let scratch = tempfile::tempdir().unwrap();
            let mut changed = Vec::new();
            for source in &self.sources {
                let text = literals::replace(&source.text, &source.sites, changes);
                if text != source.text || self.language == Language::Rust {
                    cache::write(&scratch.path().join(&source.name), text);
                    changed.push(source.name.clone());
                }
            }
            let all: Vec<String> = self.sources.iter().map(|source| source.name.clone()).collect();
            match self.compiler.make(scratch.path(), &self.directory, &changed, &all) {
                Ok(()) => cache::write(&elf, fs::read(scratch.path().join("a.elf")).unwrap()),
                Err(messages) => {
                    assert!(messages.contains("error"), "{messages}");
                    cache::write(&errors, messages);
                }
            }
        }
        elf.exists().then(|| Linked::read(&elf))
    }
}

impl Compiler<'_> {
    /// Returns a name for all that the build depends on, apart from the versions of Debian's tools.
    fn key(&self) -> String {
        let Program { crates, sources, without, include, flags, driver, .. } = self.program;
        let versions: Vec<_> =
            crates.iter().map(|name| programs::package(name)["version"].as_str()).collect();
        let driver = driver.as_ref().map(|path| fs::read(own(path)).unwrap());
        let shared = shell(&own(""), "cat board/* drivers/*.h drivers/arch/*");
        let Toolchain { compile, cpp_flags, link, libraries, .. } = &self.tools;
        // Copies of the project can share a cache.
        let commands = [compile, cpp_flags, link, libraries]
            .map(|it| it.replace(env!("CARGO_MANIFEST_DIR"), ""));
        cache::key((versions, sources, without, include, flags, driver, shared, commands))
    }

    /// Writes the sources into a directory, and returns their names.
    fn prepare(&self, directory: &Path) -> Vec<String> {
        match self.language {
            Language::C => self.preprocess(directory),
            Language::Rust => self.copy_crate(directory),
        }
    }

    fn preprocess(&self, directory: &Path) -> Vec<String> {
        let Compiler { program, tools, .. } = self;
        let folders =
            program.find(&program.include).into_iter().map(|(root, path)| root.join(path));
        let folders = folders.chain([own("drivers")]).map(|folder| format!("-I{}", quoted(folder)));
        let options: Vec<String> =
            folders.chain(program.flags.split_whitespace().map(quoted)).collect();
        let driver = program.driver.iter().map(|path| (own(""), path.clone()));
        let mut names = Vec::new();
        for (root, path) in program.find(&program.sources).into_iter().chain(driver) {
            let mut input = quoted(&path);
            if path.ends_with(".ino") {
                let sketch = fs::read_to_string(root.join(&path)).unwrap();
                cache::write(&directory.join("sketch.cpp"), with_prototypes(&sketch));
                input = quoted(directory.join("sketch.cpp"));
            }
            let (extension, flags) =
                if path.ends_with(".c") { ("i", "") } else { ("ii", &*tools.cpp_flags) };
            let stem = Path::new(&path).file_stem().unwrap().display();
            let name = format!("{}-{stem}.{extension}", names.len());
            let (options, output) = (options.join(" "), quoted(directory.join(&name)));
            shell(&root, &format!("{} {flags} {options} -E -P {input} -o {output}", tools.compile));
            names.push(name);
        }
        names
    }

    /// The driver becomes a module of the crate, so that one run of the compiler builds it all.
    fn copy_crate(&self, directory: &Path) -> Vec<String> {
        match self.program.crates.is_empty() {
            true => cache::write(&directory.join("src/lib.rs"), "#![no_std]\n"),
            false => {
                let (root, _) = self.program.find(&["src".into()]).remove(0);
                shell(directory, &format!("cp -r {} .", quoted(root.join("src"))));
            }
        }
        let driver = quoted(own(self.program.driver.as_ref().unwrap()));
        let board = quoted(own("board/board.rs"));
        let add = format!(
            "cp {driver} src/driver.rs; cp {board} src; echo 'mod board; mod driver;' >> src/lib.rs"
        );
        let names = shell(directory, &format!("{add}; find src -type f | LC_ALL=C sort"));
        names.lines().map(String::from).collect()
    }

    /// Compiles the `changed` sources in `directory`, and links them to a.elf there. The objects of
    /// the other sources are in `original`.
    fn make(
        &self,
        directory: &Path,
        original: &Path,
        changed: &[String],
        all: &[String],
    ) -> Result<(), String> {
        let Toolchain { compile, cpp_flags, link, libraries, .. } = &self.tools;
        let mut objects = Vec::new();
        if self.language == Language::Rust {
            let edition = self
                .program
                .crates
                .first()
                .and_then(|name| programs::package(name)["edition"].as_str());
            let edition = edition.unwrap_or("2024");
            try_shell(directory, &format!("{compile} --edition {edition} src/lib.rs -o a.o"))?;
            objects.push("a.o".into());
        } else {
            for name in all {
                let object = format!("{name}.o");
                if changed.contains(name) {
                    let flags = if name.ends_with(".ii") { &**cpp_flags } else { "" };
                    try_shell(directory, &format!("{compile} {flags} -c {name} -o {object}"))?;
                    objects.push(object);
                } else {
                    objects.push(quoted(original.join(object)));
                }
            }
        }
        try_shell(directory, &format!("{link} {} {libraries} -o a.elf", objects.join(" ")))
            .map(drop)
    }
}

/// Makes C++ of a sketch, as the Arduino IDE does.
fn with_prototypes(sketch: &str) -> String {
    let definition = Regex::new(r"(?m)^((?:\w+ )+\w+\([^)]*\))\s*\{").unwrap();
    let heads = definition.captures_iter(sketch).filter(|found| !found[1].starts_with("IDIOM"));
    let prototypes: String = heads.map(|found| format!("{};\n", &found[1])).collect();
    format!("#include <Arduino.h>\n{prototypes}{sketch}")
}
