//! The layout of a DfuSe file, as ST's document UM0391 gives it.
//!
//! Parsing borrows from the file, and checks each size against the bytes that are there.

use std::borrow::Cow;

use super::DfuTarget;
use crate::memory::dfu_suffix::{self, CRC_SIZE, DfuDevice, DfuSuffix};
use crate::memory::{Address, AddressRange};

pub const MAGIC: &[u8] = b"DfuSe";
const VERSION: u8 = 1;
/// The version of the DFU specification that the suffix of a DfuSe file names.
pub const SUFFIX_VERSION: u16 = 0x011A;

// The file's prefix is the magic, the version, the file's size and the number of targets.
pub const FILE_SIZE_AT: usize = 6;
const PREFIX_SIZE: usize = 11;

// A target starts with a label. Its size, its number of elements and the elements follow.
const TARGET_MAGIC: &[u8] = b"Target";
const ALTERNATE_AT: usize = 6;
const IS_NAMED_AT: usize = 7;
const NAME_AT: usize = 11;
const LABEL_SIZE: usize = 266;

/// An element starts with its address and its size.
const ELEMENT_HEADER_SIZE: usize = 8;

/// Why a DfuSe file cannot be read. Targets and elements count from 1.
#[derive(Debug, thiserror::Error)]
#[error("this DfuSe file {0}; build or download it again")]
pub struct DfuseError(#[from] Fault);

#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("is cut off, or has bytes added: its {0} bytes do not end in a DFU suffix")]
    NoSuffix(usize),
    #[error("has the version {0}, and only version 1 is known")]
    Version(u8),
    #[error("is cut off or inconsistent: target {target} at byte {at} passes the end of the file")]
    TargetTooLarge { target: u8, at: usize },
    #[error("is inconsistent: target {target} should start at byte {at}, with the word \"Target\"")]
    NoTarget { target: u8, at: usize },
    #[error("is inconsistent: element {element} at byte {at} passes the end of target {target}")]
    ElementTooLarge { target: u8, element: u32, at: usize },
    #[error("is inconsistent: element {element} at byte {at} passes the address FFFFFFFF")]
    PastLastAddress { element: u32, at: usize },
    #[error("is inconsistent: the data from byte {0} belongs to no element")]
    LeftOver(usize),
}

pub struct Container<'a> {
    pub targets: Vec<Target<'a>>,
    /// The suffix without its CRC.
    suffix: Cow<'a, [u8]>,
    /// The size in the prefix, less the real size. Tools differ on whether the suffix counts.
    size_offset: u32,
    /// The stored CRC, XOR the right one. It is kept, so that an edit never hides corruption.
    crc_error: u32,
}

pub struct Target<'a> {
    label: Cow<'a, [u8]>,
    pub elements: Vec<Element<'a>>,
}

pub struct Element<'a> {
    pub first: Address,
    pub data: Cow<'a, [u8]>,
    /// Where the element stood in the file that it was read from.
    pub position: usize,
}

/// The bytes that have yet to be parsed, and their position in the file.
struct Rest<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> Rest<'a> {
    fn take(&mut self, size: usize) -> Option<Rest<'a>> {
        let taken = Rest { bytes: self.bytes.split_off(..size)?, position: self.position };
        self.position += size;
        Some(taken)
    }

    fn number(&mut self) -> Option<u32> {
        Some(u32::from_le_bytes(self.take(4)?.bytes.try_into().ok()?))
    }

    fn finish(self) -> Result<(), Fault> {
        if self.bytes.is_empty() { Ok(()) } else { Err(Fault::LeftOver(self.position)) }
    }
}

impl<'a> Container<'a> {
    pub fn new(targets: Vec<Target<'a>>, device: DfuDevice) -> Container<'a> {
        let suffix = device.suffix_before_crc(SUFFIX_VERSION).into();
        // ST's tools leave the suffix out of the size.
        let size_offset = (dfu_suffix::SIZE as u32).wrapping_neg();
        Container { targets, suffix, size_offset, crc_error: 0 }
    }

    pub fn parse(file: &'a [u8]) -> Result<(Container<'a>, DfuSuffix), DfuseError> {
        let suffix = DfuSuffix::of(file).filter(|suffix| file.len() >= PREFIX_SIZE + suffix.size);
        let suffix = suffix.ok_or(Fault::NoSuffix(file.len()))?;
        let (covered, body_end) = (&file[..file.len() - CRC_SIZE], file.len() - suffix.size);
        if file[MAGIC.len()] != VERSION {
            return Err(Fault::Version(file[MAGIC.len()]).into());
        }
        let mut rest = Rest { bytes: &file[PREFIX_SIZE..body_end], position: PREFIX_SIZE };
        let targets = (1..=file[PREFIX_SIZE - 1]).map(|number| Target::parse(&mut rest, number));
        let targets = targets.collect::<Result<_, _>>()?;
        rest.finish()?;
        let declared_size = u32::from_le_bytes(std::array::from_fn(|at| file[FILE_SIZE_AT + at]));
        let container = Container {
            targets,
            suffix: covered[body_end..].into(),
            size_offset: declared_size.wrapping_sub(file.len() as u32),
            crc_error: suffix.crc ^ dfu_suffix::crc(covered),
        };
        Ok((container, suffix))
    }

    /// Whether the prefix gives the size of the file, with or without the suffix.
    pub fn has_right_size(&self) -> bool {
        [0, (self.suffix.len() + CRC_SIZE) as u32].contains(&self.size_offset.wrapping_neg())
    }

    pub fn crc_error(&self) -> u32 {
        self.crc_error
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut file = [MAGIC, &[VERSION, 0, 0, 0, 0, self.targets.len() as u8]].concat();
        for Target { label, elements } in &self.targets {
            let size: usize = elements.iter().map(|it| ELEMENT_HEADER_SIZE + it.data.len()).sum();
            file.extend_from_slice(label);
            file.extend([size as u32, elements.len() as u32].map(u32::to_le_bytes).as_flattened());
            for Element { first, data, .. } in elements {
                file.extend([first.0, data.len() as u32].map(u32::to_le_bytes).as_flattened());
                file.extend_from_slice(data);
            }
        }
        file.extend_from_slice(&self.suffix);
        let size = ((file.len() + CRC_SIZE) as u32).wrapping_add(self.size_offset);
        file[FILE_SIZE_AT..][..4].copy_from_slice(&size.to_le_bytes());
        file.extend((dfu_suffix::crc(&file) ^ self.crc_error).to_le_bytes());
        file
    }
}

impl<'a> Target<'a> {
    pub fn new(target: &DfuTarget, elements: Vec<Element<'a>>) -> Target<'a> {
        let mut label = [TARGET_MAGIC, &[target.alternate, target.name.is_some().into()]].concat();
        label.resize(NAME_AT, 0);
        label.extend(target.name.iter().flatten());
        label.resize(LABEL_SIZE, 0);
        Target { label: label.into(), elements }
    }

    fn parse(rest: &mut Rest<'a>, target: u8) -> Result<Target<'a>, Fault> {
        let at = rest.position;
        if !rest.bytes.starts_with(TARGET_MAGIC) {
            return Err(Fault::NoTarget { target, at });
        }
        let mut header = || {
            let (label, size, count) = (rest.take(LABEL_SIZE)?, rest.number()?, rest.number()?);
            Some((label.bytes, count, rest.take(size as usize)?))
        };
        let (label, count, mut body) = header().ok_or(Fault::TargetTooLarge { target, at })?;
        let mut elements = Vec::new();
        for element in 1..=count {
            let at = body.position;
            let parsed = Element::parse(&mut body);
            let parsed = parsed.ok_or(Fault::ElementTooLarge { target, element, at })?;
            if !parsed.data.is_empty() && parsed.range().is_none() {
                return Err(Fault::PastLastAddress { element, at });
            }
            elements.push(parsed);
        }
        body.finish()?;
        Ok(Target { label: label.into(), elements })
    }

    /// What an image remembers of this target, which is at `index` in its file.
    pub fn summary(&self, index: usize) -> DfuTarget {
        let is_named = self.label[IS_NAMED_AT..NAME_AT] != [0; 4];
        let name = self.label[NAME_AT..].iter().copied().take_while(|&byte| byte != 0);
        DfuTarget {
            alternate: self.label[ALTERNATE_AT],
            name: is_named.then(|| name.collect()),
            ranges: self.elements.iter().filter_map(Element::range).collect(),
            index,
        }
    }
}

impl<'a> Element<'a> {
    pub fn new(first: Address, data: impl Into<Cow<'a, [u8]>>) -> Element<'a> {
        Element { first, data: data.into(), position: 0 }
    }

    fn parse(rest: &mut Rest<'a>) -> Option<Element<'a>> {
        let position = rest.position;
        let (first, size) = (Address(rest.number()?), rest.number()?);
        Some(Element { first, data: rest.take(size as usize)?.bytes.into(), position })
    }

    /// The addresses of the data, if there is any.
    pub fn range(&self) -> Option<AddressRange> {
        AddressRange::sized(self.first, self.data.len())
    }
}
