//! Real files, from the corpus beside the project or at IHXEDIT_CORPUS.

use std::path::PathBuf;

use serde_json::Value;

use crate::support::*;

pub fn corpus(path: &str) -> PathBuf {
    let path = std::env::var_os("IHXEDIT_CORPUS")
        .map_or(project("../shared/corpus"), PathBuf::from)
        .join(path);
    assert!(path.exists(), "{} is missing; set IHXEDIT_CORPUS", path.display());
    path
}

pub fn expected() -> serde_json::Map<String, Value> {
    serde_json::from_slice(&std::fs::read(corpus("expected.json")).unwrap()).unwrap()
}

pub fn copy_of(name: &str) -> Sandbox {
    Sandbox::with(std::fs::read(corpus("files").join(name)).unwrap())
}

/// The data digits and the checksum of each changed record, and nothing else, may differ.
#[track_caller]
fn assert_one_byte_edit(sandbox: &Sandbox, options: &str, name: &str) {
    let before = sandbox.memory(&format!("a.hex {options}"));
    let Some((&address, &byte)) = before.iter().nth(before.len() / 2) else { return };
    sandbox
        .run(&format!("patch a.hex {options} -e 'bytes {address:X} {:02X}' -o b.hex", !byte))
        .exits(0);
    let (old, new) = (sandbox.bytes("a.hex"), sandbox.bytes("b.hex"));
    assert_eq!(old.len(), new.len(), "{name}");
    for (old, new) in old
        .split(|&byte| byte == b'\n')
        .zip(new.split(|&byte| byte == b'\n'))
        .filter(|(old, new)| old != new)
    {
        let checksum_at = old.trim_ascii_end().len() - 2;
        let places: Vec<usize> =
            (0..old.len()).filter(|&at| old[at] != new[at] && at < checksum_at).collect();
        assert!(matches!(places[..], [high, low] if high + 1 == low), "{name}");
    }
    assert_eq!(
        sandbox.memory(&format!("b.hex {options}")),
        before.into_iter().chain([(address, !byte)]).collect(),
        "{name}"
    );
    sandbox.run(&format!("check b.hex {options}")).exits(0);
}

#[test]
#[ignore = "needs the corpus"]
fn each_file_has_its_images_and_keeps_its_form() {
    let expected = expected();
    assert_eq!(expected.len(), 27);
    for (name, right) in expected {
        let sandbox = copy_of(&name);
        let regions = |file: &Value| {
            file["images"]
                .as_array()
                .unwrap()
                .iter()
                .map(|image| image["regions"].clone())
                .collect::<Vec<_>>()
        };
        assert_eq!(
            regions(&sandbox.run("info a.hex --json").exits(0).json()),
            regions(&right),
            "{name}"
        );
        let original = sandbox.bytes("a.hex");
        sandbox.edit("a.hex").save_and_quit();
        assert!(sandbox.bytes("a.hex") == original, "{name}");
        for image in 1..=regions(&right).len() {
            assert_one_byte_edit(&sandbox, &format!("--image {image}"), &name);
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn word_addressed_files_load_with_their_word_size_and_h16_is_named() {
    for (name, word_size, size) in
        [("bincopy-16bit-words.hex", 2, 198), ("quartus-ossc-char-rom-64bit-words.hex", 8, 2048)]
    {
        let sandbox = copy_of(name);
        let option = format!("--word-size {word_size}");
        assert_eq!(
            sandbox.run("check a.hex").exits(1).prints(&option).out.matches("a.hex:").count(),
            2
        );
        sandbox.run(&format!("check --strict a.hex {option}")).exits(0);
        assert_eq!(sandbox.memory(&format!("a.hex {option}")).len(), size);
        assert_one_byte_edit(&sandbox, &option, name);
    }
    copy_of("linux-edgeport-boot.H16").run("info a.hex").exits(2).says(".H16");
}

#[test]
#[ignore = "needs the corpus"]
fn files_of_the_other_formats_keep_their_form() {
    for (name, most_changed) in [
        ("files/avrdude-lorem-ipsum-128b.srec", 4),
        ("files/bincopy-imxrt1050-blinky.s19", 4),
        ("files/hexrec-srec-named-hex.hex", 4),
        ("files/bincopy-ti-txt.txt", 2),
        ("stamped/rp2040-pico.uf2", 1),
    ] {
        let original = std::fs::read(corpus(name)).unwrap();
        let sandbox = Sandbox::with(&original);
        sandbox.edit("a.hex").save_and_quit();
        assert!(sandbox.bytes("a.hex") == original, "{name}");

        let mut memory = sandbox.memory("a.hex");
        let (address, byte) = memory.iter_mut().last().unwrap();
        *byte = !*byte;
        sandbox.run(&format!("patch a.hex -e 'bytes {address:X} {byte:02X}' -o b.hex")).exits(0);
        let edited = sandbox.bytes("b.hex");
        let changed = original.iter().zip(&edited).filter(|(old, new)| old != new).count();
        assert!(edited.len() == original.len() && changed <= most_changed, "{name}");
        assert!(sandbox.memory("b.hex") == memory, "{name}");
        sandbox.run("check b.hex").exits(0);
    }
}

/// Floating-point routines shuffle bytes between registers, which can multiply the 16-bit values.
#[test]
#[ignore = "needs the corpus"]
fn the_values_of_a_real_avr_program_are_followed_within_the_budget() {
    let sandbox = Sandbox::with(std::fs::read(corpus("firmware/grbl-uno.hex")).unwrap());
    let listing = sandbox.run("strings a.hex --likely --json").exits(0).json();
    let strings = listing["strings"].as_array().unwrap();
    assert!(strings.iter().any(|string| string["verdict"] == "checked"), "{listing}");
}
