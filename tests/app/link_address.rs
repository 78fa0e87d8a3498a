//! A raw binary is read as if it were at the address that its program is linked for.

use crate::corpus::corpus;
use crate::support::*;

/// Returns a sandbox with `a.bin`, the bytes of a HEX file whose program is linked for 08000000.
fn raw_sample() -> Sandbox {
    let sandbox =
        Sandbox::with(std::fs::read(project("tests/faults/space/menu-slots.hex")).unwrap());
    sandbox.run("convert a.hex -o a.bin").exits(0);
    sandbox
}

/// Returns the offset, the verdict and the references of each likely string.
fn verdicts(sandbox: &Sandbox, arguments: &str, base: u64) -> Vec<(u64, String, Vec<u64>)> {
    let listed = sandbox.run(&format!("strings {arguments} --likely --json")).json();
    let offset = |address: &serde_json::Value| address.as_u64().unwrap() - base;
    let strings = listed["strings"].as_array().unwrap().iter().map(|it| {
        let references = it["references"].as_array().unwrap().iter().map(offset).collect();
        (offset(&it["address"]), it["verdict"].to_string(), references)
    });
    strings.collect()
}

#[test]
fn the_link_address_is_shown_and_convert_names_it() {
    let sandbox = raw_sample();
    sandbox.run("info a.bin").prints("link address: 08000000 (inferred)");
    let link = &sandbox.run("info a.bin --json").json()["images"][0]["link"];
    assert_eq!(*link, serde_json::json!({"address": 0x0800_0000, "certain": true}));
    assert!(!sandbox.run("info a.hex").out.contains("link address"));
    sandbox.edit("a.bin").shows("linked for 08000000");

    for base in ["", "--base 8004000"] {
        let ran = sandbox.run(&format!("convert a.bin {base} -o b.hex")).exits(0);
        ran.says("linked for 08000000; --base 08000000 puts it there");
    }
    assert_eq!(sandbox.run("convert a.bin --base 8000000 -o b.hex").exits(0).err, "");
}

/// Returns a sandbox with a RISC-V program whose code holds only distances, so any base would do.
fn without_base(data: &[u8]) -> Sandbox {
    let code: [u32; 11] = [
        0x0000_0517, // auipc a0, 0
        0x02C5_0513, // addi a0, a0, 44
        0x0080_00EF, // jal print
        0x0000_006F, // j .
        0x1000_07B7, // print: lui a5, 0x10000
        0x0005_4703, // lbu a4, 0(a0)
        0x0007_0863, // beqz a4, done
        0x00E7_8023, // sb a4, 0(a5)
        0x0015_0513, // addi a0, a0, 1
        0xFF1F_F06F, // j print + 4
        0x0000_8067, // done: ret
    ];
    let sandbox = Sandbox::with("");
    sandbox.write(
        "a.bin",
        [&code.map(u32::to_le_bytes).concat()[..], b"Hello there\0", data].concat(),
    );
    sandbox
}

#[test]
fn a_move_without_a_base_is_in_doubt_if_a_word_may_point_to_the_text() {
    let moved = |word: u32| {
        without_base(&word.to_le_bytes())
            .run("patch a.bin --cpu riscv32 --string Hello 'Hello again' --fit --dry-run")
    };
    moved(0x0800_002C).exits(1).says("the word at 00000038 may point to it").says("--base ADDR");
    moved(0x0800_002D).exits(0);
}

#[test]
fn a_program_that_does_not_show_its_base_gets_no_checked_patch() {
    let sandbox = without_base(&[]);
    let patch = "patch a.bin --cpu riscv32 --string Hello Howdy --strict --dry-run";
    sandbox.run(patch).exits(1).says("--base ADDR");
    sandbox.run(&format!("{patch} --base 20000000")).exits(0);
}

#[test]
#[ignore = "needs the corpus"]
fn shipped_binaries_are_patched_as_with_their_base() {
    for (name, base, old) in [
        ("qmk-planck.bin", 0x0800_0000, "DEBUG: enabled"),
        ("ironos-pinecil2.bin", 0x2300_0000, "slp_period < LLD"),
    ] {
        let sandbox = Sandbox::with("");
        sandbox.write("a.bin", std::fs::read(corpus(&format!("firmware/{name}"))).unwrap());
        sandbox.run("info a.bin").prints(&format!("link address: {base:08X} (inferred)"));
        let placed = format!("a.bin --base {base:X}");
        assert_eq!(verdicts(&sandbox, "a.bin", 0), verdicts(&sandbox, &placed, base));
        let change = format!("--string '{old}' '{old} and more' --fit --all --restamp");
        sandbox.run(&format!("patch a.bin {change} -o b.bin")).exits(0);
        sandbox.run(&format!("patch {placed} {change} -o c.bin")).exits(0);
        assert!(sandbox.bytes("b.bin") == sandbox.bytes("c.bin"));
    }
}

#[test]
#[ignore = "needs the corpus"]
fn a_string_command_sees_the_pointer_that_an_earlier_command_has_put() {
    let sandbox = Sandbox::with("");
    sandbox.write("a.bin", std::fs::read(corpus("firmware/ironos-pinecil2.bin")).unwrap());
    let put = "-e 'put 24A00 u32 0x23024BF0'";
    let moved = r#"-e 'string "Illegal instruction" "Illegal instruction seen here" --fit'"#;
    let report = sandbox.run(&format!("patch a.bin {put} {moved} --dry-run")).exits(0);
    report.prints("00024A00: word 23024BF0 -> ");
}
