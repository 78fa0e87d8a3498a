use core::fmt::{Result, Write};

pub fn run(line: &str, out: &mut impl Write) -> Result {
    let mut headers = [crate::EMPTY_HEADER; 8];
    match crate::Request::new(&mut headers).parse(line.as_bytes()) {
        Ok(status) => writeln!(out, "{status:?}"),
        Err(error) => writeln!(out, "{error}"),
    }?;
    match crate::parse_chunk_size(line.as_bytes()) {
        Ok(size) => writeln!(out, "{size:?}"),
        Err(error) => writeln!(out, "{error}"),
    }
}
