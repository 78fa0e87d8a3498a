//! The README's picture, drawn from the real screen: UPDATE_DOCS=1 cargo test picture

use std::fmt::Write;

use crate::support::*;

const CELL: (usize, usize) = (9, 19);
const MARGIN: usize = 12;
const BACKGROUND: &str = "#1c1f26";
const FOREGROUND: &str = "#d5d8de";
const PALETTE: [&str; 8] =
    ["#1c1f26", "#f2777a", "#99cc99", "#ffcc66", "#6699cc", "#cc99cc", "#66cccc", "#d5d8de"];

fn colour(colour: vt100::Color, default: &'static str) -> &'static str {
    if let vt100::Color::Idx(index) = colour { PALETTE[usize::from(index % 8)] } else { default }
}

/// The attributes of a cell's text, and its background.
fn look(cell: &vt100::Cell) -> (String, &'static str) {
    let (ink, paper) = (colour(cell.fgcolor(), FOREGROUND), colour(cell.bgcolor(), BACKGROUND));
    let (ink, paper) = if cell.inverse() { (paper, ink) } else { (ink, paper) };
    let marks = [
        (cell.bold(), r#" font-weight="bold""#),
        (cell.dim(), r#" opacity=".55""#),
        (cell.underline(), r#" text-decoration="underline""#),
    ];
    (
        format!(
            r#"fill="{ink}"{}"#,
            marks.map(|(is_set, mark)| if is_set { mark } else { "" }).concat()
        ),
        paper,
    )
}

fn svg(screen: &vt100::Screen) -> String {
    let (rows, columns) = (screen.size().0.get(), screen.size().1.get());
    let (width, height) =
        (usize::from(columns) * CELL.0 + 2 * MARGIN, usize::from(rows) * CELL.1 + 2 * MARGIN);
    let mut papers =
        format!(r#"<rect width="{width}" height="{height}" rx="6" fill="{BACKGROUND}"/>"#) + "\n";
    let mut inks = String::new();
    for row in 0..rows {
        let cells: Vec<&vt100::Cell> =
            (0..columns).map(|column| screen.cell(row, column).unwrap()).collect();
        let (mut x, y) = (MARGIN, MARGIN + usize::from(row) * CELL.1);
        for stretch in cells.chunk_by(|a, b| look(a) == look(b)) {
            let (attributes, paper) = look(stretch[0]);
            if paper != BACKGROUND {
                writeln!(
                    papers,
                    r#"<rect x="{x}" y="{y}" width="{}" height="{}" fill="{paper}"/>"#,
                    stretch.len() * CELL.0,
                    CELL.1
                )
                .unwrap();
            }
            // Each character is placed by itself, so that the columns line up in any font.
            for cell in stretch {
                let text = cell.contents().trim().replace('&', "&amp;").replace('<', "&lt;");
                if !text.is_empty() {
                    write!(inks, r#"<text x="{x}" y="{}" {attributes}>{text}</text>"#, y + 14)
                        .unwrap();
                }
                x += CELL.0;
            }
        }
        inks.push('\n');
    }
    let font = r#"font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="15""#;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" {font}>\n{papers}{inks}</svg>\n"
    )
}

#[test]
fn it_is_current() {
    let sandbox = Sandbox::with("");
    sandbox.write("thermostat.hex", include_str!("../../assets/thermostat.hex"));
    let mut editor = sandbox.edit("thermostat.hex");
    editor.keys("Sdegrees\rCr\r").shows(">000000D8").hides("References to").shows(" ok");
    editor.shows("f follow r references Ctrl-O back i edit C close S strings ? help q quit");
    let (path, picture) = (project("assets/screen.svg"), svg(editor.screen()));
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, &picture).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == picture,
        "assets/screen.svg is stale; run UPDATE_DOCS=1 cargo test picture"
    );
}
