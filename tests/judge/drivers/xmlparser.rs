use core::fmt::{Result, Write};

pub fn run(line: &str, out: &mut impl Write) -> Result {
    for token in crate::Tokenizer::from(line) {
        match token {
            Ok(token) => out.write_str(token.span().as_str())?,
            Err(error) => writeln!(out, "{error}")?,
        }
    }
    Ok(())
}
