//! C source: an array for each region, with its address and its length. It is only written.

use std::fmt::{self, Write as _};
use std::io::{self, Write};
use std::path::Path;

use super::Start;
use super::write::LineStyle;
use crate::base::progress::Meter;
use crate::memory::{Memory, Region};

/// C compilers must tell names apart by their first 63 characters. This leaves room for the
/// region's number and a suffix.
const LONGEST_NAME: usize = 44;

/// What the output's file name decides. It is held in an array so that it can be copied.
#[derive(Clone, Copy, Debug)]
pub struct Naming {
    identifier: [u8; LONGEST_NAME],
    len: usize,
    is_header: bool,
}

impl Naming {
    /// Makes an identifier of the file's stem. Underscores stand only between other characters,
    /// since C and C++ reserve the names that start with one or have two in a row.
    pub fn of(path: &Path) -> Naming {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let parts = stem.split(|character: char| !character.is_ascii_alphanumeric());
        let mut parts: Vec<&str> = parts.filter(|part| !part.is_empty()).collect();
        if parts.first().is_none_or(|first| first.as_bytes()[0].is_ascii_digit()) {
            parts.insert(0, "firmware");
        }
        let name = parts.join("_");
        let name = name[..name.len().min(LONGEST_NAME)].trim_end_matches('_');
        let mut identifier = [0; LONGEST_NAME];
        identifier[..name.len()].copy_from_slice(name.as_bytes());
        let is_header = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("h"));
        Naming { identifier, len: name.len(), is_header }
    }
}

impl fmt::Display for Naming {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.identifier[..self.len]))
    }
}

struct SourceWriter<'a> {
    naming: Naming,
    /// The identifier in capitals, which each macro starts with.
    prefix: String,
    style: LineStyle,
    out: &'a mut dyn Write,
}

pub fn write(
    memory: &Memory,
    start: Option<Start>,
    naming: Naming,
    style: LineStyle,
    out: &mut dyn Write,
) -> io::Result<()> {
    let prefix = naming.to_string().to_ascii_uppercase();
    let mut writer = SourceWriter { naming, prefix: prefix.clone(), style, out };
    if naming.is_header {
        writer.lines(&format!("#ifndef {prefix}_DATA_H\n#define {prefix}_DATA_H\n"))?;
    }
    writer.lines("#include <stdint.h>\n")?;
    if naming.is_header {
        // A file that includes the header need not use every array.
        writer.lines(&format!(
            "#ifdef __GNUC__\n#define {prefix}_MAYBE_UNUSED __attribute__((unused))\n\
             #else\n#define {prefix}_MAYBE_UNUSED\n#endif\n"
        ))?;
    }
    writer.lines(&format!("#define {prefix}_REGIONS {}", memory.regions().len()))?;
    if let Some(start) = start {
        writer.lines(&format!("#define {prefix}_START 0x{}UL", start.address()))?;
    }
    let mut meter = Meter::new("Writing", memory.size());
    for (index, region) in memory.regions().iter().enumerate() {
        writer.region(index, region, &mut meter)?;
    }
    if naming.is_header {
        writer.lines("\n#endif")?;
    }
    Ok(())
}

impl SourceWriter<'_> {
    fn lines(&mut self, text: &str) -> io::Result<()> {
        for line in text.split('\n') {
            self.style.write_line(line.as_bytes(), self.out)?;
        }
        Ok(())
    }

    /// The region's number is always part of the name, which therefore is never a keyword.
    fn region(&mut self, index: usize, region: &Region, meter: &mut Meter) -> io::Result<()> {
        let macros = format!("{}_{index}", self.prefix);
        let array = format!("const uint8_t {}_{index}[{macros}_LENGTH]", self.naming);
        self.lines(&format!("\n#define {macros}_ADDRESS 0x{}UL", region.first()))?;
        self.lines(&format!("#define {macros}_LENGTH {}UL", region.bytes().len()))?;
        if self.naming.is_header {
            self.lines(&format!("static {array} {}_MAYBE_UNUSED = {{", self.prefix))?;
        } else {
            // Without the declaration, C++ would keep a constant private to this file.
            self.lines(&format!("extern {array};\n{array} = {{"))?;
        }
        for data in region.bytes().chunks(self.style.record_size) {
            let mut line = String::from("   ");
            for byte in data {
                let _ = write!(line, " 0x{byte:02X},");
            }
            self.lines(&line)?;
            meter.advance(data.len())?;
        }
        self.lines("};")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_file_name_gives_an_identifier_that_is_not_reserved() {
        let long = format!("{}-b.c", "a".repeat(LONGEST_NAME - 1));
        for (path, identifier) in [
            ("out/boot-v1.2.c", "boot_v1_2"),
            ("8051 rom.h", "firmware_8051_rom"),
            ("__x__y_.c", "x_y"),
            ("-", "firmware"),
            ("\u{E9}t\u{E9}.c", "t"),
            (&long, &long[..LONGEST_NAME - 1]),
        ] {
            assert_eq!(Naming::of(Path::new(path)).to_string(), identifier);
        }
    }
}
