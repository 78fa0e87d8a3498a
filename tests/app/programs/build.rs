//! The ways in which the test programs are compiled, and a cache of the results.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use xxhash_rust::xxh3::Xxh3;

use crate::support::project;

/// Where the flash of an STM32 or a GD32V starts.
pub const STM32_FLASH: u32 = 0x0800_0000;

#[derive(Clone, Copy, PartialEq)]
pub enum Compiler {
    ArmGcc,
    ArmClang,
    RiscvGcc,
    RiscvClang,
    AvrGcc,
    Sdcc,
}

use Compiler::*;

impl Compiler {
    /// Returns the name by which tests/firmware/build.sh knows the compiler.
    fn name(self) -> &'static str {
        match self {
            ArmGcc => "arm-gcc",
            ArmClang => "arm-clang",
            RiscvGcc => "riscv-gcc",
            RiscvClang => "riscv-clang",
            AvrGcc => "avr-gcc",
            Sdcc => "sdcc",
        }
    }

    /// Returns the name that ihxedit gives the processor.
    pub fn cpu(self) -> &'static str {
        match self {
            ArmGcc | ArmClang => "thumb",
            RiscvGcc | RiscvClang => "riscv32",
            AvrGcc => "avr",
            Sdcc => "8051",
        }
    }

    pub fn objdump(self) -> &'static str {
        match self {
            ArmGcc | ArmClang => "arm-none-eabi-objdump",
            RiscvGcc | RiscvClang => "riscv64-unknown-elf-objdump",
            AvrGcc => "avr-objdump",
            Sdcc => panic!("there is no objdump for the 8051"),
        }
    }
}

/// The arguments of tests/firmware/build.sh.
#[derive(Clone)]
pub struct Build {
    /// A directory in tests/firmware.
    pub program: &'static str,
    pub compiler: Compiler,
    pub flash: u32,
    pub flags: String,
}

pub fn builds(program: &'static str, ways: &[(Compiler, u32, &str)]) -> Vec<Build> {
    let build = |&(compiler, flash, flags): &(Compiler, u32, &str)| Build {
        program,
        compiler,
        flash,
        flags: flags.to_owned(),
    };
    ways.iter().map(build).collect()
}

/// Returns the builds of the program that has every form of reference.
pub fn forms() -> Vec<Build> {
    let mut all = Vec::new();
    for (compiler, level) in [(ArmGcc, "-Os"), (ArmGcc, "-O2"), (ArmClang, "-O2")] {
        for flash in [0, STM32_FLASH] {
            for core in ["m0", "m4"] {
                let flags = format!("-mcpu=cortex-{core} {level}");
                all.push(Build { program: "forms", compiler, flash, flags });
            }
        }
    }
    let others = [
        (RiscvGcc, 0, "-march=rv32imac -mcmodel=medlow -Os"),
        (RiscvGcc, 0x2000_0000, "-march=rv32imac -mcmodel=medlow -O2"),
        (RiscvGcc, 0x8000_0000, "-march=rv32imac -mcmodel=medany -Os"),
        (RiscvGcc, STM32_FLASH, "-march=rv32imac -mcmodel=medany -O2"),
        (AvrGcc, 0, "-Os"),
        (AvrGcc, 0, "-O2"),
        (Sdcc, 0, "--model-small"),
        (Sdcc, 0, "--model-large"),
    ];
    all.extend(builds("forms", &others));
    all
}

/// Returns the builds of the program whose code depends on its strings in other ways.
pub fn traps() -> Vec<Build> {
    let ways = [
        (ArmGcc, 0, "-mcpu=cortex-m0 -Os"),
        (ArmGcc, STM32_FLASH, "-mcpu=cortex-m4 -O2 -fdata-sections"),
        (ArmGcc, STM32_FLASH, "-mcpu=cortex-m4 -O3 -flto -Wl,-u,stdout"),
        (ArmGcc, 0, "-mcpu=cortex-m0 -O0"),
        (ArmClang, 0, "-mcpu=cortex-m4 -O2"),
        (RiscvGcc, 0, "-march=rv32imac -mcmodel=medlow -O2"),
        (RiscvClang, 0x8000_0000, "-march=rv32im -mcmodel=medany -Os"),
        (AvrGcc, 0, "-Os"),
        (Sdcc, 0, "--model-large"),
    ];
    builds("traps", &ways)
}

/// Returns the builds of Lua. Each takes about ten seconds, so they vary several things at once.
pub fn lua() -> Vec<Build> {
    let ways = [
        (ArmGcc, 0, "-mcpu=cortex-m0 -Os"),
        (ArmGcc, STM32_FLASH, "-mcpu=cortex-m4 -O2"),
        (ArmClang, STM32_FLASH, "-mcpu=cortex-m0 -Os"),
        (ArmClang, 0, "-mcpu=cortex-m4 -O2"),
        (RiscvGcc, 0, "-march=rv32imac -mcmodel=medlow -Os"),
        (RiscvGcc, 0x8000_0000, "-march=rv32imac -mcmodel=medany -O2"),
    ];
    builds("lua", &ways)
}

/// Returns the builds of a program that uses much of avr-libc.
pub fn avr_library() -> Vec<Build> {
    let ways = [
        (AvrGcc, 0, "-Os -Wl,-u,vfprintf -lprintf_flt -lm"),
        (AvrGcc, 0, "-O2 -Wl,-u,vfprintf -lprintf_flt -lm"),
    ];
    builds("library", &ways)
}

/// The sources of Lua 5.4 in the lua-src crate.
static LUA_SOURCES: LazyLock<PathBuf> = LazyLock::new(|| {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--format-version=1", "--locked", "--filter-platform=host-tuple"])
        .current_dir(project(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let packages = metadata["packages"].as_array().unwrap();
    let package = packages.iter().find(|package| package["name"] == "lua-src").unwrap();
    let root = Path::new(package["manifest_path"].as_str().unwrap()).parent().unwrap();
    let is_5_4 =
        |path: &PathBuf| path.file_name().unwrap().to_string_lossy().starts_with("lua-5.4");
    entries(root).into_iter().find(is_5_4).unwrap()
});

/// Returns the paths in a directory, in order.
pub fn entries(directory: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

impl Build {
    /// Returns the arguments with which build.sh makes this build.
    pub fn name(&self) -> String {
        format!("{} {} {:#x} {}", self.program, self.compiler.name(), self.flash, self.flags)
    }

    /// Returns a directory that holds what build.sh makes. The script runs only if no earlier run
    /// had the same arguments and sources.
    pub fn directory(&self) -> PathBuf {
        let script = project("tests/firmware/build.sh");
        let mut hasher = Xxh3::new();
        hasher.update(self.name().as_bytes());
        hasher.update(&fs::read(&script).unwrap());
        let shared = if self.program == "traps" { &["boards", "forms"][..] } else { &["boards"] };
        for sources in shared.iter().chain([&self.program]) {
            for source in entries(&project("tests/firmware").join(sources)) {
                hasher.update(&fs::read(source).unwrap());
            }
        }
        let name = format!("{}-{:016x}", self.program, hasher.digest());
        let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&directory).unwrap();
        // Several tests use one build.
        let lock = File::create(directory.join("lock")).unwrap();
        lock.lock().unwrap();
        if !directory.join("a.hex").exists() {
            let mut command = Command::new("sh");
            command.arg(script).args(self.name().split(' ')).current_dir(&directory);
            if self.program == "lua" {
                command.env("LUA_SOURCES", &*LUA_SOURCES);
            }
            let output = command.output().unwrap();
            let errors = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "build.sh {}\n{errors}", self.name());
        }
        directory
    }
}
