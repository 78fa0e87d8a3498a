//! Whole screens. After a deliberate change: INSTA_UPDATE=always cargo test screens

use crate::support::*;

#[test]
fn at_three_sizes() {
    let sandbox = Sandbox::with(DEMO);
    for size @ (columns, rows) in [(40, 12), (80, 24), (160, 50)] {
        let mut editor = sandbox.terminal("exec ihxedit a.hex --at 3F005", size);
        insta::assert_snapshot!(
            format!("view_{columns}x{rows}"),
            editor.shows("Cortex-M").shows("q quit").text()
        );
        insta::assert_snapshot!(
            format!("string_{columns}x{rows}"),
            editor.keys("s").shows("Ctrl-U clear").hides("quit").text()
        );
        let code = editor.keys("\x03g40\rC").shows("[Code]").shows("q quit").text();
        insta::assert_snapshot!(format!("code_{columns}x{rows}"), code);
        let strings =
            editor.keys("S").shows("[Strings]").shows("Enter go there").hides("quit").text();
        insta::assert_snapshot!(format!("strings_{columns}x{rows}"), strings);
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
