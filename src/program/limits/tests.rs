//! For each budget, a program that stays within it and one that does not.

use super::*;
use crate::program::safety::{Escape, Level, Reason};
use crate::program::testing::*;

const SHORTER: &[u8] = b"Heater on";
/// `cbz r5`, over the next instruction.
const SKIP: u16 = 0xB105;
const PUSH: u16 = 0xB510;
const POP: u16 = 0xBD10;

/// Returns the limit that shortening the string at `ON` runs into.
fn limit(built: &Built) -> Option<Limit> {
    let verdict = built.verdict(ON, SHORTER);
    let limit = verdict.findings().iter().find_map(|finding| match finding.reason {
        Reason::Escapes(Escape::Limit(limit)) => Some(limit),
        _ => None,
    });
    assert!(limit.is_none() || verdict.level() > Level::Checked, "{verdict:?}");
    limit
}

/// Something must refer to the second string, or the two would be taken for a list.
fn program() -> Assembler {
    Assembler::at(FLASH).table(&[FLASH + OFF])
}

/// `main` calls a function that runs `body`, and then calls `callee`.
fn calling(body: &[Vec<u16>], callee: u32) -> Built {
    let mut code = [vec![PUSH], body.concat()].concat();
    code.extend(call(FAR + 2 * code.len() as u32, callee));
    code.push(POP);
    program().call(FAR).with(FAR, halfwords(&code)).finish()
}

fn text_in_r0() -> Vec<u16> {
    value_in_r0(FLASH + ON)
}

/// Returns a program with so many prologues in a row that trying each decodes about `work`
/// instructions in all. No try stands, because the row neither calls nor returns.
fn wasting(work: usize, size: usize) -> Built {
    let code = [vec![PUSH; (2 * work).isqrt()], vec![0xE7FE]].concat();
    let erased = vec![0xFF; size - DATA as usize];
    let image = program().print(ON).with(FAR, erased);
    image.with(FAR + 0x100, halfwords(&code)).finish()
}

#[test]
fn the_work_of_the_tracer_is_bounded_by_the_size_of_the_image() {
    let size = 0x4000;
    assert_eq!(limit(&wasting(size * WORK_PER_BYTE * 9 / 10, size)), None);
    assert_eq!(limit(&wasting(size * WORK_PER_BYTE * 11 / 10, size)), Some(Limit::Tracing));
}

#[test]
fn the_work_that_the_tracer_takes_back_is_bounded_in_a_large_image_too() {
    let size = 2 * WASTED_WORK / WORK_PER_BYTE;
    assert_eq!(limit(&wasting(WASTED_WORK * 9 / 10, size)), None);
    assert_eq!(limit(&wasting(WASTED_WORK * 11 / 10, size)), Some(Limit::Tracing));
}

fn limit_of_flow(built: &Built) -> Option<Limit> {
    built.analysis.flow().unwrap().limit
}

#[test]
fn an_8_bit_program_larger_than_any_chip_is_not_followed() {
    // wdr, and the jump that ends the program.
    let limit = |count: usize| limit_of_flow(&avr(&vec![0x95A8; count - 1]));
    assert_eq!(limit(MOST_8_BIT_INSTRUCTIONS), None);
    assert_eq!(limit(MOST_8_BIT_INSTRUCTIONS + 1), Some(Limit::GraphSize));
}

/// Returns an AVR program in which every low byte goes with every high byte, so that joining them
/// makes about `wide` nodes. It has `plain` nodes besides.
fn pairing(wide: usize, plain: usize) -> Built {
    let count = (wide / 2).isqrt();
    // sbrc r5, 0; ld r30, X
    let lows = [0xFC50, 0x91EC].repeat(count);
    // ld r0, Z
    let highs = [ldi(31, 1), 0x8000].repeat(count);
    avr(&[lows, highs, vec![ldi(16, 1); plain]].concat())
}

#[test]
fn joining_bytes_lets_the_graph_grow_only_so_much() {
    let plain = 1 << 14;
    let room = plain * (GRAPH_GROWTH - 1);
    assert_eq!(limit_of_flow(&pairing(room * 9 / 10, plain)), None);
    assert_eq!(limit_of_flow(&pairing(room * 12 / 10, plain)), Some(Limit::GraphSize));
}

#[test]
fn one_address_is_followed_to_so_many_uses() {
    // cmp r0, #0
    let used = |count| calling(&[text_in_r0(), vec![0x2800; count]], PRINT);
    assert_eq!(used(STEPS_PER_WALK - 20).verdict(ON, SHORTER).level(), Level::Checked);
    assert_eq!(limit(&used(STEPS_PER_WALK)), Some(Limit::Steps));
}

#[test]
fn many_addresses_share_the_steps_of_one_walker() {
    // Each case loads the address, and jumps to the same long row of `cmp r0, #0`.
    let with_cases = |count: usize| {
        let case = |later: usize| [text_in_r0(), vec![SKIP, 0xE000 | (6 * later as u16)]].concat();
        let cases = (0..count).rev().flat_map(case).collect();
        calling(&[cases, vec![POP], vec![0x2800; STEPS_PER_WALK * 5 / 6]], PRINT)
    };
    assert_eq!(limit(&with_cases(STEPS_PER_NODE)), None);
    assert_eq!(limit(&with_cases(STEPS_PER_NODE + 4)), Some(Limit::Steps));
}

#[test]
fn one_place_is_visited_with_so_many_offsets() {
    // Each `adds r0, #1` that may be skipped makes one more address.
    let with_values =
        |count: usize| calling(&[text_in_r0(), [SKIP, 0x3001].repeat(count - 1)], PRINT);
    assert_eq!(limit(&with_values(VALUES_PER_NODE)), None);
    assert_eq!(limit(&with_values(VALUES_PER_NODE + 1)), Some(Limit::Steps));
}

#[test]
fn an_address_is_followed_through_so_many_calls() {
    let through = |count: usize| {
        let function = |index: u32| {
            let at = FAR + 8 * index;
            let [high, low] = call(at + 2, if index + 1 < count as u32 { at + 8 } else { PRINT });
            [PUSH, high, low, POP]
        };
        let code: Vec<u16> = (0..count as u32).flat_map(function).collect();
        program().address(0, ON).call(FAR).with(FAR, halfwords(&code)).finish()
    };
    assert_eq!(through(DEEPEST_CALL).verdict(ON, SHORTER).level(), Level::Checked);
    assert_eq!(limit(&through(DEEPEST_CALL + 1)), Some(Limit::CallDepth));
}

/// Returns a program that passes a count with the text. The count has about `nodes` constants and
/// joins before it, and the text's length is the one that a search reaches last.
fn with_counts(nodes: usize) -> Built {
    // movs r1, #12, and then movs r1, #7
    calling(&[vec![0x210C], [SKIP, 0x2107].repeat(nodes / 2), text_in_r0()], PRINT_COUNT)
}

#[test]
fn a_verdict_sees_a_length_that_the_short_search_does_not_reach() {
    // A reference has a length only if the search finds a single number.
    for (nodes, length) in [(SOURCES_PER_SEARCH - 2, None), (SOURCES_PER_SEARCH + 4, Some(7))] {
        let built = with_counts(nodes);
        assert_eq!(built.analysis.references().to(built.at(ON))[0].length, length);
        assert!(built.verdict(ON, SHORTER).has(&Reason::Length(12)), "{nodes}");
    }
}

#[test]
fn a_verdict_says_when_it_has_not_seen_every_source_of_a_count() {
    let within = with_counts(SOURCES_PER_JUDGEMENT - 2);
    assert!(within.verdict(ON, SHORTER).has(&Reason::Length(12)));
    assert_eq!(limit(&within), None);
    assert_eq!(limit(&with_counts(SOURCES_PER_JUDGEMENT + 4)), Some(Limit::Sources));
}

#[test]
fn the_reader_of_a_row_is_looked_for_so_far_before_it() {
    let verdict = |distance: u32| {
        let rows = [vec![FLASH + OFF; distance as usize / 4], vec![FLASH + ON]].concat();
        // lsls r5, #2; ldr r0, [r4, r5]
        let code = program().address(4, TABLE).raw(&[0x00AD, 0x5960]).call(PRINT);
        code.table(&rows).finish().verdict(ON, SHORTER)
    };
    assert_eq!(verdict(LARGEST_TABLE).level(), Level::Checked);
    assert!(verdict(LARGEST_TABLE + 4).has(&Reason::UnreadTable));
}
