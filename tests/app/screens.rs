//! Whole screens. After a deliberate change: INSTA_UPDATE=always cargo test screens

use crate::support::*;

/// Each snapshot waits for the lowest row that changes, since a large frame arrives in pieces.
#[test]
fn at_three_sizes() {
    let sandbox = Sandbox::with(DEMO);
    for size @ (columns, rows) in [(40, 12), (80, 24), (160, 50)] {
        let name = |screen: &str| format!("{screen}_{columns}x{rows}");
        let mut editor = sandbox.terminal("exec ihxedit a.hex --at 3F005", size);
        editor.shows("q quit").shows(if rows < 24 { "Cortex-M" } else { "UICR line 32" });
        insta::assert_snapshot!(name("view"), editor.text());
        editor.keys("s").shows("Ctrl-U clear").hides("quit");
        insta::assert_snapshot!(name("string"), editor.text());
        editor.keys("\x03g40\rC").shows("f follow").shows("q quit");
        insta::assert_snapshot!(name("code"), editor.text());
        editor.keys("S").shows("Enter go there").hides("quit");
        insta::assert_snapshot!(name("strings"), editor.text());
    }
}

#[test]
fn of_a_damaged_file() {
    let text = format!(
        "; built by hand\n:040010001122334443\n:04O020001122334432\n{}12:00 {}",
        linear(0x2000),
        data(0, &[0xFF; 32])
    );
    let sandbox = Sandbox::with(text);
    insta::assert_snapshot!(
        sandbox.edit("a.hex").keys("}").shows("} problem Tab pane ? help q quit").text()
    );
}
