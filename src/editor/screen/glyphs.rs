//! The characters that draw rules, boxes and the region map.

pub struct Glyphs {
    pub rule: char,
    pub gap: char,
    pub code: char,
    pub data: char,
    pub text: char,
    pub zero: char,
    pub erased: char,
    pub cursor: char,
    /// The corners of a box: top left, top right, bottom left and bottom right.
    pub corners: [char; 4],
    pub side: char,
    pub is_ascii: bool,
}

impl Glyphs {
    pub const UNICODE: Glyphs = Glyphs {
        rule: '─',
        gap: '·',
        code: '█',
        data: '▒',
        text: 't',
        zero: '0',
        erased: '_',
        cursor: '▲',
        corners: ['┌', '┐', '└', '┘'],
        side: '│',
        is_ascii: false,
    };

    pub const ASCII: Glyphs = Glyphs {
        rule: '-',
        gap: '.',
        code: '#',
        data: '=',
        text: 't',
        zero: '0',
        erased: '_',
        cursor: '^',
        corners: ['+'; 4],
        side: '|',
        is_ascii: true,
    };
}
