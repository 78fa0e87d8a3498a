//! Reads a DfuSe file into an image for each target that has data.

use super::container::{Container, DfuseError, FILE_SIZE_AT};
use crate::format::collector::Collector;
use crate::format::problem::{Place, ProblemDetail, Problems};
use crate::format::{Contents, Extras, FileChecksum, Image};
use crate::memory::dfu_suffix::CRC_SIZE;

pub fn read(file: &[u8]) -> Result<Contents, DfuseError> {
    let (container, suffix) = Container::parse(file)?;
    let mut problems = Problems::default();
    let in_file = |position: usize| Place { position, line: 1, column: position as u32 + 1 };
    if !container.has_right_size() {
        problems.push(in_file(FILE_SIZE_AT), ProblemDetail::FileSize(file.len()));
    }
    let (crc_position, holds) = (file.len() - CRC_SIZE, container.crc_error() == 0);
    if !holds {
        let right = suffix.crc ^ container.crc_error();
        problems.push(in_file(crc_position), ProblemDetail::FileCrc { found: suffix.crc, right });
    }
    let shared = Extras {
        dfu_device: Some(suffix.device),
        file_checksum: Some(FileChecksum::DfuSuffix { position: crc_position, holds }),
        ..Extras::default()
    };

    let mut contents = Contents::default();
    let mut element_count = 0;
    let has_data = |index: usize| {
        container.targets[index].elements.iter().any(|element| !element.data.is_empty())
    };
    let is_empty = !(0..container.targets.len()).any(has_data);
    for (index, target) in container.targets.iter().enumerate() {
        let mut collector = Collector::default();
        for element in &target.elements {
            element_count += 1;
            let place = Place { position: element.position, line: element_count, column: 1 };
            collector.push(element.first.wide(), &element.data, place, &mut problems);
        }
        if has_data(index) || is_empty && index == 0 {
            let (memory, layout) = collector.finish(&mut problems);
            let extras = Extras { dfu_targets: vec![target.summary(index)], ..shared.clone() };
            contents.images.push(Image { memory, start: None, extras });
            contents.layouts.push(layout);
        }
    }
    if contents.images.is_empty() {
        contents = Collector::default().into_contents(None, shared, Problems::default());
    }
    problems.sort();
    let record_counts = vec![
        ("target".to_owned(), container.targets.len() as u64),
        ("element".to_owned(), element_count.into()),
    ];
    Ok(Contents { problems, record_counts, ..contents })
}
