//! Copies text to the clipboard of the machine that the user sits at, with the OSC 52 sequence.

use std::io::{self, Write};
use std::process::{Command, Stdio};

use crossterm::Command as _;
use crossterm::clipboard::CopyToClipboard;

use super::{send, variable};

/// GNU screen prints the rest of a control string that overflows its buffer, which may be 256 bytes.
const SCREEN_PIECE: usize = 200;

pub fn copy(text: &str) -> io::Result<()> {
    let mut sequence = String::new();
    CopyToClipboard::to_clipboard_from(text).write_ansi(&mut sequence).map_err(io::Error::other)?;
    if variable("TMUX").is_some() {
        load_tmux_buffer(text);
        return send(sequence.as_bytes());
    }
    if variable("STY").is_some() {
        return send(&through_screen(&sequence));
    }
    // After ssh only TERM is left, and both screen and tmux may set it to "screen".
    if variable("TERM").is_some_and(|term| term.starts_with("screen")) {
        send(&through_screen(&sequence))?;
    }
    send(sequence.as_bytes())
}

/// Wraps the sequence in device control strings, whose contents GNU screen passes on.
fn through_screen(sequence: &str) -> Vec<u8> {
    // The usual terminator would end the wrapper, so a bell ends the sequence instead.
    let sequence = sequence.replace("\x1B\\", "\x07");
    let pieces = sequence.as_bytes().chunks(SCREEN_PIECE);
    pieces.flat_map(|piece| [b"\x1BP", piece, b"\x1B\\"].concat()).collect()
}

/// By default tmux ignores OSC 52 from programs, but it sends the sequence for its own buffers.
fn load_tmux_buffer(text: &str) {
    let spawned = Command::new("tmux")
        .args(["load-buffer", "-w", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn();
    let Ok(mut tmux) = spawned else { return };
    if let Some(mut input) = tmux.stdin.take() {
        let _ = input.write_all(text.as_bytes());
    }
    let _ = tmux.wait();
}
