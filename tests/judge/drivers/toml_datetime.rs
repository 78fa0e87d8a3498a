use core::fmt::{Result, Write};

pub fn run(line: &str, out: &mut impl Write) -> Result {
    match line.parse::<crate::Datetime>() {
        Ok(moment) => writeln!(out, "{:?}", moment.date),
        Err(error) => writeln!(out, "{error}"),
    }
}
