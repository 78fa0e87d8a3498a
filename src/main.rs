//! A terminal editor for Intel HEX firmware. docs/architecture.md describes the layers.

mod base;
mod cli;
mod command;
mod document;
mod editor;
mod format;
mod integrity;
mod memory;
mod program;
#[cfg(test)]
mod robustness;
mod storage;
mod terminal;

fn main() -> std::process::ExitCode {
    cli::run()
}
