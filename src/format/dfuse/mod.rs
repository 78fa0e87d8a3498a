//! ST's DfuSe container: targets that hold elements of data, and then a DFU suffix. Each target
//! with data is an image.

mod container;
mod read;
mod update;
mod write;

use std::fmt;

pub use container::{DfuseError, MAGIC, SUFFIX_VERSION};
pub use read::read;
pub use update::update;
pub use write::{DEFAULT_DEVICE, write};

use crate::base::printable;
use crate::memory::{AddressRange, Memory, Region};

/// One memory of a device, such as its flash or its option bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DfuTarget {
    /// The USB alternate setting that selects the memory, as in `dfu-util -a`.
    pub alternate: u8,
    pub name: Option<Vec<u8>>,
    /// The addresses that the target had data for when it was read.
    ranges: Vec<AddressRange>,
    /// Its position among the targets of the file that it was read from.
    index: usize,
}

impl DfuTarget {
    /// An unnamed target for the data in `memory`.
    pub fn for_memory(alternate: u8, memory: &Memory) -> DfuTarget {
        let ranges = memory.regions().iter().map(Region::range).collect();
        DfuTarget { alternate, ranges, ..DfuTarget::default() }
    }
}

impl fmt::Display for DfuTarget {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "alternate setting {}", self.alternate)?;
        match &self.name {
            Some(name) => write!(f, ", {}", printable::quoted(name)),
            None => Ok(()),
        }
    }
}
