//! The list of symbols.

use std::sync::Arc;

use crate::base::words;
use crate::editor::overlays::Opened;
use crate::editor::overlays::picker::{List, Picker};
use crate::editor::session::{Attempt, Location, Session};
use crate::memory::AddressRange;
use crate::program::symbols::{Symbol, Symbols};

#[derive(Debug, thiserror::Error)]
#[error("there are no symbols; open the ELF file, or name it with :symbols FILE or --symbols")]
struct NoSymbols;

struct SymbolList {
    symbols: Arc<Symbols>,
    /// The indices of the symbols that name bytes of the image.
    stored: Vec<usize>,
}

pub fn open(session: &mut Session) -> Attempt<Opened> {
    let symbols = session.symbols.clone().ok_or(NoSymbols)?;
    let all = symbols.all();
    let stored: Vec<usize> = (0..all.len()).filter(|&index| all[index].is_stored()).collect();
    let after_cursor =
        stored.partition_point(|&index| all[index].address <= session.cursor.address);
    Picker::open(SymbolList { symbols, stored }, after_cursor.saturating_sub(1), session)
}

impl SymbolList {
    fn symbol(&self, index: usize) -> &Symbol {
        &self.symbols.all()[self.stored[index]]
    }
}

impl List for SymbolList {
    const FILTERS_AT_ONCE: bool = true;

    fn title(&self, _: &Session) -> String {
        "Symbols".to_owned()
    }

    fn len(&self) -> usize {
        self.stored.len()
    }

    fn lead(&self, index: usize, session: &Session) -> String {
        let symbol = self.symbol(index);
        let size = symbol.extent().map(|extent| words::size(extent.size())).unwrap_or_default();
        format!("{} {size:>9}  ", session.unit().show(symbol.address))
    }

    fn text(&self, index: usize, _: &Session) -> String {
        self.symbol(index).name.clone()
    }

    fn place(&self, index: usize, _: &Session) -> Option<Location> {
        let symbol = self.symbol(index);
        Some(Location::Bytes(symbol.extent().unwrap_or(AddressRange::single(symbol.address))))
    }
}
