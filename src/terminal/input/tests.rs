//! The decoder, with a simulated clock.

use std::time::{Duration, Instant};

use fastrand::Rng;

use super::reader::looks_pasted;
use super::{DecodedInput, Decoder};

const TIMEOUT: u64 = 50;

/// What xterm, rxvt and the Linux console send, and what each piece means.
const RECORDING: [(&[u8], &str); 38] = [
    (b"j", "j"),
    (b"\r", "Enter"),
    (b"\x7F", "Backspace"),
    (b"\x13", "Ctrl-S"),
    ("é".as_bytes(), "é"),
    ("😀".as_bytes(), "😀"),
    (b"\x1Bg", "Alt-g"),
    ("\x1B日".as_bytes(), "Alt-日"),
    (b"\x1B[D", "Left"),
    (b"\x1BOB", "Down"),
    (b"\x1B\x1B[B", "Esc Down"),
    (b"\x1B[1;5C", "Ctrl-Right"),
    (b"\x1B[1;3H", "Alt-Home"),
    (b"\x1B[Z", "Shift-Tab"),
    (b"\x1B[3~", "Delete"),
    (b"\x1B[6;5~", "Ctrl-PgDn"),
    (b"\x1B[7^", "Ctrl-Home"),
    (b"\x1B[8$", "End"),
    (b"\x1BOP", "F1"),
    (b"\x1B[[E", "F5"),
    (b"\x1B[24~", "F12"),
    (b"\x1B[115;5u", "Ctrl-S"),
    (b"\x9BA", "Up"),
    (b"\x1B[<0;12;3M", "Click@11,2"),
    (b"\x1B[<32;300;40M", "Drag@299,39"),
    (b"\x1B[Ma\xA0#", "WheelDown@127,2"),
    (b"\x1B[200~de ad\r:q!\r\x1B[A\x1B[201~", "\"de ad\\r:q!\\r\\u{1b}[A\""),
    ("\x1B[200~日本\x1B[201~".as_bytes(), "\"日本\""),
    (b"\x1B[<0;12;3m", ""),
    (b"\x1B[<0;0;99999999999M", ""),
    (b"\x1B[I", ""),
    (b"\x1B[?62;1;6c", ""),
    (b"\x1B[?2004;1$y", ""),
    (b"\x1B[12;40R", ""),
    (b"\x1B[201~", ""),
    (b"\x1B]11;rgb:dead/beef/0000\x07", ""),
    (b"\x1BP>|XTerm(379)\x1B\\", ""),
    (b"\xFF", ""),
];

/// Decodes pieces, each after its pause in milliseconds, and then lets the timeout pass.
fn decode_bytes(pieces: &[(u64, &[u8])]) -> String {
    let mut decoder = Decoder::new(Duration::from_millis(TIMEOUT));
    let mut now = Instant::now();
    let mut decoded = Vec::new();
    for &(pause, bytes) in pieces {
        now += Duration::from_millis(pause);
        decoded.extend(decoder.feed(bytes, now));
    }
    decoded.extend(decoder.expire(now + Duration::from_secs(1)));
    assert_eq!(decoder.deadline(), None);
    let describe = |input: &DecodedInput| match input {
        DecodedInput::Key(key) => key.to_string(),
        DecodedInput::DoubtfulKey(key) => format!("{key}?"),
        DecodedInput::Mouse(mouse) => format!("{:?}@{},{}", mouse.action, mouse.at.x, mouse.at.y),
        DecodedInput::Paste(text) => format!("{text:?}"),
        DecodedInput::DroppedPaste => "dropped".to_owned(),
    };
    decoded.iter().map(describe).collect::<Vec<_>>().join(" ")
}

fn decode(pieces: &[(u64, &str)]) -> String {
    decode_bytes(&pieces.iter().map(|&(pause, text)| (pause, text.as_bytes())).collect::<Vec<_>>())
}

fn cut_at_random<'a>(mut bytes: &'a [u8], pause: u64, random: &mut Rng) -> Vec<(u64, &'a [u8])> {
    let longest = random.choice([1, 3, 20]).unwrap();
    let mut pieces = Vec::new();
    while !bytes.is_empty() {
        let (piece, rest) = bytes.split_at(random.usize(1..=longest.min(bytes.len())));
        pieces.push((random.u64(..=pause), piece));
        bytes = rest;
    }
    pieces
}

#[test]
fn a_stream_means_the_same_however_it_is_cut() {
    for seed in 0..500 {
        let random = &mut Rng::with_seed(seed);
        let mut recording = RECORDING;
        random.shuffle(&mut recording);
        let stream = recording.map(|(bytes, _)| bytes).concat();
        let mut meanings = recording.map(|(_, meaning)| meaning).to_vec();
        meanings.retain(|meaning| !meaning.is_empty());
        let pieces = cut_at_random(&stream, TIMEOUT, random);
        assert_eq!(decode_bytes(&pieces), meanings.join(" "), "seed {seed}");
    }
}

#[test]
fn the_tail_of_a_stalled_sequence_never_runs_as_keys() {
    let is_sequence = |bytes: &[u8]| bytes.starts_with(b"\x1B") && b"[O]P".contains(&bytes[1]);
    for (bytes, meaning) in RECORDING.into_iter().filter(|(bytes, _)| is_sequence(bytes)) {
        for cut in 1..bytes.len() {
            for stall in [TIMEOUT + 1, 1500] {
                let (head, tail) = bytes.split_at(cut);
                let decoded = decode_bytes(&[(0, head), (stall, tail), (0, b"j")]);
                let rest = decoded.strip_suffix('j').unwrap().trim_end();
                // The first two bytes of a sequence cannot be told from Esc and a key.
                let is_harmless = rest.split_whitespace().all(|word| {
                    ["Esc", "Alt-]", "Alt-P", "dropped"].contains(&word) || word.ends_with('?')
                });
                assert!(rest == meaning || is_harmless, "{head:?} {tail:?}: {decoded}");
            }
        }
    }
}

#[test]
fn a_late_key_is_dropped_after_any_pause() {
    for stall in [51, 60_000] {
        assert_eq!(decode(&[(0, "\x1B"), (stall, "[Dj")]), "Esc j");
        assert_eq!(decode(&[(0, "\x1B"), (stall, "OP")]), "Esc");
        assert_eq!(decode(&[(0, "\x1B["), (stall, "D")]), "Alt-[?");
        assert_eq!(decode(&[(0, "\x1B[1;"), (stall, "5D")]), "");
        assert_eq!(decode(&[(0, "\x1B"), (stall, "[200~ipy\x1B[201~j")]), "Esc dropped j");
    }
    assert_eq!(decode(&[(0, "\x1B"), (100, "["), (100, "D")]), "Esc [?");
}

#[test]
fn keys_typed_after_esc_are_kept() {
    assert_eq!(decode(&[(0, "\x1B"), (100, "j")]), "Esc j");
    assert_eq!(decode(&[(0, "\x1B"), (100, "\x1B[A")]), "Esc Up");
    assert_eq!(decode(&[(0, "\x1B["), (100, "j")]), "Alt-[? j?");
    assert_eq!(decode(&[(0, "\x1B[\x1B[B")]), "Alt-[? Down");
    assert_eq!(decode(&[(0, "\x1BPj")]), "Alt-P j");
    assert_eq!(decode(&[(0, "\x1B"), (100, "]]]")]), "Esc ] ] ]");
    assert_eq!(decode(&[(0, "\x1B"), (300, "["), (300, "["), (300, "[")]), "Esc [? [? [");
    assert_eq!(decode(&[(0, "\x1B"), (2500, "["), (500, "C")]), "Esc [ C");
    assert_eq!(decode(&[(0, "\x1B"), (300, "]"), (300, "0")]), "Esc ] 0");
}

#[test]
fn a_paste_may_stall_and_one_without_an_end_can_be_left() {
    assert_eq!(decode(&[(0, "\x1B[200~a"), (60_000, "b\x1B"), (60_000, "[201~")]), "\"ab\"");
    assert_eq!(decode(&[(0, "\x1B[200~a"), (1500, "\x03"), (1500, "\x03")]), "dropped Ctrl-C");
    assert_eq!(decode(&[(0, "\x1B]0;title"), (3000, "j")]), "j");
}

#[test]
fn random_bytes_never_leave_the_keyboard_dead() {
    for seed in 0..500 {
        let random = &mut Rng::with_seed(seed);
        let alphabet = b"\x1B\x1B\x1B[[O]PM<;0012~$\\\x07\x9B\xE6\x97uD";
        let noise: Vec<u8> = (0..60).map(|_| *random.choice(alphabet).unwrap()).collect();
        let mut pieces = cut_at_random(&noise, 2 * TIMEOUT, random);
        pieces.extend([(3000, &b"\x1B"[..]), (3000, b"\x03"), (0, b"j")]);
        assert!(decode_bytes(&pieces).ends_with("Ctrl-C j"), "seed {seed}");
    }
}

#[test]
fn only_a_burst_of_varied_text_looks_pasted() {
    assert!(looks_pasted(b"de ad\r\n"));
    for typed in ["j", "jjj", "é", "\x1B[A", "a\x13"] {
        assert!(!looks_pasted(typed.as_bytes()), "{typed:?}");
    }
}
