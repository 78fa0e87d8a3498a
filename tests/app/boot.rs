//! Patched programs, run in simulators.

use crate::support::*;

const MICROPYTHON: &str = "/usr/share/firmware-microbit-micropython/firmware.hex";

/// The command that builds a.elf and a.hex.
pub fn avr(source: &str) -> String {
    format!(
        "avr-gcc -mmcu=atmega328p -Os -o a.elf '{}' && avr-objcopy -O ihex a.elf a.hex",
        project("tests/firmware").join(source).display()
    )
}

pub fn cortex_m(source: &str) -> String {
    let (board, source) = (project("assets/demo"), project("tests/firmware").join(source));
    let (board, source) = (board.display(), source.display());
    format!(
        "arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb -O2 -ffreestanding -nostdlib -I '{board}' -T '{board}/board.ld' -o a.elf '{source}' && arm-none-eabi-objcopy -O ihex a.elf a.hex"
    )
}

fn qemu(sandbox: &Sandbox, name: &str) -> Pty {
    sandbox.terminal(&format!("exec qemu-system-arm -M microbit -device loader,file={name} -nographic -serial stdio -monitor none"), (120, 24))
}

fn micropython() -> Sandbox {
    Sandbox::with(std::fs::read(MICROPYTHON).expect("Debian's firmware-microbit-micropython"))
}

#[test]
#[ignore = "needs avr-gcc and simavr"]
fn an_avr_banner_patched_by_keys_runs() {
    let sandbox = Sandbox::with("");
    sandbox.shell(&avr("banner.c")).exits(0);
    let simulate =
        || sandbox.shell("timeout 20 simavr -m atmega328p -f 16000000 a.hex 2>&1").exits(0);
    simulate().prints("Welcome to the factory build");
    let original = sandbox.text("a.hex");
    let first = *sandbox.run("strings a.hex --json").json()["strings"]
        .as_array()
        .unwrap()
        .iter()
        .find(|string| string["text"].as_str().unwrap().starts_with("Welcome"))
        .unwrap()["address"]
        .as_u64()
        .as_ref()
        .unwrap() as usize;

    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("Swelcome\rs")
        .shows("29 of 29 bytes")
        .keys(CTRL_U)
        .keys("Patched by hand, and it runs\\n\r")
        .keys(CTRL_S)
        .shows("saved a.hex");
    assert_eq!(editor.keys("q").status(), 0);
    assert!(
        !simulate()
            .prints("Patched by hand, and it runs")
            .prints("copied to RAM")
            .out
            .contains("Welcome")
    );
    assert_eq!(
        changed_lines(&original, &sandbox.text("a.hex")),
        (first / 16 + 1..=(first + 27) / 16 + 1).collect::<Vec<_>>()
    );
}

#[test]
#[ignore = "needs firmware-microbit-micropython and qemu-system-arm"]
fn micropython_boots_with_a_patched_greeting() {
    let sandbox = micropython();
    sandbox.patched("--string 'for more information' 'to learn a lot more'");
    qemu(&sandbox, "b.hex").shows("Type \"help()\" to learn a lot more.").shows(">>>");
}

#[test]
#[ignore = "needs firmware-microbit-micropython and qemu-system-arm"]
fn micropython_boots_with_a_moved_greeting() {
    let sandbox = micropython();
    let new = "This greeting is twice as long as the one that the firmware was built with.";
    let ran = sandbox.run(&format!("patch a.hex --string 'Type \"help()\" for more information.' '{new}' --move-to auto -o b.hex")).exits(0);
    assert_eq!(
        ran.prints("000358EE: ").prints("000092B0: word 000358EE -> ").out.lines().count(),
        2
    );
    qemu(&sandbox, "b.hex").shows(new).shows(">>>").keys("print(6*7)\r").shows("42 >>>");
}

#[test]
#[ignore = "needs arm-none-eabi-gcc, srec_cat and qemu-system-arm"]
fn a_program_that_checks_itself_needs_its_restamp() {
    let sandbox = Sandbox::with("");
    sandbox.shell(&(cortex_m("self_check.c") + " && srec_cat a.hex -intel -crc32-l-e -maximum-address a.hex -intel -o c.hex -intel && mv c.hex a.hex")).exits(0);
    qemu(&sandbox, "a.hex").shows("original build: check passed");
    sandbox.run("patch a.hex --string original patched -o b.hex").exits(1).says("--restamp");
    sandbox.patched("--string original patched --restamp");
    qemu(&sandbox, "b.hex").shows("patched build: check passed");
    sandbox.patched("--string original patched --force");
    qemu(&sandbox, "b.hex").shows("patched build: check FAILED");
}

#[test]
#[ignore = "needs arm-none-eabi-gcc and qemu-system-arm"]
fn tails_that_the_linker_merged_are_noticed() {
    let sandbox = Sandbox::with("");
    sandbox.shell(&cortex_m("shared_tail.c")).exits(0);
    sandbox
        .run("patch a.hex --string Low Lo -o b.hex")
        .exits(1)
        .says("it reads \"battery\\r\\n\" and would read \"attery\\r\\n\"");
    sandbox.patched("--string Low Lo --force");
    qemu(&sandbox, "b.hex").shows("Lo battery attery");
}

#[test]
#[ignore = "needs arm-none-eabi-gcc and qemu-system-arm"]
fn the_demo_is_what_its_source_builds_and_boots() {
    let sandbox = Sandbox::with("");
    sandbox
        .shell(&format!("cp -r '{}' demo && sh demo/build.sh", project("assets/demo").display()))
        .exits(0);
    sandbox.write("a.hex", DEMO);
    for name in ["demo.hex", "a.hex"] {
        qemu(&sandbox, name)
            .shows("Hello from the demo firmware, version 1.0 ssid=factory-default")
            .shows("Ready.");
    }
}
