//! Checksums that a boot ROM or a bootloader verifies: ESP32 tables, NXP, RP2350, PSoC and Telink.

use crate::corpus::corpus;
use crate::support::*;
use crate::vendor_tools::{kinds, program};

fn sandbox_with(name: &str, source: std::path::PathBuf) -> Sandbox {
    let sandbox = Sandbox::with("");
    sandbox.write(name, std::fs::read(source).unwrap());
    sandbox
}

fn fault(name: &str) -> Sandbox {
    sandbox_with(name, project("tests/faults").join(name))
}

/// Checks that `edit` is refused because of `kind`, and that every value holds after a renewal.
/// The result is `new-NAME`.
#[track_caller]
fn assert_kept(sandbox: &Sandbox, name: &str, edit: &str, kind: &str) {
    let found = kinds(sandbox, name);
    assert!(found.contains(kind) && !found.contains('!'), "{found}");
    let patch = format!("patch {name} {edit} -o new-{name}");
    sandbox.run(&patch).exits(1).says(kind).says("--restamp");
    sandbox.run(&format!("{patch} --restamp")).exits(0).prints(&format!("{kind} checksum renewed"));
    assert_eq!(kinds(sandbox, &format!("new-{name}")), found);
}

#[test]
fn each_sample_holds_refuses_a_patch_and_holds_again() {
    for (name, edit, kind) in [
        ("esp32-table-nvs.bin", "-e 'text 804C spiffs1'", "esp32-partitions-md5"),
        ("esp32-table-nvs.bin", "-e 'text 90C3 123456'", "esp32-nvs-data"),
        ("esp32-table-nvs.bin", "-e 'text 9068 name'", "esp32-nvs-entry"),
        ("esp32-table-nvs.bin", "-e 'put 9004 u32 7'", "esp32-nvs-page"),
        ("lpc55-crc.bin", "--string Hello Howdy", "lpc55-crc"),
        ("rp2350-hashed.uf2", "--string Hello Howdy", "rp2350-sha256"),
    ] {
        assert_kept(&fault(name), name, edit, kind);
    }
}

#[test]
fn an_nvs_string_cannot_outgrow_its_stored_size() {
    let sandbox = fault("esp32-table-nvs.bin");
    let patch = r"patch esp32-table-nvs.bin -e 'text 90C0 SN-0000001\0' --restamp -o b.bin";
    sandbox.run(patch).exits(1).says("[esp32-nvs-data] cannot be renewed");
    sandbox.run(&format!("{patch} -e 'put 90B8 u16 11'")).exits(0);
    assert_eq!(kinds(&sandbox, "b.bin"), kinds(&sandbox, "esp32-table-nvs.bin"));
}

#[test]
fn a_new_text_does_not_start_in_a_crc_that_looks_like_text() {
    let sandbox = fault("esp32-table-nvs.bin");
    // The CRC of this text ends in an "h", just before the text.
    let first = r"-e 'text 90C0 my-network\0' -e 'put 90B8 u16 11' --restamp";
    sandbox.run(&format!("patch esp32-table-nvs.bin {first} -o a.bin")).exits(0);
    let patch =
        |old: &str| sandbox.run(&format!("patch a.bin --string {old} lab --restamp -o b.bin"));
    patch("hmy-network").exits(1).says("000090BC-000090BF are the stored esp32-nvs-data");
    patch("my-network").exits(0);
    assert!(sandbox.bytes("b.bin")[0x90C0..].starts_with(b"lab\0"));
    let mut editor = sandbox.edit("a.bin --at 90C2");
    editor.keys("s").shows("String: ").keys(CTRL_U).keys("lab\r").shows("[Go ahead?]");
}

#[test]
fn a_telink_image_is_kept_inside_another_file() {
    let file = |text: &[u8]| {
        let image = [&b"\x58\x80\0\0\0\0\x5D\x02KNLT"[..], &[0; 12], &[40, 0, 0, 0], text].concat();
        [&[7; 62][..], &image, &(!crc32fast::hash(&image)).to_le_bytes(), b"settings"].concat()
    };
    let sandbox = Sandbox::with("");
    sandbox.write("a.bin", file(b"Hello\0\0\0"));
    assert_kept(&sandbox, "a.bin", "-e 'text 5A Howdy'", "tail-crc32-jamcrc-le");
    assert_eq!(sandbox.bytes("new-a.bin"), file(b"Howdy\0\0\0"));
}

/// A GBL file with these tags, after a header of the size that a Zigbee OTA file has.
fn gbl_in_ota(tags: &[(u32, &[u8])]) -> Vec<u8> {
    let header: (u32, &[u8]) = (0x03A6_17EB, &[0, 0, 0, 3, 0, 0, 0, 0]);
    let mut gbl = Vec::new();
    for (tag, value) in [header].iter().chain(tags) {
        gbl.extend([&tag.to_le_bytes(), &(value.len() as u32).to_le_bytes(), *value].concat());
    }
    gbl.extend(b"\xFC\x04\x04\xFC\x04\0\0\0");
    [&[7; 62][..], &gbl, &crc32fast::hash(&gbl).to_le_bytes()].concat()
}

#[test]
fn a_gbl_file_is_kept_inside_another_file() {
    const DATA: u32 = 0xFD03_03FD;
    let sandbox = Sandbox::with("");
    sandbox.write("a.bin", gbl_in_ota(&[(DATA, b"\0\x40\0\0Hello\0\0\0")]));
    assert_kept(&sandbox, "a.bin", "-e 'text 5A Howdy'", "gbl-crc");
    assert_eq!(sandbox.bytes("new-a.bin"), gbl_in_ota(&[(DATA, b"\0\x40\0\0Howdy\0\0\0")]));
    for (tag, kind) in [(0xF70A_0AF7, "gbl-signature"), (0xFA06_06FA, "gbl-encrypted")] {
        sandbox.write("a.bin", gbl_in_ota(&[(DATA, b"\0\x40\0\0Hello\0\0\0"), (tag, &[9; 64])]));
        sandbox.run("patch a.bin -e 'text 5A Howdy' --restamp -o b.bin").exits(1).says(kind);
    }
}

#[test]
fn an_esp32_application_is_kept_at_any_offset() {
    let file = |offset: usize, text: &[u8]| {
        let data = [b"\x32\x54\xCD\xAB", text].concat();
        let mut image = b"\xE9\x01\x02\x2F\0\0\x80\x40\xEE".to_vec();
        image.resize(24, 0);
        image.extend([&b"\x20\0\0\x42\x0C\0\0\0"[..], &data, &[0; 3]].concat());
        image.push(data.iter().fold(0xEF, |sum, byte| sum ^ byte));
        [vec![7; offset], image].concat()
    };
    for offset in [0, 62] {
        let sandbox = Sandbox::with("");
        sandbox.write("a.bin", file(offset, b"Hello\0\0\0"));
        assert_eq!(kinds(&sandbox, "a.bin"), "esp32-xor");
        assert_kept(&sandbox, "a.bin", &format!("-e 'text {:X} Howdy'", offset + 36), "esp32-xor");
        assert_eq!(sandbox.bytes("new-a.bin"), file(offset, b"Howdy\0\0\0"));
    }
}

#[test]
fn an_rp2350_hash_that_the_rule_does_not_give_is_not_taken_for_harmless() {
    let sandbox = fault("rp2350-hashed.uf2");
    sandbox.run("patch rp2350-hashed.uf2 --string Hello Howdy --force -o a.uf2").exits(0);
    let patch = "patch a.uf2 --string Howdy Salut --restamp -o b.uf2";
    let ran = sandbox.run(patch).exits(1).says("[rp2350-sha256], which ihxedit cannot compute");
    assert!(!ran.err.contains("needs renewing"), "{ran:#?}");
}

#[test]
fn an_nvs_partition_may_be_erased_or_moved() {
    let sandbox = fault("esp32-table-nvs.bin");
    sandbox.run("patch esp32-table-nvs.bin -e 'fill 9000+12K FF' --restamp -o b.bin").exits(0);
    assert!(sandbox.bytes("b.bin")[0x9000..].iter().all(|&byte| byte == 0xFF));
    sandbox.run("patch esp32-table-nvs.bin -e 'move 9000+12K 20000' -o b.hex").exits(0);
}

#[test]
fn the_editor_renews_an_nvs_entry_as_patch_does() {
    let sandbox = fault("esp32-table-nvs.bin");
    sandbox.run("patch esp32-table-nvs.bin -e 'text 90C3 7' --restamp -o b.bin").exits(0);
    let mut editor = sandbox.edit("esp32-table-nvs.bin");
    editor.shows("00000000").keys(":text 90C3 7\r").shows("checksum STALE");
    editor.keys(":restamp\r").hides("STALE").save_and_quit();
    assert!(sandbox.bytes("esp32-table-nvs.bin") == sandbox.bytes("b.bin"));
}

#[test]
fn an_edit_under_a_checksum_that_cannot_be_computed_says_so() {
    let header =
        b"CC26x2R1\x11\x22\x33\x44\x03\x01\xFE\xFF\xFF\xFF\x01\x00\xFF\xFF\xFF\xFF\x40\0\0\0";
    let image = [header, &[1; 12][..], b"\x2C\0\xFF\xFF\x01\x02\x03\0Hello, OAD image"].concat();
    let sandbox = Sandbox::with(file(&[(0, &image), (0x5_7FA8, b"CCFG")]));
    let info = sandbox.run("info a.hex --json").json();
    assert_eq!(info["images"][0]["checksums"][0]["state"], "unverified");
    let patch = "patch a.hex -e 'text 30 Howdy' --restamp -o b.hex";
    sandbox.run(patch).exits(1).says("[ti-oad-crc], which ihxedit cannot compute");
    sandbox.run(&format!("{patch} --force")).exits(0).says("ti-oad-crc");
    sandbox.patched("-e 'bytes 57FA8 00'");
    // Whoever knows the rule can declare it.
    sandbox.patched("-e 'crc crc32 C-3F --at 8 --keep' -e 'text 30 Howdy'");
    sandbox.run("info b.hex").exits(0).prints("ti-oad-crc, ok");
}

#[test]
#[ignore = "needs the corpus and srec_cat"]
fn real_psoc_and_telink_images_are_kept() {
    // srec_cat sums the range, and the last byte that it prints is that sum.
    let sum = |name: &str, range: &str| {
        format!(
            "srec_cat new-{name} -intel -crop {range} -checksum-positive-l-e 0x70000000 1 1 -crop 0x70000000 -offset -0x70000000 -o - -binary | od -An -tx1 | grep -x ' 00'"
        )
    };
    let (psoc4, psoc5) = ("psoc4-bootloadable.hex", "psoc5-bootloadable-a.hex");
    let jamcrc = "head -c -4 new-telink-atc.bin | gzip | tail -c 8 | head -c 4 | od -An -tu4 > crc \
                  && test $((4294967295 - $(cat crc))) = $(tail -c 4 new-telink-atc.bin | od -An -tu4)";
    for (folder, name, at, kind, judge) in [
        (
            "firmware",
            psoc4,
            "4000",
            "psoc-bootloadable",
            sum(psoc4, "0x3000 0x19500 0x1FFC0 0x1FFC1"),
        ),
        ("firmware", psoc4, "1000", "psoc-bootloader", sum(psoc4, "0xC0 0x3000")),
        ("stamped", psoc5, "1000", "psoc-bootloader", sum(psoc5, "0 0x2300")),
        ("firmware", "telink-atc.bin", "1000", "tail-crc32-jamcrc-le", jamcrc.to_owned()),
    ] {
        let sandbox = sandbox_with(name, corpus(folder).join(name));
        let edit = format!("-e 'bytes {at} 5A'");
        assert_kept(&sandbox, name, &edit, kind);
        sandbox.shell(&judge).exits(0);
        sandbox.run(&format!("patch {name} {edit} --force -o new-{name}")).exits(0);
        sandbox.shell(&judge).exits(1);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_other_real_programs_have_no_checksum() {
    let sandbox = Sandbox::with("");
    for entry in std::fs::read_dir(corpus("firmware")).unwrap() {
        let path = entry.unwrap().path();
        let expected = match path.file_name().unwrap().to_str().unwrap() {
            "SOURCES.tsv" => continue,
            "qmk-planck.bin" => "dfu-suffix",
            "circuitpython.uf2" => "rp2040-boot2",
            "telink-atc.bin" => "tail-crc32-jamcrc-le",
            "psoc4-bootloadable.hex" => {
                "psoc-bootloader psoc-bootloadable psoc-hex-sum psoc-hex-meta"
            }
            _ => "",
        };
        assert_eq!(kinds(&sandbox, &format!("'{}'", path.display())), expected, "{path:?}");
    }
}

#[test]
#[ignore = "needs nxpimage"]
fn a_patched_nxp_image_equals_the_one_that_nxpimage_makes_of_the_patched_program() {
    let sandbox = Sandbox::with("");
    let make = |body: &[u8], output: &str| {
        sandbox.write("body.bin", body);
        let settings = format!(
            "family: lpc55s69\noutputImageExecutionTarget: xip\noutputImageAuthenticationType: crc\n\
             outputImageExecutionAddress: 0\ninputImageFile: body.bin\nmasterBootOutputFile: {output}\n"
        );
        sandbox.write("image.yaml", settings);
        sandbox.shell("nxpimage mbi export -c image.yaml").exits(0);
    };
    let mut body = program(0);
    make(&body, "a.bin");
    assert_kept(
        &sandbox,
        "a.bin",
        "--string Hello 'A much longer hello' --move-to auto",
        "lpc55-crc",
    );
    let moved_to = body.len() as u32;
    body[0x54..0x58].copy_from_slice(&moved_to.to_le_bytes());
    body.extend(b"A much longer hello, bootloader\0");
    make(&body, "c.bin");
    assert!(sandbox.bytes("new-a.bin") == sandbox.bytes("c.bin"));
}

#[test]
#[ignore = "needs Espressif's NVS generator in the Python of nxpimage"]
fn a_patched_nvs_partition_equals_the_one_that_espressif_s_generator_makes() {
    let sandbox = Sandbox::with("");
    let python = r#""$(dirname "$(readlink -f "$(command -v nxpimage)")")/python""#;
    let make = |greeting: &str, command: &str, output: &str| {
        // The numbers fill more than two pages, and the blob is cut into chunks.
        let numbers: String = (0..300).map(|key| format!("n{key},data,u32,{key}\n")).collect();
        sandbox.write("blob", format!("{greeting} blob {}{greeting} end", ".".repeat(5000)));
        let rows = format!("text,data,string,{greeting} text\nblob,file,binary,blob\n");
        sandbox
            .write("a.csv", format!("key,type,encoding,value\nspace,namespace,,\n{numbers}{rows}"));
        let generator = format!("{python} -m esp_idf_nvs_partition_gen");
        sandbox.shell(&format!("{generator} {command} a.csv {output} 0x8000")).exits(0);
    };
    make("Hello", "generate", "a.bin");
    make("Howdy", "generate", "c.bin");
    assert_kept(&sandbox, "a.bin", "--string Hello Howdy --all", "esp32-nvs-data");
    assert!(sandbox.bytes("new-a.bin") == sandbox.bytes("c.bin"));

    // The longer text of another partition lies where this one has entries.
    make(&"Hello ".repeat(20), "generate", "other.bin");
    sandbox.run("convert other.bin -o other.hex").exits(0);
    sandbox.run("patch a.bin -e 'erase 0+32K' -e 'merge other.hex' --restamp -o b.bin").exits(0);
    assert!(sandbox.bytes("b.bin") == sandbox.bytes("other.bin"));

    make("Hello", "encrypt --keygen", "secret.bin");
    sandbox
        .run("patch secret.bin -e 'text 100 Howdy' --restamp --dry-run")
        .exits(1)
        .says("esp32-nvs-encrypted");
}

#[test]
#[ignore = "needs imgtool"]
fn an_edit_of_a_compressed_mcuboot_image_needs_force() {
    let sandbox = Sandbox::with("");
    sandbox.write("body.bin", program(0x200).repeat(50));
    let sign = "imgtool sign -v 1.2.3 -H 0x200 --pad-header -S 0x8000 --compression lzma2";
    sandbox.shell(&format!("{sign} body.bin a.bin")).exits(0);
    assert_eq!(kinds(&sandbox, "a.bin"), "mcuboot-decompressed-hash mcuboot-sha256");
    sandbox.run("patch a.bin -e 'text 220 x' --restamp --dry-run").exits(1).says("cannot compute");
}
