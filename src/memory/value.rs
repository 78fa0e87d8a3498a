//! Converts between numbers as people type them and the bytes that store them.
//! The inspector, the search and the commands all use this one codec.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::ByteOrder;
use crate::base::literal;

/// The type of a stored number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueType {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
}

/// Why typed text cannot be stored as a number of some type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ValueError {
    #[error("\"{0}\" is not an integer; expected a number such as 115200, -1 or 0x1F")]
    NotInteger(String),
    #[error(
        "{0} is in scientific notation, in which a spreadsheet drops digits; write the integer in full"
    )]
    Scientific(String),
    #[error("\"{0}\" is not a decimal number, such as 3.3 or 1e-6")]
    NotFloat(String),
    #[error("{typed} does not fit in {value_type}, which holds {}", value_type.limits())]
    OutOfRange { typed: String, value_type: ValueType },
    #[error("{typed} is too close to zero for {value_type}, and would be stored as 0")]
    Underflow { typed: String, value_type: ValueType },
    #[error(
        "\"{0}\" is not a type; expected u8, u16, u32, u64, i8, i16, i32, i64, f32 or f64, with be after it for big-endian"
    )]
    UnknownType(String),
}

impl ValueType {
    pub const ALL: [ValueType; 10] = {
        use ValueType::*;
        [U8, I8, U16, I16, U32, I32, U64, I64, F32, F64]
    };

    /// The size in bytes.
    pub fn width(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    pub fn is_unsigned(self) -> bool {
        matches!(self, Self::U8 | Self::U16 | Self::U32 | Self::U64)
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    fn integer_range(self) -> RangeInclusive<i128> {
        let count = 1i128 << (8 * self.width());
        if self.is_unsigned() { 0..=count - 1 } else { -count / 2..=count / 2 - 1 }
    }

    fn limits(self) -> String {
        match self {
            Self::F32 => format!("{:e} to {:e}", f32::MIN, f32::MAX),
            Self::F64 => format!("{:e} to {:e}", f64::MIN, f64::MAX),
            _ => format!("{} to {}", self.integer_range().start(), self.integer_range().end()),
        }
    }

    /// Returns the bytes that store `typed`. A value that the type cannot hold is an error.
    pub fn encode(self, typed: &str, order: ByteOrder) -> Result<Vec<u8>, ValueError> {
        let typed = typed.trim();
        let bits =
            if self.is_float() { self.float_bits(typed)? } else { self.integer_bits(typed)? };
        Ok(order.write(bits, self.width()))
    }

    fn integer_bits(self, typed: &str) -> Result<u64, ValueError> {
        let Some(number) = literal::integer(typed) else {
            let has_exponent = typed.to_ascii_uppercase().contains("E+");
            if has_exponent && typed.replace(',', ".").parse::<f64>().is_ok() {
                return Err(ValueError::Scientific(typed.to_owned()));
            }
            return Err(ValueError::NotInteger(typed.to_owned()));
        };
        if !self.integer_range().contains(&number) {
            return Err(ValueError::OutOfRange { typed: typed.to_owned(), value_type: self });
        }
        Ok(number as u64)
    }

    fn float_bits(self, typed: &str) -> Result<u64, ValueError> {
        let not_float = |_| ValueError::NotFloat(typed.to_owned());
        // An f32 is parsed directly, because going through f64 would round twice.
        let (number, bits) = if self == Self::F32 {
            let number: f32 = typed.parse().map_err(not_float)?;
            (f64::from(number), u64::from(number.to_bits()))
        } else {
            let number: f64 = typed.parse().map_err(not_float)?;
            (number, number.to_bits())
        };
        // The words "inf" and "NaN" have no digits, and are stored as they are asked for.
        let mantissa = typed.split(['e', 'E']).next().unwrap_or_default();
        let has_nonzero_digit = mantissa.contains(|digit| ('1'..='9').contains(&digit));
        if has_nonzero_digit && number.is_infinite() {
            return Err(ValueError::OutOfRange { typed: typed.to_owned(), value_type: self });
        }
        if has_nonzero_digit && number == 0.0 {
            return Err(ValueError::Underflow { typed: typed.to_owned(), value_type: self });
        }
        Ok(bits)
    }

    /// Returns the number at the start of `bytes` as it would be typed, or `None` if there are
    /// too few bytes.
    pub fn decode(self, bytes: &[u8], order: ByteOrder) -> Option<String> {
        let bits = order.read(bytes.get(..self.width())?);
        let unused_bits = 64 - 8 * self.width();
        Some(match self {
            Self::F32 => format!("{:?}", f32::from_bits(bits as u32)),
            Self::F64 => format!("{:?}", f64::from_bits(bits)),
            _ if self.is_unsigned() => bits.to_string(),
            _ => ((bits << unused_bits) as i64 >> unused_bits).to_string(),
        })
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let letter = match self {
            _ if self.is_float() => 'f',
            _ if self.is_unsigned() => 'u',
            _ => 'i',
        };
        write!(f, "{letter}{}", 8 * self.width())
    }
}

/// A type with its byte order, written `u16`, `u16le` or `u16be`. Without a suffix it is
/// little-endian whatever the settings, so that a script means the same everywhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ValueFormat {
    pub value_type: ValueType,
    pub order: ByteOrder,
}

impl FromStr for ValueFormat {
    type Err = ValueError;

    fn from_str(typed: &str) -> Result<Self, ValueError> {
        let lower = typed.to_ascii_lowercase();
        let (name, order) = match lower.strip_suffix("be") {
            Some(name) => (name, ByteOrder::Big),
            None => (lower.strip_suffix("le").unwrap_or(&lower), ByteOrder::Little),
        };
        match ValueType::ALL.into_iter().find(|known| known.to_string() == name) {
            Some(value_type) => Ok(ValueFormat { value_type, order }),
            None => Err(ValueError::UnknownType(typed.to_owned())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::ValueType::*;
    use super::*;

    #[test]
    fn the_limits_of_each_integer_type_round_trip_and_their_neighbours_are_refused() {
        let limits: [(ValueType, i128, i128); 8] = [
            (U8, 0, u8::MAX.into()),
            (I8, i8::MIN.into(), i8::MAX.into()),
            (U16, 0, u16::MAX.into()),
            (I16, i16::MIN.into(), i16::MAX.into()),
            (U32, 0, u32::MAX.into()),
            (I32, i32::MIN.into(), i32::MAX.into()),
            (U64, 0, u64::MAX.into()),
            (I64, i64::MIN.into(), i64::MAX.into()),
        ];
        for (value_type, lowest, highest) in limits {
            for number in [lowest, highest].map(|number| number.to_string()) {
                let bytes = value_type.encode(&number, ByteOrder::Big).unwrap();
                assert_eq!(value_type.decode(&bytes, ByteOrder::Big), Some(number));
            }
            for number in [lowest - 1, highest + 1] {
                let error = value_type.encode(&number.to_string(), ByteOrder::Big).unwrap_err();
                assert!(error.to_string().ends_with(&format!("{lowest} to {highest}")), "{error}");
            }
        }
    }

    #[test]
    fn bytes_come_in_the_order_asked_for() {
        assert_eq!(I16.encode("-2", ByteOrder::Little), Ok(vec![0xFE, 0xFF]));
        assert_eq!(U32.encode("0x01020304", ByteOrder::Big), Ok(vec![1, 2, 3, 4]));
        assert_eq!(F32.encode("3.3", ByteOrder::Little), Ok(3.3f32.to_le_bytes().to_vec()));
        assert_eq!(F64.encode("-1e-6", ByteOrder::Big), Ok((-1e-6f64).to_be_bytes().to_vec()));
        assert_eq!(U16.decode(&[1], ByteOrder::Little), None);
    }

    #[test]
    fn a_float_is_not_rounded_to_infinity_or_to_zero() {
        let encode = |typed| F32.encode(typed, ByteOrder::Big);
        assert!(matches!(encode("1e40"), Err(ValueError::OutOfRange { .. })));
        assert!(matches!(encode("1e-60"), Err(ValueError::Underflow { .. })));
        assert_eq!(encode("inf"), Ok(vec![0x7F, 0x80, 0, 0]));
        assert_eq!(encode("0e5"), Ok(vec![0; 4]));
    }

    #[test]
    fn an_integer_that_a_spreadsheet_rounded_is_named_as_such() {
        for typed in ["1.23E+11", "1,23E+11"] {
            assert_eq!(
                U64.encode(typed, ByteOrder::Big),
                Err(ValueError::Scientific(typed.into()))
            );
        }
    }

    #[test]
    fn a_suffix_chooses_the_byte_order() {
        assert_eq!("u16".parse(), Ok(ValueFormat { value_type: U16, order: ByteOrder::Little }));
        assert_eq!("F32BE".parse(), Ok(ValueFormat { value_type: F32, order: ByteOrder::Big }));
        assert!("u24".parse::<ValueFormat>().is_err());
    }
}
