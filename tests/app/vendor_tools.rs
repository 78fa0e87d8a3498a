//! Stored checksums in images that imgtool, esptool, lpc_checksum and srec_cat make on the spot.

use crate::support::*;

const LONGER: &str = "--string Hello 'A much longer hello' --move-to auto";

/// A Cortex-M program that reads its text through an address in a literal pool.
pub fn program(base: u32) -> Vec<u8> {
    let mut bytes =
        [0x2000_1000, base + 0x41, base + 0x47, base + 0x47].map(u32::to_le_bytes).concat();
    bytes.resize(0x40, 0);
    // ldr r0, [pc, #16]; bl print; b .
    bytes.extend([0x4804_u16, 0xF000, 0xF801, 0xE7FE].map(u16::to_le_bytes).concat());
    // print: ldrb r1, [r0]; adds r0, #1; cmp r1, #0; bne print; bx lr; nop
    bytes.extend(
        [0x7801_u16, 0x3001, 0x2900, 0xD1FB, 0x4770, 0xBF00].map(u16::to_le_bytes).concat(),
    );
    bytes.extend((base + 0x58).to_le_bytes());
    bytes.extend(b"Hello, bootloader\0\x01\x02");
    bytes
}

/// Returns the kinds that `info` finds in `file`, each followed by `!` if it is wrong.
pub fn kinds(sandbox: &Sandbox, file: &str) -> String {
    let info = sandbox.run(&format!("info {file} --json")).exits(0).json();
    let found = info["images"][0]["checksums"].as_array().unwrap().iter().map(|checksum| {
        let mark = if checksum["state"] == "wrong" { "!" } else { "" };
        format!("{}{mark}", checksum["kind"].as_str().unwrap())
    });
    found.collect::<Vec<_>>().join(" ")
}

/// Has imgtool wrap `body` as `output`, for a slot at `slot`.
fn sign(sandbox: &Sandbox, body: &[u8], slot: u32, header: u32, options: &str, output: &str) {
    sandbox.write("body.bin", body);
    let layout = format!("-H {header} --pad-header -S 0x8000 -x {slot}");
    sandbox.shell(&format!("imgtool sign -v 1.2.3 {layout} {options} body.bin {output}")).exits(0);
}

#[test]
#[ignore = "needs imgtool"]
fn a_patched_mcuboot_image_equals_the_one_that_imgtool_makes_of_the_patched_program() {
    for (slot, header, options, extension) in [
        (0x8000, 0x200, "--sha 384", "hex"),
        (0x0802_0000, 0x400, "--sha 512 --security-counter 7 --pad --confirm", "hex"),
        (0x1_0000, 0x100, "-d '(1, 2.0.0)' --custom-tlv 0xA0 note --pad --align 16", "bin"),
        (0, 0x80, "-e big", "bin"),
    ] {
        let sandbox = Sandbox::with("");
        let [input, output, expected] = ["a", "b", "c"].map(|name| format!("{name}.{extension}"));
        let assert_as_made_of = |body: &[u8]| {
            sign(&sandbox, body, slot, header, options, &expected);
            sandbox.run(&format!("diff {output} {expected}")).exits(0);
        };
        let base = slot + header;
        let mut body = program(base);
        sign(&sandbox, &body, slot, header, options, &input);
        let patch = format!("patch {input} -o {output}");
        sandbox.run(&format!("{patch} --string Hello Howdy")).exits(1).says("mcuboot-sha");
        sandbox.run(&format!("{patch} --string Hello Howdy --restamp")).exits(0);
        body[0x58..0x5D].copy_from_slice(b"Howdy");
        assert_as_made_of(&body);

        sandbox.run(&format!("{patch} {LONGER} --restamp")).exits(0);
        let mut body = program(base);
        let moved_to = base + body.len() as u32;
        body[0x54..0x58].copy_from_slice(&moved_to.to_le_bytes());
        body.extend(b"A much longer hello, bootloader\0");
        assert_as_made_of(&body);
    }
}

#[test]
#[ignore = "needs imgtool"]
fn a_signed_or_encrypted_mcuboot_image_needs_force() {
    let sandbox = Sandbox::with("");
    let keys = "imgtool keygen -k p256.pem -t ecdsa-p256 && imgtool keygen -k ed.pem -t ed25519 \
                && imgtool getpub -k p256.pem -e pem > public.pem";
    sandbox.shell(keys).exits(0);
    for (options, expected) in [
        ("-k p256.pem", "mcuboot-sha256 mcuboot-signature"),
        ("-k ed.pem --pure", "mcuboot-sha512 mcuboot-signature"),
        ("-k p256.pem -E public.pem --encrypt-keylen 256", "mcuboot-encrypted mcuboot-signature"),
        ("-k p256.pem -E public.pem --clear", "mcuboot-encrypted mcuboot-sha256 mcuboot-signature"),
    ] {
        sign(&sandbox, &program(0x8200), 0x8000, 0x200, options, "a.hex");
        assert_eq!(kinds(&sandbox, "a.hex"), expected);
        let edit = "-e 'text 8258 Howdy' --restamp";
        sandbox.run(&format!("patch a.hex {edit} --dry-run")).exits(1).says("checks signatures");
        sandbox.patched(&format!("{edit} --force"));
        assert_eq!(kinds(&sandbox, "b.hex"), expected);
    }
}

/// Has esptool make `output` of a program whose code is in flash at `flash`.
fn esp_image(sandbox: &Sandbox, greeting: &str, flash: u32, arguments: &str, output: &str) {
    // An even number of equal changes would leave the XOR as it is.
    let source = format!(
        ".text\n.globl _start\n_start: .asciz \"{greeting} from the flash\"\n\
         .data\n.asciz \"{greeting} from the RAM\", \"{greeting} again\"\n"
    );
    sandbox.write("a.s", source);
    let link =
        format!("-nostdlib -march=rv32i -mabi=ilp32 -Wl,-Ttext={flash:#x},-Tdata=0x3ffe8000");
    sandbox.shell(&format!("riscv64-unknown-elf-gcc {link} a.s -o a.elf")).exits(0);
    sandbox.shell(&format!("esptool --chip {arguments} a.elf -o {output}")).exits(0);
}

#[test]
#[ignore = "needs esptool and riscv64-unknown-elf-gcc"]
fn a_patched_esp_image_equals_the_one_that_esptool_makes_of_the_patched_program() {
    for (arguments, flash, expected) in [
        ("esp32 elf2image", 0x400D_0020, "esp32-xor esp32-sha256"),
        ("esp32c3 elf2image --dont-append-digest", 0x4200_0020, "esp32-xor"),
        ("esp32p4 elf2image --secure-pad-v2", 0x4000_0020, "esp32-xor esp32-sha256"),
        ("esp8266 elf2image --version 2", 0x4020_1010, "esp8266-xor esp8266-crc"),
        ("esp8266 elf2image --version 3", 0x4021_0010, "esp8266-xor esp8266-sha256"),
    ] {
        let sandbox = Sandbox::with("");
        esp_image(&sandbox, "Hello", flash, arguments, "a.bin");
        esp_image(&sandbox, "Howdy", flash, arguments, "c.bin");
        assert_eq!(kinds(&sandbox, "a.bin"), expected, "{arguments}");
        let patch = "--string Hello Howdy --all";
        sandbox.run(&format!("patch a.bin {patch} -o b.bin")).exits(1).says("--restamp");
        sandbox.run(&format!("patch a.bin {patch} --restamp -o b.bin")).exits(0);
        assert!(sandbox.bytes("b.bin") == sandbox.bytes("c.bin"), "{arguments}");

        // A whole flash holds several images, here as Intel HEX.
        let flash_of = |image: &[u8]| file(&[(0x1000, image), (0x4_0000, image)]);
        sandbox.write("a.hex", flash_of(&sandbox.bytes("a.bin")));
        let patched = sandbox.patched(&format!("{patch} --restamp"));
        assert!(patched == flash_of(&sandbox.bytes("c.bin")), "{arguments}");
    }
}

#[test]
#[ignore = "needs esptool and riscv64-unknown-elf-gcc"]
fn a_signed_esp_image_needs_force() {
    let sandbox = Sandbox::with("");
    esp_image(&sandbox, "Hello", 0x400D_0020, "esp32 elf2image", "plain.bin");
    let espsecure = r#""$(dirname "$(readlink -f "$(command -v esptool)")")/espsecure""#;
    for version in [1, 2] {
        let key =
            format!("{espsecure} generate-signing-key -v {version} -s ecdsa256 {version}.pem");
        let sign =
            format!("{espsecure} sign-data -v {version} -k {version}.pem -o a.bin plain.bin");
        sandbox.shell(&format!("{key} && {sign}")).exits(0);
        assert_eq!(kinds(&sandbox, "a.bin"), "esp32-xor esp32-sha256 esp32-signature");
        sandbox
            .run("patch a.bin --string Hello Howdy --all --restamp --dry-run")
            .exits(1)
            .says("checks signatures");
    }
}

#[test]
#[ignore = "needs srec_cat and lpc_checksum"]
fn a_patched_image_ends_in_the_crc_that_srec_cat_computes() {
    for (filters, kind) in [
        ("-crc16-l-e 0x806C", "tail-crc16-aug-ccitt-le"),
        ("-crc16-b-e 0x806C -xmodem -fill 0xFF 0x8000 0x9000", "tail-crc16-xmodem-be"),
        ("-crc32-l-e 0x806C -fill 0x00 0x8000 0x8100", "tail-crc32-le"),
        ("-fill 0xFF 0x8000 0x8FFC -stm32-l-e 0x8FFC", "tail-stm32-le"),
        ("-fill 0xFF 0x8000 0xFFFC -crc32-b-e 0xFFFC -exclude 0x806C 0xFFFC", "tail-crc32-be"),
    ] {
        let sandbox = Sandbox::with("");
        let make = |body: &[u8], output: &str| {
            sandbox.write("body.bin", body);
            let finish =
                format!("srec_cat body.bin -binary -offset 0x8000 {filters} -o {output} -intel");
            sandbox.shell(&format!("lpc_checksum body.bin && {finish}")).exits(0);
        };
        let mut body = program(0x8000);
        make(&body, "a.hex");
        assert_eq!(kinds(&sandbox, "a.hex"), format!("lpc-vector {kind}"));
        // The stack pointer lies under both values, so the CRC has to be renewed last.
        body[1] = 0x20;
        make(&body, "c.hex");
        sandbox.patched("-e 'bytes 8001 20' --restamp");
        sandbox.run("diff b.hex c.hex").exits(0);
    }
}
