//! A compiled program, which can be patched and simulated.

use std::path::PathBuf;

use serde_json::Value;

use super::build::{Board, Build, RISCV_FLASH, STM32_FLASH};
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

    /// Runs ihxedit with `--json`, and returns one array of its output.
    #[track_caller]
    pub fn list(&self, arguments: &str, field: &str) -> Vec<Value> {
        let mut json = self.sandbox.run(&format!("{arguments} --json")).exits(0).json();
        serde_json::from_value(json[field].take()).unwrap()
    }

    /// Runs a HEX file in the sandbox on this program's board, and returns all that it prints.
    pub fn simulate(&self, file: &str) -> String {
        let qemu = |machine: &str| {
            format!(
                "qemu-system-{machine} -device loader,file={file} \
                 -display none -monitor none -serial stdio -nic none -no-reboot"
            )
        };
        let command = match self.build.board {
            Board::CortexM { flash: STM32_FLASH, .. } => qemu("arm -M netduinoplus2"),
            Board::CortexM { .. } => qemu("arm -M mps2-an386"),
            Board::Riscv { .. } => qemu(&format!(
                "riscv32 -M virt -bios none -device loader,addr={RISCV_FLASH},cpu-num=0"
            )),
            Board::Avr => {
                // simavr loads only the first region of a HEX file, and prints to standard error.
                let fill = format!("avr-objcopy -I ihex -O ihex --gap-fill 0xFF {file} whole.hex");
                self.sandbox.shell(&fill).exits(0);
                "simavr -m atmega328p -f 16000000 whole.hex 2>&1 >/dev/null".to_owned()
            }
            Board::I8051 => format!(
                "s51 -t 8052 -I 'if=xram[0xffff],out=serial' -e run -e quit {file} >/dev/null; cat serial"
            ),
        };
        // A broken program may print for ever.
        self.sandbox.shell(&format!("(timeout 60 {command}) | head -c 200000")).out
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
