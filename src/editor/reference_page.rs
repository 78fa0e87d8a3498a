//! Writes docs/reference.md from the keymap and the command definitions, and checks that it is current.

use clap::ValueEnum;

use super::config::keymap::{Keymap, Mode};
use super::help;
use crate::base::words;

const INTRODUCTION: &str = r#"# Keys and commands

<!-- Generated: UPDATE_DOCS=1 cargo test reference_page -->

The editor opens in view mode, where no stray key changes the file. `?` shows this page with your own
keys. [Configuration](configuration.md) says how to change them, by the action names below.
"#;

const COMMANDS: &str = r#"
## Commands

Type them after `:`. Those from `bytes` to `crc` also work in `ihxedit patch -e` and in scripts. Each is
one undo step, and does all of its work or none. In the editor, the selection stands in for a RANGE that
is left out.

| Value | Written as |
|---|---|
| ADDR | always hex: `8000`, `0x8000`, `8000h`, `$8000`, `0800_0000` |
| RANGE | `FIRST-LAST`, inclusive, or `FIRST+COUNT` |
| COUNT, N | decimal unless it starts with `0x`; `K` and `M` multiply by 1024 and 1024² |
| HEX | `DEADBEEF`, `de ad` or `0xDE, 0xAD` |
| TEXT, OLD, NEW | in quotes if it has blanks; takes `\n \r \t \0 \\ \" \xNN` |

| Command | What it does |
|---|---|
"#;

fn page() -> String {
    let code = |text: &str| format!("`{}`", text.replace('|', "\\|"));
    let (keymap, mut page) = (Keymap::defaults().unwrap(), INTRODUCTION.to_owned());
    for &mode in Mode::value_variants() {
        page += &format!(
            "\n## {}: `[{}]`\n\n| Keys | Action | What it does |\n|---|---|---|\n",
            help::heading(mode),
            words::name_of(&mode)
        );
        for binding in keymap.bindings(mode) {
            let keys: Vec<String> = help::keys(binding).iter().map(|key| code(key)).collect();
            page += &format!(
                "| {} | {} | {} |\n",
                keys.join(" "),
                words::name_of(&binding.action),
                binding.action.description()
            );
        }
    }
    page += COMMANDS;
    for command in help::commands() {
        let options: String =
            command.options.iter().map(|(flag, help)| format!("<br>`{flag}`: {help}")).collect();
        page += &format!("| {} | {}{options} |\n", code(&command.usage), command.about);
    }
    page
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
