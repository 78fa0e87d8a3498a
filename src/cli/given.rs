//! The changes that the command line of `patch` asks for.

use std::ffi::OsStr;
use std::path::Path;

use clap::ArgMatches;

/// One change, as it was typed.
pub enum GivenChange<'a> {
    /// The old and the new text of `--string`.
    String([&'a str; 2]),
    Command(&'a str),
    Script(&'a Path),
}

/// Returns the changes in the order in which they were given, across the three options.
pub fn changes(matches: &ArgMatches) -> Vec<GivenChange<'_>> {
    let values = |id| -> Vec<(usize, &OsStr)> {
        let positions = matches.indices_of(id).into_iter().flatten();
        positions.zip(matches.get_raw(id).into_iter().flatten()).collect()
    };
    // clap has parsed these values as text already, so they are UTF-8.
    fn text(value: &OsStr) -> &str {
        value.to_str().unwrap_or_default()
    }
    let mut changes = Vec::new();
    for &[(position, old), (_, new)] in values("string").as_chunks().0 {
        changes.push((position, GivenChange::String([text(old), text(new)])));
    }
    for (position, line) in values("commands") {
        changes.push((position, GivenChange::Command(text(line))));
    }
    for (position, path) in values("script") {
        changes.push((position, GivenChange::Script(Path::new(path))));
    }
    changes.sort_by_key(|&(position, _)| position);
    changes.into_iter().map(|(_, change)| change).collect()
}
