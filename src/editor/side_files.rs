//! Writing other files than the one being edited: a range of it, or its changes as a script.

use std::path::{Path, PathBuf};

use super::dialog::{Answer, Dialog};
use super::{Attempt, Editor};
use crate::base::{printable, words};
use crate::command::script;
use crate::format::Format;
use crate::format::write::{Export, WriteOptions};
use crate::memory::AddressRange;
use crate::storage::atomic;

impl Editor {
    pub(super) fn extract(
        &mut self,
        range: AddressRange,
        path: PathBuf,
        format: Option<Format>,
    ) -> Attempt {
        let format = format.or(Format::from_extension(&path)).ok_or(
            "the name does not say which format; end it in .hex, .bin or the like, or give --to",
        )?;
        let options = WriteOptions { range: Some(range), ..WriteOptions::new(format, &path) };
        let start = self.document.start().filter(|start| range.contains(start.address()));
        let export = Export::new(self.memory(), start, &self.source.extras, options)?;
        let (notes, mut bytes) = (export.notes(), Vec::new());
        export.write(&mut bytes)?;
        self.offer_side_file(path, bytes)?;
        notes.into_iter().for_each(|note| self.warn(note));
        Ok(())
    }

    pub(super) fn export_patch(&mut self, path: PathBuf) -> Attempt {
        let (changes, start) = (self.document.changes(), self.document.start());
        let new_start =
            (start != self.document.saved_start()).then(|| start.map(|start| start.address()));
        if changes.is_empty() && new_start.is_none() {
            return Err(
                "no byte of this image differs from the saved file; export before saving".into()
            );
        }
        self.offer_side_file(
            path,
            script::export(&self.source.name, &changes, new_start).into_bytes(),
        )
    }

    fn offer_side_file(&mut self, path: PathBuf, bytes: Vec<u8>) -> Attempt {
        if self.source.is_at(&path) {
            return Err("that is the file being edited; choose another name".into());
        }
        if !path.is_file() {
            return self.write_side_file(&path, &bytes);
        }
        let dialog =
            Dialog::new("Overwrite?", vec![format!("{} exists already.", printable::path(&path))]);
        self.dialog = Some(
            dialog
                .offer('y', "overwrite", Answer::WriteFile(path, bytes))
                .or_cancel('n', "leave it"),
        );
        Ok(())
    }

    pub(super) fn write_side_file(&mut self, path: &Path, bytes: &[u8]) -> Attempt {
        atomic::write(path, &mut |out| out.write_all(bytes))?;
        self.say(format!("wrote {} ({})", printable::path(path), words::size(bytes.len() as u64)));
        Ok(())
    }
}
