//! Programs for other processors, and images that are no program, must get no processor's name.

use crate::support::*;

/// Addresses at which images are commonly loaded.
const BASES: [&str; 3] = ["0", "8000", "08000000"];

/// Returns a line for each base address at which ihxedit names a processor for a.bin.
fn names(sandbox: &Sandbox, what: &str) -> Vec<String> {
    let mut found = Vec::new();
    for base in BASES {
        let json = sandbox.run(&format!("info --json a.bin --base {base}")).exits(0).json();
        if let Some(cpu) = json["images"][0].get("cpu").unwrap().as_str() {
            found.push(format!("{what} at {base} is named {cpu}"));
        }
    }
    found
}

/// Returns a sandbox with a C program that needs no library beyond what a compiler brings.
fn with_program() -> Sandbox {
    let sandbox = Sandbox::with("");
    let source = std::fs::read(project("tests/firmware/portable.c")).unwrap();
    sandbox.write("a.c", source);
    sandbox
}

#[test]
#[ignore = "needs clang, lld and llvm"]
fn programs_that_clang_builds_for_other_processors_get_no_name() {
    let sandbox = with_program();
    let mut wrong = Vec::new();
    for target in ["msp430", "mips", "mipsel", "armv5te", "aarch64", "powerpc", "i386"] {
        for level in ["-O0", "-Os"] {
            let script = format!(
                "clang --target={target}-none-elf {level} -ffreestanding -fno-pic -c a.c && \
                 ld.lld a.o -N -e main -Ttext=0 --unresolved-symbols=ignore-all -o a.elf && \
                 llvm-objcopy -O binary -j .text -j .rodata a.elf a.bin"
            );
            sandbox.shell(&script).exits(0);
            wrong.extend(names(&sandbox, &format!("{target} {level}")));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
#[ignore = "needs sdcc"]
fn programs_that_sdcc_builds_for_other_processors_get_no_name() {
    let sandbox = with_program();
    let mut wrong = Vec::new();
    for target in ["z80", "sm83", "r2k", "stm8", "hc08"] {
        sandbox.shell(&format!("sdcc -m{target} --out-fmt-ihx a.c -o a.ihx")).exits(0);
        sandbox.run("convert a.ihx -o a.bin").exits(0);
        wrong.extend(names(&sandbox, target));
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// Returns a vendor's preamble, and then configuration bits of which few are set.
fn bitstream(preamble: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let density = random.u8(2..40);
    let mut bit = |number: u8| u8::from(random.u8(..100) < density) << number;
    let frames = (0..0x4000).map(|_| (0..8).map(&mut bit).sum::<u8>());
    preamble.iter().copied().chain(frames).collect()
}

/// Returns settings as an EEPROM holds them: small numbers, names, and erased bytes.
fn settings(random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < 0x400 {
        match random.u8(..5) {
            0 => bytes.extend((0..random.u8(4..16)).map(|_| random.alphanumeric() as u8)),
            1 => bytes.extend(vec![0xFF; random.usize(..32)]),
            2 => bytes.extend(random.u32(..100_000).to_le_bytes()),
            3 => bytes.extend(random.f32().to_le_bytes()),
            _ => bytes.extend(random.u16(..1000).to_le_bytes()),
        }
    }
    bytes
}

#[test]
fn bitstreams_settings_and_random_bytes_get_no_name() {
    let xilinx = [&[0xFF; 16][..], &[0xAA, 0x99, 0x55, 0x66, 0x20, 0, 0, 0, 0x30, 0, 0x80, 1]];
    let lattice = [0xFF, 0, 0, 0xFF, 0x7E, 0xAA, 0x99, 0x7E, 0x51, 0, 1, 5];
    let sandbox = Sandbox::with("");
    let mut wrong = Vec::new();
    for seed in 0..6 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let images = [
            ("a Xilinx bitstream", bitstream(&xilinx.concat(), random)),
            ("a Lattice bitstream", bitstream(&lattice, random)),
            ("settings", settings(random)),
            ("random bytes", (0..0x4000).map(|_| random.u8(..)).collect()),
        ];
        for (what, bytes) in images {
            sandbox.write("a.bin", bytes);
            wrong.extend(names(&sandbox, &format!("{what} from seed {seed}")));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
