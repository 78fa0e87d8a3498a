//! What a key can do. The name in keymap.toml and the line of help both come from here.

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Action {
    /// Edit the string under the cursor
    EditString,
    /// List the strings, and filter them
    Strings,
    /// Find text, hex, a number or a pattern
    Find,
    /// Go to the next match
    FindNext,
    /// Go to the previous match
    FindPrevious,
    /// Replace one match or all, at equal length
    Replace,
    /// Show or hide the code pane
    Code,
    /// List the symbols
    Symbols,
    /// Follow the branch, reference or address here
    Follow,
    /// List what refers to this place
    References,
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
    /// Type a command
    Command,
    /// Show the keys and commands
    Help,
    /// Move left
    Left,
    /// Move down
    Down,
    /// Move up
    Up,
    /// Move right
    Right,
    /// Move one page up
    PageUp,
    /// Move one page down
    PageDown,
    /// Move half a page up
    HalfPageUp,
    /// Move half a page down
    HalfPageDown,
    /// Go to the start of the row
    LineStart,
    /// Go to the end of the row
    LineEnd,
    /// Go to the first byte or entry
    First,
    /// Go to the last byte or entry
    Last,
    /// Go to an address or a symbol
    Goto,
    /// Go back to where the last jump started
    Back,
    /// Go to the next region
    NextRegion,
    /// Go to the previous region
    PreviousRegion,
    /// Go to the next problem
    NextProblem,
    /// Go to the previous problem
    PreviousProblem,
    /// Focus the next column or pane
    NextPane,
    /// Focus the previous column or pane
    PreviousPane,
    /// Show only the focused pane, or all panes again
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
    /// Go to the next difference
    NextDifference,
    /// Go to the previous difference
    PreviousDifference,
    /// Take the difference or the selection from the other file
    Take,
    /// Close, cancel, or end the selection
    Cancel,
    /// Accept
    Accept,
    /// Complete the word, or choose the next kind of search
    NextChoice,
    /// Complete backwards, or choose the previous kind of search
    PreviousChoice,
    /// Recall an earlier line
    Older,
    /// Recall a later line
    Newer,
    /// Move one word left
    WordLeft,
    /// Move one word right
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
    /// In the list of strings, show every printable run, or only text
    AllStrings,
    /// Show the whole of a long entry
    ShowEntry,
    /// Suspend to the shell; fg returns
    Suspend,
    /// Draw the screen again
    Redraw,
}

/// The task that a view-mode action serves. The help is grouped by these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Strings,
    Program,
    Bytes,
    Session,
    Moving,
    Panes,
    Records,
    Comparing,
}

impl Topic {
    pub const ALL: [Topic; 8] = [
        Topic::Strings,
        Topic::Program,
        Topic::Bytes,
        Topic::Session,
        Topic::Moving,
        Topic::Panes,
        Topic::Records,
        Topic::Comparing,
    ];

    pub fn heading(self) -> &'static str {
        match self {
            Topic::Strings => "Find and patch text",
            Topic::Program => "Read the program",
            Topic::Bytes => "Change bytes",
            Topic::Session => "Undo, save and quit",
            Topic::Moving => "Move around",
            Topic::Panes => "Arrange the panes",
            Topic::Records => "Repair records",
            Topic::Comparing => "Compare two files, with --diff",
        }
    }
}

impl Action {
    pub fn description(self) -> String {
        let help = self.to_possible_value().and_then(|value| value.get_help().cloned());
        help.map(|help| help.to_string()).unwrap_or_default()
    }

    /// Returns `None` for an action that view mode does not have.
    pub fn topic(self) -> Option<Topic> {
        use Action::*;
        Some(match self {
            EditString | Strings | Find | FindNext | FindPrevious | Replace => Topic::Strings,
            Code | Symbols | Follow | References => Topic::Program,
            Edit | Select | Copy | CopyAs | Paste | Inspect | ByteOrder => Topic::Bytes,
            Undo | Redo | Changes | Save | Quit | Command | Help | Cancel => Topic::Session,
            Left | Down | Up | Right | PageUp | PageDown | LineStart | LineEnd => Topic::Moving,
            HalfPageUp | HalfPageDown => Topic::Moving,
            First | Last | Goto | Back | NextRegion | PreviousRegion => Topic::Moving,
            NextPane | PreviousPane | Zoom => Topic::Panes,
            NextProblem | PreviousProblem | Problems => Topic::Records,
            RetypeLine | InsertRecord | DeleteRecord => Topic::Records,
            NextDifference | PreviousDifference | Take => Topic::Comparing,
            Accept | NextChoice | PreviousChoice | Older | Newer | WordLeft | WordRight
            | DeleteBack | Delete | DeleteWord | DeleteToEnd | Clear | Revert | AllStrings
            | ShowEntry | Suspend | Redraw => return None,
        })
    }
}
