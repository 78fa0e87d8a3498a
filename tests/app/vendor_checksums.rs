//! Stored checksums in real firmware, judged by the vendors' own tools.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::corpus::corpus;
use crate::support::*;

/// A file of the corpus, and the values that hold in it as `kind@address`.
struct Sample {
    name: String,
    values: BTreeSet<String>,
}

fn samples() -> Vec<Sample> {
    let table = std::fs::read_to_string(corpus("stamped/SOURCES.tsv")).unwrap();
    let sample = |row: &str| {
        let columns: Vec<&str> = row.split('\t').collect();
        Sample {
            name: columns[0].to_owned(),
            values: columns[5].split(' ').map(str::to_owned).collect(),
        }
    };
    let mut samples: Vec<Sample> = table.lines().skip(1).map(sample).collect();
    // The table does not list the sum of this file's bootloader.
    let psoc = samples.iter_mut().find(|sample| sample.name == "psoc5-bootloadable-a.hex");
    psoc.unwrap().values.insert("psoc-bootloader@1F7C".to_owned());
    assert!(samples.len() >= 13);
    samples
}

fn sandbox_with(name: &str) -> Sandbox {
    let sandbox = Sandbox::with("");
    sandbox.write(name, std::fs::read(corpus("stamped").join(name)).unwrap());
    sandbox
}

fn checksums(sandbox: &Sandbox, file: &str) -> Vec<Value> {
    let info = sandbox.run(&format!("info --json '{file}'")).json();
    let images = info["images"].as_array().unwrap();
    images.iter().flat_map(|image| image["checksums"].as_array().unwrap().clone()).collect()
}

fn names(checksums: &[Value]) -> BTreeSet<String> {
    let name = |checksum: &Value| {
        let mark = if checksum["state"] == "wrong" { " wrong" } else { "" };
        format!(
            "{}@{:X}{mark}",
            checksum["kind"].as_str().unwrap(),
            checksum["at"].as_u64().unwrap()
        )
    };
    checksums.iter().map(name).collect()
}

/// Returns a script that succeeds if an independent tool finds `checksum` right in `file`.
fn judge(checksum: &Value, file: &str) -> Option<String> {
    let number = |field: &str| checksum[field].as_u64().unwrap();
    let (at, first, end) = (number("at"), number("first"), number("last") + 1);
    let size = number("size");
    let input = format!("{file} {}", if file.ends_with(".hex") { "-intel" } else { "-binary" });
    let binary =
        format!("srec_cat {input} -crop {first} 0x80000000 -offset -{first} -o x.bin -binary");
    // srec_cat computes the value at an address outside the image, to compare with the stored one.
    let by_srec_cat = |filter: &str| {
        format!(
            "srec_cmp {input} -crop {at} {} -offset -{at} '(' {input} -crop {first} {end} {filter} ')' -crop 0xF0000000 {} -offset -0xF0000000",
            at + size,
            0xF000_0000 + size
        )
    };
    Some(match checksum["kind"].as_str().unwrap() {
        "mcuboot-sha256" => format!("{binary} && imgtool verify x.bin"),
        "esp32-xor" => format!("esptool image-info {file} | grep 'Checksum.*(valid)'"),
        "esp32-sha256" => format!("esptool image-info {file} | grep 'hash.*(valid)'"),
        "esp8266-xor" => format!(
            "tail -c +{} {file} > x.bin && esptool --chip esp8266 image-info x.bin | grep 'Checksum.*(valid)'",
            (first & !0xFFF) + 1
        ),
        "lpc-vector" => {
            format!("{binary} && cp x.bin y.bin && lpc_checksum y.bin && cmp x.bin y.bin")
        }
        "psoc-hex-sum" => by_srec_cat("-checksum-positive-b-e 0xF0000000 2 1"),
        _ if checksum["algorithm"] == "crc32" => {
            by_srec_cat(&format!("-fill 0xFF {first} {end} -crc32-l-e 0xF0000000"))
        }
        _ => return None,
    })
}

#[test]
#[ignore = "needs the corpus, imgtool, esptool, lpc_checksum and srec_cat"]
fn real_checksums_are_found_refused_when_stale_and_renewed() {
    let mut judged = 0;
    for Sample { name, values } in samples() {
        let sandbox = sandbox_with(&name);
        let found = checksums(&sandbox, &name);
        assert_eq!(names(&found), values, "{name}");
        let is_signed = found.iter().any(|checksum| checksum["state"] == "signed");
        let extension = name.rsplit('.').next().unwrap();
        let (stale, renewed) = (format!("stale.{extension}"), format!("renewed.{extension}"));
        for checksum in found.iter().filter(|checksum| checksum["state"] == "holds") {
            // This byte is clear of the header fields that say what is covered.
            let first = checksum["first"].as_u64().unwrap();
            let at = match checksum["kind"].as_str().unwrap() {
                "esp32-sha256" => first + 0x80,
                "nrf-settings-crc" => first + 4,
                _ => first + 0x15,
            };
            let dump = sandbox.memory(&format!("{name} --range {:X}+16", at & !0xF));
            let patch = format!("patch {name} -e 'bytes {at:X} {:02X}'", dump[&(at as u32)] ^ 0x40);
            let refusal = sandbox.run(&format!("{patch} -o {stale}")).exits(1);
            refusal.says(checksum["kind"].as_str().unwrap());
            sandbox.run(&format!("{patch} -o {stale} --force")).exits(0);
            let restamp = format!("{patch} -o {renewed} --restamp");
            if is_signed {
                sandbox.run(&restamp).exits(1).says("if it checks signatures");
                sandbox.run(&format!("{restamp} --force")).exits(0);
            } else {
                sandbox.run(&restamp).exits(0);
            }
            assert_eq!(names(&checksums(&sandbox, &renewed)), values, "{restamp}");
            for script in found.iter().filter_map(|each| judge(each, &renewed)) {
                assert_eq!(sandbox.shell(&script).status, 0, "{restamp}: {script}");
            }
            if let Some(script) = judge(checksum, &stale) {
                assert_ne!(sandbox.shell(&script).status, 0, "{patch}: {script}");
                judged += 1;
            }
        }
    }
    assert!(judged >= 20, "{judged}");
}

#[test]
#[ignore = "needs the corpus"]
fn the_rest_of_the_corpus_has_only_the_hits_that_are_explained() {
    let sandbox = Sandbox::with("");
    let mut hits = Vec::new();
    for entry in
        ["files", "pic"].iter().flat_map(|folder| std::fs::read_dir(corpus(folder)).unwrap())
    {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        // These two are not firmware files.
        if name != "SOURCES.tsv" && name != "linux-edgeport-boot.H16" {
            let found = names(&checksums(&sandbox, path.to_str().unwrap()));
            hits.extend(found.iter().map(|value| format!("{name} {value}")));
        }
    }
    hits.sort();
    // MicroPython ships with Nordic's bootloader and its two settings pages. The pages are intact,
    // but describe another application, whose CRC the boot code does not check.
    let expected = [
        "nrf-bank0-crc@7E01C wrong",
        "nrf-bank0-crc@7F01C wrong",
        "nrf-settings-crc@7E000",
        "nrf-settings-crc@7F000",
        "nrf-validation-crc@7E25C",
        "nrf-validation-crc@7F25C",
    ]
    .map(|value| format!("microbit-v2-micropython-mixed-02-04.hex {value}"));
    assert_eq!(hits, expected);
}

#[test]
#[ignore = "needs the corpus, imgtool and srec_cat"]
fn a_moved_string_ends_up_inside_what_is_checked() {
    for (name, text, kind) in [
        ("mcuboot-unsigned-zephyr.hex", "Kernel panic", "mcuboot-sha256"),
        ("nrf52840-with-backup.hex", "addr_is_within_bounds(p_fs, page_addr", "nrf-bank0-crc"),
        ("psoc5-bootloadable-a.hex", "Keyboard rollover error", "psoc-bootloadable"),
        ("daplink-kl26z-0249.hex", "The interface firmware ABORTED", "tail-crc32-le"),
    ] {
        let sandbox = sandbox_with(name);
        let longer = format!("--string '{text}' 'Moved: {text}' --move-to auto");
        sandbox.run(&format!("patch {name} {longer} --restamp -o b.hex")).exits(0);
        let strings = sandbox.run("strings b.hex --json").json();
        let mut strings = strings["strings"].as_array().unwrap().iter();
        let moved = strings.find(|string| string["text"].as_str().unwrap().starts_with("Moved: "));
        let number = |value: &Value| value.as_u64().unwrap();
        let first = number(&moved.unwrap()["address"]);
        let terminator = first + number(&moved.unwrap()["size"]);

        let found = checksums(&sandbox, "b.hex");
        let covers = &found.iter().find(|checksum| checksum["kind"] == kind).unwrap()["ranges"][0];
        assert!(
            number(&covers["first"]) <= first && terminator <= number(&covers["last"]),
            "{name}"
        );
        for checksum in &found {
            assert_eq!(checksum["state"], "holds", "{name}");
            if let Some(script) = judge(checksum, "b.hex") {
                sandbox.shell(&script).exits(0);
            }
        }
    }
}
