//! Writes docs/reference.md from the keymap and the command definitions, and checks that it is current.

use clap::ValueEnum;

use super::config::keymap::{Binding, Keymap, Mode};
use super::overlays::help;
use crate::base::words;

const INTRODUCTION: &str = r#"# Keys and commands

<!-- Generated: UPDATE_DOCS=1 cargo test reference_page -->

The editor opens in view mode, where no stray key changes the file. `?` shows this page with your own
keys. [Configuration](configuration.md) says how to change them, by the action names below.

## Keys
"#;

const VALUES: &str = r#"
## Commands

Type them after `:`. The commands that change or check the image also work in `ihxedit patch -e` and in
scripts. Each is one undo step, and does all of its work or none. In the editor, the selection stands in for
a RANGE that is left out.

| Value | Written as |
|---|---|
| ADDR | hex: `8000`, `0x8000`, `8000h`, `$8000`, `0800_0000`; or a symbol: `@main`, `@main+4` |
| RANGE | `FIRST-LAST`, inclusive; `FIRST+COUNT`; or `@name` for all of a symbol |
| COUNT, N | decimal unless it starts with `0x`; `K` and `M` multiply by 1024 and 1024² |
| HEX | `DEADBEEF`, `de ad`, `0xDE, 0xAD` or `de:ad:be:ef` |
| TEXT, OLD, NEW | in quotes if it has blanks; takes `\n \r \t \0 \\ \" \xNN` |
"#;

fn code(text: &str) -> String {
    format!("`{}`", text.replace('|', "\\|"))
}

fn page() -> String {
    let keymap = Keymap::defaults().unwrap();
    let mut page = INTRODUCTION.to_owned();
    for group in help::key_groups(&keymap) {
        page += &format!("\n### {}: `[{}]`\n\n", group.heading, words::name_of(&group.mode));
        page += "| Keys | Action | What it does |\n|---|---|---|\n";
        for Binding { keys, action, .. } in group.bindings {
            let keys: Vec<String> = keys.iter().map(|key| code(&key.to_string())).collect();
            let name = words::name_of(action);
            page += &format!("| {} | {name} | {} |\n", keys.join(" "), action.description());
        }
    }
    page += VALUES;
    for (heading, commands) in help::command_groups() {
        page += &format!("\n### {heading}\n\n| Command | What it does |\n|---|---|\n");
        for command in commands {
            page += &format!("| {} | {}", code(&command.usage), command.about);
            for (option, about) in &command.options {
                page += &format!("<br>{}: {about}", code(option));
            }
            page += " |\n";
        }
    }
    page
}

#[test]
fn every_key_is_in_a_group() {
    let keymap = Keymap::defaults().unwrap();
    let grouped: usize = help::key_groups(&keymap).iter().map(|group| group.bindings.len()).sum();
    let all = Mode::value_variants().iter().flat_map(|&mode| keymap.bindings(mode));
    assert_eq!(grouped, all.count());
}

#[test]
fn it_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reference.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, page()).unwrap();
    }
    let stored = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(
        stored == page(),
        "docs/reference.md is stale; run UPDATE_DOCS=1 cargo test reference_page"
    );
}
