//! Lets a string move out of the reach of an instruction that holds its distance, such as `adr`.
//!
//! The instruction becomes a load of a literal, which has the same size and reach. The literal is a
//! word of the old string, and holds the new address.

use super::constraints::Dependent;
use super::{Judge, Reason, Ruling, Verdict};
use crate::memory::{Address, AddressRange};
use crate::program::classes::Class;
use crate::program::cpu::{Effect, Operand};
use crate::program::flow::Encoding;
use crate::program::strings::FoundString;

const WORD: u32 = 4;
/// No instruction that holds a distance reaches further.
const FARTHEST_REACH: u32 = 0x1004;

impl Judge<'_> {
    /// Returns the ruling on a move in which every distance becomes a load. Returns `None` if there
    /// is no distance, or if the old string has too few words to spare.
    pub fn through_literals(&self, string: &FoundString, mut ruling: Ruling) -> Option<Ruling> {
        let processor = self.analysis.processor()?;
        let link_offset = self.analysis.link_offset();
        let starts: Vec<Address> =
            ruling.parts.iter().map(|(offset, _)| string.start().plus(*offset)).collect();
        let mut spare = self.spare_words(string, &starts);
        let mut used: Vec<AddressRange> = Vec::new();
        for (_, part) in &mut ruling.parts {
            let mut literals: Vec<(Address, u32)> = Vec::new();
            for pointer in &mut part.pointers {
                let Some(field) = pointer.encoding.relative_field() else { continue };
                let addend = pointer.addend.wrapping_add(link_offset);
                let shared = literals.iter().filter(|it| it.1 == addend).map(|it| it.0);
                let (at, load) = shared
                    .chain(spare.iter().copied())
                    .find_map(|at| Some((at, processor.load_instead(self.memory, field, at)?)))?;
                spare.retain(|&other| other != at);
                literals.push((at, addend));
                used.push(AddressRange::clamped(at, WORD as usize));
                part.loads.push(load);
                *pointer = Dependent {
                    encoding: Encoding::Word { at, size: WORD as u8 },
                    factor: 1,
                    addend,
                };
            }
            part.window = part.absolute_window;
        }
        let overwritten = used.into_iter().reduce(AddressRange::hull)?;
        self.judge_literals(
            AddressRange::single(string.start()).hull(overwritten),
            &mut ruling.verdict,
        );
        Some(ruling)
    }

    /// Returns the aligned words of a string and its padding that nothing reads once the references
    /// to `starts` lead elsewhere.
    fn spare_words(&self, string: &FoundString, starts: &[Address]) -> Vec<Address> {
        let (Some(&first), extent) = (starts.first(), string.extent()) else { return Vec::new() };
        let is_padding = |at: Address| {
            string.has_terminator()
                && self.memory.get(at) == Some(0)
                && self.analysis.classes().at(at) != Some(Class::Code)
        };
        let is_spare = |word: &AddressRange| {
            // Whatever stays behind reads on to the end of the text.
            let before = self.references_into(AddressRange::spanning(extent.first(), word.last()));
            let mut bytes = (0..WORD as usize).map(|offset| word.first().plus(offset));
            before.iter().all(|found| starts.contains(&found.target))
                && bytes.all(|at| extent.contains(at) || is_padding(at))
                && !self.analysis.is_literal(word.first())
        };
        let aligned =
            (first.wide().next_multiple_of(WORD.into())..extent.end()).step_by(WORD as usize);
        let words = aligned.filter_map(|at| AddressRange::between(at, at + u64::from(WORD)));
        words.take(2 * starts.len()).filter(is_spare).map(AddressRange::first).collect()
    }

    /// Adds what speaks against overwriting the front of a string with its new address.
    fn judge_literals(&self, front: AddressRange, verdict: &mut Verdict) {
        // A distance is right wherever the code runs. An address is right only where it was linked.
        let mut programs = self.analysis.programs().iter();
        if !programs.any(|it| it.range.contains(front.first()) && it.vector_table.is_some()) {
            verdict.add(Reason::UnknownLinkAddress, []);
        }
        for at in self.untraced_distances_to(front) {
            verdict.add(Reason::Untraced, [at]);
        }
    }

    /// Returns the places outside the traced code that read as an instruction with the distance to
    /// an address in `range`.
    fn untraced_distances_to(&self, range: AddressRange) -> Vec<Address> {
        let Some(processor) = self.analysis.processor() else { return Vec::new() };
        let alignment = processor.facts().alignment;
        let first = Address(range.first().0.saturating_sub(FARTHEST_REACH));
        let nearby = AddressRange::spanning(first, range.last().plus(FARTHEST_REACH as usize));
        let runs = self.analysis.classes().runs(nearby).filter(|&(_, class)| class == Class::Data);
        let places = runs.flat_map(|(run, _)| {
            (run.start().next_multiple_of(alignment.into())..run.end()).step_by(alignment.into())
        });
        let mut effects = Vec::new();
        let leads_there = |&at: &Address| {
            effects.clear();
            processor.decode(at, self.analysed.bytes_from(at), &mut effects);
            effects.iter().any(|effect| {
                matches!(*effect, Effect::Copy { from: Operand::Field(value, field), .. }
                    if field.is_relative() && range.contains(Address(value)))
            })
        };
        let places = places.map(|at| Address(at as u32));
        places.filter(|&at| !self.analysis.is_literal(at)).filter(leads_there).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::Analysis;
    use crate::program::cpu::{Cpu, Write};
    use crate::program::safety::{Level, Rewrite};
    use crate::program::target::{CpuChoice, Target};
    use crate::program::testing::*;

    const FAR: u32 = 0x1_0001;

    /// `adr r0`, or `adr.w r0` for a place that is not aligned, and a call of `print`.
    fn print_near(program: Assembler, offset: u32) -> Assembler {
        let distance = (offset - ((program.here() + 4) & !3)) as u16;
        let wide = [0xF20F, distance >> 8 << 12 | distance & 0xFF];
        let narrow = [0xA000 | (distance / 4)];
        program.raw(if offset.is_multiple_of(4) { &narrow } else { &wide }).call(PRINT)
    }

    fn changed(mut built: Built, offset: u32, bytes: &[u8]) -> Built {
        built.memory.write(built.at(offset), bytes);
        let target = Target { cpu: CpuChoice::Fixed(Cpu::Thumb), ..Target::default() };
        built.analysis = Analysis::of(&built.memory, &target).unwrap();
        built
    }

    /// Rules on a move in which the first letter of the string at `offset` is doubled.
    fn ruling(built: &Built, offset: u32) -> Option<Ruling> {
        let Built { memory, analysis, .. } = built;
        let string = analysis.string_at(memory, built.at(offset)).unwrap();
        let old = string.bytes(memory).into_owned();
        let (new, matched) = ([&old[..1], &old].concat(), AddressRange::single(string.start()));
        let judge = Judge { analysis, analysed: memory, memory };
        let near = judge.moved(&Rewrite { string, old, new, matched, takes_all: false });
        judge.through_literals(&string, near)
    }

    fn writes(built: &Built, offset: u32) -> Option<Vec<Write>> {
        ruling(built, offset)?.redirect(&built.memory, built.at(FAR))
    }

    #[test]
    fn each_adr_loads_the_first_aligned_word_of_the_old_string() {
        let built = print_near(print_near(Assembler::at(FLASH), ON), OFF).finish();
        let code = |offset, bytes: &[u8]| Write { at: built.at(offset), bytes: bytes.to_vec() };
        let narrow = [code(MAIN + 2, &[0x65, 0x48]), built.word(ON, FLASH + FAR)];
        assert_eq!(writes(&built, ON).unwrap(), narrow);
        let wide = [code(MAIN + 8, &[0xDF, 0xF8, 0x9C, 0x01]), built.word(OFF + 3, FLASH + FAR)];
        assert_eq!(writes(&built, OFF).unwrap(), wide);
        assert_eq!(ruling(&built, ON).unwrap().verdict.level(), Level::Checked);
        assert!(ruling(&Assembler::at(FLASH).print(ON).finish(), ON).is_none());
    }

    #[test]
    fn a_tail_that_stays_keeps_its_bytes() {
        let with_tail = |at| print_near(print_near(Assembler::at(FLASH), ON), at).finish();
        assert!(writes(&with_tail(ON + 3), ON).is_none());
        assert!(writes(&with_tail(ON + 4), ON).is_some());
    }

    #[test]
    fn a_short_string_lends_its_padding_but_not_its_neighbour() {
        let short = |bytes| changed(print_near(Assembler::at(FLASH), ON).finish(), ON, bytes);
        assert!(writes(&short(b"Ok\0\0"), ON).is_some());
        assert!(writes(&short(b"Ok\0\x01"), ON).is_none());
    }

    #[test]
    fn an_unknown_link_address_and_an_adr_that_was_not_traced_are_doubts() {
        let built = || print_near(Assembler::at(FLASH), ON).finish();
        // adr r0, ON, before an undefined instruction.
        let missed = changed(built(), DATA - 8, &[0x01, 0xA0, 0xFF, 0xE8, 0xFF, 0xFF, 1, 0]);
        assert!(ruling(&missed, ON).unwrap().verdict.has(&Reason::Untraced));
        // The code is the start of the image, which has no vectors.
        let mut piece = built();
        piece.memory.erase(AddressRange::clamped(piece.at(0), PRINT as usize));
        let piece = changed(piece, ON, b"H");
        assert!(ruling(&piece, ON).unwrap().verdict.has(&Reason::UnknownLinkAddress));
    }
}
