//! What a key can do. The name in keymap.toml and the line of help both come from here.

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Action {
    /// Edit the string under the cursor
    EditString,
    /// List all strings, and filter them
    Strings,
    /// Find text, hex, a number or a pattern
    Find,
    /// Next match
    FindNext,
    /// Previous match
    FindPrevious,
    /// Replace one match or all, at equal length
    Replace,
    /// Overwrite: hex digits, or characters in the text column
    Edit,
    /// Undo
    Undo,
    /// Redo
    Redo,
    /// Save
    Save,
    /// Quit, asking about unsaved changes
    Quit,
    /// Command line
    Command,
    /// Help
    Help,
    /// Move left
    Left,
    /// Move down
    Down,
    /// Move up
    Up,
    /// Move right
    Right,
    /// One page up
    PageUp,
    /// One page down
    PageDown,
    /// Start of the row
    LineStart,
    /// End of the row
    LineEnd,
    /// To the very first
    First,
    /// To the very last
    Last,
    /// Go to an address
    Goto,
    /// Back to before the last jump
    Back,
    /// Next region
    NextRegion,
    /// Previous region
    PreviousRegion,
    /// Next problem
    NextProblem,
    /// Previous problem
    PreviousProblem,
    /// Next pane: hex, text, records, regions
    NextPane,
    /// Previous pane
    PreviousPane,
    /// The focused pane alone, and back
    Zoom,
    /// Start or end a selection
    Select,
    /// Copy the selection, as its column shows it
    Copy,
    /// Copy as hex, text, a C array or Intel HEX
    CopyAs,
    /// Overwrite with what was last copied
    Paste,
    /// Show and edit the bytes as numbers and text
    Inspect,
    /// Switch the byte order
    ByteOrder,
    /// Follow the 32-bit value here as a pointer
    Follow,
    /// List the words that point here
    References,
    /// List the changes since saving
    Changes,
    /// List the file's problems
    Problems,
    /// In the record view, retype the line as text
    RetypeLine,
    /// In the record view, insert a record below
    InsertRecord,
    /// In the record view, delete the line
    DeleteRecord,
    /// With --diff, next difference
    NextDifference,
    /// With --diff, previous difference
    PreviousDifference,
    /// With --diff, take the difference or selection from the other file
    Take,
    /// Leave, or drop the selection
    Cancel,
    /// Accept
    Accept,
    /// Complete a command, or the next kind of search
    NextChoice,
    /// The same, backwards
    PreviousChoice,
    /// An earlier line from the history
    Older,
    /// A later line from the history
    Newer,
    /// One word left
    WordLeft,
    /// One word right
    WordRight,
    /// Take back the character before the cursor
    DeleteBack,
    /// Delete the character at the cursor
    Delete,
    /// Delete the word before the cursor
    DeleteWord,
    /// Delete to the end of the line
    DeleteToEnd,
    /// Clear the line
    Clear,
    /// In the list of changes, revert one
    Revert,
    /// Suspend to the shell; fg returns
    Suspend,
    /// Draw the screen again
    Redraw,
}

impl Action {
    pub fn description(self) -> String {
        let value = clap::ValueEnum::to_possible_value(&self);
        value
            .as_ref()
            .and_then(|value| value.get_help())
            .map(ToString::to_string)
            .unwrap_or_default()
    }
}
