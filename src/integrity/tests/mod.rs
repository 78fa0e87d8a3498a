//! Each kind against images that are built independently in `samples`.

mod layouts;

use sha2::{Digest, Sha256};

use super::samples::{self, body, image, with_crc32, words};
use super::*;
use crate::memory::{Address, AddressRange, ByteOrder, Memory};

fn range(start: u64, end: u64) -> AddressRange {
    AddressRange::between(start, end).unwrap()
}

fn summary(checksums: &Checksums, memory: &Memory) -> String {
    let describe = |Status { checksum, state }| {
        format!("{}@{:X} {state:?}", checksum.kind, checksum.place.start())
    };
    checksums.check(memory).unwrap().into_iter().map(describe).collect::<Vec<_>>().join(", ")
}

fn found(memory: &Memory) -> String {
    summary(&Checksums::detect(memory).unwrap(), memory)
}

fn renewed(checksums: &Checksums, mut memory: Memory) -> Memory {
    for Renewal { at, bytes, .. } in checksums.renew(&memory, Renew::All).unwrap() {
        memory.write(at, &bytes);
    }
    memory
}

/// Changes the byte at `at` and renews. The result must equal `expected`, which was built anew.
fn renews_to(opened: &Memory, at: u32, expected: &Memory) {
    let checksums = Checksums::detect(opened).unwrap();
    let mut edited = opened.clone();
    edited.write(Address(at), &[expected.get(Address(at)).unwrap()]);
    assert!(summary(&checksums, &edited).contains("Stale"));
    let mut assumed = checksums.assumed();
    for (status, checked) in assumed.iter_mut().zip(checksums.check(&edited).unwrap()) {
        status.note_change(AddressRange::single(Address(at)));
        assert_eq!(*status, checked);
    }
    assert!(renewed(&checksums, edited) == *expected);
}

fn changed(bytes: &[u8]) -> Vec<u8> {
    [&[bytes[0] ^ 1], &bytes[1..]].concat()
}

/// Asks for `len` bytes after the range that bounds the string, if one does.
fn grown(
    checksums: &Checksums,
    memory: &Memory,
    string: Address,
    len: usize,
) -> Result<Option<Room>, NoRoom> {
    let after = |bounds: AddressRange| Address(bounds.end().next_multiple_of(4) as u32);
    let space = checksums.innermost_bounds(memory, string)?.map(after);
    space.map(|at| checksums.admit(memory, string, AddressRange::clamped(at, len))).transpose()
}

/// Moves `text` as the string command does, and renews.
fn moved(opened: &Memory, string: u32, text: &[u8]) -> Result<Memory, NoRoom> {
    let checksums = Checksums::detect(opened).unwrap();
    let room = grown(&checksums, opened, Address(string), text.len())?.unwrap();
    let mut memory = opened.clone();
    for (at, bytes) in &room.writes {
        memory.write(*at, bytes);
    }
    assert!(memory.filled(room.space, 0xFF).iter().all(|&byte| byte == 0xFF));
    memory.write(room.space.first(), text);
    Ok(renewed(&checksums, memory))
}

#[test]
fn every_kind_is_found() {
    let expected = [
        "mcuboot-sha256@8130 Holds, mcuboot-signature@8154 Signed",
        "nrf-settings-crc@7E000 Holds, nrf-bank0-crc@7E01C Holds, nrf-validation-crc@7E25C Holds, nrf-app-crc@7E2A2 Holds, \
         nrf-settings-crc@7F000 Holds, nrf-bank0-crc@7F01C Holds, nrf-validation-crc@7F25C Holds, nrf-app-crc@7F2A2 Holds",
        "esp32-xor@11F Holds, esp32-sha256@120 Holds, esp8266-xor@110F Holds",
        "psoc-bootloadable@7FC0 Holds, psoc-hex-sum@90300000 Holds, psoc-hex-meta@90500008 Holds",
        "lpc-vector@1C Holds, tail-crc32-le@11C Holds",
        "rp2040-boot2@100000FC Holds",
        "rp2350-signature@10000120 Signed, rp2350-sha256@100001A4 Holds",
        "lpc55-crc@28 Holds",
        "esp32-partitions-md5@8030 Holds, esp32-nvs-page@901C Holds, esp32-nvs-entry@9044 Holds, esp32-nvs-data@905C Holds",
        "psoc-bootloader@140 Holds, psoc-bootloadable@3FC0 Holds",
        "ti-oad-crc@8 Holds",
    ];
    assert_eq!(samples::all().iter().map(found).collect::<Vec<_>>(), expected);
}

#[test]
fn every_kind_is_renewed_from_the_inside_out() {
    type Build = fn(&[u8]) -> Memory;
    let builders: [(u32, usize, Build); 7] = [
        (0x20, 100, |code| image(&[(0, &samples::mcuboot(code, 0, false))])),
        (0x1000, 100, |code| samples::nordic(code, 1)),
        (0x1000, 100, |code| samples::nordic(code, 2)),
        (0x20, 100, |code| image(&[(0, &samples::esp(code, true))])),
        (0x10, 100, |code| image(&[(0, &with_crc32(&samples::esp(code, false)))])),
        (0x108, 248, samples::psoc),
        (0, 252, |code| image(&[(0, &samples::rp2040(code))])),
    ];
    for (at, len, build) in builders {
        renews_to(&build(&body(len)), at, &build(&changed(&body(len))));
    }
    let lpc = |reset| image(&[(0, &with_crc32(&samples::lpc(reset)))]);
    renews_to(&lpc(0x21), 4, &lpc(0x31));
}

#[test]
fn a_value_that_was_already_wrong_is_left_alone() {
    let mut memory = samples::nordic(&body(100), 0);
    memory.write(Address(0x1000), &[0]);
    let checksums = Checksums::detect(&memory).unwrap();
    memory.write(Address(0x1001), &[0]);
    assert!(summary(&checksums, &memory).contains("nrf-bank0-crc@7F01C AlreadyWrong"));
    assert_eq!(checksums.renew(&memory, Renew::All).unwrap(), []);
    assert_eq!(grown(&checksums, &memory, Address(0x1000), 8), Ok(None));
}

#[test]
fn signatures_and_encryption_stay_concerns_after_renewal() {
    let cases = [
        (
            image(&[(0x1000, &samples::mcuboot(&body(100), 0, true))]),
            "Holds, mcuboot-signature@10BC SignatureBroken",
        ),
        (
            image(&[(0x1000, &samples::mcuboot(&body(100), 4, false))]),
            "mcuboot-encrypted@1010 EncryptedChanged",
        ),
        (samples::nordic(&body(100), 3), "nrf-app-signature@7F2A2 SignatureBroken"),
    ];
    for (mut memory, expected) in cases {
        let checksums = Checksums::detect(&memory).unwrap();
        memory.write(Address(0x1030), &[0]);
        let after = summary(&checksums, &renewed(&checksums, memory));
        assert!(after.ends_with(expected), "{after}");
    }
}

#[test]
fn an_esp32_signature_block_is_found() {
    let mut block = vec![0xE7, 2];
    block.resize(1196, 7);
    let memory = image(&[(0, &samples::esp(&body(100), true)), (0x1000, &with_crc32(&block))]);
    assert!(found(&memory).contains("esp32-signature@1000 Signed"));
}

#[test]
fn an_image_may_be_deleted_or_moved_whole_but_not_moved_and_changed() {
    let bytes = samples::mcuboot(&body(100), 0, false);
    let opened = image(&[(0, b"boot"), (0x1000, &bytes)]);
    let checksums = Checksums::detect(&opened).unwrap();
    let state = |memory: &Memory| checksums.check(memory).unwrap()[0].state;
    assert_eq!(state(&image(&[(0, b"boot")])), State::Removed);
    let mut elsewhere = image(&[(0x9000, &bytes)]);
    assert_eq!(state(&elsewhere), State::Removed);
    elsewhere.write(Address(0x9030), &[0]);
    assert_eq!(state(&elsewhere), State::Lost);
    assert_eq!(state(&image(&[(0x1000, &changed(&bytes))])), State::Lost);
}

#[test]
fn a_crc_is_found_before_padding_after_a_gap_and_by_a_vector() {
    let ends_in_ff =
        (20..).map(|len| with_crc32(&body(len))).find(|bytes| bytes.ends_with(&[0xFF])).unwrap();
    let padded = [&ends_in_ff[..], &[0xFF; 99]].concat();
    assert_eq!(
        found(&image(&[(0, &padded)])),
        format!("tail-crc32-le@{:X} Holds", ends_in_ff.len() - 4)
    );

    let mut flash = body(100);
    flash.resize(0x7FFC, 0xFF);
    let crc = crc32fast::hash(&flash).to_be_bytes();
    let alone =
        image(&[(0x0800_0000, &flash[..100]), (0x0800_7FFC, &crc), (0x1FFF_F800, &body(16))]);
    assert_eq!(found(&alone), "tail-crc32-be@8007FFC Holds");

    let vectors = words(&[0x2000_1000, 0x40_4101, 0x40_4103, 0x40_4105, 0, 0, 0, 0x40_4420]);
    let program = [with_crc32(&[vectors, body(0x400)].concat()), body(0x300)].concat();
    assert_eq!(found(&image(&[(0x40_4000, &program)])), "tail-crc32-le@404420 Holds");
    assert_eq!(found(&image(&[(0, &program)])), "tail-crc32-le@420 Holds");
}

#[test]
fn a_move_extends_a_declared_length() {
    let longer = |len| [body(len), b"new text".to_vec()].concat();
    let mcuboot = |code: &[u8]| image(&[(0, &samples::mcuboot(code, 0, false))]);
    assert_eq!(moved(&mcuboot(&body(100)), 0x30, b"new text"), Ok(mcuboot(&longer(100))));
    let nordic = samples::nordic(&body(100), 2);
    assert_eq!(moved(&nordic, 0x1010, b"new text"), Ok(samples::nordic(&longer(100), 2)));
    assert!(
        moved(&samples::psoc(&body(248)), 0x120, b"new text") == Ok(samples::psoc(&longer(248)))
    );
}

#[test]
fn a_move_never_lands_after_the_checksum_or_on_a_trailer() {
    let refusal = |memory: Memory| moved(&memory, 0x30, b"new text").unwrap_err().to_string();
    assert!(refusal(image(&[(0, &with_crc32(&body(100)))])).contains("cannot grow"));
    assert!(
        refusal(image(&[(0, &samples::esp(&body(100), true))]))
            .contains("loads to another address")
    );
    let mcuboot = samples::mcuboot(&body(100), 0, false);
    assert!(refusal(image(&[(0, &mcuboot), (0xBC, b"next")])).contains("the data at 000000BC"));
    let magic = words(&[0xF395_C277, 0x7FEF_D260, 0x0F50_5235, 0x8079_B62C]);
    assert!(refusal(image(&[(0, &mcuboot), (0x7F0, &magic)])).contains("trailer"));

    let nordic = samples::nordic(&body(100), 1);
    let checksums = Checksums::detect(&nordic).unwrap();
    let in_settings = checksums.admit(&nordic, Address(0x7_0000), range(0x7_F800, 0x7_F808));
    assert!(matches!(in_settings, Err(NoRoom::Reserved { .. })));
}

#[test]
fn declared_checksums_that_cover_each_other_are_refused() {
    let memory = image(&[(0, &body(32))]);
    let mut checksums = Checksums::default();
    for (at, covers) in [(0, range(4, 32)), (28, range(0, 28))] {
        let formula = Formula::of(algorithm::CRC32, [covers]);
        checksums.declare(Declaration { formula, at: Address(at), order: ByteOrder::Little });
    }
    assert!(matches!(checksums.renew(&memory, Renew::Declared), Err(RenewError::Circular(_))));
}

#[test]
fn random_bytes_store_no_checksum() {
    for len in 5000..5040 {
        assert_eq!(found(&image(&[(0, &body(len))])), "");
    }
}

#[test]
fn damaged_and_cut_off_headers_are_survived_and_renewal_leaves_nothing_stale() {
    let mut random = fastrand::Rng::with_seed(16);
    for opened in samples::all() {
        let original = Checksums::detect(&opened).unwrap();
        let statuses = original.assumed();
        for _ in 0..40 {
            let checksum = &statuses[random.usize(..statuses.len())].checksum;
            let near = [checksum.place.first(), checksum.span().first()][random.usize(..2)];
            let at = near.plus(random.usize(..32));
            let mut memory = opened.clone();
            match random.u8(..4) {
                0 => memory.erase(AddressRange::spanning(at, Address::MAX)),
                1 => memory.write(at, &[0xFF; 4]),
                2 => memory.write(at, &[0; 4]),
                _ => memory.write(at, &[random.u8(..)]),
            }
            for checksums in [&original, &Checksums::detect(&memory).unwrap()] {
                let _ = grown(checksums, &memory, near.plus(40), 20);
                let after = summary(checksums, &renewed(checksums, memory.clone()));
                assert!(!after.contains("Stale"), "{after}");
            }
        }
    }
}

#[test]
fn a_header_at_the_end_of_the_address_space_is_survived() {
    let code = body(100);
    for bytes in [
        samples::mcuboot(&code, 0, true),
        samples::esp(&code, true),
        samples::rp2350(&code, 0, 8, true),
        samples::oad(&code),
        samples::partition_table(),
    ] {
        for len in 1..bytes.len() {
            let memory = image(&[(0u32.wrapping_sub(len as u32), &bytes[..len])]);
            assert!(!found(&memory).contains("AlreadyWrong"));
        }
    }
}

#[test]
fn the_later_esp8266_formats_are_renewed() {
    let version_2 = |code: &[u8]| {
        let header = words(&[0x04EA, 0x4010_0000, 0, code.len() as u32]);
        let bytes = [&header, code, &samples::esp(b"data", false)].concat();
        let crc = crc32fast::hash(&bytes);
        let crc = if crc >> 31 == 1 { !crc } else { crc + 1 };
        image(&[(0, &[bytes, words(&[crc])].concat())])
    };
    // At the last length, the inner header starts at a sector.
    for len in [0x20, 0x30, 0x40, 0xFF0] {
        renews_to(&version_2(&body(len)), 0x10, &version_2(&changed(&body(len))));
    }
    let version_3 = |code: &[u8]| {
        let bytes = samples::esp(code, false);
        image(&[(0x123, &[&bytes[..], &Sha256::digest(&bytes)].concat())])
    };
    renews_to(&version_3(&body(100)), 0x133, &version_3(&changed(&body(100))));
}

#[test]
fn a_jamcrc_is_found_at_the_end() {
    let bytes = [body(100), words(&[!crc32fast::hash(&body(100))])].concat();
    assert_eq!(found(&image(&[(0, &bytes)])), "tail-crc32-jamcrc-le@64 Holds");
}

#[test]
fn a_crc32_is_found_before_zero_padding() {
    let padded = [with_crc32(&body(100)), vec![0; 152]].concat();
    assert_eq!(found(&image(&[(0, &padded)])), "tail-crc32-le@64 Holds");
}

#[test]
fn headers_that_claim_far_more_than_the_file_holds_are_not_followed() {
    for size in [0x7FFF_FFFF, 0xFFFF_FFF0, u32::MAX] {
        let mut mcuboot = samples::mcuboot(&body(100), 0, false);
        mcuboot[0xC..0x10].copy_from_slice(&u32::to_le_bytes(size));
        let mut esp = samples::esp(&body(100), true);
        esp[0x1C..0x20].copy_from_slice(&u32::to_le_bytes(size));
        let version_2 = words(&[0x04EA, 0x4010_0000, 0, size]);
        assert_eq!(found(&image(&[(0, &mcuboot), (0x1000, &esp), (0x2000, &version_2)])), "");
    }
}
