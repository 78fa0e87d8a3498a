//! Containers of firmware that ihxedit only names.

use crate::containers::sandbox_with;
use crate::support::*;

const FOREIGN: [(&[u8], &str, &str); 14] = [
    (b"\xEB\x17\xA6\x03\x08\0\0\0\0\0\0\x03\n:00000001FF\n", "GBL", "commander gbl parse"),
    (b"\0\0\0\x8C\x02\x02\xE3\x50\0\0\x40\0", "EBL", "commander ebl parse"),
    (b"041611931100\r\n:00001E000401020304D4\r\n", "cyacd", "cyelftool"),
    (
        b"01002120E221000104030201\n@APPINFO:0x10040000,0x4\n:0000041001020304\n",
        "cyacd",
        "cyelftool",
    ),
    (b"PATCH\0\x02\x23\0\x02hiEOF", "IPS", "flips"),
    (b"PATCH\x41\x42\x43\0\x02hiEOF", "IPS", "flips"),
    (b"@08000000\r\n00 40 00 20\r\n", "Verilog hex", "-vmem"),
    (b"/* a tool */\n@00000100 00 40 00 20\n", "Verilog hex", "-vmem"),
    (b"// words\n@40\n20004000 08000121\n", "Verilog hex", "-byte-swap"),
    (b"-- a ROM\nWIDTH=8;\nDEPTH=2;\nCONTENT\nBEGIN\n0 : 01;\n1 : 02;\nEND;\n", "MIF", "-mif"),
    (b"ROM 1\r;020100AABB0168\n;0000010001\n", "MOS Technology", "-mos_tech"),
    (b"/01000203AABB2A\n/01000001\n", "Tektronix hex", "-tektronix "),
    (b"%12636800000100AABB\n", "Tektronix extended", "-tektronix_extended"),
    (b"\xEF\xBB\xBF\n@00000000\n01 02\n", "Verilog hex", "-vmem"),
];

#[test]
fn a_format_that_is_not_read_is_named_with_its_tool() {
    for (content, name, tool) in FOREIGN {
        let sandbox = Sandbox::with(content);
        for command in ["info a.hex", "convert a.hex --force -o b.bin", "info - < a.hex"] {
            let ran = sandbox.run(command).exits(2).says(name).says(tool);
            assert!(!ran.err.contains("--from bin"), "{ran:#?}");
        }
        assert!(!sandbox.path("b.bin").exists());
    }
}

#[test]
fn a_container_that_is_called_bin_opens_with_a_warning() {
    let sandbox = sandbox_with("a.bin", FOREIGN[0].0);
    for command in [
        "info a.bin",
        "check a.bin",
        "convert a.bin -o b.hex",
        "patch a.bin -e 'bytes 8 01' -o b.bin",
    ] {
        sandbox.run(command).exits(0).says("but is a Gecko Bootloader (GBL) file");
    }
    assert_eq!(sandbox.run("info a.bin --from bin").exits(0).err, "");
}

#[test]
fn files_that_only_resemble_a_foreign_format_are_read() {
    let long = format!("@08000000\n{}q\n", "01 02 03 04\n".repeat(2000));
    for (name, content) in [
        ("a.hex", long.as_str()),
        ("a.hex", "@F000\n01 02\n"),
        ("a.txt", "@08000000\n01 02\n"),
        ("a.hex", ";202401011200\n:020000000102FB\n:00000001FF\n"),
        ("a.hex", "041611931100\n:020000000102FB\n:00000001FF\n"),
        ("a.bin", "PATCH\0\0\0\0\0"),
    ] {
        sandbox_with(name, content).run(&format!("info {name}")).exits(0);
    }
    Sandbox::with("@08000000\n01 02\n").run("info a.hex --from ti-txt").exits(0);
}

#[test]
#[ignore = "needs srec_cat"]
fn the_advice_on_foreign_formats_gives_the_same_image() {
    let sandbox = Sandbox::with(file(&[(0, b"Some bytes, in whole words..")]));
    let follow = |advice: Ran, names: [(&str, &str); 2], option: &str| {
        let command =
            advice.err.split('`').nth(1).unwrap().replace(" -o ", &format!(" {option} -o "));
        let command = names.iter().fold(command, |command, (from, to)| command.replace(from, to));
        sandbox.shell(&command).exits(0);
    };
    for name in ["a.vmem", "a.mif", "a.mos", "a.tek", "a.xtek"] {
        follow(
            sandbox.run(&format!("convert a.hex -o {name}")),
            [("IN.hex", "a.hex"), ("OUT", name)],
            "",
        );
        follow(sandbox.run(&format!("info {name}")), [("FILE", name), ("OUT.hex", "b.hex")], "");
        assert_eq!(sandbox.memory("b.hex"), sandbox.memory("a.hex"), "{name}");
    }
    sandbox.shell("srec_cat a.hex -intel -byte-swap 4 -o words.hex -vmem 32").exits(0);
    let advice = sandbox.run("info words.hex").says("-byte-swap N");
    follow(advice, [("FILE", "words.hex"), ("OUT.hex", "b.hex")], "-byte-swap 4");
    assert_eq!(sandbox.memory("b.hex"), sandbox.memory("a.hex"));

    sandbox
        .write("w.mif", "WIDTH=16;\nDEPTH=2;\nDATA_RADIX=HEX;\nCONTENT BEGIN\n1 : 1122;\nEND;\n");
    let advice = sandbox.run("info w.mif").says("low byte first").says("[2..7]");
    follow(advice, [("FILE", "w.mif"), ("OUT.hex", "b.hex")], "");
    assert_eq!(sandbox.memory("b.hex"), model(&[(2, b"\x22\x11")]));
}

#[test]
fn force_writes_no_empty_image() {
    let sandbox = Sandbox::with(":10000000CAFE\n:10001000F00D\n");
    sandbox.write("good.hex", DEMO);
    for command in ["convert a.hex", "merge good.hex a.hex", "patch a.hex -e repair"] {
        sandbox.run(&format!("{command} --force -o b.bin")).exits(1).says("no data could be read");
        assert!(!sandbox.path("b.bin").exists());
    }
}

#[test]
fn an_extension_never_gets_another_format_without_a_word() {
    let sandbox = Sandbox::with(file(&[(0, b"data")]));
    for command in ["patch a.hex -e 'text 0 D'", "convert a.hex", "patch --new -e 'text 0 D'"] {
        sandbox.run(&format!("{command} -o b.gbl")).exits(2).says("commander gbl create");
        assert!(!sandbox.path("b.gbl").exists());
        for name in ["c.mif", "c.hex"] {
            let ran = sandbox.run(&format!("{command} --to bin --force -o {name}")).exits(0);
            ran.says(&format!("{name} is written as raw binary"));
        }
    }
    let patch = |files: &str| sandbox.run(&format!("patch -e 'text 0 D' {files}")).exits(0);
    patch("a.hex -o b.fw").says("b.fw is written as Intel HEX");
    sandbox.run("convert a.hex --to srec -o s.hex").exits(0);
    patch("s.hex -o t.hex").says("t.hex is written as S-record");
    for files in
        ["a.hex -o b.HEX", "a.hex -o b.s19", "b.fw -o c.fw", "s.hex --in-place", "a.hex -o b"]
    {
        assert!(!patch(files).err.contains("is written as"), "{files}");
    }
}

#[test]
fn a_raw_dump_may_be_called_mem() {
    let sandbox = sandbox_with("a.bin", b"dump");
    sandbox.run("patch a.bin -e 'text 0 D' -o b.mem").exits(0).says("written as raw binary");
    assert_eq!(sandbox.bytes("b.mem"), b"Dump");
}
