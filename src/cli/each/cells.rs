//! Finds the cells that a spreadsheet has probably damaged, or that are not meant as data.

use super::table::{self, TableRow, UnitTable};
use super::template::{Purpose, UsedColumn, UsedColumns};
use crate::base::printable;

/// A spreadsheet keeps this many digits of a number, and turns the others into zeros.
const KEPT_DIGITS: usize = 15;

/// The error values that have neither a slash nor a closing mark, without their `#`. Most are
/// translations of `#N/A`.
const PLAIN_ERRORS: &str =
    "NV YOK HIÁNYZIK NEDOSTUPNÝ NENÍ_K_DISPOZICI ERROR GETTING_DATA DATEN_ABRUFEN";

/// LibreOffice's words before the number of an error, as in `Err:502`.
const ERROR_WORDS: &str = "Err Erro Errore Error Fehler Fout Fel Feil Fejl Virhe Błąd Chyba Hiba \
                           Hata Ошибка エラー 错误 錯誤";

/// Why a cell needs `--force`.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum CellConcern {
    #[error("the cell is empty; fill it in or remove the row")]
    Empty,
    #[error(
        "{0} is in scientific notation, in which a spreadsheet drops digits; format the column as text and enter the values again"
    )]
    Scientific(String),
    #[error(
        "{0} ends in zeros after 15 digits, as all the long numbers in this column do, so a spreadsheet has rounded it; format the column as text and enter the values again"
    )]
    Rounded(String),
    #[error(
        "{0} has fewer digits than other cells, so a spreadsheet may have dropped its leading zeros; format the column as text and enter the values again"
    )]
    LostZeros(String),
    #[error("{0} is a spreadsheet's error value; correct the formula")]
    FormulaError(String),
    #[error("{0} is not a finite number, and often stands for a missing value")]
    NotFinite(String),
    #[error("{} has an invisible character; remove it", printable::quoted(.0.as_bytes()))]
    Invisible(String),
    #[error("the row repeats the header; remove it")]
    RepeatedHeader,
    #[error("the row holds totals; remove it")]
    Totals,
}

/// A concern, with the row and the column that it is about.
pub struct CellFinding<'a> {
    pub row: &'a TableRow,
    pub column: Option<usize>,
    pub concern: CellConcern,
}

/// Returns the concerns about the cells that are used, in the order of the rows.
pub fn concerns<'a>(table: &'a UnitTable, columns: &UsedColumns) -> Vec<CellFinding<'a>> {
    let mut found = Vec::new();
    for (index, column) in columns.0.iter().enumerate() {
        let cells = || table.rows.iter().map(|row| row.cells[index].as_str());
        let is_hex = |cell: &&str| cell.bytes().all(|byte| byte.is_ascii_hexdigit());
        let summary = ColumnSummary {
            header: &table.headers[index],
            column,
            most_hex_digits: cells().filter(is_hex).map(str::len).max().unwrap_or(0),
            is_rounded: is_rounded(cells()),
        };
        for row in &table.rows {
            let concern = summary.concern(&row.cells[index]);
            found.extend(concern.map(|concern| CellFinding { row, column: Some(index), concern }));
        }
    }
    if let [_, .., last] = &table.rows[..]
        && ["total", "totals", "grand total", "sum"]
            .contains(&last.label.to_lowercase().trim_end_matches(':'))
    {
        found.insert(0, CellFinding { row: last, column: None, concern: CellConcern::Totals });
    }
    found.sort_by_key(|found| found.row.number);
    found
}

/// What is known about a whole column.
struct ColumnSummary<'a> {
    header: &'a str,
    column: &'a UsedColumn,
    most_hex_digits: usize,
    is_rounded: bool,
}

impl ColumnSummary<'_> {
    fn concern(&self, cell: &str) -> Option<CellConcern> {
        let is_used_as = |purpose| self.column.purposes.contains(&purpose);
        // `put` has its own rule for exponents, and 1E+11 is also a range.
        let may_have_exponent =
            [Purpose::Integer, Purpose::Float, Purpose::Range].into_iter().any(is_used_as);
        // The two joiners are part of emoji and of Persian and Indic spelling.
        let is_invisible =
            |it: char| printable::is_control(it) && !"\t\r\n\u{200C}\u{200D}".contains(it);
        let is_missing_float = is_used_as(Purpose::Float)
            && cell.parse::<f64>().is_ok_and(|number| !number.is_finite());
        Some(if cell.is_empty() {
            CellConcern::Empty
        } else if table::is_same_name(cell, self.header) {
            CellConcern::RepeatedHeader
        } else if is_error_value(cell) {
            CellConcern::FormulaError(cell.to_owned())
        } else if is_missing_float {
            CellConcern::NotFinite(cell.to_owned())
        } else if cell.contains(is_invisible) {
            CellConcern::Invisible(cell.to_owned())
        } else if is_scientific(cell) && !may_have_exponent {
            CellConcern::Scientific(cell.to_owned())
        } else if self.is_rounded && is_long_number(cell) && !is_used_as(Purpose::Float) {
            CellConcern::Rounded(cell.to_owned())
        } else if is_used_as(Purpose::HexBytes)
            && is_number(cell)
            && cell.len() < self.most_hex_digits
        {
            CellConcern::LostZeros(cell.to_owned())
        } else {
            return None;
        })
    }
}

/// Whether a spreadsheet shows `cell` in place of a value. The names differ by program and
/// language, so they are told by their form: `#SPILL!`, `#¿NOMBRE?`, `#Н/Д`, `#####`.
fn is_error_value(cell: &str) -> bool {
    let is_among = |list: &str, word: &str| list.split(' ').any(|known| known == word);
    let Some(name) = cell.strip_prefix('#') else {
        return cell.split_once(':').is_some_and(|(word, number)| {
            is_among(ERROR_WORDS, word.trim_end()) && is_number(number.trim_start())
        });
    };
    let is_in_capitals = name.contains(char::is_uppercase) && !name.contains(char::is_lowercase);
    let is_abbreviation = name.chars().nth(1) == Some('/') && name.starts_with(char::is_alphabetic);
    let is_too_narrow = name.starts_with("##") && name.bytes().all(|byte| byte == b'#');
    is_too_narrow
        || is_among(PLAIN_ERRORS, name)
        || is_in_capitals && (name.ends_with(['!', '?']) || is_abbreviation)
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_long_number(cell: &str) -> bool {
    is_number(cell) && cell.len() > KEPT_DIGITS && !cell.starts_with('0')
}

fn is_scientific(cell: &str) -> bool {
    let Some((mantissa, exponent)) = cell.split_once("E+").or(cell.split_once("e+")) else {
        return false;
    };
    is_number(&mantissa.replacen(['.', ','], "", 1)) && is_number(exponent)
}

/// Whether the long numbers end in too many zeros for chance. Round numbers prove nothing.
fn is_rounded<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut zeros = 0;
    for cell in cells.filter(|cell| is_long_number(cell)) {
        match cell.trim_end_matches('0').len() {
            0..12 => {}
            12..=KEPT_DIGITS => zeros += cell.len() - KEPT_DIGITS,
            _ => return false,
        }
    }
    zeros >= 4
}

/// Turns 1,5 into 1.5 in the columns of floats whose comma cannot be a thousands separator.
pub fn convert_decimal_commas(table: &mut UnitTable, columns: &UsedColumns) {
    for (index, column) in columns.0.iter().enumerate() {
        let cells = || table.rows.iter().map(|row| row.cells[index].as_str());
        let shows_decimal_comma = |cell: &str| {
            let parts = cell.trim_start_matches('-').split_once(',');
            parts.is_some_and(|(whole, fraction)| whole == "0" || fraction.len() != 3)
                && cell.matches(',').count() == 1
        };
        if column.purposes.iter().all(|&purpose| purpose == Purpose::Float)
            && cells().any(shows_decimal_comma)
            && !cells().any(|cell| cell.contains('.'))
        {
            for row in &mut table.rows {
                row.cells[index] = row.cells[index].replace(',', ".");
            }
        }
    }
}

/// Returns a note for each column of text that is not all ASCII. Word processors put in quotes,
/// dashes and spaces that look like ASCII, and most firmware cannot show them.
pub fn notes(table: &UnitTable, columns: &UsedColumns) -> Vec<String> {
    let note_for = |index: usize| {
        table.rows.iter().find_map(|row| {
            let character = row.cells[index].chars().find(|character| !character.is_ascii())?;
            let (place, code) = (table.place(row, &[index]), u32::from(character));
            Some(format!("{place}: \"{character}\" (U+{code:04X}) is not ASCII"))
        })
    };
    let is_text = |index: &usize| columns.0[*index].purposes.contains(&Purpose::Text);
    (0..columns.0.len()).filter(is_text).filter_map(note_for).collect()
}

#[cfg(test)]
mod tests {
    use super::CellConcern::*;
    use super::*;

    fn column_of(purpose: Purpose, cells: &[&str]) -> (UnitTable, UsedColumns) {
        let columns = UsedColumns(vec![UsedColumn { name: "a".into(), purposes: vec![purpose] }]);
        let rows: String = cells.iter().map(|cell| format!("x;{cell}\n")).collect();
        (
            UnitTable::parse("t".into(), format!("x;a\n{rows}").as_bytes(), &columns).unwrap(),
            columns,
        )
    }

    fn first_concern(purpose: Purpose, cells: &[&str]) -> Option<CellConcern> {
        let (table, columns) = column_of(purpose, cells);
        concerns(&table, &columns).into_iter().next().map(|found| found.concern)
    }

    #[test]
    fn damaged_cells_are_found() {
        let text = |cells| first_concern(Purpose::Text, cells);
        assert_eq!(text(&["b", ""]), Some(Empty));
        assert_eq!(text(&["b", "a"]), Some(RepeatedHeader));
        assert_eq!(text(&["1,23E+11"]), Some(Scientific("1,23E+11".into())));
        assert_eq!(text(&["#N/A"]), Some(FormulaError("#N/A".into())));
        assert_eq!(text(&["b\u{200B}"]), Some(Invisible("b\u{200B}".into())));
        assert_eq!(text(&["8944500102198310000"]), Some(Rounded("8944500102198310000".into())));
        assert_eq!(first_concern(Purpose::Float, &["NaN"]), Some(NotFinite("NaN".into())));
        let macs = ["0011223344AA", "1122334455"];
        assert_eq!(first_concern(Purpose::HexBytes, &macs), Some(LostZeros(macs[1].into())));
    }

    #[test]
    fn error_values_of_any_language_are_found_and_other_text_is_not() {
        let errors = "#N/A #NV #N/D #Н/Д #YOK #ERROR! #SPILL! #DIV/0! #¡VALOR! #¿NOMBRE? #ÜBERLAUF! \
                      #ЗНАЧ! #GETTING_DATA ##### Err:502 Fehler:504";
        for cell in errors.split(' ') {
            assert_eq!(first_concern(Purpose::Text, &[cell]), Some(FormulaError(cell.into())));
        }
        for cell in "# ## #1 #1! #FF00AA #ABC #general #why? #1/A N/A plc:502 Err:x".split(' ') {
            assert_eq!(first_concern(Purpose::Text, &[cell]), None, "{cell}");
        }
    }

    #[test]
    fn sound_cells_are_left_alone() {
        assert_eq!(first_concern(Purpose::Float, &["1.5E+03"]), None);
        assert_eq!(first_concern(Purpose::Text, &["12E3", "E+1", "7", "1000", "#1"]), None);
        assert_eq!(first_concern(Purpose::Integer, &["10000000000000000000"]), None);
        let numbers = ["8944500102198310000", "8944500102198310001"];
        assert_eq!(first_concern(Purpose::Integer, &numbers), None);
    }

    #[test]
    fn a_comma_is_a_decimal_point_only_where_it_must_be() {
        let first_cell = |purpose, cells: &[&str]| {
            let (mut table, columns) = column_of(purpose, cells);
            convert_decimal_commas(&mut table, &columns);
            table.rows[0].cells[0].clone()
        };
        assert_eq!(first_cell(Purpose::Float, &["1,234", "2,5"]), "1.234");
        assert_eq!(first_cell(Purpose::Float, &["1,234", "1,234,567"]), "1,234");
        assert_eq!(first_cell(Purpose::Float, &["2,5", "1.234"]), "2,5");
        assert_eq!(first_cell(Purpose::Text, &["2,5"]), "2,5");
    }
}
