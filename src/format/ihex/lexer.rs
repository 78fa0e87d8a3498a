//! Finds the valid and invalid records in one line, without regard to other lines.

use std::ops::Range;

use super::record::{DATA_AT, LENGTH_AT, RecordType, text_len};
use crate::base::hex;
use crate::format::lines::{is_conflict_marker, is_padding, leading_padding, starts_comment};
use crate::format::problem::ProblemDetail;

/// The number of digits in a record with no data.
const FEWEST_DIGITS: usize = text_len(0) - 1;

/// A record with the right number of digits.
#[derive(Clone, Copy)]
pub struct LexedRecord<'a> {
    /// The position of the colon in the line.
    pub at: usize,
    /// The digits from the length field to the checksum.
    pub digits: &'a [u8],
    pub len: u8,
    pub offset: u16,
    pub record_type: RecordType,
    /// The sum of the record's bytes, which is 0 if the checksum is right.
    pub checksum_error: u8,
    /// Other text stands before the record, as in a captured log.
    pub behind_text: bool,
}

impl<'a> LexedRecord<'a> {
    /// Returns `None` if the number of `digits` does not match their length field.
    fn new(at: usize, digits: &'a [u8]) -> Option<LexedRecord<'a>> {
        let (&[len, high, low, record_type], _) = digits.as_chunks::<2>().0.split_first_chunk()?;
        let len = hex::byte(len);
        (digits.len() + 1 == text_len(len.into())).then(|| LexedRecord {
            at,
            digits,
            len,
            offset: u16::from_be_bytes([hex::byte(high), hex::byte(low)]),
            record_type: RecordType(hex::byte(record_type)),
            checksum_error: hex::sum(hex::bytes(digits)),
            behind_text: false,
        })
    }

    pub fn data(&self) -> impl ExactSizeIterator<Item = u8> + use<'a> {
        hex::bytes(&self.digits[DATA_AT - 1..self.digits.len() - 2])
    }

    pub fn checksum_at(&self) -> usize {
        self.at + self.digits.len() - 1
    }

    pub fn checksum_problem(&self) -> Option<ProblemDetail> {
        let found = hex::byte(*self.digits.last_chunk().filter(|_| self.checksum_error != 0)?);
        Some(ProblemDetail::Checksum { found, right: found.wrapping_sub(self.checksum_error) })
    }

    fn length_problem(&self) -> Option<ProblemDetail> {
        let expected = self.record_type.required_len().filter(|&expected| expected != self.len)?;
        Some(ProblemDetail::LengthForType {
            record_type: self.record_type.0,
            found: self.len,
            expected,
        })
    }
}

/// Text that is meant as a record but cannot be read as one.
pub struct InvalidRecord {
    pub span: Range<usize>,
    /// The position of the problem in the line.
    pub at: usize,
    pub problem: ProblemDetail,
}

pub enum Token<'a> {
    Record(LexedRecord<'a>),
    Invalid(InvalidRecord),
}

impl Token<'_> {
    /// Where the token is in its line.
    pub fn span(&self) -> Range<usize> {
        match self {
            Token::Record(record) => record.at..record.at + 1 + record.digits.len(),
            Token::Invalid(invalid) => invalid.span.clone(),
        }
    }
}

/// Whether `digits` are exactly one record, with no problem.
pub fn is_valid(digits: &[u8]) -> bool {
    hex::leading_digits(digits) == digits.len()
        && LexedRecord::new(0, digits)
            .is_some_and(|record| record.checksum_error == 0 && record.length_problem().is_none())
}

/// The records of `line`, which must not include its line end.
pub fn tokens(line: &[u8]) -> impl Iterator<Item = Token<'_>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let token = next_token(line, next)?;
        next = token.span().end;
        Some(token)
    })
}

#[inline]
fn next_token(line: &[u8], from: usize) -> Option<Token<'_>> {
    let at = from + leading_padding(&line[from..]);
    let rest = &line[at..];
    let found = match rest.first()? {
        // After a record and a blank, a colon may also start a comment.
        b':' => after_colon(line, at, from == 0 || from == at),
        _ if from > 0 => None,
        _ if is_conflict_marker(line) => Some(invalid(0..line.len(), 0, ProblemDetail::Conflict)),
        _ => {
            let digits = &rest[..hex::leading_digits(rest)];
            is_valid(digits).then(|| invalid(at..at + digits.len(), at, ProblemDetail::Colon))
        }
    };
    found.or_else(|| behind_text(line, at))
}

fn invalid(span: Range<usize>, at: usize, problem: ProblemDetail) -> Token<'static> {
    Token::Invalid(InvalidRecord { span, at, problem })
}

fn is_mostly_digits(text: &[u8]) -> bool {
    let digits = text.iter().filter(|&&byte| hex::is_digit(byte)).count();
    let others = text.iter().filter(|&&byte| !is_padding(byte)).count() - digits;
    digits > others * 2
}

/// Reads what follows a colon. Unless `may_be_short` is set, a few digits are taken for a remark
/// rather than a cut-off record.
#[inline]
fn after_colon(line: &[u8], colon: usize, may_be_short: bool) -> Option<Token<'_>> {
    let body = &line[colon + 1..];
    let found = hex::leading_digits(body);
    let digits_end = colon + 1 + found;
    if let Some(record) = LexedRecord::new(colon, &body[..found]) {
        return Some(match record.length_problem() {
            Some(problem) => invalid(colon..digits_end, colon + LENGTH_AT, problem),
            None => Token::Record(record),
        });
    }
    let stop = (found..body.len()).find(|&at| body[at] == b':' || starts_comment(&body[at..]));
    let body = &body[..stop.unwrap_or(body.len())];
    let body = &body[..body.iter().rposition(|&byte| !is_padding(byte)).map_or(0, |last| last + 1)];
    if !(found > 0 && may_be_short || body.len() >= FEWEST_DIGITS - 2 && is_mostly_digits(body)) {
        return None;
    }
    let expected = hex::bytes(&body[..found]).next().map(|len| text_len(len.into()) - 1);
    let (end, at, problem) = match (body.get(found), expected) {
        (_, Some(expected)) if found > expected => {
            (digits_end, colon + 1 + expected, ProblemDetail::Digits { found, expected })
        }
        (Some(&byte), _)
            if !is_padding(byte) || is_mostly_digits(&body[found..]) || found < FEWEST_DIGITS =>
        {
            (colon + 1 + body.len(), digits_end, ProblemDetail::Digit(byte))
        }
        (_, Some(expected)) => (digits_end, digits_end, ProblemDetail::Digits { found, expected }),
        (_, None) => (digits_end, digits_end, ProblemDetail::CutShort),
    };
    Some(invalid(colon..end, at, problem))
}

/// Looks through other text for a record, up to any comment marker.
fn behind_text(line: &[u8], from: usize) -> Option<Token<'_>> {
    for at in from..line.len() {
        let rest = &line[at..];
        // A marker inside a word, as in a log's "uart#1", hides nothing.
        let stands_alone = || {
            at == from
                || !line[at - 1].is_ascii_alphanumeric()
                || !rest.get(1).is_some_and(u8::is_ascii_alphanumeric)
        };
        if starts_comment(rest) && stands_alone() {
            return None;
        }
        let Some(body) = rest.strip_prefix(b":") else { continue };
        let digits = &body[..hex::leading_digits(body)];
        match LexedRecord::new(at, digits).filter(|record| record.length_problem().is_none()) {
            Some(record)
                if record.checksum_error == 0 || record.record_type.0 <= 5 && record.len > 0 =>
            {
                return Some(Token::Record(LexedRecord { behind_text: true, ..record }));
            }
            _ if digits.len() >= 16 && &digits[6..8] == b"00" => {
                return Some(invalid(
                    at..at + 1 + digits.len(),
                    at,
                    ProblemDetail::InvalidBehindPrefix,
                ));
            }
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The position of each token, and its problem if it is invalid.
    fn lexed(line: &str) -> Vec<(usize, Option<ProblemDetail>)> {
        let describe = |token| match token {
            Token::Record(record) => (record.at, None),
            Token::Invalid(invalid) => (invalid.at, Some(invalid.problem)),
        };
        tokens(line.as_bytes()).map(describe).collect()
    }

    #[test]
    fn records_are_found_side_by_side_and_behind_text_but_not_in_comments() {
        assert_eq!(lexed(":00000001FF:00000001FF"), [(0, None), (11, None)]);
        assert_eq!(lexed("uart#1 :00000001FF"), [(7, None)]);
        assert_eq!(lexed(":00000001FF ; :00000001FF"), [(0, None)]);
        assert_eq!(lexed("built at 12:30:45"), []);
    }

    #[test]
    fn an_invalid_record_is_reported_where_it_goes_wrong() {
        assert_eq!(lexed(":00O00001FF"), [(3, Some(ProblemDetail::Digit(b'O')))]);
        assert_eq!(lexed("00000001FF"), [(0, Some(ProblemDetail::Colon))]);
        let too_few = ProblemDetail::Digits { found: 10, expected: 12 };
        assert_eq!(lexed(":01000000FF"), [(11, Some(too_few))]);
    }
}
