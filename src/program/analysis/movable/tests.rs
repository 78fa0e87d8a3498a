use super::*;
use crate::program::cpu::{self, Cpu};
use crate::program::target::Target;

const HANDLER: u32 = 0x40;
const OTHER: u32 = 0x80;
const SUBJECT: u32 = 0x200;
const DATA: u32 = 0x4000;
const BEYOND_64_KIB: Address = Address(0x1_0000);

const PUSH: [u16; 2] = [0x93CF, 0x93DF];
const POP: [u16; 2] = [0x91DF, 0x91CF];
/// `inc r24`
const WORK: [u16; 8] = [0x9583; 8];
const RET: u16 = 0x9508;
const ICALL: u16 = 0x9509;

fn call(target: u32) -> [u16; 2] {
    [0x940E, (target / 2) as u16]
}

fn jump(target: u32) -> [u16; 2] {
    [0x940C, (target / 2) as u16]
}

fn framed(body: &[u16]) -> Vec<u16> {
    [&PUSH, body, &WORK, &POP, &[RET]].concat()
}

/// A program whose reset code calls `other` and `subject`, and which has one interrupt handler.
#[derive(Default)]
struct Sample {
    handler: Vec<u16>,
    other: Vec<u16>,
    subject: Vec<u16>,
    data: Vec<u16>,
}

impl Sample {
    fn with(subject: &[u16]) -> Sample {
        Sample { subject: subject.to_vec(), ..Sample::default() }
    }

    fn memory(&self) -> Memory {
        let vectors = [jump(0x10), jump(HANDLER), jump(HANDLER), jump(HANDLER)].concat();
        let reset = [[0x2411, 0xBE1F], call(OTHER), call(SUBJECT), jump(0x1C)].concat();
        let mut memory = Memory::of(Address(0), vec![0xFF; 0x8000]);
        for (at, words) in [
            (0, [vectors, reset].concat()),
            (HANDLER, [&self.handler[..], &[0x9518]].concat()),
            (OTHER, [&self.other[..], &[RET]].concat()),
            (SUBJECT, self.subject.clone()),
            (DATA, self.data.clone()),
        ] {
            memory
                .write(Address(at), &Vec::from_iter(words.iter().flat_map(|it| it.to_le_bytes())));
        }
        memory.write(BEYOND_64_KIB, &[0]);
        memory
    }

    fn pieces(&self) -> Vec<MovableCode> {
        let memory = self.memory();
        let analysis = Analysis::of(&memory, &Target::default()).unwrap();
        let all = find(&analysis, &memory).unwrap().into_iter();
        all.filter(|piece| piece.range.first().0 >= SUBJECT).collect()
    }

    /// Returns the first word and the number of words of each piece of the subject.
    fn spans(&self) -> Vec<(u32, u64)> {
        let span = |it: &MovableCode| ((it.range.first().0 - SUBJECT) / 2, it.range.size() / 2);
        self.pieces().iter().map(span).collect()
    }
}

#[test]
fn a_function_with_one_way_in_moves_whole() {
    assert_eq!(Sample::with(&framed(&[])).spans(), [(0, 13)]);
}

#[test]
fn nothing_moves_without_a_sign_of_more_than_64_kib_of_flash() {
    let mut memory = Sample::with(&framed(&[])).memory();
    let can_move = |memory: &Memory| {
        find(&Analysis::of(memory, &Target::default()).unwrap(), memory).is_some()
    };
    memory.erase(AddressRange::single(BEYOND_64_KIB));
    // This is EEPROM.
    memory.write(Address(0x81_0000), &[0]);
    assert!(!can_move(&memory));
    // out EIND, r1; nop
    memory.write(Address(0x14), &[0x1C, 0xBE, 0, 0]);
    assert!(can_move(&memory));
}

#[test]
fn nothing_moves_that_other_code_or_data_jumps_into() {
    let inside = SUBJECT + 8;
    for (other, data) in [(call(inside).to_vec(), vec![]), (vec![], jump(inside).to_vec())] {
        assert_eq!(Sample { other, data, ..Sample::with(&framed(&[])) }.spans(), []);
    }
}

#[test]
fn a_pointer_counts_where_there_is_no_frame() {
    let pointer = (SUBJECT as u16 + 8) / 2;
    let leaf = [&WORK[..], &[RET]].concat();
    assert_eq!(Sample::with(&leaf).spans(), [(0, 9)]);
    assert_eq!(Sample { data: vec![pointer], ..Sample::with(&leaf) }.spans(), []);
    // ldi r24, 0x04; ldi r25, 0x01
    assert_eq!(Sample { other: vec![0xE084, 0xE091], ..Sample::with(&leaf) }.spans(), []);
    assert_eq!(Sample { data: vec![pointer], ..Sample::with(&framed(&[])) }.spans(), [(0, 13)]);
}

#[test]
fn a_pointer_counts_anywhere_in_a_function_with_an_open_jump() {
    // breq over an ijmp and a ret, to a part that has one way in.
    let subject = [&PUSH[..], &[0xF011, 0x9409, RET], &WORK, &[0xCFFF]].concat();
    assert_eq!(Sample::with(&subject).spans(), [(5, 9)]);
    let data = vec![SUBJECT as u16 / 2 + 7];
    assert_eq!(Sample { data, ..Sample::with(&subject) }.spans(), []);
}

#[test]
fn what_an_interrupt_handler_calls_stays() {
    let handler = call(OTHER).to_vec();
    let sample = Sample { handler, ..Sample::with(&framed(&[])) };
    assert_eq!(sample.spans(), [(0, 13)]);
    assert_eq!(Sample { other: call(SUBJECT).to_vec(), ..sample }.spans(), []);
}

#[test]
fn a_handler_that_calls_through_a_pointer_may_run_what_a_pointer_names() {
    let naming = |function: u32| Sample {
        handler: vec![ICALL],
        other: call(SUBJECT).to_vec(),
        subject: framed(&[]),
        data: vec![function as u16 / 2],
    };
    assert_eq!(naming(OTHER).pieces()[0].unseen_call, Some(Address(HANDLER)));
    assert_eq!(naming(DATA).pieces()[0].unseen_call, None);
}

#[test]
fn a_function_that_only_a_pointer_leads_to_stays() {
    let callback = SUBJECT + 26;
    let subject = [framed(&[]), framed(&[])].concat();
    let sample = Sample { data: vec![callback as u16 / 2], ..Sample::with(&subject) };
    assert_eq!(sample.spans(), [(0, 13)]);
    assert_eq!(Sample { other: call(callback).to_vec(), ..sample }.spans(), [(0, 13), (13, 13)]);
}

#[test]
fn code_that_counts_its_cycles_stays() {
    // nop, and rjmp .+0
    for delay in [0x0000, 0xC000] {
        assert_eq!(Sample::with(&framed(&[delay])).spans(), []);
    }
    // rcall .+0 only makes a frame.
    assert_eq!(Sample::with(&framed(&[0xD000])).spans(), [(0, 14)]);
}

#[test]
fn a_function_that_is_too_large_moves_in_parts() {
    let most = LARGEST_MOVED_CODE / 2;
    let of_size = |words: usize| framed(&vec![WORK[0]; words - 13]);
    assert_eq!(Sample::with(&of_size(most)).spans(), [(0, most as u64)]);
    assert_eq!(Sample::with(&of_size(most + 1)).spans(), []);
    // brne over a jmp to a case at the end, which jumps back.
    let front =
        [&[0xF411], &jump(SUBJECT + 2 * (most as u32 + 16))[..], &vec![WORK[0]; most]].concat();
    let subject = [&framed(&front)[..], &WORK, &jump(SUBJECT + 10)].concat();
    assert_eq!(Sample::with(&subject).spans(), [(most as u32 + 16, 10)]);
}

#[test]
fn a_copy_reaches_what_the_original_did_and_its_room_is_never_code() {
    // rcall OTHER, and a jmp to the next instruction but one.
    let near_call = 0xD000 | (OTHER.wrapping_sub(SUBJECT + 6) / 2) as u16 & 0xFFF;
    let sample = Sample::with(&framed(&[&[near_call, 0xF011][..], &jump(SUBJECT + 14)].concat()));
    let (mut memory, piece) = (sample.memory(), &sample.pieces()[0]);
    let processor = cpu::processor(Cpu::Avr).unwrap();
    let mover = processor.code_mover().unwrap();
    let to = Address(0x2_0100);
    let moved = mover.relocate(&memory, piece.range, to).unwrap();
    assert_eq!((moved.copy.len(), moved.room.inside), (piece.copy_size, piece.room));
    memory.write(to, &moved.copy);
    memory.write(piece.range.first(), &moved.remains);
    let text = |at: Address| processor.text(at, memory.bytes_from(at)).unwrap();
    assert_eq!(
        [piece.range.first(), to.plus(4), to.plus(8), to.plus(34)].map(text),
        ["jmp 0x20100", "rcall 0x20122", "jmp 0x2010e", "jmp 0x80"]
    );

    // Files that were patched hold this form.
    assert_eq!(moved.remains[4..9], [24, 0, 0x0F, 0xFB, 0xFF]);
    assert!(moved.remains.ends_with(&[0xFF, 0x0F, 0xFB]));
    memory.write(piece.room.first(), &[0x83, 0x95, 0x08, 0x95]);
    memory.write(Address(DATA), &(piece.room.first().0 as u16 / 2).to_le_bytes());
    assert_eq!(mover.rooms(&memory), [moved.room]);
    let analysis = Analysis::of(&memory, &Target::default()).unwrap();
    assert!(analysis.is_instruction(to) && !analysis.is_instruction(piece.room.first()));
}
