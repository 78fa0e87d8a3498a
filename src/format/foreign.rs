//! The formats that ihxedit recognises and neither reads nor writes, and what converts them.
//!
//! Several of them look like a format that is read, and would give a wrong image in that way.

use std::fmt;
use std::path::Path;
use std::sync::LazyLock;

use regex::bytes::RegexSet;

use super::lines;

/// A format's first lines are looked for in this many bytes, which leaves room for comments.
const HEAD: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Foreign {
    Gbl,
    Ebl,
    Cyacd,
    Ips,
    /// Verilog hex in which each word is a byte.
    VerilogBytes,
    VerilogWords,
    Mif,
    Mos,
    Tektronix,
    TektronixExtended,
}

/// Blank space and Verilog's comments.
const VERILOG_BLANK: &str = r"(?:\s|//[^\r\n]*[\r\n]|/\*(?s:.)*?\*/)";

/// How each text format starts. The first that matches counts.
static PATTERNS: LazyLock<(Vec<Foreign>, RegexSet)> = LazyLock::new(|| {
    let hex = "[[:xdigit:]]";
    let verilog = format!(r"\A{VERILOG_BLANK}*@{hex}+");
    let (line_start, line_end) = (r"(?:\A|[\r\n])[ \t\x00]*", r"[ \t]*(?:[\r\n]|\z)");
    let patterns = [
        (Foreign::Cyacd, format!(r"\A\s*(?:{hex}{{12}}|01{hex}{{22}})\s*[\r\n][:@]")),
        (Foreign::VerilogWords, format!(r"{verilog}{VERILOG_BLANK}+(?:{hex}{{4}})+(?:\s|\z)")),
        (Foreign::VerilogBytes, format!(r"{verilog}{VERILOG_BLANK}+{hex}{{2}}(?:\s|\z)")),
        (
            Foreign::Mif,
            format!(r"(?i){line_start}(?:DEPTH|WIDTH)\s*=\s*\d+\s*;(?s:.)*\bCONTENT\s+BEGIN"),
        ),
        (Foreign::Mos, format!(r"{line_start};(?:{hex}{{2}}){{5,}}{line_end}")),
        (Foreign::Tektronix, format!(r"{line_start}/(?:{hex}{{2}}){{4,}}{line_end}")),
        (Foreign::TektronixExtended, format!(r"{line_start}%{hex}{{2}}[68]{hex}{{4,}}{line_end}")),
    ];
    let set = RegexSet::new(patterns.iter().map(|(_, pattern)| format!("(?-u){pattern}")));
    (patterns.iter().map(|(format, _)| *format).collect(), set.expect("the patterns are valid"))
});

impl Foreign {
    /// The format that `text`, the decoded start of a file, looks like. TI-TXT looks like Verilog
    /// hex here; see [`is_verilog_and_not_ti_txt`].
    pub fn of_content(text: &[u8]) -> Option<Foreign> {
        let (formats, patterns) = &*PATTERNS;
        let first_match = || patterns.matches(&text[..text.len().min(HEAD)]).iter().next();
        Foreign::of_magic(text).or_else(|| Some(formats[first_match()?]))
    }

    /// The binary format that a file with this start is in.
    pub fn of_magic(head: &[u8]) -> Option<Foreign> {
        match (head, head.strip_prefix(b"PATCH")) {
            ([0xEB, 0x17, 0xA6, 0x03 | 0x84, ..], _) => Some(Foreign::Gbl),
            // The first tag's type and length, its version, and a signature for the kind of chip.
            ([0, 0, 0, 0x8C, _, _, 0xE3, 0x50, ..] | [0, 0, 0, 0x3C, _, _, 0xE2, 0x50, ..], _) => {
                Some(Foreign::Ebl)
            }
            // A record's offset or size has a small byte, which text about patches does not.
            (_, Some([0..=8, ..] | [_, _, _, 0..=8, ..] | b"EOF")) => Some(Foreign::Ips),
            _ => None,
        }
    }

    pub fn from_extension(path: &Path) -> Option<Foreign> {
        Some(match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "gbl" => Foreign::Gbl,
            "ebl" => Foreign::Ebl,
            "cyacd" | "cyacd2" => Foreign::Cyacd,
            "ips" => Foreign::Ips,
            "vmem" | "vh" | "v" => Foreign::VerilogBytes,
            "mif" => Foreign::Mif,
            "mos" => Foreign::Mos,
            "tek" => Foreign::Tektronix,
            "xtek" => Foreign::TektronixExtended,
            _ => return None,
        })
    }

    /// The option with which SRecord's `srec_cat` reads and writes the format.
    fn srec_cat_option(self) -> Option<&'static str> {
        match self {
            Self::Gbl | Self::Ebl | Self::Cyacd | Self::Ips => None,
            Self::VerilogBytes | Self::VerilogWords => Some("-vmem"),
            Self::Mif => Some("-mif"),
            Self::Mos => Some("-mos_tech"),
            Self::Tektronix => Some("-tektronix"),
            Self::TektronixExtended => Some("-tektronix_extended"),
        }
    }

    /// How to get a file that ihxedit reads.
    pub fn reading_advice(self) -> String {
        let option = self.srec_cat_option().unwrap_or_default();
        let convert = format!("convert it with `srec_cat FILE {option} -o OUT.hex -intel`");
        match self {
            Self::Gbl => "extract the application with Simplicity Commander: `commander gbl parse FILE --app OUT.s37`".into(),
            Self::Ebl => "extract the application with Simplicity Commander: `commander ebl parse FILE --app OUT.s37`".into(),
            Self::Cyacd => "it has flash rows and no addresses, so open the .hex or .elf that cyelftool made it from".into(),
            Self::Ips => "it holds only changes, so apply it to its ROM with `flips --apply FILE ROM OUT.bin`".into(),
            Self::VerilogBytes => format!("{convert}. If each address has a line of its own, --from ti-txt reads it too"),
            Self::Mif => format!(
                "{convert}. That takes a word's low byte first, so for big-endian words of N bytes put `-byte-swap N` before -o. If WIDTH is over 8, first list the words of each range such as [2..7] one by one, since srec_cat misplaces them"
            ),
            Self::VerilogWords => format!(
                "{convert}. That takes a word's high byte first, so for little-endian words of N bytes put `-byte-swap N` before -o"
            ),
            Self::Mos | Self::Tektronix | Self::TektronixExtended => convert,
        }
    }

    /// How to get a file in this format.
    pub fn writing_advice(self) -> String {
        match (self, self.srec_cat_option()) {
            (Self::Ips, _) => {
                "write a .bin file, and compare it with the old one by `flips --create`".into()
            }
            (Self::Gbl, _) => "write a .s37 file, and pack that with `commander gbl create`".into(),
            (Self::Ebl, _) => "write a .s37 file, and pack that with `commander ebl create`".into(),
            (_, None) => "write a .hex file, and flash that with a programmer".into(),
            (_, Some(option)) => {
                let width = if self == Self::VerilogBytes { " 8" } else { "" };
                format!(
                    "write a .hex file, and convert that with `srec_cat IN.hex -intel -o OUT {option}{width}`"
                )
            }
        }
    }
}

/// Tells Verilog hex of bytes from TI-TXT, given the whole `text`. TI-TXT ends in `q`. If that has
/// been cut off, the name tells, or an address that is not padded to 8 digits as objcopy's are.
pub fn is_verilog_and_not_ti_txt(text: &[u8], path: &Path) -> bool {
    let first_words = || {
        let all = lines::lines(text).map(|line| lines::before_comment(line.text).trim_ascii());
        all.filter_map(|line| line.split(u8::is_ascii_whitespace).next())
    };
    let is_padded =
        first_words().find(|word| word.starts_with(b"@")).is_some_and(|it| it.len() > 8);
    (is_padded || Foreign::from_extension(path) == Some(Foreign::VerilogBytes))
        && !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("txt"))
        && !first_words().any(|word| matches!(word, [b'q' | b'Q', ..]))
}

impl fmt::Display for Foreign {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Gbl => "a Gecko Bootloader (GBL) file",
            Self::Ebl => "an Ember bootloader (EBL) file",
            Self::Cyacd => "a Cypress bootloader (cyacd) file",
            Self::Ips => "an IPS patch",
            Self::VerilogBytes | Self::VerilogWords => "Verilog hex",
            Self::Mif => "a memory initialization file (MIF)",
            Self::Mos => "MOS Technology hex",
            Self::Tektronix => "Tektronix hex",
            Self::TektronixExtended => "Tektronix extended hex",
        })
    }
}
