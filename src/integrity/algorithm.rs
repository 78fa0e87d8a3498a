//! Checksums over a range of memory, by their catalogue names.

use crc::{Crc, Table};
use sha2::Digest;

use crate::base::progress::{Cancelled, Meter};
use crate::base::words;
use crate::memory::{AddressRange, ByteOrder, FILL_LIMIT, Memory};

#[derive(Clone, Copy)]
enum Method {
    Crc8(&'static crc::Algorithm<u8>),
    Crc16(&'static crc::Algorithm<u16>),
    Crc32(&'static crc::Algorithm<u32>),
    Zlib,
    /// MPEG-2's CRC over little-endian 32-bit words, as the STM32's CRC unit is fed.
    Stm32,
    /// The sum of the bytes, in this many bytes.
    Sum(usize),
    Sha256,
}

#[derive(Clone, Copy)]
pub struct Algorithm {
    /// The first is the one shown.
    names: &'static [&'static str],
    method: Method,
}

const fn algorithm(names: &'static [&'static str], method: Method) -> Algorithm {
    Algorithm { names, method }
}

pub const ALGORITHMS: &[Algorithm] = &[
    algorithm(&["crc32", "crc32-iso-hdlc", "zlib"], Method::Zlib),
    algorithm(&["crc32-mpeg2"], Method::Crc32(&crc::CRC_32_MPEG_2)),
    algorithm(&["crc32-bzip2"], Method::Crc32(&crc::CRC_32_BZIP2)),
    algorithm(&["crc32-cksum", "crc32-posix"], Method::Crc32(&crc::CRC_32_CKSUM)),
    algorithm(&["crc32-jamcrc"], Method::Crc32(&crc::CRC_32_JAMCRC)),
    algorithm(&["crc32-autosar"], Method::Crc32(&crc::CRC_32_AUTOSAR)),
    algorithm(&["crc32c", "crc32-iscsi"], Method::Crc32(&crc::CRC_32_ISCSI)),
    algorithm(&["stm32"], Method::Stm32),
    algorithm(&["crc16-arc", "crc16"], Method::Crc16(&crc::CRC_16_ARC)),
    algorithm(&["crc16-ccitt-false", "crc16-ibm-3740"], Method::Crc16(&crc::CRC_16_IBM_3740)),
    algorithm(&["crc16-xmodem"], Method::Crc16(&crc::CRC_16_XMODEM)),
    algorithm(&["crc16-kermit"], Method::Crc16(&crc::CRC_16_KERMIT)),
    algorithm(&["crc16-modbus"], Method::Crc16(&crc::CRC_16_MODBUS)),
    algorithm(&["crc16-x25", "crc16-ibm-sdlc"], Method::Crc16(&crc::CRC_16_IBM_SDLC)),
    algorithm(&["crc16-aug-ccitt", "crc16-spi-fujitsu"], Method::Crc16(&crc::CRC_16_SPI_FUJITSU)),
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
    algorithm(&["sum8"], Method::Sum(1)),
    algorithm(&["sum16"], Method::Sum(2)),
    algorithm(&["sum32"], Method::Sum(4)),
    algorithm(&["sha256"], Method::Sha256),
];

#[derive(Debug, thiserror::Error)]
pub enum ChecksumError {
    #[error(
        "there is no data at {0}; say what gaps count as with --fill, such as --fill FF, or choose another range"
    )]
    Gap(AddressRange),
    #[error("with its gaps filled the range is {}, over the limit of 256 MiB; choose a smaller one", words::size(*.0))]
    TooLarge(u64),
    #[error("stm32 takes whole 32-bit words, and the range has {0} bytes; choose a multiple of 4")]
    NotWords(u64),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl std::str::FromStr for Algorithm {
    type Err = String;

    /// Case and punctuation do not count, so `CRC-16/MODBUS` is `crc16-modbus`.
    fn from_str(typed: &str) -> Result<Algorithm, String> {
        let plain = |name: &str| {
            name.to_ascii_lowercase()
                .replace(|character: char| !character.is_ascii_alphanumeric(), "")
        };
        let found = ALGORITHMS
            .iter()
            .find(|known| known.names.iter().any(|name| plain(name) == plain(typed)));
        found.copied().ok_or_else(|| {
            words::unknown("checksum", typed, ALGORITHMS.iter().map(|known| known.name()))
        })
    }
}

impl Algorithm {
    pub fn name(self) -> &'static str {
        self.names[0]
    }

    /// In bytes.
    pub fn width(self) -> usize {
        match self.method {
            Method::Crc8(_) => 1,
            Method::Crc16(_) => 2,
            Method::Crc32(_) | Method::Zlib | Method::Stm32 => 4,
            Method::Sum(width) => width,
            Method::Sha256 => 32,
        }
    }

    /// The value as it is stored. A digest is a string of bytes and has no byte order.
    pub fn stored(self, value: Vec<u8>, order: ByteOrder) -> Vec<u8> {
        if matches!(self.method, Method::Sha256) { value } else { order.arrange(value) }
    }

    /// The value, most significant byte first.
    pub fn compute(
        self,
        memory: &Memory,
        range: AddressRange,
        fill: Option<u8>,
    ) -> Result<Vec<u8>, ChecksumError> {
        match memory.gaps(range).first() {
            Some(&gap) if fill.is_none() => return Err(ChecksumError::Gap(gap)),
            Some(_) if range.size() > FILL_LIMIT => {
                return Err(ChecksumError::TooLarge(range.size()));
            }
            _ => {}
        }
        let feed = |update: &mut dyn FnMut(&[u8])| {
            // Blocks count from the range's start, so that each is whole words.
            const BLOCK: u64 = 256 << 10;
            let mut meter = Meter::new("Checksumming", range.size());
            let starts = (range.start()..range.end()).step_by(BLOCK as usize);
            for block in starts
                .filter_map(|start| AddressRange::between(start, range.end().min(start + BLOCK)))
            {
                match memory.slice(block) {
                    Some(bytes) => update(bytes),
                    None => update(&memory.filled(block, fill.unwrap_or_default())),
                }
                meter.advance(block.size() as usize)?;
            }
            Ok::<(), Cancelled>(())
        };
        macro_rules! crc {
            ($width:ty, $algorithm:expr, $prepare:expr) => {{
                let crc = Crc::<$width, Table<16>>::new($algorithm);
                let mut digest = crc.digest();
                feed(&mut |bytes| digest.update(&$prepare(bytes)))?;
                u64::from(digest.finalize())
            }};
        }
        let number = match self.method {
            Method::Crc8(algorithm) => crc!(u8, algorithm, std::convert::identity),
            Method::Crc16(algorithm) => crc!(u16, algorithm, std::convert::identity),
            Method::Crc32(algorithm) => crc!(u32, algorithm, std::convert::identity),
            Method::Stm32 if !range.size().is_multiple_of(4) => {
                return Err(ChecksumError::NotWords(range.size()));
            }
            Method::Stm32 => crc!(u32, &crc::CRC_32_MPEG_2, swap_words),
            Method::Zlib => {
                let mut hasher = crc32fast::Hasher::new();
                feed(&mut |bytes| hasher.update(bytes))?;
                hasher.finalize().into()
            }
            Method::Sum(_) => {
                let mut sum = 0;
                feed(&mut |bytes| sum += bytes.iter().map(|&byte| u64::from(byte)).sum::<u64>())?;
                sum
            }
            Method::Sha256 => {
                let mut hasher = sha2::Sha256::new();
                feed(&mut |bytes| hasher.update(bytes))?;
                return Ok(hasher.finalize().to_vec());
            }
        };
        Ok(ByteOrder::Big.write(number, self.width()))
    }
}

fn swap_words(bytes: &[u8]) -> Vec<u8> {
    let mut swapped = bytes.to_vec();
    swapped.as_chunks_mut::<4>().0.iter_mut().for_each(|word| word.reverse());
    swapped
}

/// Lower-case digits, as checksum tools print them.
pub fn digits(value: &[u8]) -> String {
    value.iter().map(|byte| format!("{byte:02x}")).collect()
}
