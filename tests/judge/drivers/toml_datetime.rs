use core::fmt::{Result, Write};

pub fn run(line: &str, out: &mut impl Write) -> Result {
    match line.parse::<crate::Datetime>() {
        Ok(moment) => writeln!(out, "{moment}"),
        Err(error) => writeln!(out, "{error}"),
    }
}
