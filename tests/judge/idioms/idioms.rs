//! Everyday ways to use a string in Rust, where every one has a length.

use core::fmt::{Result, Write};
use core::hint::black_box;

use crate::board::Uart;

static DAYS: [&str; 3] = ["Monday", "Tuesday", "Wednesday"];
static COMMANDS: [(&str, u32); 2] = [("forward", 7), ("backward", 9)];

#[inline(never)]
fn plain(out: &mut Uart) -> Result {
    out.write_str("System is starting")
}

#[inline(never)]
fn whole_line(out: &mut Uart) -> Result {
    writeln!(out, "Battery is charged")
}

#[inline(never)]
fn pieces(out: &mut Uart, count: usize) -> Result {
    write!(out, "Gave up after {count} attempts, so the altitude is not available")
}

#[inline(never)]
fn bytes(out: &mut Uart) {
    out.send(b"AT+RESTORE\r\n");
}

#[inline(never)]
fn each_byte(out: &mut Uart) {
    for byte in "One byte at a time goes to the display".bytes() {
        out.send(&[byte]);
    }
}

#[inline(never)]
fn state_name(state: usize) -> &'static str {
    match state {
        0 => "Scanning",
        1 => "Advertising",
        2 => "Connected",
        _ => "Sleeping deeply",
    }
}

#[inline(never)]
fn answer(line: &str) -> &'static str {
    match line {
        "status" => "All is fine",
        "restore the factory settings" => "Restored",
        _ => "Unknown command",
    }
}

#[inline(never)]
fn value(line: &str) -> &str {
    line.strip_prefix("volume=").unwrap_or(line)
}

#[inline(never)]
fn number(line: &str) -> usize {
    line.parse().ok().expect("the line holds a number")
}

pub fn run(line: &str, out: &mut Uart) -> Result {
    plain(out)?;
    whole_line(out)?;
    pieces(out, number(line))?;
    bytes(out);
    each_byte(out);
    out.write_str(state_name(line.len()))?;
    out.write_str(answer(line))?;
    out.write_str(value(line))?;
    out.write_str(DAYS[line.len() % 3])?;
    let (name, code) = black_box(&COMMANDS)[line.len() % 2];
    write!(out, "{name}{code}")
}
