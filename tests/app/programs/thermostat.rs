//! The second demo, assets/thermostat.hex, which checks its own CRC when it starts.

use crate::support::*;

fn boot(sandbox: &Sandbox, file: &str) -> Pty {
    let qemu = "qemu-system-arm -M microbit -display none -monitor none -serial stdio";
    sandbox.terminal(&format!("exec {qemu} -device loader,file={file}"), (120, 24))
}

fn thermostat() -> Sandbox {
    Sandbox::with(std::fs::read(project("assets/thermostat.hex")).unwrap())
}

#[test]
#[ignore = "needs arm-none-eabi-gcc, srec_cat and qemu-system-arm"]
fn the_thermostat_and_a_fresh_build_of_it_run() {
    let sandbox = thermostat();
    let source = project("assets/demo");
    sandbox.shell(&format!("cp -r '{}' demo && sh demo/build.sh", source.display())).exits(0);
    for file in ["a.hex", "thermostat.hex"] {
        boot(&sandbox, file).shows("Heating, set to 21 degrees").keys("2222").shows("Too cold!");
    }
}

#[test]
#[ignore = "needs qemu-system-arm"]
fn the_thermostat_runs_with_a_longer_message_only_if_its_checksum_is_renewed() {
    let sandbox = thermostat();
    let lengthen = "--string Welcome 'A very warm welcome' --move-to auto";
    sandbox.patched(&format!("{lengthen} --restamp"));
    boot(&sandbox, "b.hex").shows("A very warm welcome to Thermostat 2.1");
    sandbox.patched(&format!("{lengthen} --force"));
    boot(&sandbox, "b.hex").shows("Halted: the firmware is damaged");
}
