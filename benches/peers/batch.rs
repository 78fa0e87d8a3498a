//! The rows of the subcommands, on the large file.

use crate::inputs::{self, to_binary, to_hex};
use crate::measure::*;
use crate::table::{Bound, Table};

pub fn check(table: &mut Table) {
    inputs::make(&["large"]);
    let commands = [ours("check large.hex"), to_binary("large.hex", "theirs.bin")];
    let [own, objcopy] = side_by_side(11, commands.clone());
    table.row("`check`", "ms", own, ("objcopy", objcopy), Bound::Faster(10.0));
    let [own, objcopy] = commands.map(|command| peak_memory(&command));
    table.row("`check`, peak memory", "MB", own, ("objcopy", objcopy), Bound::Ratio(1.0));
}

/// ihxedit syncs its output and objcopy does not, so the place of the files matters.
pub fn convert(table: &mut Table) {
    inputs::make(&["large"]);
    let in_memory = tempfile::tempdir_in("/dev/shm").unwrap();
    for name in ["large.hex", "large.bin"] {
        std::fs::copy(name, in_memory.path().join(name)).unwrap();
    }
    for (place, directory) in [("on disk", "."), ("in memory", in_memory.path().to_str().unwrap())]
    {
        let [hex, binary] = ["hex", "bin"].map(|ending| format!("{directory}/large.{ending}"));
        let own = ours(&format!("convert {hex} -o {directory}/ours.bin"));
        let peer = to_binary(&hex, &format!("{directory}/theirs.bin"));
        let [own, objcopy] = side_by_side(11, [own, peer]);
        let work = format!("HEX to binary, {place}");
        table.row(&work, "ms", own, ("objcopy", objcopy), Bound::Faster(7.0));

        let own = ours(&format!("convert {binary} --base 08000000 -o {directory}/ours.hex"));
        let peer = to_hex(&binary, &format!("{directory}/theirs.hex"));
        let [own, objcopy] = side_by_side(11, [own, peer]);
        let work = format!("binary to HEX, {place}");
        table.row(&work, "ms", own, ("objcopy", objcopy), Bound::Faster(2.0));
    }
}

pub fn diff(table: &mut Table) {
    inputs::make(&["large", "edited"]);
    let commands = [ours("diff large.hex edited.hex"), "cmp large.hex edited.hex".to_owned()];
    let [own, cmp] = side_by_side(3, commands);
    table.row("`diff`", "ms", own, ("cmp", cmp), Bound::None);
}
