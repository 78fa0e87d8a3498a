//! Writes an image as a new DfuSe file, with an element for each region.

use std::io::{self, Write};

use super::DfuTarget;
use super::container::{Container, Element, Target};
use crate::format::Extras;
use crate::memory::Memory;
use crate::memory::dfu_suffix::{DfuDevice, UsbId};

/// The bootloader in an STM32's ROM, of any release.
pub const DEFAULT_DEVICE: DfuDevice =
    DfuDevice { id: UsbId { vendor: 0x0483, product: 0xDF11 }, release: 0xFFFF };

/// In an image that was merged from several targets, each alternate setting gets its own addresses
/// again. The first takes all other data.
pub fn write(memory: &Memory, extras: &Extras, out: &mut dyn Write) -> io::Result<()> {
    let default = DfuTarget::default();
    let (first, others) = extras.dfu_targets.split_first().unwrap_or((&default, &[]));
    let mut rest = memory.clone();
    let mut targets = Vec::new();
    for target in others.iter().filter(|target| target.alternate != first.alternate) {
        let mut elements = Vec::new();
        for &range in &target.ranges {
            let pieces = rest.pieces(range);
            elements.extend(pieces.map(|(part, data)| Element::new(part.first(), data.to_vec())));
            rest.erase(range);
        }
        targets.push(Target::new(target, elements));
    }
    let elements = rest.regions().iter().map(|region| Element::new(region.first(), region.bytes()));
    targets.insert(0, Target::new(first, elements.collect()));
    if targets.len() > u8::MAX.into() {
        return Err(io::Error::other("a DfuSe file holds at most 255 targets"));
    }
    out.write_all(&Container::new(targets, extras.dfu_device.unwrap_or(DEFAULT_DEVICE)).bytes())
}
