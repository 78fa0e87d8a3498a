//! The ways in which the test programs are compiled, and a cache of the results.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use xxhash_rust::xxh3::Xxh3;

use crate::support::project;

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// tests/firmware/forms, which reaches its strings in every way.
    Forms,
    /// The Lua interpreter, running tests/firmware/lua/script.lua.
    Lua,
    /// tests/firmware/avr_library.c.
    AvrLibrary,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Compiler {
    Gcc,
    Clang,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Board {
    CortexM { compiler: Compiler, core: &'static str, flash: u32 },
    Riscv { code_model: &'static str },
    Avr,
    I8051,
}

pub const STM32_FLASH: u32 = 0x0800_0000;
pub const RISCV_FLASH: u32 = 0x2000_0000;

impl Board {
    /// Returns the name that ihxedit gives the processor.
    pub fn cpu(self) -> &'static str {
        match self {
            Board::CortexM { .. } => "thumb",
            Board::Riscv { .. } => "riscv32",
            Board::Avr => "avr",
            Board::I8051 => "8051",
        }
    }

    /// Returns the name of one of the GNU tools for this board.
    pub fn tool(self, name: &str) -> String {
        format!("{}-{name}", self.gnu_target())
    }

    fn gnu_target(self) -> &'static str {
        match self {
            Board::CortexM { .. } => "arm-none-eabi",
            Board::Riscv { .. } => "riscv64-unknown-elf",
            Board::Avr => "avr",
            Board::I8051 => panic!("there are no GNU tools for the 8051"),
        }
    }

    /// Returns the name of this board's file in tests/firmware/boards and tests/firmware/forms.
    fn file(self) -> &'static str {
        match self {
            Board::CortexM { .. } => "cortex_m.c",
            Board::Riscv { .. } => "riscv.c",
            Board::Avr => "avr.c",
            Board::I8051 => "i8051.c",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Build {
    pub source: Source,
    pub board: Board,
    /// The optimisation level, or sdcc's memory model.
    pub flag: &'static str,
}

/// Returns every build of the program that has all the forms of reference.
pub fn forms() -> Vec<Build> {
    let mut ways = Vec::new();
    for (compiler, flag) in
        [(Compiler::Gcc, "-Os"), (Compiler::Gcc, "-O2"), (Compiler::Clang, "-O2")]
    {
        for core in ["m0", "m4"] {
            ways.extend(
                [0, STM32_FLASH].map(|flash| (Board::CortexM { compiler, core, flash }, flag)),
            );
        }
    }
    for flag in ["-Os", "-O2"] {
        ways.extend(["medlow", "medany"].map(|code_model| (Board::Riscv { code_model }, flag)));
        ways.push((Board::Avr, flag));
    }
    ways.extend(["--model-small", "--model-large"].map(|flag| (Board::I8051, flag)));
    ways.into_iter().map(|(board, flag)| Build { source: Source::Forms, board, flag }).collect()
}

/// Returns the builds of Lua. Each takes about ten seconds, so they vary several things at once.
pub fn lua() -> Vec<Build> {
    let cortex_m = |compiler, core, flash| Board::CortexM { compiler, core, flash };
    let ways = [
        (cortex_m(Compiler::Gcc, "m0", 0), "-Os"),
        (cortex_m(Compiler::Gcc, "m4", STM32_FLASH), "-O2"),
        (cortex_m(Compiler::Clang, "m0", STM32_FLASH), "-Os"),
        (cortex_m(Compiler::Clang, "m4", 0), "-O2"),
        (Board::Riscv { code_model: "medlow" }, "-Os"),
        (Board::Riscv { code_model: "medany" }, "-O2"),
    ];
    ways.into_iter().map(|(board, flag)| Build { source: Source::Lua, board, flag }).collect()
}

pub fn avr_library() -> Vec<Build> {
    ["-Os", "-O2"].map(|flag| Build { source: Source::AvrLibrary, board: Board::Avr, flag }).into()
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
    pub fn name(self) -> String {
        let source = match self.source {
            Source::Forms => "forms",
            Source::Lua => "lua",
            Source::AvrLibrary => "library",
        };
        let flag = self.flag.trim_start_matches('-');
        match self.board {
            Board::CortexM { compiler, core, flash } => {
                let compiler = if compiler == Compiler::Gcc { "gcc" } else { "clang" };
                format!("{source}-{compiler}-{flag}-{core}-{flash:08X}")
            }
            Board::Riscv { code_model } => format!("{source}-riscv-{code_model}-{flag}"),
            Board::Avr | Board::I8051 => format!("{source}-{}-{flag}", self.board.cpu()),
        }
    }

    /// Returns a directory that holds a.hex, a.map and the object files, with a.elf or else sdcc's
    /// listings. It is built only if no earlier run had the same commands and sources.
    pub fn directory(self) -> PathBuf {
        let script = self.script();
        let mut hasher = Xxh3::new();
        hasher.update(script.as_bytes());
        for input in self.inputs() {
            hasher.update(&fs::read(input).unwrap());
        }
        let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!(
            "{}-{:016x}",
            self.name(),
            hasher.digest()
        ));
        fs::create_dir_all(&directory).unwrap();
        let lock = File::create(directory.join("lock")).unwrap();
        lock.lock().unwrap();
        if !directory.join("a.hex").exists() {
            let output = Command::new("sh")
                .args(["-ec", &script])
                .env("FIRMWARE", project("tests/firmware"))
                .current_dir(&directory)
                .output()
                .unwrap();
            assert!(
                output.status.success(),
                "{script}\n{}",
                String::from_utf8_lossy(&output.stderr)
            );
        }
        directory
    }

    fn inputs(self) -> Vec<PathBuf> {
        let mut inputs = entries(&project("tests/firmware/boards"));
        inputs.extend(match self.source {
            Source::Forms => entries(&project("tests/firmware/forms")),
            Source::Lua => entries(&project("tests/firmware/lua")),
            Source::AvrLibrary => vec![project("tests/firmware/avr_library.c")],
        });
        inputs
    }

    /// Returns the shell commands that build the program. The last one makes a.hex.
    fn script(self) -> String {
        let file = self.board.file();
        let copy = match self.source {
            Source::Forms => {
                format!(
                    r#"for name in forms.h main.c print.c {file}; do cp "$FIRMWARE/forms/$name" .; done"#
                )
            }
            Source::Lua => format!(r#"cp "$FIRMWARE"/lua/* '{}'/* ."#, LUA_SOURCES.display()),
            Source::AvrLibrary => r#"cp "$FIRMWARE/avr_library.c" ."#.to_owned(),
        };
        let flag = self.flag;
        let compile = match self.board {
            Board::CortexM { compiler, core, flash } => {
                let board = if flash == STM32_FLASH { "-DSTM32" } else { "" };
                let machine = format!("-mcpu=cortex-{core} -mthumb -mfloat-abi=soft {board}");
                self.with_picolibc(compiler, &machine, flash, 0x2000_0000)
            }
            Board::Riscv { code_model } => {
                let machine = format!("-march=rv32imac -mabi=ilp32 -mcmodel={code_model}");
                self.with_picolibc(Compiler::Gcc, &machine, RISCV_FLASH, 0x8000_0000)
            }
            Board::Avr => {
                let float_printf = "-Wl,-u,vfprintf -lprintf_flt -lm";
                let libraries = if self.source == Source::AvrLibrary { float_printf } else { "" };
                format!(
                    "avr-gcc -mmcu=atmega328p {flag} -c *.c
                     avr-gcc -mmcu=atmega328p -Wl,-Map=a.map *.o {libraries} -o a.elf
                     avr-objcopy -O ihex a.elf a.hex"
                )
            }
            Board::I8051 => format!(
                "for name in *.c; do sdcc -mmcs51 {flag} -c $name; done
                 sdcc -mmcs51 {flag} main.rel print.rel i8051.rel board.rel -o a.ihx
                 mv a.ihx a.hex"
            ),
        };
        format!(
            r#"cp "$FIRMWARE/boards/board.h" .
               cp "$FIRMWARE/boards/{file}" board.c
               {copy}
               {compile}"#
        )
    }

    /// gcc links what clang compiles too, since picolibc comes with a specs file for gcc alone.
    fn with_picolibc(self, compiler: Compiler, machine: &str, flash: u32, ram: u32) -> String {
        let extra = std::env::var("IHXEDIT_TEST_CFLAGS").unwrap_or_default();
        let flags = format!("{machine} {} {extra}", self.flag);
        let target = self.board.gnu_target();
        let gcc = format!("{target}-gcc --specs=picolibc.specs");
        let (compile, link) = match compiler {
            Compiler::Gcc => (format!("{gcc} {flags}"), format!("{gcc} {flags}")),
            Compiler::Clang => (
                format!(
                    "clang --target={target} -fshort-enums -isystem /usr/lib/picolibc/{target}/include {flags}"
                ),
                format!("{gcc} {machine}"),
            ),
        };
        let printf =
            if self.source == Source::Forms { "-DPICOLIBC_INTEGER_PRINTF_SCANF" } else { "" };
        let layout = format!(
            "-Wl,--defsym=__flash={flash},--defsym=__flash_size=1M \
             -Wl,--defsym=__ram={ram},--defsym=__ram_size=192K,--defsym=__stack_size=32K"
        );
        format!(
            r#"cp "$FIRMWARE/boards/picolibc.c" .
               {compile} -c *.c
               {link} {printf} {layout} -Wl,-Map=a.map *.o -lm -o a.elf
               {target}-objcopy -O ihex a.elf a.hex"#
        )
    }
}
