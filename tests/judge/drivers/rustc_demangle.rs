use core::fmt::{Result, Write};

pub fn run(line: &str, out: &mut impl Write) -> Result {
    writeln!(out, "{}", crate::demangle(line))
}
