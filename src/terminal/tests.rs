//! Random input against the whole editor, with its output replayed through a terminal emulator.

use fastrand::Rng;
use ratatui::layout::{Position, Size};

use super::output::Output;
use crate::editor::config::Config;
use crate::editor::config::key::{Code, Key};
use crate::editor::config::keymap::Mode;
use crate::editor::{Editor, Glyphs, Mouse, MouseAction, OtherFile, Session, UserEvent};
use crate::format::input::{self, ReadOptions};
use crate::robustness::{assert_equals_fresh_load, saved};
use crate::storage::source::Source;

const DEMO: &[u8] = include_bytes!("../../assets/demo.hex");

const ODD_FILE: &[u8] = "; \x1B[2J 日本語 e\u{301}\n:04001000112233440\n:040010001122334443 ; bad\n:02000004FFFFFC:04FFFC00E697A50ACD\n:00000001FF\n:0100000041BE".as_bytes();

const LINES: [&str; 14] = [
    "fill 150+40 AA",
    "erase 10-11F",
    "crop 0-FF",
    "move 0+32 FFFFFFE0",
    "start 5",
    "reflow --record-size 60",
    "repair",
    "image 2",
    "set group 4",
    "set bytes-per-row 12",
    "set address-unit 2",
    "set theme light",
    "crc crc32 0+16 --at 20 --keep",
    "text 30 \"日本語 wide\"",
];

/// Opens the file from a stream, so that nothing is journalled and Ctrl-S has nowhere to write.
fn editor_on(file: &[u8]) -> Editor {
    let input =
        input::InputFile::from_stream(file, "test.hex".as_ref(), ReadOptions::default()).unwrap();
    let (source, document) = Source::start_loading(input, Default::default()).unwrap();
    Editor::new(Session::new(source, document, Config::defaults().unwrap()))
}

fn some_inputs(editor: &Editor, random: &mut Rng) -> Vec<UserEvent> {
    let key = |code: Code| UserEvent::Key(code.into());
    let size = editor.screen_size();
    let bound = |mode| {
        editor
            .session
            .config
            .keymap
            .bindings(mode)
            .flat_map(|binding| binding.keys.clone())
            .collect::<Vec<Key>>()
    };
    vec![match random.u8(..100) {
        0..2 => UserEvent::Resize(Size {
            width: random.choice([1, 2, 9, 39, 40, 80, 80, 161]).unwrap(),
            height: random.choice([1, 2, 3, 6, 12, 24, 24, 50]).unwrap(),
        }),
        2..10 => {
            let action = random
                .choice([
                    MouseAction::Click,
                    MouseAction::Drag,
                    MouseAction::WheelUp,
                    MouseAction::WheelDown,
                ])
                .unwrap();
            UserEvent::Mouse(Mouse {
                action,
                at: Position::new(random.u16(..=size.width), random.u16(..=size.height)),
            })
        }
        10..12 => UserEvent::Paste(
            random.choice(["de ad", "q\r:q!\r", "\x1B[2J", "日本", ""]).unwrap().to_owned(),
        ),
        12..15 => {
            return vec![
                key(Code::Esc),
                key(Code::Esc),
                key(Code::Char(':')),
                UserEvent::Paste(random.choice(LINES).unwrap().into()),
                key(Code::Enter),
            ];
        }
        15..22 => key(Code::Esc),
        22..27 => key(Code::Enter),
        27..45 => key(Code::Char(
            random.choice("0123456789abcdefyé\\\"?".chars().collect::<Vec<_>>()).unwrap(),
        )),
        45..55 => key(random.choice([Code::Down, Code::Down, Code::Up]).unwrap()),
        55..88 => UserEvent::Key(random.choice(bound(Mode::View)).unwrap()),
        _ => UserEvent::Key(
            random
                .choice([bound(Mode::Prompt), bound(Mode::List), bound(Mode::Edit)].concat())
                .unwrap(),
        ),
    }]
}

/// Random letters must not name a file to read or write.
fn would_touch_files(editor: &Editor, input: &UserEvent) -> bool {
    let is_accept = matches!(input, UserEvent::Key(key) if key.code == Code::Enter || key.code == Code::Char('j'));
    is_accept
        && editor.typed_line().is_some_and(|(label, text)| label == ":" && !LINES.contains(&&*text))
}

/// Describes each row as it looks. A blank has no colour unless it is underlined, reversed or filled.
fn looks(screen: &vt100::Screen) -> Vec<String> {
    let (rows, columns) = screen.size();
    let cell = |cell: &vt100::Cell| match cell.contents().trim() {
        "" if !cell.inverse() && !cell.underline() && cell.bgcolor() == vt100::Color::Default => {
            " ".to_owned()
        }
        text => format!(
            "{text}{:?}",
            (
                cell.fgcolor(),
                cell.bgcolor(),
                [cell.bold(), cell.dim(), cell.italic(), cell.underline(), cell.inverse()]
                    .map(u8::from)
            )
        ),
    };
    (0..rows.get())
        .map(|row| {
            (0..columns.get()).map(|column| cell(screen.cell(row, column).unwrap())).collect()
        })
        .collect()
}

fn emulator(size: Size) -> vt100::Parser {
    vt100::Parser::new(size.height.try_into().unwrap(), size.width.try_into().unwrap(), 0)
}

fn check_random_input(file: &[u8], seed: u64) {
    let random = &mut Rng::with_seed(seed);
    let mut editor = editor_on(file);
    if seed % 3 == 2 {
        let memory = (**editor_on(ODD_FILE).session.memory()).clone();
        let image = crate::format::Image { memory, ..Default::default() };
        editor.session.compare_with(OtherFile::new("other".into(), vec![image]));
    }
    editor.handle(UserEvent::Resize(Size { width: 80, height: 24 }));
    let (mut output, mut terminal) = (Output::default(), emulator(editor.screen_size()));
    for step in 0..1000 {
        for input in some_inputs(&editor, random) {
            if !would_touch_files(&editor, &input) {
                editor.handle(input);
            }
        }
        let size = editor.screen_size();
        let mut bytes = Vec::new();
        output.render(editor.frame(&Glyphs::UNICODE), &mut bytes);
        // The emulator itself cannot cope with the smallest screens.
        if size.width < 3 || size.height < 2 {
            output = Output::default();
            continue;
        }
        if terminal.screen().size() != emulator(size).screen().size() {
            terminal = emulator(size);
        }
        terminal.process(&bytes);
        if step % 8 == 0 {
            let (mut redrawn, mut bytes) = (emulator(size), Vec::new());
            Output::default().render(editor.frame(&Glyphs::UNICODE), &mut bytes);
            redrawn.process(&bytes);
            let (shown, right) = (terminal.screen(), redrawn.screen());
            assert!(
                looks(shown) == looks(right),
                "seed {seed}, step {step}:\n{}\n{}",
                shown.contents(),
                right.contents()
            );
        }
    }
    assert_equals_fresh_load(&editor.session.document);
    assert_ne!(
        editor.session.document.revision(),
        editor_on(file).session.document.revision(),
        "seed {seed} edited nothing"
    );
    while editor.session.document.undo().unwrap().is_some() {}
    assert_eq!(saved(&editor.session.document), file, "seed {seed}");
}

/// One case here costs as much as 30 cases of the other property tests.
fn seeds() -> std::ops::Range<u64> {
    let asked =
        std::env::var("IHXEDIT_TEST_SEEDS").map_or(90, |count| count.parse::<u64>().unwrap());
    0..asked.div_ceil(30).max(1)
}

#[test]
fn random_input_on_the_demo_draws_right_and_undoes() {
    for seed in seeds() {
        check_random_input(DEMO, seed);
    }
}

#[test]
fn random_input_on_a_damaged_file_draws_right_and_undoes() {
    for seed in seeds() {
        check_random_input(ODD_FILE, seed);
    }
}

/// Presses a key for each character, and returns the text of the next frame.
fn screen_after(editor: &mut Editor, keys: &str) -> String {
    for character in keys.chars() {
        let code = if character == '\r' { Code::Enter } else { Code::Char(character) };
        editor.handle(UserEvent::Key(code.into()));
    }
    let (mut terminal, mut bytes) = (emulator(editor.screen_size()), Vec::new());
    Output::default().render(editor.frame(&Glyphs::UNICODE), &mut bytes);
    terminal.process(&bytes);
    terminal.screen().contents()
}

/// No background work runs in this editor, so an analysis is made only if a key waits for it.
fn editor_after_move() -> Editor {
    let mut editor = editor_on(DEMO);
    editor.handle(UserEvent::Resize(Size { width: 120, height: 40 }));
    let screen = screen_after(&mut editor, "g127\rs Set. Go!\r");
    assert!(screen.contains("Too long"), "{screen}");
    screen_after(&mut editor, "m");
    assert!(editor.session.finished_analysis().is_none());
    editor
}

#[test]
fn after_a_patch_the_prompt_opens_without_an_analysis_and_enter_waits_for_one() {
    let mut editor = editor_after_move();
    let screen = screen_after(&mut editor, "s");
    assert_eq!(editor.typed_line().unwrap().1, r"Ready. Set. Go!\r\n");
    assert!(screen.contains("reading the patched program"), "{screen}");
    assert!(editor.session.finished_analysis().is_none());

    // Only the new analysis knows the reference to the text's new place.
    screen_after(&mut editor, " And on we go.\rm");
    let analysis = editor.session.analysis().unwrap();
    let string = analysis.strings().at(editor.session.cursor.address).unwrap();
    assert_eq!(string.text(editor.session.memory()), b"Ready. Set. Go! And on we go.\r\n");
    assert!(!analysis.references().to(string.start()).is_empty());
}

#[test]
fn after_a_patch_the_list_opens_without_an_analysis_and_gets_its_verdicts_later() {
    let mut editor = editor_after_move();
    let screen = screen_after(&mut editor, "SSet. Go");
    assert!(screen.contains("17 B") && !screen.contains("a longer text is"), "{screen}");
    assert!(editor.session.finished_analysis().is_none());

    editor.session.analysis().unwrap();
    let screen = screen_after(&mut editor, "");
    assert!(screen.contains("17 B") && screen.contains("a longer text is"), "{screen}");
}

#[test]
fn after_any_other_edit_the_list_waits_for_the_analysis() {
    let mut editor = editor_after_move();
    let screen = screen_after(&mut editor, ":text FE \"4\"\rSCalib");
    assert!(screen.contains("4) Calibrate") && screen.contains("a longer text is"), "{screen}");
}
