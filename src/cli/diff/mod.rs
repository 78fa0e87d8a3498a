//! `ihxedit diff` compares the memory of two files, not their text.

mod erased;
mod output;

use std::path::{Path, PathBuf};

use erased::Erased;

use super::failure::{Failure, Verdict};
use super::input::InputArguments;
use super::no_effect::{self, TargetUse};
use super::print::{self, Printer, ignore_closed_pipe};
use crate::base::words;
use crate::command::InputErrors;
use crate::command::address::TypedRange;
use crate::command::arguments::HexBytes;
use crate::command::{reading, symbols};
use crate::format::input::{InputFile, ReadOptions};
use crate::format::{Format, Image, Start, read};
use crate::memory::dfu_suffix::DfuSuffix;
use crate::memory::{Address, AddressRange, ERASED, Memory, WordSize, difference_ranges};
use crate::program::cpu;
use crate::program::target::{CpuChoice, Target};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ihxedit diff release.hex readback.bin --base 0800_0000 --ignore-erased
  ihxedit diff release.hex unit.hex --range 0+32K --exclude 7FF0+16

All images of the two files are compared, unless --image chooses one.")]
pub struct DiffArguments {
    /// The old file
    a: PathBuf,
    /// The new file
    b: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Compare only these addresses; can be repeated
    #[arg(long)]
    range: Vec<TypedRange>,
    /// Leave these addresses out; can be repeated
    #[arg(long, value_name = "RANGE")]
    exclude: Vec<TypedRange>,
    /// Treat a gap and erased flash as equal, for comparing with a chip's read-back
    #[arg(long)]
    ignore_erased: bool,
    /// The bytes of one erased word, in address order [default: FF, or the processor's]
    #[arg(long, value_name = "HEX", requires = "ignore_erased")]
    erased: Option<HexBytes>,
    #[command(flatten)]
    read: InputArguments,
}

/// One of the two files.
struct ComparedFile {
    name: String,
    format: Format,
    /// The images to compare, each with its number in the file.
    images: Vec<(usize, Image)>,
    errors: Option<InputErrors>,
}

/// How one image of the old file differs from its counterpart in the new file.
struct Comparison<'a> {
    /// The image's number, if several images are compared.
    number: Option<usize>,
    differences: Vec<DifferingBytes<'a>>,
    /// The old and the new start address, if they differ.
    starts: Option<(Option<Address>, Option<Address>)>,
}

/// A range and its bytes in each file. `None` is a gap.
struct DifferingBytes<'a> {
    range: AddressRange,
    old: Option<&'a [u8]>,
    new: Option<&'a [u8]>,
}

impl Comparison<'_> {
    fn is_equal(&self) -> bool {
        self.differences.is_empty() && self.starts.is_none()
    }
}

pub fn run(arguments: &DiffArguments) -> Result<Verdict, Failure> {
    let mut target = arguments.read.target()?;
    let sides = arguments.read_sides(&mut target)?;
    let scope = arguments.scope(&sides, &target)?;
    let empty = Image::default();
    let pairs = pair_images(&sides, &empty);
    let mut comparisons = Vec::new();
    for &(number, old, new) in &pairs {
        comparisons.push(Comparison {
            number: (pairs.len() > 1).then_some(number),
            differences: arguments.compare([&old.memory, &new.memory], &scope, &target),
            starts: arguments.different_starts(&sides, old, new),
        });
    }

    let mut printer = Printer::new();
    let printed = if arguments.json {
        output::print_json(&mut printer, &comparisons)
    } else {
        let names = [sides[0].name.as_str(), sides[1].name.as_str()];
        output::print_text(&mut printer, &comparisons, names, target.unit)
    };
    printed.and_then(|()| printer.finish()).or_else(ignore_closed_pipe)?;
    let is_equal = comparisons.iter().all(Comparison::is_equal);
    let mut verdict = if is_equal { Verdict::Clean } else { Verdict::Finding };
    for side in &sides {
        verdict = verdict.max(Verdict::of_errors(side.errors.as_ref()));
    }
    Ok(verdict)
}

impl DiffArguments {
    pub fn target_use(&self) -> TargetUse {
        let needs_processor = self.ignore_erased && self.erased.is_none();
        TargetUse { cpu: needs_processor, chip: needs_processor, symbols: false, ..TargetUse::ALL }
    }

    /// Reads both files. The first that is an ELF file gives `target` its symbols.
    fn read_sides(&self, target: &mut Target) -> Result<[ComparedFile; 2], Failure> {
        let options = self.read.options_for_several(target)?;
        let (mut old, mut old_input) = ComparedFile::read(&self.a, options)?;
        let (mut new, mut new_input) = ComparedFile::read(&self.b, options)?;
        symbols::adopt(target, &mut old_input)?;
        symbols::adopt(target, &mut new_input)?;
        no_effect::of_formats(&self.read, &[old.format, new.format]);
        // A DFU suffix belongs to the file. It is compared only with another.
        let [old_image, new_image] = [&mut old, &mut new].map(|side| &mut side.images[0].1);
        if [&old_image, &new_image].iter().any(|it| DfuSuffix::place_in(&it.memory).is_none())
            && (old_image.remove_dfu_suffix() || new_image.remove_dfu_suffix())
        {
            print::note("only one of the files has a DFU suffix, which is not compared");
        }
        if let Some(number) = self.read.file.image {
            // A file of one image, such as a read-back, is compared with any image of the other.
            let has_several = old.images.len() > 1 || new.images.len() > 1;
            for (side, input) in [(&mut old, old_input), (&mut new, new_input)] {
                if side.images.len() > 1 || !has_several {
                    let index = number
                        .index_among(side.images.len())
                        .map_err(|cause| input.error(cause))?;
                    side.images = vec![side.images.swap_remove(index)];
                }
            }
        }
        Ok([old, new])
    }

    /// Returns the addresses to compare, as disjoint ranges in address order.
    fn scope(
        &self,
        sides: &[ComparedFile; 2],
        target: &Target,
    ) -> Result<Vec<AddressRange>, Failure> {
        let resolve = |option: &str, typed: &[TypedRange]| {
            let mut ranges = Vec::new();
            for range in typed {
                let range =
                    range.resolve(target).map_err(|error| Failure::of_option(option, error))?;
                let mut images = sides.iter().flat_map(|side| &side.images);
                if images.all(|(_, image)| image.memory.size_within(range) == 0) {
                    let range = target.unit.show_range(range);
                    print::warning(&format!("{option} {range}: neither file has data there"));
                }
                ranges.push(range);
            }
            ranges.sort();
            Ok::<_, Failure>(ranges)
        };
        let included = resolve("--range", &self.range)?;
        let mut excluded = resolve("--exclude", &self.exclude)?;
        if !included.is_empty() {
            excluded.extend(AddressRange::ALL.without(included));
            excluded.sort();
        }
        let scope = AddressRange::ALL.without(excluded);
        if scope.is_empty() {
            return Err(Failure::of_option("--exclude", "it leaves nothing to compare"));
        }
        Ok(scope)
    }

    /// Finds the differences of two images, apart from those that `--ignore-erased` leaves out.
    fn compare<'a>(
        &self,
        images: [&'a Memory; 2],
        scope: &[AddressRange],
        target: &Target,
    ) -> Vec<DifferingBytes<'a>> {
        if !self.ignore_erased {
            return differences(images, scope, None);
        }
        if let Some(word) = &self.erased {
            let word = HexBytes::join(std::slice::from_ref(word));
            return differences(images, scope, Some(Erased::Given(word)));
        }
        let for_processor =
            |cpu| differences(images, scope, Some(Erased::of_processor(cpu, target.chip, images)));
        let cpu = images.into_iter().find_map(|memory| target.cpu_of(memory));
        let found = for_processor(cpu);
        // A small program is not recognised, but a PIC's blank words show in the differences.
        if cpu.is_none() && target.cpu == CpuChoice::Detect && found.len() > 1 {
            let odd_words =
                cpu::families().filter(|it| it.erased.iter().any(|&byte| byte != ERASED));
            for pic in odd_words.map(|facts| facts.cpu) {
                if for_processor(Some(pic)).len() * 4 < found.len() {
                    print::note(&format!(
                        "most differences look like the erased words of a {pic}; --cpu {} ignores those",
                        words::name_of(&pic)
                    ));
                }
            }
        }
        found
    }

    fn different_starts(
        &self,
        sides: &[ComparedFile; 2],
        old: &Image,
        new: &Image,
    ) -> Option<(Option<Address>, Option<Address>)> {
        // It is no difference if a read-back lacks a start address, or a format cannot hold one.
        let is_unknown = |side: &ComparedFile, image: &Image| {
            let can_hold_start = matches!(side.format, Format::Ihex | Format::Srec | Format::Elf);
            image.start.is_none() && (self.ignore_erased || !can_hold_start)
        };
        if !self.range.is_empty() || is_unknown(&sides[0], old) || is_unknown(&sides[1], new) {
            return None;
        }
        let (old, new) = (old.start.map(Start::address), new.start.map(Start::address));
        (old != new).then_some((old, new))
    }
}

impl ComparedFile {
    fn read(path: &Path, options: ReadOptions) -> Result<(ComparedFile, InputFile), Failure> {
        let mut input = InputFile::open(path, options)?;
        let contents = read::contents(&mut input)?;
        let notes = reading::input_notes(&input, &contents.problems, &contents.images[0].memory);
        print::notes(&notes, WordSize::BYTE);
        let side = ComparedFile {
            name: input.name.clone(),
            format: input.format,
            errors: InputErrors::of(&input.name, &contents.problems),
            images: (1..).zip(contents.images).collect(),
        };
        Ok((side, input))
    }
}

/// Pairs each old image with the new one for the same board, UF2 family or DfuSe target, and the rest in file
/// order. An image without a counterpart is paired with `empty`. Each pair has the old image's
/// number, or a number after those.
fn pair_images<'a>(
    [old, new]: &'a [ComparedFile; 2],
    empty: &'a Image,
) -> Vec<(usize, &'a Image, &'a Image)> {
    let mut unpaired: Vec<&Image> = new.images.iter().map(|(_, image)| image).collect();
    let mut matched = Vec::new();
    for (_, image) in &old.images {
        let hardware = image.extras.hardware();
        let same = unpaired.iter().position(|other| other.extras.hardware() == hardware);
        matched.push(same.map(|index| unpaired.remove(index)));
    }
    let mut unpaired = unpaired.into_iter();
    let mut pairs = Vec::new();
    for ((number, image), same) in old.images.iter().zip(matched) {
        pairs.push((*number, image, same.or_else(|| unpaired.next()).unwrap_or(empty)));
    }
    pairs.extend(
        (old.images.len() + 1..).zip(unpaired).map(|(number, image)| (number, empty, image)),
    );
    pairs
}

fn differences<'a>(
    [old, new]: [&'a Memory; 2],
    scope: &[AddressRange],
    erased: Option<Erased>,
) -> Vec<DifferingBytes<'a>> {
    let at = |range| DifferingBytes { range, old: old.slice(range), new: new.slice(range) };
    let mut found = Vec::new();
    for range in difference_ranges(old, new) {
        for difference in scope.iter().filter_map(|part| part.intersect(range)).map(at) {
            match &erased {
                Some(erased) => found.extend(erased.remainder(&difference).into_iter().map(at)),
                None => found.push(difference),
            }
        }
    }
    found
}
