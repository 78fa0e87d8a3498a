//! The other formats, and converting between them.

use crate::support::*;

fn srec() -> String {
    "S00600006E6F77A5\nS1071000616263645E\nS5030001FB\nS9031002EA\n".to_owned()
}

#[test]
fn every_format_round_trips_and_is_recognised_by_content() {
    let regions: &[(u32, &[u8])] = &[(0xFF00, &[0x5A; 512]), (0x0800_0000, &[0xA5; 256])];
    let sandbox = Sandbox::with(file(regions));
    for (name, format) in
        [("b.s37", "srec"), ("b.txt", "ti-txt"), ("b.uf2", "uf2"), ("b.ihx", "ihex")]
    {
        sandbox
            .shell(&format!("ihxedit convert a.hex -o {name} && mv {name} misnamed.hex"))
            .exits(0);
        assert_eq!(sandbox.run("info misnamed.hex --json").exits(0).json()["format"], format);
        assert_eq!(sandbox.memory("misnamed.hex"), model(regions));
    }
    sandbox.run("convert a.hex -o b.what").exits(2).says("--to");
    sandbox.run("convert a.hex -o b.elf").exits(2).says("ELF cannot be written");
}

#[test]
fn s_records_keep_their_header_and_start_and_report_losses() {
    let sandbox = Sandbox::with(srec());
    assert_eq!(sandbox.run("convert a.hex -o - --to srec").exits(0).out, srec());
    sandbox.run("convert a.hex -o b.s28").exits(0);
    assert_eq!(
        sandbox.text("b.s28"),
        "S00600006E6F77A5\nS208001000616263645D\nS5030001FB\nS804001002E9\n"
    );
    let ran = sandbox
        .run("convert a.hex -o - --to ti-txt")
        .says("start address 00001002")
        .says("header text \"now\"");
    assert_eq!(ran.out, "@1000\n61 62 63 64\nq\n");
    assert_eq!(
        sandbox.run("convert a.hex -o -").out,
        data(0x1000, b"abcd") + &record(0, 5, &[0, 0, 0x10, 2]) + END
    );
}

#[test]
fn other_text_formats_accept_the_same_text_forms_and_report_problems() {
    for clean in [srec(), "@1000\n61 62\nsome words\n63\u{A0}64\nq\n".to_owned()] {
        let forms = [
            format!("\u{FEFF}{}", clean.replace('\n', " \r\n")).into_bytes(),
            utf16(&format!("\u{FEFF}{clean}")),
            format!("S32K144 image\n; note\n\n{}\x1A", clean.replace('\n', "\r")).into(),
        ];
        for form in forms {
            let sandbox = Sandbox::with(form);
            assert_eq!(
                (sandbox.memory("a.hex"), sandbox.problems("a.hex")),
                (model(&[(0x1000, b"abcd")]), vec![])
            );
        }
    }
    for (text, problem) in [
        (srec().replace("645E", "655E"), "2:17 error checksum"),
        (srec().replace("645E", "5E"), "2:17 error length"),
        (srec().replace("S5030001FB", "S5030002FA"), "3:1 error count"),
        ("@1000\n61 62\n63 6O 65\nq\n".to_owned(), "3:4 error digit"),
        ("@1000\n61 62\n63,64,65\nq\n".to_owned(), "3:1 error digit"),
        ("@1000\n61 62\n".to_owned(), "2:1 warning no-eof"),
    ] {
        assert_eq!(Sandbox::with(text).problems("a.hex"), [problem]);
    }
}

#[test]
fn uf2_blocks_are_as_the_specification_lays_them_out() {
    let sandbox = Sandbox::with(file(&[(0x20FE, b"abcd")]));
    sandbox
        .run("convert a.hex -o a.uf2 --family E48BFF56")
        .exits(0)
        .says("508 bytes of partly used 256-byte pages filled with FF");
    let block = |number: u32, payload: Vec<u8>| {
        let header =
            [0x0A32_4655, 0x9E5D_5157, 0x2000, 0x2000 + 256 * number, 256, number, 2, 0xE48B_FF56];
        [
            header.map(u32::to_le_bytes).concat(),
            payload,
            vec![0; 220],
            0x0AB1_6F30u32.to_le_bytes().to_vec(),
        ]
        .concat()
    };
    let uf2 = [
        block(0, [&[0xFF; 254][..], b"ab"].concat()),
        block(1, [&b"cd"[..], &[0xFF; 254]].concat()),
    ]
    .concat();
    assert_eq!(sandbox.bytes("a.uf2"), uf2);
    sandbox.run("patch a.uf2 -e 'text 20FE A' -o b.uf2").exits(0);
    assert_eq!(sandbox.bytes("b.uf2").iter().zip(&uf2).filter(|(a, b)| a != b).count(), 1);
    sandbox.run("convert a.uf2 -o b.hex").says("UF2 family E48BFF56");

    let (mut not_flash, mut other_family) = (uf2.clone(), uf2.clone());
    (not_flash[512 + 8], other_family[512 + 28]) = (1, 0);
    sandbox.write("c.uf2", not_flash);
    assert_eq!(sandbox.memory("c.uf2").len(), 256);
    sandbox.write("c.uf2", other_family);
    sandbox.run("info c.uf2").prints("2 images");
    sandbox.run("patch c.uf2 --in-place --to ihex").exits(1).says("other image");
    sandbox.edit("c.uf2").keys("i00").keys(ESC).keys(":image 2\r").shows("save this family first");
    for (len, code) in [(512, "1:1 error count"), (700, "2:1 error block")] {
        sandbox.write("c.uf2", &uf2[..len]);
        assert!(sandbox.problems("c.uf2").contains(&code.to_owned()));
    }
}

#[test]
fn raw_binary_needs_its_name_or_from() {
    let sandbox = Sandbox::with(file(&[(0x100, b"\x01\x02"), (0x104, b"\x03")]));
    sandbox.run("convert a.hex -o a.bin").exits(0).says("belongs at 00000100");
    assert_eq!(sandbox.bytes("a.bin"), [1, 2, 0xFF, 0xFF, 3]);
    sandbox.run("convert a.hex -o b.rom --range FF-102 --fill 00").exits(0);
    assert_eq!(sandbox.bytes("b.rom"), [0, 1, 2, 0]);
    sandbox.shell("cp a.bin raw.hex && ihxedit info raw.hex").exits(2).says("--from bin");
    assert_eq!(sandbox.memory("raw.hex --from bin --base 100"), sandbox.memory("a.bin --base 100"));
    sandbox.run("patch a.bin -e 'erase 0+1' -o erased.bin").exits(0);
    assert_eq!(sandbox.bytes("erased.bin"), [0xFF, 2, 0xFF, 0xFF, 3]);
    sandbox.run("info a.bin --base FFFFFFFE").exits(2);
    sandbox.run("info a.hex --base 100").exits(2);
    sandbox.write("loader.bin", [&[0u8; 40][..], b"\n", END.as_bytes()].concat());
    sandbox.run("info loader.bin").prints("raw binary");
}

#[test]
fn the_editor_saves_in_the_format_it_opened() {
    let sandbox = Sandbox::with(srec());
    let mut editor = sandbox.edit("a.hex");
    editor.shows("S-record").keys(":text 1000 A\r").keys(CTRL_S).shows("saved a.hex");
    assert_eq!(
        sandbox.text("a.hex"),
        srec().replace("61626364", "41626364").replace("645E", "647E")
    );
    editor.keys(":w b.bin\r").shows("leaves out the start address").keys("y").shows("saved b.bin");
    assert_eq!(sandbox.bytes("b.bin"), b"Abcd");
}

/// A file takes the one-pass conversion where it can; standard output never does.
#[test]
fn raw_binary_is_the_same_by_either_path() {
    let start = record(0, 5, &[0, 0, 0, 1]);
    for text in [
        data(4, b"ab") + &data(8, b"cd") + &start + END,
        data(8, b"cd") + &data(4, b"ab") + END,
        data(4, b"ab") + &data(5, b"cd") + END,
        data(4, b"ab") + END + &data(6, b"cd"),
        data(4, b"ab") + &linear(0x20) + &data(0, b"c") + END,
        data(4, b"ab") + ":0100060000F0\n" + END,
        END.to_owned(),
    ] {
        let sandbox = Sandbox::with(&text);
        let (streamed, whole) = (
            sandbox.run("convert a.hex -o a.bin"),
            sandbox.run("convert a.hex --to bin -o - > b.bin"),
        );
        assert_eq!((streamed.status, &streamed.err), (whole.status, &whole.err), "{text}");
        assert_eq!(
            std::fs::read(sandbox.path("a.bin")).ok(),
            (whole.status == 0).then(|| sandbox.bytes("b.bin")),
            "{text}"
        );
    }
}

/// The first image holds 1, and the second `value` and the start address `start`.
fn two_images(value: u8, start: u32) -> String {
    file(&[(0, &[1])]) + &data(0, &[value]) + &record(0, 5, &start.to_be_bytes()) + END
}

#[test]
#[ignore = "needs git"]
fn the_git_recipe_shows_a_change_of_any_image_and_of_a_start_address() {
    let recipes = include_str!("../../docs/recipes.md");
    let section = recipes.split_once("## git diff").unwrap().1;
    let recipe = section.split("```").nth(1).unwrap().trim_start_matches("sh");
    let sandbox = Sandbox::with(two_images(2, 0x100));
    sandbox.shell(&format!("git init -q && git add a.hex {recipe}")).exits(0);
    sandbox.write("a.hex", two_images(3, 0x100));
    sandbox.shell("git diff").exits(0).prints("image 2").prints("+00000000  03");
    sandbox.write("a.hex", two_images(2, 0x200));
    sandbox.shell("git diff").exits(0).prints("+  start address: 00000200");
}

#[test]
fn dump_shows_every_image_on_request() {
    let ran = Sandbox::with(two_images(2, 0x100)).run("dump a.hex --all").exits(0);
    ran.prints("image 1\n  start address: none\n00000000  01")
        .prints("image 2\n  start address: 00000100\n00000000  02");
}
