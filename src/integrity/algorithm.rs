//! Checksum algorithms, by their catalogue names.

use std::str::FromStr;

use super::hasher::{Hasher, Method};
use crate::base::words;
use crate::memory::ByteOrder;

/// A way to reduce bytes to a checksum.
#[derive(Clone, Copy)]
pub struct Algorithm {
    /// The first name is the one that is shown.
    names: &'static [&'static str],
    method: Method,
}

const fn algorithm(names: &'static [&'static str], method: Method) -> Algorithm {
    Algorithm { names, method }
}

pub const CRC32: Algorithm = algorithm(&["crc32", "crc32-iso-hdlc", "zlib"], Method::Zlib(0));
pub const CRC32_NVS: Algorithm = algorithm(&["crc32-nvs"], Method::Zlib(u32::MAX));
pub const CRC32_JAMCRC: Algorithm =
    algorithm(&["crc32-jamcrc"], Method::Crc32(&crc::CRC_32_JAMCRC));
pub const CRC32_MPEG2: Algorithm = algorithm(&["crc32-mpeg2"], Method::Crc32(&crc::CRC_32_MPEG_2));
pub const STM32: Algorithm = algorithm(&["stm32"], Method::Stm32);
pub const CRC16_ARC: Algorithm =
    algorithm(&["crc16-arc", "crc16"], Method::Crc16(&crc::CRC_16_ARC));
pub const CRC16_CCITT_FALSE: Algorithm =
    algorithm(&["crc16-ccitt-false", "crc16-ibm-3740"], Method::Crc16(&crc::CRC_16_IBM_3740));
pub const CRC16_XMODEM: Algorithm =
    algorithm(&["crc16-xmodem"], Method::Crc16(&crc::CRC_16_XMODEM));
pub const CRC16_KERMIT: Algorithm =
    algorithm(&["crc16-kermit"], Method::Crc16(&crc::CRC_16_KERMIT));
pub const CRC16_MODBUS: Algorithm =
    algorithm(&["crc16-modbus"], Method::Crc16(&crc::CRC_16_MODBUS));
pub const CRC16_X25: Algorithm =
    algorithm(&["crc16-x25", "crc16-ibm-sdlc"], Method::Crc16(&crc::CRC_16_IBM_SDLC));
pub const CRC16_AUG_CCITT: Algorithm =
    algorithm(&["crc16-aug-ccitt", "crc16-spi-fujitsu"], Method::Crc16(&crc::CRC_16_SPI_FUJITSU));
pub const SUM8: Algorithm = algorithm(&["sum8"], Method::ByteSum(1));
pub const SUM16: Algorithm = algorithm(&["sum16"], Method::ByteSum(2));
pub const SUM32: Algorithm = algorithm(&["sum32"], Method::ByteSum(4));
pub const SUM32LE: Algorithm = algorithm(&["sum32le"], Method::WordSum(4, ByteOrder::Little));
pub const XOR8: Algorithm = algorithm(&["xor8", "xor"], Method::Xor);
pub const MD5: Algorithm = algorithm(&["md5"], Method::Md5);
pub const SHA256: Algorithm = algorithm(&["sha256"], Method::Sha256);
pub const SHA384: Algorithm = algorithm(&["sha384"], Method::Sha384);
pub const SHA512: Algorithm = algorithm(&["sha512"], Method::Sha512);

pub const ALGORITHMS: &[Algorithm] = &[
    CRC32,
    CRC32_MPEG2,
    algorithm(&["crc32-bzip2"], Method::Crc32(&crc::CRC_32_BZIP2)),
    algorithm(&["crc32-cksum", "crc32-posix"], Method::Crc32(&crc::CRC_32_CKSUM)),
    CRC32_JAMCRC,
    CRC32_NVS,
    algorithm(&["crc32-autosar"], Method::Crc32(&crc::CRC_32_AUTOSAR)),
    algorithm(&["crc32c", "crc32-iscsi"], Method::Crc32(&crc::CRC_32_ISCSI)),
    STM32,
    CRC16_ARC,
    CRC16_CCITT_FALSE,
    CRC16_XMODEM,
    CRC16_KERMIT,
    CRC16_MODBUS,
    CRC16_X25,
    CRC16_AUG_CCITT,
    algorithm(&["crc16-mcrf4xx"], Method::Crc16(&crc::CRC_16_MCRF4XX)),
    algorithm(&["crc16-usb"], Method::Crc16(&crc::CRC_16_USB)),
    algorithm(&["crc16-maxim", "crc16-maxim-dow"], Method::Crc16(&crc::CRC_16_MAXIM_DOW)),
    algorithm(&["crc16-genibus"], Method::Crc16(&crc::CRC_16_GENIBUS)),
    algorithm(&["crc16-umts", "crc16-buypass"], Method::Crc16(&crc::CRC_16_UMTS)),
    algorithm(&["crc16-dnp"], Method::Crc16(&crc::CRC_16_DNP)),
    algorithm(&["crc8", "crc8-smbus"], Method::Crc8(&crc::CRC_8_SMBUS)),
    algorithm(&["crc8-maxim", "crc8-maxim-dow"], Method::Crc8(&crc::CRC_8_MAXIM_DOW)),
    algorithm(&["crc8-autosar"], Method::Crc8(&crc::CRC_8_AUTOSAR)),
    algorithm(&["crc8-sae-j1850"], Method::Crc8(&crc::CRC_8_SAE_J1850)),
    algorithm(&["crc8-itu", "crc8-i-432-1"], Method::Crc8(&crc::CRC_8_I_432_1)),
    algorithm(&["crc8-rohc"], Method::Crc8(&crc::CRC_8_ROHC)),
    algorithm(&["crc8-bluetooth"], Method::Crc8(&crc::CRC_8_BLUETOOTH)),
    SUM8,
    SUM16,
    SUM32,
    algorithm(&["sum16le"], Method::WordSum(2, ByteOrder::Little)),
    algorithm(&["sum16be"], Method::WordSum(2, ByteOrder::Big)),
    SUM32LE,
    algorithm(&["sum32be"], Method::WordSum(4, ByteOrder::Big)),
    XOR8,
    MD5,
    SHA256,
    SHA384,
    SHA512,
];

/// The algorithms that all go by the name "CRC-16/CCITT".
const CALLED_CCITT: [Algorithm; 3] = [CRC16_KERMIT, CRC16_XMODEM, CRC16_CCITT_FALSE];

/// The text whose checksum catalogues give as an algorithm's check value.
const CHECK_TEXT: &str = "123456789";

#[derive(Debug, thiserror::Error)]
pub enum AlgorithmNameError {
    #[error("{}", words::unknown("checksum", .0, ALGORITHMS.iter().map(|known| known.name())))]
    Unknown(String),
    #[error(
        "three algorithms go by this name; choose by the checksum of \"{CHECK_TEXT}\": {}",
        ccitt_check_values()
    )]
    Ccitt,
}

fn ccitt_check_values() -> String {
    let choices = CALLED_CCITT.map(|algorithm| {
        let mut hasher = algorithm.hasher();
        hasher.update(CHECK_TEXT.as_bytes());
        format!("{} gives {}", algorithm.name(), digits(&hasher.value()))
    });
    choices.join(", ")
}

impl FromStr for Algorithm {
    type Err = AlgorithmNameError;

    /// Case and punctuation do not count, so `CRC-16/MODBUS` is `crc16-modbus`.
    fn from_str(typed: &str) -> Result<Algorithm, AlgorithmNameError> {
        let plain = |name: &str| {
            name.to_ascii_lowercase()
                .replace(|character: char| !character.is_ascii_alphanumeric(), "")
        };
        let wanted = plain(typed);
        if matches!(wanted.as_str(), "crc16ccitt" | "crcccitt" | "ccitt") {
            return Err(AlgorithmNameError::Ccitt);
        }
        let found =
            ALGORITHMS.iter().find(|known| known.names.iter().any(|name| plain(name) == wanted));
        found.copied().ok_or_else(|| AlgorithmNameError::Unknown(typed.to_owned()))
    }
}

impl std::fmt::Debug for Algorithm {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

impl PartialEq for Algorithm {
    fn eq(&self, other: &Algorithm) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Algorithm {}

impl Algorithm {
    pub fn name(self) -> &'static str {
        self.names[0]
    }

    /// The size of the value in bytes.
    pub fn width(self) -> usize {
        match self.method {
            Method::Crc8(_) | Method::Xor => 1,
            Method::Crc16(_) => 2,
            Method::Crc32(_) | Method::Zlib(_) | Method::Stm32 => 4,
            Method::ByteSum(width) | Method::WordSum(width, _) => width,
            Method::Md5 => 16,
            Method::Sha256 => 32,
            Method::Sha384 => 48,
            Method::Sha512 => 64,
        }
    }

    /// The input must be a multiple of this many bytes.
    pub fn word_size(self) -> u64 {
        match self.method {
            Method::Stm32 => 4,
            Method::WordSum(width, _) => width as u64,
            _ => 1,
        }
    }

    /// The order of the words that are summed, if the algorithm is a sum of words.
    pub fn word_order(self) -> Option<ByteOrder> {
        match self.method {
            Method::WordSum(_, order) => Some(order),
            _ => None,
        }
    }

    /// A digest is a string of bytes. It is no number, and has no byte order.
    pub fn is_digest(self) -> bool {
        matches!(self.method, Method::Md5 | Method::Sha256 | Method::Sha384 | Method::Sha512)
    }

    /// Puts a value, given with its most significant byte first, into the order in which it is stored.
    pub fn stored(self, value: Vec<u8>, order: ByteOrder) -> Vec<u8> {
        if self.is_digest() { value } else { order.arrange(value) }
    }

    pub fn hasher(self) -> Hasher {
        Hasher::new(self.method, self.width())
    }
}

/// Lower-case digits, as checksum tools print them.
pub fn digits(value: &[u8]) -> String {
    value.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn checksum(name: &str, pieces: &[&[u8]]) -> String {
        let mut hasher = name.parse::<Algorithm>().unwrap().hasher();
        for piece in pieces {
            hasher.update(piece);
        }
        digits(&hasher.value())
    }

    #[test]
    fn every_crc_gives_its_catalogue_check_value_when_fed_in_pieces() {
        for algorithm in ALGORITHMS {
            let expected = match algorithm.method {
                Method::Crc8(parameters) => format!("{:02x}", parameters.check),
                Method::Crc16(parameters) => format!("{:04x}", parameters.check),
                Method::Crc32(parameters) => format!("{:08x}", parameters.check),
                Method::Zlib(0) => "cbf43926".to_owned(),
                _ => continue,
            };
            assert_eq!(checksum(algorithm.name(), &[b"12", b"", b"3456789"]), expected);
        }
    }

    #[test]
    fn sums_read_bytes_or_words() {
        let bytes: &[u8] = &[0x01, 0x02, 0x03, 0x04, 0xF0, 0xF0, 0xF0, 0xFF];
        for (name, expected) in [
            ("sum8", "d9"),
            ("sum16", "03d9"),
            ("sum16le", "f6e4"),
            ("sum16-be", "e5f5"),
            ("sum32le", "03f3f2f1"),
            ("sum32be", "f1f2f403"),
            ("xor8", "0b"),
        ] {
            assert_eq!(checksum(name, &[bytes]), expected, "{name}");
        }
    }

    #[test]
    fn the_name_ccitt_lists_all_three_algorithms() {
        let message = "CRC-16/CCITT".parse::<Algorithm>().unwrap_err().to_string();
        assert!(message.ends_with(
            "crc16-kermit gives 2189, crc16-xmodem gives 31c3, crc16-ccitt-false gives 29b1"
        ));
    }
}
