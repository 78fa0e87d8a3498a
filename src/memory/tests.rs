//! Compares the image with a simple model: a map from each address to its byte.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;

type ByteMap = BTreeMap<u32, u8>;

/// The tests use a window this small, so that random ranges often touch and overlap.
const WINDOW: u32 = 48;

/// Runs `test` with many seeds, in a window at each end of the address space.
fn for_each_case(test: impl Fn(&mut Rng, AddressRange)) {
    for seed in 0..200 {
        for first in [0, u32::MAX - (WINDOW - 1)] {
            test(&mut Rng::with_seed(seed), AddressRange::clamped(Address(first), WINDOW as usize));
        }
    }
}

fn addresses(range: AddressRange) -> std::ops::RangeInclusive<u32> {
    range.first().0..=range.last().0
}

fn random_range(random: &mut Rng, window: AddressRange) -> AddressRange {
    AddressRange::clamped(Address(random.u32(addresses(window))), random.usize(1..16))
}

/// The bytes have few values, so that equal bytes are common too.
fn random_piece(random: &mut Rng, window: AddressRange) -> (AddressRange, Vec<u8>) {
    let range = random_range(random, window);
    (range, addresses(range).map(|_| random.u8(..3)).collect())
}

fn random_memory(random: &mut Rng, window: AddressRange) -> Memory {
    let pieces = (0..4).map(|_| random_piece(random, window));
    pieces.map(|(range, bytes)| (range.first(), bytes)).collect()
}

/// Also checks that no region is empty, and that there is a gap between any two.
fn model_of(memory: &Memory) -> ByteMap {
    assert!(memory.regions().iter().all(|region| !region.bytes().is_empty()));
    assert!(memory.regions().is_sorted_by(|a, b| a.range().end() < b.range().start()));
    let mut model = ByteMap::new();
    for region in memory.regions() {
        model.extend(addresses(region.range()).zip(region.bytes().iter().copied()));
    }
    model
}

#[test]
fn writing_and_erasing_match_the_model() {
    for_each_case(|random, window| {
        let mut memory = Memory::default();
        let mut model = ByteMap::new();
        for _ in 0..12 {
            let (range, bytes) = random_piece(random, window);
            if random.u8(..3) == 0 {
                memory.erase(range);
                model.retain(|&address, _| !range.contains(Address(address)));
            } else {
                memory.write(range.first(), &bytes);
                model.extend(addresses(range).zip(bytes));
            }
            assert_eq!(model_of(&memory), model);
        }
    });
}

#[test]
fn queries_match_the_model() {
    for_each_case(|random, window| {
        let memory = random_memory(random, window);
        let model = model_of(&memory);
        let range = random_range(random, window);
        let bytes: Vec<Option<u8>> = addresses(range).map(|at| model.get(&at).copied()).collect();

        let whole: Option<Vec<u8>> = bytes.iter().copied().collect();
        assert_eq!(memory.slice(range), whole.as_deref());
        let filled: Vec<u8> = bytes.iter().map(|byte| byte.unwrap_or(9)).collect();
        assert_eq!(memory.filled(range, 9), filled);
        assert_eq!(memory.size_within(range), bytes.iter().flatten().count() as u64);
        let gaps = memory.gaps(range).into_iter().flat_map(addresses);
        assert!(gaps.eq(addresses(range).filter(|at| !model.contains_key(at))));
        assert!(model_of(&memory.cropped(range)).iter().eq(model.range(addresses(range))));

        let at = range.first();
        let key = |(&address, _): (&u32, &u8)| Address(address);
        assert_eq!(memory.at_or_after(at), model.range(at.0..).next().map(key));
        assert_eq!(memory.at_or_before(at), model.range(..=at.0).next_back().map(key));
    });
}

#[test]
fn the_builder_lets_later_data_win_and_reports_each_overlapping_record() {
    for_each_case(|random, window| {
        let pieces: Vec<_> = (0..6).map(|_| random_piece(random, window)).collect();
        let mut builder = MemoryBuilder::default();
        let mut model = ByteMap::new();
        let mut expected = Vec::new();
        for (index, (range, bytes)) in pieces.iter().enumerate() {
            builder.push(range.first(), bytes);
            let overlaps: Vec<bool> = (addresses(*range).zip(bytes))
                .filter_map(|(at, &byte)| model.insert(at, byte).map(|old| old == byte))
                .collect();
            if !overlaps.is_empty() {
                expected.push((index, !overlaps.contains(&false)));
            }
        }
        let placements =
            pieces.iter().enumerate().map(|(origin, &(range, _))| Placement { range, origin });
        let mut found = Vec::new();
        builder.find_clashes(placements, |clash| found.push((clash.later, clash.equal)));
        assert_eq!(found, expected);
        assert_eq!(model_of(&builder.finish()), model);
    });
}

#[test]
fn differences_cover_exactly_the_addresses_that_differ() {
    for_each_case(|random, window| {
        let old = random_memory(random, window);
        let new = random_memory(random, window);
        let mut patched = old.clone();
        for difference in differences(&old, &new) {
            let mut covered = addresses(difference.range).map(Address);
            assert!(covered.all(|at| old.get(at) != new.get(at)));
            difference.apply_to(&mut patched);
        }
        assert_eq!(patched, new);

        let in_conflict = model_of(&old)
            .into_iter()
            .filter(|&(at, byte)| new.get(Address(at)).is_some_and(|other| other != byte));
        assert!(conflicts(&old, &new).flat_map(addresses).eq(in_conflict.map(|(at, _)| at)));
    });
}

#[test]
fn a_snapshot_keeps_the_first_content_of_each_address() {
    let range = |start, end| AddressRange::between(start, end).unwrap();
    let mut snapshot = Snapshot::default();
    snapshot.record(range(2, 4), Some(b"cd"));
    snapshot.record(range(4, 5), None);
    snapshot.record(range(1, 6), Some(b"12345"));
    let recorded = [0, 1, 2, 4, 5].map(|at| snapshot.get(Address(at)));
    assert_eq!(recorded, [None, Some(Some(b'1')), Some(Some(b'c')), Some(None), Some(Some(b'5'))]);

    let now = Memory::of(Address(0), b"?1cd!5?".to_vec());
    let added = Difference { range: range(4, 5), old: None, new: Some(b"!".to_vec()) };
    assert_eq!(snapshot.differences(&now), [added]);
}

#[test]
fn ranges_stay_inside_the_address_space() {
    assert_eq!(AddressRange::sized(Address::MAX, 2), None);
    assert_eq!(AddressRange::sized(Address(0), 0), None);
    assert_eq!(AddressRange::clamped(Address::MAX, 2), AddressRange::single(Address::MAX));
    assert_eq!(AddressRange::ALL.size(), ADDRESS_SPACE);
    assert_eq!(Address::MAX.offset(1), None);
    assert_eq!(Address(0).offset(-1), None);
    let blocks = AddressRange::clamped(Address(0xFFFF_FFEE), 99).blocks(16);
    let blocks: Vec<String> = blocks.map(|block| block.to_string()).collect();
    assert_eq!(blocks, ["FFFFFFEE-FFFFFFEF", "FFFFFFF0-FFFFFFFF"]);
}
