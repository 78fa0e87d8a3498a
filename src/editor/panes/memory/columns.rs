//! Where the address, the digits and the characters of a row of memory stand.

use crate::editor::config::settings::Settings;
use crate::editor::session::typing::ShownOrder;
use crate::memory::Address;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Hex,
    Text,
}

/// All positions count from the pane's left edge.
#[derive(Clone, Copy)]
pub struct MemoryColumns {
    /// The number of bytes in a row.
    pub bytes: u16,
    group: u16,
    order: ShownOrder,
    /// A narrow screen gets no margins, and a blank only after every second byte.
    is_tight: bool,
}

impl Default for MemoryColumns {
    fn default() -> MemoryColumns {
        MemoryColumns { bytes: 16, group: 1, order: ShownOrder::default(), is_tight: false }
    }
}

impl MemoryColumns {
    /// Returns the widest columns that fit, with no more bytes than the settings ask for.
    pub fn fitting(width: u16, settings: &Settings) -> MemoryColumns {
        let Settings { bytes_per_row: wanted, group, byte_order, .. } = *settings;
        let order = ShownOrder::new(group, byte_order);
        let columns = |bytes: u16, is_tight| MemoryColumns {
            bytes: bytes.min(wanted),
            group,
            order,
            is_tight,
        };
        let roomy = [wanted, 32, 16, 8].map(|bytes| columns(bytes, false));
        let mut candidates = roomy.into_iter().chain([columns(8, true)]);
        candidates.find(|columns| columns.width() <= width).unwrap_or(columns(4, true))
    }

    pub fn address_x(self) -> u16 {
        u16::from(!self.is_tight)
    }

    /// Returns where the pair of digits that is `place`th from the left starts.
    fn place_x(self, place: u16) -> u16 {
        if self.is_tight {
            9 + place * 2 + place / self.group.max(2)
        } else {
            11 + place * 2 + place / self.group + place / 8
        }
    }

    /// Returns where the digits of a row's byte start.
    pub fn hex_x(self, index: u16) -> u16 {
        self.place_x(self.order.swap(Address(index.into())).0 as u16)
    }

    pub fn text_x(self, index: u16) -> u16 {
        self.place_x(self.bytes - 1) + if self.is_tight { 3 } else { 4 } + index
    }

    pub fn width(self) -> u16 {
        self.text_x(self.bytes)
    }

    /// Returns the index of the byte that is nearest to `x`, and the column that `x` is in.
    pub fn hit(self, x: u16) -> (u16, Column) {
        if x + 1 >= self.text_x(0) {
            return (x.saturating_sub(self.text_x(0)).min(self.bytes - 1), Column::Text);
        }
        // Counting half columns puts the middle of a byte between its two digits.
        let distance = |&index: &u16| (self.hex_x(index) * 2 + 1).abs_diff(x * 2);
        ((0..self.bytes).min_by_key(distance).unwrap_or_default(), Column::Hex)
    }
}
