//! Saves are atomic, keep the file's metadata, and ask before they overwrite.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;

use crate::support::*;

const NOBODY: u32 = 65534;

fn old() -> String {
    file(&[(0, b"old")])
}

fn new() -> String {
    file(&[(0, b"new")])
}

fn is_root(sandbox: &Sandbox) -> bool {
    sandbox.path("").metadata().unwrap().uid() == 0
}

#[test]
fn a_save_keeps_the_mode_the_owner_and_links() {
    let sandbox = Sandbox::with(old());
    fs::set_permissions(sandbox.path("a.hex"), Permissions::from_mode(0o640)).unwrap();
    if is_root(&sandbox) {
        std::os::unix::fs::chown(sandbox.path("a.hex"), Some(NOBODY), Some(NOBODY)).unwrap();
    }
    let before = sandbox.path("a.hex").metadata().unwrap();
    sandbox.shell("mkdir links && ln -s ../a.hex links/soft.hex").exits(0);
    sandbox.edit("links/soft.hex").keys(":text 0 new\r").save_and_quit();
    let after = sandbox.path("a.hex").metadata().unwrap();
    assert_eq!(
        (after.mode(), after.uid(), after.gid(), sandbox.text("a.hex")),
        (before.mode(), before.uid(), before.gid(), new())
    );
    assert!(after.ino() != before.ino() && sandbox.path("links/soft.hex").is_symlink());

    sandbox.shell("ln a.hex hard.hex && ihxedit patch a.hex -e 'erase 0+3' --in-place").exits(0);
    assert_eq!(
        (sandbox.text("hard.hex"), sandbox.list(sandbox.place("recovery"))),
        (END.to_owned(), vec![])
    );
    sandbox.shell("umask 027; ihxedit patch a.hex -o fresh.hex").exits(0);
    assert_eq!(sandbox.path("fresh.hex").metadata().unwrap().mode() & 0o777, 0o640);
}

#[test]
fn a_file_in_an_unwritable_directory_is_written_in_place() {
    let sandbox = Sandbox::with(old());
    sandbox.shell(&format!("mkdir locked && mv a.hex locked && cp '{BINARY}' . && chmod 666 locked/a.hex && chmod 555 locked && chmod 755 .")).exits(0);
    let mut command = sandbox.command("./ihxedit patch locked/a.hex -e 'text 0 new' --in-place");
    if is_root(&sandbox) {
        command.uid(NOBODY).gid(NOBODY);
    }
    let output = command.output().unwrap();
    sandbox.shell("chmod 755 locked");
    assert!(output.status.success(), "{output:?}");
    assert_eq!(
        (sandbox.text("locked/a.hex"), sandbox.list("locked")),
        (new(), vec!["a.hex".to_owned()])
    );
}

#[test]
fn a_write_that_fails_half_way_leaves_the_original_and_nothing_else() {
    for link in ["", "ln a.hex hard.hex;"] {
        let sandbox = Sandbox::with(old());
        let ran = sandbox.shell(&format!(
            "{link} ulimit -f 8; ihxedit patch a.hex -e 'fill 0+64K 55' --in-place"
        ));
        ran.exits(2).says("a.hex: not written: File too large").says("free some space");
        assert_eq!(sandbox.text("a.hex"), old());
        assert!(
            sandbox.list("").iter().all(|name| !name.starts_with('.'))
                && sandbox.list(sandbox.place("recovery")).is_empty()
        );
    }
}

#[test]
fn a_failed_save_keeps_the_edits() {
    let big = file(&[(0, &[b'.'; 20_000])]);
    let sandbox = Sandbox::with(&big);
    let mut editor = sandbox.terminal("ulimit -f 8; exec ihxedit a.hex", (80, 24));
    editor
        .shows("[Memory")
        .keys(":text 0 new\r:wq\r")
        .shows("not written")
        .shows("Your edits are still here")
        .shows("[modified]");
    assert_eq!(
        (sandbox.text("a.hex"), sandbox.list("")),
        (big, vec!["a.hex".to_owned(), "home".to_owned()])
    );
    editor
        .keys(":w nowhere/b.hex\r")
        .shows("not written: No such file or directory.")
        .shows("create the directory")
        .signal("KILL")
        .status();
    sandbox.edit("a.hex").shows("[Recover?]").keys("y").shows("new....");
}

#[test]
fn pipes_and_devices_are_written_directly() {
    let sandbox = Sandbox::with(old());
    let ran = sandbox.shell("mkfifo pipe; cat pipe > got & ihxedit patch a.hex -e 'text 0 new' -o pipe; wait; test -p pipe");
    assert_eq!((ran.status, sandbox.text("got")), (0, new()));
    assert_eq!(sandbox.run("convert a.hex -o /dev/stdout").exits(0).out, old());
    #[cfg(target_os = "linux")]
    sandbox.run("convert a.hex -o /dev/full").exits(2).says("No space left");
}

#[test]
fn the_editor_asks_before_overwriting() {
    let sandbox = Sandbox::with(old());
    sandbox.write("b.hex", "precious");
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys(":text 0 new\r:w b.hex\r")
        .shows("b.hex exists already")
        .keys("n")
        .hides("exists already");
    sandbox.write("a.hex", file(&[(0, b"out")]));
    editor
        .keys(CTRL_S)
        .shows("has changed on disk")
        .keys("n:reload\r")
        .shows("discards your unsaved")
        .keys("y")
        .shows("out")
        .hides("[modified]");
    fs::set_permissions(sandbox.path("a.hex"), Permissions::from_mode(0o444)).unwrap();
    editor.keys(":text 0 new\r:w\r").shows("is read-only").keys("n").hides("is read-only");
    assert_eq!(
        (sandbox.text("a.hex"), sandbox.text("b.hex")),
        (file(&[(0, b"out")]), "precious".to_owned())
    );
    sandbox.run("patch a.hex --in-place").exits(2).says("read-only");
    editor
        .keys(":w!\r")
        .shows("saved a.hex")
        .keys(":w! b.hex\r")
        .shows("saved b.hex")
        .keys(":text 0 old\r")
        .save_and_quit();
    assert_eq!((sandbox.text("a.hex"), sandbox.text("b.hex")), (new(), old()));
}

#[test]
fn read_only_refuses_every_edit() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex --read-only --at BC");
    for keys in ["i", "s", "ylp", ":fill 0+1 55\r", "\x1B[200~00\x1B[201~", ":w!\r"] {
        editor.keys("w").shows("w does nothing").keys(keys).shows("the file is open read-only");
    }
    assert_eq!((editor.keys("q").status(), sandbox.text("a.hex")), (0, DEMO.to_owned()));
}
