//! The command lines that compile and link for each processor.

use std::path::{Path, PathBuf};

use crate::cache::{self, own, quoted, shell};

const ARDUINO: &str = "/usr/share/arduino/hardware/arduino/avr";
pub const ARDUINO_LIBRARIES: [&str; 4] = ["EEPROM", "SPI", "SoftwareSerial", "Wire"];

/// Almost all firmware is built with these. They also keep one literal from moving another's code.
const SECTIONS: &str = "-w -ffunction-sections -fdata-sections";
/// The linker keeps its relocations, and the local symbols that they name.
const RELOCATIONS: &str = "-Wl,--gc-sections,--emit-relocs,--discard-none,--strip-debug";

pub struct Toolchain {
    /// The prefix of the GNU tools.
    pub target: &'static str,
    /// Compiles C, or Rust in a Rust build.
    pub compile: String,
    /// What is added to compile C++.
    pub cpp_flags: String,
    pub link: String,
    /// What follows the objects.
    pub libraries: String,
}

impl Toolchain {
    /// Takes a build as programs.toml spells it.
    pub fn new(build: &str) -> Toolchain {
        let [name, flash, flags] = build.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{build:?} is not a toolchain, an address and flags");
        };
        match name {
            "arm-gcc" => cortex_m(flash, flags),
            "arm-gcc-ram" => {
                let mut gcc = cortex_m(flash, flags);
                gcc.link = gcc.link.replace("cortex_m.ld", "constants_in_ram.ld");
                gcc
            }
            "riscv-gcc" => riscv(flash, flags),
            "avr-gcc" => avr(flags),
            "arduino" => arduino(flags),
            "arm-clang" => {
                let mut gcc = cortex_m(flash, &machine_flags(flags));
                let list = "-xc++ -E -v /dev/null 2>&1 | sed -n 's,^ \\(/[^ ]*c++[^ ]*\\)$,-isystem \\1,p'";
                let headers = shell(Path::new("/"), &format!("{} {list}", gcc.compile));
                gcc.cpp_flags += &format!(" {}", headers.replace('\n', " "));
                let target = "--target=arm-none-eabi -fshort-enums -isystem /usr/include/newlib";
                Toolchain { compile: format!("clang {target} {SECTIONS} {flags}"), ..gcc }
            }
            "riscv-clang" => {
                let headers = "/usr/lib/picolibc/riscv64-unknown-elf/include";
                let target = format!("--target=riscv32-unknown-elf -isystem {headers}");
                let compile = format!("clang {target} {SECTIONS} {flags}");
                Toolchain { compile, ..riscv(flash, &machine_flags(flags)) }
            }
            "arm-rust" => rust(cortex_m(flash, "-mcpu=cortex-m3 -Os"), "thumbv7m-none-eabi", flags),
            "riscv-rust" => {
                rust(riscv(flash, "-march=rv32imac -Os"), "riscv32imac-unknown-none-elf", flags)
            }
            _ => panic!("{name} is not a toolchain"),
        }
    }
}

/// Returns the flags with which gcc links, and compiles the board, for what clang compiled.
fn machine_flags(flags: &str) -> String {
    let machine = flags.split(' ').filter(|flag| flag.starts_with("-m"));
    machine.chain(["-Os"]).collect::<Vec<_>>().join(" ")
}

/// Compiles a board's source once, and returns the object.
fn board(compile: &str, source: &str) -> String {
    let text = std::fs::read(own(source)).unwrap();
    let directory = cache::directory(&format!("boards/{}", cache::key((compile, text))), |into| {
        shell(into, &format!("{compile} -fno-lto -c {} -o board.o", quoted(own(source))));
    });
    quoted(directory.join("board.o"))
}

fn gcc(target: &'static str, flags: &str, link_flags: &str, libraries: String) -> Toolchain {
    let compile = format!("{target}-gcc {SECTIONS} {flags}");
    Toolchain {
        target,
        link: format!("{compile} {RELOCATIONS} {link_flags}"),
        compile,
        cpp_flags: "-std=gnu++17 -fno-exceptions -fno-rtti -fno-threadsafe-statics".into(),
        libraries,
    }
}

fn cortex_m(flash: &str, flags: &str) -> Toolchain {
    let link = format!(
        "-nostartfiles --specs=nano.specs --specs=nosys.specs -Wl,--defsym=__flash={flash} -T {}",
        quoted(own("board/cortex_m.ld"))
    );
    let mut tools = gcc("arm-none-eabi", &format!("-mthumb {flags}"), &link, String::new());
    tools.libraries = board(&tools.compile, "board/cortex_m.c") + " -lstdc++_nano -lm";
    tools
}

fn riscv(flash: &str, flags: &str) -> Toolchain {
    let ram = if flash == "0x80000000" { "0x80200000" } else { "0x80000000" };
    let link = format!(
        "--oslib=semihost -DPICOLIBC_INTEGER_PRINTF_SCANF \
         -Wl,--defsym=__flash={flash},--defsym=__flash_size=1M,--defsym=__ram={ram},--defsym=__ram_size=256K"
    );
    let flags = format!("--specs=picolibc.specs -mabi=ilp32 {flags}");
    let mut tools = gcc("riscv64-unknown-elf", &flags, &link, String::new());
    tools.libraries = board(&tools.compile, "board/riscv.c") + " -lm";
    tools
}

fn avr(flags: &str) -> Toolchain {
    let tools = gcc("avr", flags, "", "-lm".into());
    // As in the Arduino IDE, the code that LTO makes is not split into sections.
    Toolchain { link: format!("avr-gcc -w {flags} {RELOCATIONS}"), ..tools }
}

fn arduino(flags: &str) -> Toolchain {
    let variant = if flags.contains("atmega2560") { "mega" } else { "standard" };
    let mut folders =
        vec![format!("{ARDUINO}/cores/arduino"), format!("{ARDUINO}/variants/{variant}")];
    folders.extend(ARDUINO_LIBRARIES.map(|name| format!("{ARDUINO}/libraries/{name}/src")));
    let mut tools = avr(flags);
    tools.compile += " -DF_CPU=16000000L -DARDUINO=10819 -DARDUINO_ARCH_AVR -DDECIMAL_DIG=9";
    tools.compile += &format!(" -I{}", folders.join(" -I"));
    tools.cpp_flags = "-std=gnu++11 -fpermissive -fno-exceptions -fno-threadsafe-statics".into();
    let Toolchain { compile, cpp_flags, .. } = &tools;
    let core = cache::directory(&format!("boards/{}", cache::key(compile)), |into| {
        let find = |pattern| format!("$(find {} -name '{pattern}' | sort)", folders.join(" "));
        shell(into, &format!("{compile} -c {}", find("*.c")));
        shell(into, &format!("{compile} {cpp_flags} -c {}", find("*.cpp")));
        shell(into, &format!("{compile} -c {} -o assembly.o", find("*.S")));
        shell(into, "avr-gcc-ar rcs core.a *.o");
    });
    tools.libraries = quoted(core.join("core.a")) + " -lm";
    tools
}

/// Debian's compiler comes with the source of `core`, so no target has to be downloaded.
fn rust(linker: Toolchain, target: &str, flags: &str) -> Toolchain {
    let libraries = PathBuf::from(format!("lib/rustlib/{target}/lib"));
    let sysroot = cache::directory(&format!("boards/{target}"), |into| {
        let manifest = "[package]\nname = 'empty'\nedition = '2024'\n[workspace]\n";
        cache::write(&into.join("Cargo.toml"), manifest);
        cache::write(&into.join("src/lib.rs"), "#![no_std]");
        let build = format!(
            "env -u RUSTFLAGS RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo build --release \
             -Zbuild-std=core --target {target} --target-dir target --config 'profile.release.opt-level=\"s\"'"
        );
        let libraries = libraries.display();
        let copy = format!("cp target/{target}/release/deps/libco*.r* {libraries}");
        shell(into, &format!("{build}; mkdir -p {libraries}; {copy}; rm -r target"));
    });
    // The column in a panic's location would change with the length of a literal before it.
    let compile = format!(
        "RUSTC_BOOTSTRAP=1 /usr/bin/rustc --sysroot {} --target {target} --crate-type staticlib \
         --emit obj --cap-lints allow -Ccodegen-units=1 -Zlocation-detail=file,line {flags}",
        quoted(&sysroot)
    );
    let rlibs = quoted(sysroot.join(libraries));
    let libraries =
        format!("{rlibs}/libcore-*.rlib {} {rlibs}/libcompiler*.rlib", linker.libraries);
    Toolchain { compile, libraries, ..linker }
}
