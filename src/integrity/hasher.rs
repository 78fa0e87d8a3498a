//! Computing a checksum piece by piece.

use crc::{Crc, Table};
use sha2::Digest;

use crate::memory::ByteOrder;

#[derive(Clone, Copy)]
pub(super) enum Method {
    Crc8(&'static crc::Algorithm<u8>),
    Crc16(&'static crc::Algorithm<u16>),
    Crc32(&'static crc::Algorithm<u32>),
    /// zlib's CRC-32, continued from this value.
    Zlib(u32),
    /// MPEG-2's CRC over little-endian 32-bit words, as the STM32's CRC unit is fed.
    Stm32,
    /// The sum of the bytes, cut to this many bytes.
    ByteSum(usize),
    /// The sum of the words of this many bytes.
    WordSum(usize, ByteOrder),
    Xor,
    Md5,
    Sha256,
    Sha384,
    Sha512,
}

/// A checksum of the bytes so far. The value can be read at any point, and more bytes can follow.
pub struct Hasher {
    state: Box<dyn Running>,
    width: usize,
}

impl Hasher {
    pub(super) fn new(method: Method, width: usize) -> Hasher {
        let state: Box<dyn Running> = match method {
            Method::Crc8(parameters) => Box::new(RunningCrc::<u8>::new(parameters)),
            Method::Crc16(parameters) => Box::new(RunningCrc::<u16>::new(parameters)),
            Method::Crc32(parameters) => Box::new(RunningCrc::<u32>::new(parameters)),
            Method::Zlib(seed) => Box::new(crc32fast::Hasher::new_with_initial(seed)),
            Method::Stm32 => Box::new(Stm32(RunningCrc::<u32>::new(&crc::CRC_32_MPEG_2))),
            Method::ByteSum(_) => Box::new(ByteSum(0)),
            Method::WordSum(width, order) => Box::new(WordSum { sum: 0, width, order }),
            Method::Xor => Box::new(Xor(0)),
            Method::Md5 => Box::new(RunningDigest(md5::Md5::new())),
            Method::Sha256 => Box::new(RunningDigest(sha2::Sha256::new())),
            Method::Sha384 => Box::new(RunningDigest(sha2::Sha384::new())),
            Method::Sha512 => Box::new(RunningDigest(sha2::Sha512::new())),
        };
        Hasher { state, width }
    }

    /// An algorithm that reads words must be given whole words.
    pub fn update(&mut self, bytes: &[u8]) {
        self.state.add(bytes);
    }

    /// The value, most significant byte first.
    pub fn value(&self) -> Vec<u8> {
        let value = self.state.value();
        value[value.len() - self.width..].to_vec()
    }
}

trait Running {
    fn add(&mut self, bytes: &[u8]);

    /// The value, most significant byte first. It may be wider than the algorithm's.
    fn value(&self) -> Vec<u8>;
}

/// `crc::Digest` borrows its table, so this keeps the table and the register side by side.
struct RunningCrc<W: crc::Width> {
    table: Crc<W, Table<16>>,
    /// The register, in the form of the catalogue's initial value.
    register: W,
}

macro_rules! running_crc {
    ($($width:ty),*) => {$(
        impl RunningCrc<$width> {
            fn new(parameters: &'static crc::Algorithm<$width>) -> Self {
                let table = Crc::<$width, Table<16>>::new(parameters);
                RunningCrc { table, register: parameters.init }
            }
        }

        impl Running for RunningCrc<$width> {
            fn add(&mut self, bytes: &[u8]) {
                let mut digest = self.table.digest_with_initial(self.register);
                digest.update(bytes);
                // Undo the final XOR and reflection, to go on from here.
                let parameters = self.table.algorithm;
                let register = digest.finalize() ^ parameters.xorout;
                self.register = if parameters.refout { register.reverse_bits() } else { register };
            }

            fn value(&self) -> Vec<u8> {
                self.table.digest_with_initial(self.register).finalize().to_be_bytes().to_vec()
            }
        }
    )*};
}

running_crc!(u8, u16, u32);

impl Running for crc32fast::Hasher {
    fn add(&mut self, bytes: &[u8]) {
        self.update(bytes);
    }

    fn value(&self) -> Vec<u8> {
        self.clone().finalize().to_be_bytes().to_vec()
    }
}

struct Stm32(RunningCrc<u32>);

impl Running for Stm32 {
    fn add(&mut self, bytes: &[u8]) {
        let mut swapped = bytes.to_vec();
        for word in swapped.as_chunks_mut::<4>().0 {
            word.reverse();
        }
        self.0.add(&swapped);
    }

    fn value(&self) -> Vec<u8> {
        self.0.value()
    }
}

struct ByteSum(u64);

impl Running for ByteSum {
    fn add(&mut self, bytes: &[u8]) {
        self.0 = self.0.wrapping_add(bytes.iter().map(|&byte| u64::from(byte)).sum());
    }

    fn value(&self) -> Vec<u8> {
        self.0.to_be_bytes().to_vec()
    }
}

struct WordSum {
    sum: u64,
    width: usize,
    order: ByteOrder,
}

impl Running for WordSum {
    fn add(&mut self, bytes: &[u8]) {
        for word in bytes.chunks_exact(self.width) {
            self.sum = self.sum.wrapping_add(self.order.read(word));
        }
    }

    fn value(&self) -> Vec<u8> {
        self.sum.to_be_bytes().to_vec()
    }
}

struct Xor(u8);

impl Running for Xor {
    fn add(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |value, byte| value ^ byte);
    }

    fn value(&self) -> Vec<u8> {
        vec![self.0]
    }
}

struct RunningDigest<D>(D);

impl<D: Digest + Clone> Running for RunningDigest<D> {
    fn add(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn value(&self) -> Vec<u8> {
        self.0.clone().finalize().to_vec()
    }
}
