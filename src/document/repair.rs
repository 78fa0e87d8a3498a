//! Repairs the problems that have only one right repair.

use std::fmt;

use super::{EditError, Splice, Transaction};
use crate::base::hex::Case;
use crate::base::progress::Cancelled;
use crate::format::ihex::lexer::{self, Token};
use crate::format::ihex::record::RecordType;
use crate::format::lines::{self, TextLine};
use crate::format::problem::{MOST_LISTED, ProblemDetail, Severity};

/// What was done to one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repair {
    Checksum { old: u8, new: u8 },
    ColonAdded,
    BlanksRemoved,
    EndRecordAdded,
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Repair::Checksum { old, new } => write!(f, "checksum {old:02X} changed to {new:02X}"),
            Repair::ColonAdded => f.write_str("colon added"),
            Repair::BlanksRemoved => f.write_str("blanks removed"),
            Repair::EndRecordAdded => f.write_str("end record added after it"),
        }
    }
}

#[derive(Default)]
pub struct Repairs {
    pub count: usize,
    /// The first repairs, each with its line number.
    pub listed: Vec<(u32, Repair)>,
}

impl Repairs {
    fn add(&mut self, line: u32, repair: Repair) {
        self.count += 1;
        if self.count as u64 <= MOST_LISTED {
            self.listed.push((line, repair));
        }
    }
}

fn repair_line(line: TextLine, file_case: Case, splices: &mut Vec<Splice>, repairs: &mut Repairs) {
    for token in lexer::tokens(line.text) {
        match token {
            Token::Record(record) => {
                if let Some(ProblemDetail::Checksum { found, right }) = record.checksum_problem() {
                    let at = line.start + record.checksum_at();
                    let case = Case::of(record.digits).unwrap_or(file_case);
                    splices
                        .push(Splice { removed: at..at + 2, inserted: case.pair(right).to_vec() });
                    repairs.add(line.number, Repair::Checksum { old: found, new: right });
                }
            }
            Token::Invalid(invalid) if invalid.problem == ProblemDetail::Colon => {
                splices.push(Splice::insert(line.start + invalid.at, b":".to_vec()));
                repairs.add(line.number, Repair::ColonAdded);
            }
            Token::Invalid(invalid) => {
                let mut joined = line.text[invalid.span.clone()].to_vec();
                joined.retain(|byte| !b" \t".contains(byte));
                // Only a right checksum shows that the blanks have not replaced digits.
                if joined.strip_prefix(b":").is_some_and(lexer::is_valid) {
                    splices.push(Splice {
                        removed: line.start + invalid.span.start..line.start + invalid.span.end,
                        inserted: joined,
                    });
                    repairs.add(line.number, Repair::BlanksRemoved);
                }
            }
        }
    }
}

impl Transaction<'_> {
    pub fn repair(&mut self) -> Result<Repairs, EditError> {
        let mut splices = Vec::new();
        let mut repairs = Repairs::default();
        let file_case = self.style().case;
        let mut block_start = 0;
        let scanned = self.text.for_each_block("Repairing", |block| {
            let lines_before = self.text.line_number(block_start) - 1;
            for line in lines::lines(block) {
                let line = TextLine {
                    start: block_start + line.start,
                    number: lines_before + line.number,
                    ..line
                };
                repair_line(line, file_case, &mut splices, &mut repairs);
            }
            block_start += block.len();
            Ok(())
        });
        scanned.map_err(|_| Cancelled)?;
        self.splice_unchecked(splices.into_iter().collect())?;

        // An invalid line after the last record may be data that an end record would cut off.
        if let Some(last) = self.index.records.last_without_end()
            && self
                .problems()
                .listed_in(last.span().end..usize::MAX)
                .iter()
                .all(|found| found.problem.kind().severity != Severity::Error)
        {
            let position = self.row_at(last.start()).span.end;
            let end = self.insertion(position, self.style(), |emitter| {
                emitter.record(RecordType::End, 0, &[])
            });
            self.splice_unchecked([end].into_iter().collect())?;
            repairs.add(last.line, Repair::EndRecordAdded);
        }
        Ok(repairs)
    }
}
