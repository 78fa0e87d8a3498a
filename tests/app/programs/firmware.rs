//! A compiled program, which can be patched and simulated.

use std::io::Write;
use std::path::PathBuf;

use serde_json::Value;

use super::build::{Build, Compiler, STM32_FLASH};
use crate::support::*;

pub struct Firmware {
    pub build: Build,
    /// Where the compiler's output is.
    pub directory: PathBuf,
    /// It holds a.hex and nothing else of the build, so ihxedit sees no symbols.
    pub sandbox: Sandbox,
}

impl Firmware {
    pub fn of(build: Build) -> Firmware {
        let directory = build.directory();
        let sandbox = Sandbox::with(std::fs::read(directory.join("a.hex")).unwrap());
        Firmware { build, directory, sandbox }
    }

    /// Prints a measured figure, also when the test passes.
    pub fn report(&self, figures: &str) {
        // The test runner captures only what the print macros write.
        let line = format!("\n{}: {figures}\n", self.build.name());
        std::io::stderr().write_all(line.as_bytes()).unwrap();
    }

    /// Runs ihxedit with `--json`, and returns one array of its output.
    #[track_caller]
    pub fn list(&self, arguments: &str, field: &str) -> Vec<Value> {
        let mut json = self.sandbox.run(&format!("{arguments} --json")).exits(0).json();
        serde_json::from_value(json[field].take()).unwrap()
    }

    /// Runs a HEX file in the sandbox on this program's board, and returns all that it prints.
    pub fn simulate(&self, file: &str) -> String {
        let load = format!("-device loader,file={file} -display none -monitor none");
        let flash = self.build.flash;
        let command = match self.build.compiler {
            Compiler::ArmGcc | Compiler::ArmClang => {
                let machine = if flash == STM32_FLASH { "netduinoplus2" } else { "mps2-an386" };
                format!("qemu-system-arm -M {machine} {load} -serial stdio -nic none -no-reboot")
            }
            Compiler::RiscvGcc | Compiler::RiscvClang => format!(
                "qemu-system-riscv32 -M none -m 3G -cpu rv32,resetvec={flash} {load} \
                 -chardev stdio,id=out -semihosting-config enable=on,chardev=out"
            ),
            Compiler::AvrGcc => {
                // simavr loads only the first region of a HEX file, and prints to standard error.
                let fill = format!("avr-objcopy -I ihex -O ihex --gap-fill 0xFF {file} whole.hex");
                self.sandbox.shell(&fill).exits(0);
                let mut flags = self.build.flags.split(' ');
                let chip =
                    flags.find_map(|flag| flag.strip_prefix("-mmcu=")).unwrap_or("atmega328p");
                format!("simavr -m {chip} -f 16000000 whole.hex 2>&1 >/dev/null")
            }
            Compiler::Sdcc => format!(
                "s51 -t 8052 -I 'if=xram[0xffff],out=serial' -e run -e quit {file} >/dev/null; cat serial"
            ),
        };
        // A broken program may print for ever.
        self.sandbox.shell(&format!("(timeout 30 {command}) | head -c 200000")).out
    }
}

/// Describes the first line at which two outputs differ.
pub fn first_difference(expected: &str, actual: &str) -> String {
    let mut actual_lines = actual.split('\n');
    for expected_line in expected.split('\n') {
        let actual_line = actual_lines.next().unwrap_or("(the end)");
        if actual_line != expected_line {
            let shown: String = actual_line.chars().take(200).collect();
            return format!("expected {expected_line:?}, but it printed {shown:?}");
        }
    }
    "it printed more than was expected".to_owned()
}

/// Reads a number that `--json` printed as an address or a size.
#[track_caller]
pub fn number(value: &Value) -> u32 {
    value.as_u64().unwrap().try_into().unwrap()
}
