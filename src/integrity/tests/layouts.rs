//! The forms that one vendor's header can take.

use super::*;

/// The states after the byte at `at` is changed and the checksums are renewed.
fn after_edit(opened: &Memory, at: u32) -> String {
    let checksums = Checksums::detect(opened).unwrap();
    let mut edited = opened.clone();
    edited.write(Address(at), &[!opened.get(Address(at)).unwrap()]);
    summary(&checksums, &renewed(&checksums, edited))
}

#[test]
fn an_rp2350_hash_leaves_out_the_trial_flag_and_takes_the_size_of_cleared_ram() {
    let back = 0_u32.wrapping_sub(108);
    let relative = [0x0200_0706, 0, 0x2000_0000, 0x8_2000, back, 0x2000_0000, 100];
    let absolute = [0x8100_0406, 0x1000_0000, 0x1000_0000, 0x1000_0064];
    for base in [0, 0x1000_0000] {
        for (load_map, cleared) in [(&relative[..], &[0x8_2000][..]), (&absolute, &[])] {
            let build = |code: &[u8]| {
                let hashed = [words(cleared), code.to_vec()].concat();
                image(&[(
                    base,
                    &[code, &samples::rp2350_block(load_map, &hashed, 8, false)].concat(),
                )])
            };
            renews_to(&build(&body(100)), base, &build(&changed(&body(100))));
        }
    }
}

#[test]
fn an_rp2350_signature_or_shortened_hash_is_not_renewed() {
    let signed = image(&[(0, &samples::rp2350(&body(100), 0x1000_0000, 8, true))]);
    assert_eq!(
        after_edit(&signed, 5),
        "rp2350-signature@88 SignatureBroken, rp2350-sha256@10C Holds"
    );
    let short = image(&[(0, &samples::rp2350(&body(100), 0x1000_0000, 2, false))]);
    assert_eq!(after_edit(&short, 5), "rp2350-sha256@88 UnverifiedChanged");
}

#[test]
fn text_stays_inside_what_an_rp2350_copies_to_ram() {
    let room = |runtime| {
        let memory = image(&[(0, &samples::rp2350(&body(100), runtime, 8, false))]);
        grown(&Checksums::detect(&memory).unwrap(), &memory, Address(8), 8)
    };
    assert_eq!(room(0x1000_0000), Ok(None));
    assert!(matches!(room(0x2000_0000), Err(NoRoom::Outside { .. })));
}

#[test]
fn an_nxp_image_grows_unless_the_rom_reads_its_end() {
    let build = |code: &[u8], flags| image(&[(0, &samples::lpc55(code, flags))]);
    let longer = [body(100), b"new text".to_vec()].concat();
    assert_eq!(moved(&build(&body(100), 0x4005), 0x50, b"new text"), Ok(build(&longer, 0x4005)));
    for flags in [0x2005, 0x4805, 0x4002] {
        assert!(moved(&build(&body(100), flags), 0x50, b"new text").is_err(), "{flags:X}");
    }
}

#[test]
fn an_nxp_certificate_is_a_signature_and_handlers_are_no_header() {
    let table = |reserved: [u32; 3]| {
        let vectors = [words(&[0x2000_1000, 0x41, 0, 0, 0, 0, 0, 0]), words(&reserved)].concat();
        image(&[(0, &[&vectors, &body(0x54), &b"cert"[..], &body(0x7C)].concat())])
    };
    assert_eq!(after_edit(&table([0x100, 4, 0x80]), 0x50), "lpc55-signature@80 SignatureBroken");
    assert_eq!(found(&table([0xC5; 3])), "");
    assert_eq!(found(&table([0x100, 4, 0x84])), "");
}

#[test]
fn a_psoc_4_bootloader_is_renewed_without_its_vectors() {
    let build = |code: &[u8]| samples::psoc4(code, true);
    renews_to(&build(&body(64)), 0x100, &build(&changed(&body(64))));
    let memory = build(&body(64));
    assert_eq!(found(&memory), "psoc-bootloader@140 Holds, psoc-bootloadable@3FC0 Holds");
    let mut edited = memory.clone();
    edited.write(Address(0xBF), &[1]);
    assert_eq!(summary(&Checksums::detect(&memory).unwrap(), &edited), found(&memory));
}

#[test]
fn a_psoc_bootloader_whose_byte_is_not_found_is_not_renewed() {
    let states = after_edit(&samples::psoc4(&body(64), false), 0x100);
    assert_eq!(states, "psoc-bootloadable@3FC0 Holds, psoc-bootloader@3FC5 UnverifiedChanged");
}

#[test]
fn every_nvs_page_is_renewed_and_erased_entries_are_left_alone() {
    let mut page = samples::nvs_page(b"text\0");
    let flash = |last: &[u8]| image(&[(0, &[&page.repeat(299), last].concat())]);
    let checksums = Checksums::detect(&flash(&page)).unwrap();
    let mut edited = flash(&page);
    edited.write(Address(299 * 0x1000 + 0x60), b"n");
    assert!(renewed(&checksums, edited) == flash(&samples::nvs_page(b"next\0")));
    page[0x20] = 0xF0;
    assert_eq!(found(&image(&[(0, &page)])), "esp32-nvs-page@1C Holds");
}

#[test]
fn an_announced_value_is_renewed_only_if_its_rule_reproduces_it() {
    let build = |code: &[u8]| image(&[(0, &samples::oad(code))]);
    renews_to(&build(&body(100)), 44, &build(&changed(&body(100))));
    let mut memory = build(&body(100));
    memory.write(Address(8), &[1, 2, 3, 4]);
    assert_eq!(after_edit(&memory, 50), "ti-oad-crc@8 UnverifiedChanged");
    memory.write(Address(8), &[0xFF; 4]);
    assert_eq!(found(&memory), "");
}

#[test]
fn announced_signatures_and_crcs_are_found() {
    let security_segment = [&[3][..], &body(100)].concat();
    let oad = image(&[(0, &samples::oad(&security_segment))]);
    assert_eq!(after_edit(&oad, 140), "ti-oad-crc@8 Holds, ti-oad-signature@41 SignatureBroken");

    let table = words(&[0x4120_00D1, 0x6000_2000, 0, 0, 0x6000_1020, 0x6000_1000, 0x6000_1080, 0]);
    let imx =
        |commands| image(&[(0x1000, &[table.clone(), body(0x60), words(&[commands])].concat())]);
    assert_eq!(after_edit(&imx(0x4250_00D4), 0x1040), "imx-hab-signature@1080 SignatureBroken");
    assert_eq!(found(&imx(0)), "");

    let mut vectors = words(&[0x2000_1000, 0x8401, 0, 0]);
    vectors.resize(0x3C0, 0);
    let area = [&b"kcfg"[..], &words(&[0x8000, 0x400])].concat();
    let crc = samples::mpeg2(&[&vectors[..], &area, &body(0x30)].concat());
    let kinetis = [&vectors[..], &area, &crc, &body(0x30)].concat();
    assert_eq!(after_edit(&image(&[(0x8000, &kinetis)]), 0x83F0), "kinetis-crc@83CC Holds");
    assert_eq!(after_edit(&image(&[(0, &kinetis)]), 0x3F0), "kinetis-crc@3CC Holds");

    vectors[0x34..0x38].copy_from_slice(&words(&[0x83C0]));
    let magic = words(&[0xFA79_B713, 0xB7DD_25C9, 0xE0CF_F3AD, 0xB814_B6F1]);
    let silabs = |signature_type| {
        let properties = [magic.clone(), words(&[0x100, signature_type, 0x8400])].concat();
        image(&[(0, &[vectors.clone(), properties, body(0x24 + 64)].concat())])
    };
    assert_eq!(found(&silabs(0)), "");
    assert_eq!(after_edit(&silabs(1), 0x3F0), "silabs-signature@400 SignatureBroken");
    assert_eq!(after_edit(&silabs(2), 0x3F0), "silabs-crc@400 UnverifiedChanged");
}
