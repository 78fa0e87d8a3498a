//! Reads a table as spreadsheets save it: finds the separator and the header, and picks the cells.

use std::fmt::Display;
use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use super::records::{self, RawRow};
use super::template::{ROW_NUMBER, UsedColumns};
use crate::base::{printable, words};
use crate::format::input;

const SEPARATORS: [u8; 3] = *b",;\t";

/// The header is looked for in this many rows. No title is longer.
const HEADER_SEARCH_ROWS: usize = 50;

pub struct UnitTable {
    /// The file's name, safe to print.
    pub name: String,
    /// The header of each column that is used, as the table spells it.
    pub headers: Vec<String>,
    pub rows: Vec<TableRow>,
}

pub struct TableRow {
    /// The value of `{row}`. The header and empty rows are not counted.
    pub number: usize,
    pub line: u32,
    /// One cell for each of the [`UsedColumns`].
    pub cells: Vec<String>,
    /// The text of the leftmost cell, whether or not it is used.
    pub label: String,
}

#[derive(Debug, thiserror::Error)]
pub enum TableError {
    #[error("{name}: cannot read the table: {}; --each takes a CSV file", words::cause(cause))]
    Unreadable { name: String, cause: std::io::Error },
    #[error("{name}: the table has no rows; it needs a header, and below it one row for each unit")]
    NoRows { name: String },
    #[error(
        "{name}:{line}: there is no column \"{wanted}\"; the columns are {}",
        words::some_of(found)
    )]
    NoSuchColumn { name: String, line: u32, wanted: String, found: Vec<String> },
    #[error("{name}:{line}: two columns are called \"{wanted}\"; rename one")]
    TwoColumns { name: String, line: u32, wanted: String },
    #[error(
        "{name}:{line}: this row or the one on line {other} could be the header, since both hold the name of a column; remove the rows above the header, or give the column a name that no cell has"
    )]
    TwoHeaders { name: String, line: u32, other: u32 },
    #[error("{place}: {cause}")]
    InRow { place: String, cause: RowError },
}

#[derive(Debug, thiserror::Error)]
pub enum RowError {
    #[error(
        "the row has {cells} cells and the header has {headers}; put a cell in quotes if it holds the separator"
    )]
    TooManyCells { cells: usize, headers: usize },
    #[error(
        "a quote is not closed, or has text after it; inside a quoted cell, write \"\" for a quote"
    )]
    Misquoted,
    #[error("the table is not UTF-8, so this cell is ambiguous; save the table as \"CSV UTF-8\"")]
    NotUtf8,
    #[error("{{row}} counts from 1, and this column holds other values; rename the column")]
    OwnRowNumbers,
}

impl UnitTable {
    pub fn read(path: &Path, columns: &UsedColumns) -> Result<UnitTable, TableError> {
        let name = printable::path(path);
        match input::read_text_file(path) {
            Ok(text) => UnitTable::parse(name, &text, columns),
            Err(cause) => Err(TableError::Unreadable { name, cause }),
        }
    }

    pub fn parse(
        name: String,
        text: &[u8],
        columns: &UsedColumns,
    ) -> Result<UnitTable, TableError> {
        let wanted: Vec<&str> = columns.0.iter().map(|column| column.name.as_str()).collect();
        let splits = SEPARATORS.iter().rev().filter_map(|&it| SplitTable::new(text, it, &wanted));
        let Some(split) = splits.max_by_key(|split| split.rank(&wanted)) else {
            return Err(TableError::NoRows { name });
        };
        let positions: Vec<Option<usize>> =
            wanted.iter().map(|column| split.position(&name, column)).collect::<Result<_, _>>()?;
        if let Some(other) = split.other_header_line {
            return Err(TableError::TwoHeaders { name, line: split.header_line, other });
        }
        if split.records.is_empty() {
            return Err(TableError::NoRows { name });
        }
        let header_of = |position: &Option<usize>| {
            position.map_or(ROW_NUMBER.to_owned(), |position| split.headers[position].clone())
        };
        let headers = positions.iter().map(header_of).collect();
        let mut table = UnitTable { name, headers, rows: Vec::new() };

        let is_utf8 = str::from_utf8(text).is_ok();
        let usual_width = split.usual_width();
        for (number, record) in (1..).zip(&split.records) {
            let label = decode(&record.cells[0]);
            let mut row = TableRow { number, line: record.line, cells: Vec::new(), label };
            let error = |row: &TableRow, position: Option<usize>, cause| {
                let header = position.and_then(|position| split.headers.get(position));
                TableError::InRow { place: table.place_by_header(row, header), cause }
            };
            if record.misquoted.is_some() {
                return Err(error(&row, record.misquoted, RowError::Misquoted));
            }
            if !split.fits(record, usual_width) {
                let (cells, headers) = (record.cells.len(), split.headers.len());
                return Err(error(&row, None, RowError::TooManyCells { cells, headers }));
            }
            for (&position, column) in positions.iter().zip(&wanted) {
                let cell = match position {
                    Some(at) => record.cells.get(at).map(|cell| decode(cell)).unwrap_or_default(),
                    None => number.to_string(),
                };
                if !is_utf8 && !cell.is_ascii() {
                    return Err(error(&row, position, RowError::NotUtf8));
                }
                if is_row_number(column) && cell != number.to_string() {
                    return Err(error(&row, position, RowError::OwnRowNumbers));
                }
                row.cells.push(cell);
            }
            table.rows.push(row);
        }
        Ok(table)
    }

    /// Names a row and some of its columns, as in `units.csv:4: row 3, column "serial"`.
    pub fn place(&self, row: &TableRow, columns: &[usize]) -> String {
        let used = (0..self.headers.len()).filter(|index| columns.contains(index));
        self.place_by_header(row, used.map(|index| &self.headers[index]))
    }

    fn place_by_header(
        &self,
        row: &TableRow,
        headers: impl IntoIterator<Item = impl Display>,
    ) -> String {
        let headers: Vec<String> = headers.into_iter().map(|it| format!("\"{it}\"")).collect();
        let place = format!("{}:{}: row {}", self.name, row.line, row.number);
        match headers.len() {
            0 => place,
            1 => format!("{place}, column {}", headers[0]),
            _ => format!("{place}, columns {}", headers.join(" and ")),
        }
    }
}

/// macOS can store an accent apart from its letter. Composing them gives the bytes that other
/// systems store for the same text.
fn decode(cell: &[u8]) -> String {
    String::from_utf8_lossy(cell).nfc().collect()
}

fn is_row_number(name: &str) -> bool {
    name.eq_ignore_ascii_case(ROW_NUMBER)
}

/// Whether two names are equal apart from letter case, blanks, underscores and hyphens.
pub fn is_same_name(a: &str, b: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        let is_kept = |it: &char| !it.is_whitespace() && !matches!(it, '_' | '-' | '\u{FEFF}');
        name.nfc().filter(is_kept).flat_map(char::to_lowercase)
    }
    letters(a).eq(letters(b))
}

/// How the table reads with one separator.
struct SplitTable {
    header_line: u32,
    /// The line of a later row that could also be the header.
    other_header_line: Option<u32>,
    headers: Vec<String>,
    /// The rows below the header.
    records: Vec<RawRow>,
}

impl SplitTable {
    /// Returns `None` if the text has no rows at all.
    fn new(text: &[u8], separator: u8, wanted: &[&str]) -> Option<SplitTable> {
        let mut records = records::split(text, separator);
        let (header_index, other_header_line) = find_header(&records, wanted)?;
        let below = records.split_off(header_index + 1);
        let header = records.pop()?;
        let headers = header.cells.iter().map(|cell| decode(cell).trim().to_owned()).collect();
        Some(SplitTable { header_line: header.line, other_header_line, headers, records: below })
    }

    /// The split with the highest rank is the right one.
    fn rank(&self, wanted: &[&str]) -> (usize, usize, bool) {
        let usual_width = self.usual_width();
        let is_even = self.records.iter().all(|record| self.fits(record, usual_width));
        (count_found(&self.headers, wanted), self.headers.len(), is_even)
    }

    /// Returns how many cells a row may have. Some programs end each row with a separator.
    fn usual_width(&self) -> usize {
        let narrowest = self.records.iter().map(|record| record.cells.len()).min();
        narrowest.unwrap_or_default().max(self.headers.len())
    }

    /// Whether the row's cells are below their headers. A separator in a cell would shift them.
    fn fits(&self, record: &RawRow, usual_width: usize) -> bool {
        let mut surplus = record.cells.iter().skip(self.headers.len());
        record.cells.len() <= usual_width && surplus.all(Vec::is_empty)
    }

    /// Returns where the column called `wanted` is, or `None` for the row's number.
    fn position(&self, name: &str, wanted: &str) -> Result<Option<usize>, TableError> {
        let mut found: Vec<usize> =
            (0..self.headers.len()).filter(|&at| is_same_name(&self.headers[at], wanted)).collect();
        let is_exact = |at: &usize| self.headers[*at].to_lowercase() == wanted.to_lowercase();
        if found.iter().any(is_exact) {
            found.retain(is_exact);
        }
        let (name, line) = (name.to_owned(), self.header_line);
        match found[..] {
            [position] => Ok(Some(position)),
            [] if is_row_number(wanted) => Ok(None),
            [] => {
                let named = self.headers.iter().filter(|header| !header.is_empty());
                let found = named.map(|header| printable::quoted(header.as_bytes())).collect();
                Err(TableError::NoSuchColumn { name, line, wanted: wanted.to_owned(), found })
            }
            _ => Err(TableError::TwoColumns { name, line, wanted: wanted.to_owned() }),
        }
    }
}

fn count_found(headers: &[String], wanted: &[&str]) -> usize {
    let is_found = |name: &&&str| headers.iter().any(|header| is_same_name(header, name));
    wanted.iter().filter(|name| !is_row_number(name)).filter(is_found).count()
}

/// Returns the index of the header, which is the first row that names the most of the wanted
/// columns, and the line of another row that could just as well be the header.
fn find_header(records: &[RawRow], wanted: &[&str]) -> Option<(usize, Option<u32>)> {
    let found_in = |record: &RawRow| {
        count_found(&record.cells.iter().map(|cell| decode(cell)).collect::<Vec<_>>(), wanted)
    };
    let counts: Vec<usize> = records.iter().take(HEADER_SEARCH_ROWS).map(found_in).collect();
    let most = *counts.iter().max()?;
    if most == 0 {
        return Some((records.iter().position(|row| !row.may_be_title()).unwrap_or(0), None));
    }
    let mut candidates = (0..counts.len()).filter(|&index| counts[index] == most).peekable();
    let mut index = candidates.next()?;
    // A title may be the same word as a column's name, and a header may stand there twice.
    if candidates.peek() == Some(&(index + 1))
        && (records[index].may_be_title() || records[index].cells == records[index + 1].cells)
    {
        index = candidates.next()?;
    }
    let rival = candidates.map(|other| &records[other]).find(|it| it.cells != records[index].cells);
    Some((index, rival.map(|row| row.line)))
}

#[cfg(test)]
mod tests {
    use super::super::template::Template;
    use super::*;

    fn read(template: &str, text: &[u8]) -> Result<Vec<String>, String> {
        let mut columns = UsedColumns::default();
        Template::parse(template, &mut columns).unwrap();
        let table =
            UnitTable::parse("t".into(), text, &columns).map_err(|error| error.to_string())?;
        Ok(table.rows.iter().map(|row| row.cells.join("|")).collect())
    }

    #[test]
    fn the_header_and_the_separator_are_found() {
        for text in [
            "serial_no,name\n7,\"a, b\"\n8,c;d",
            "Name;Serial No;size, mm, rough\r\na, b;7;1,5\r\n;;\r\n\"c;d\";8;2\r\n",
            "Lot 4, week 9\t\n\t\nSERIALNO \tNAME\n7\ta, b\n\n8\tc;d\n",
            "sep=;\nserial-no;name\n7;a, b;\n8;\"c;d\";\n",
        ] {
            let rows = read("{serial_no}{name}{row}", text.as_bytes());
            assert_eq!(rows.unwrap(), ["7|a, b|1", "8|c;d|2"], "{text:?}");
        }
        assert_eq!(read("{name}", b"Name\n\nname\na, b\nc").unwrap(), ["a, b", "c"]);
        assert_eq!(read("{row}", b"Lot 4\na;b\n5;6\n7;8").unwrap(), ["1", "2"]);
        assert_eq!(read("{a}", "a\ne\u{301}".as_bytes()).unwrap(), ["é"]);
        assert_eq!(read("{a}", b"a,b\n1,caf\xE9").unwrap(), ["1"]);
    }

    #[test]
    fn a_heading_in_a_title_or_among_the_units_leaves_one_header() {
        for text in ["Serial,\nport,serial\nusb,1\nusb,2", "serial,port\nserial,port\n1,usb\n2,usb"]
        {
            assert_eq!(read("{serial}", text.as_bytes()).unwrap(), ["1", "2"], "{text:?}");
        }
        let both_columns = read("{serial}{port}", b"serial,port\n1,serial").unwrap();
        assert_eq!(both_columns, ["1|serial"]);
    }

    #[test]
    fn two_rows_that_could_be_the_header_are_refused() {
        for (text, other) in [
            ("serial,port\n1,serial\n2,usb", 2),
            ("serial,port\nserial,usb\n2,usb", 2),
            ("Sorted by,serial\nLot,4\nserial,port\n1,usb", 3),
            ("Serial,\nLot 4,\nport,serial\nusb,1", 3),
            ("Sorted by,serial\nLot,4\n\nserial,port\n1,usb", 4),
        ] {
            let error = read("{serial}", text.as_bytes()).unwrap_err();
            let start = format!("t:1: this row or the one on line {other} could be the header");
            assert!(error.starts_with(&start), "{error}");
        }
    }

    #[test]
    fn the_header_is_looked_for_below_a_title_of_limited_length() {
        let below = |rows| read("{a}", format!("{}a,b\n1,2", "x,y\n".repeat(rows)).as_bytes());
        assert_eq!(below(HEADER_SEARCH_ROWS - 1).unwrap(), ["1"]);
        assert!(below(HEADER_SEARCH_ROWS).unwrap_err().contains("no column"));
    }

    #[test]
    fn a_table_that_could_be_misread_is_refused() {
        let cases: [(&[u8], &str); 9] = [
            (b"", "t: the table has no rows"),
            (b"a,b\n,\n", "t: the table has no rows"),
            (b"Lot\na;c\n1;2", "t:2: there is no column \"b\"; the columns are \"a\", \"c\""),
            (b"a,b,B\n1,2,3", "t:1: two columns are called \"b\""),
            (b"a,b\n1,2\n\n1,234,5", "t:4: row 2: the row has 3 cells"),
            (b"a,b,note\n1,2,\n1,234,5,", "t:3: row 2: the row has 4 cells"),
            (b"a,b\n1,\"x\n2,y", "t:2: row 1, column \"b\": a quote is not closed"),
            (b"a,b\n1,caf\xE9", "t:2: row 1, column \"b\": the table is not UTF-8"),
            (b"a,b,Row\n1,2,C", "t:2: row 1, column \"Row\": {row} counts from 1"),
        ];
        for (text, message) in cases {
            let error = read("{a}{b}{row}", text).unwrap_err();
            assert!(error.starts_with(message), "{error}");
        }
    }
}
