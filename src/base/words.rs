//! Wording that messages share.

/// `1 byte`, `2 bytes`
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    let ending = match number {
        1 => "",
        _ if noun.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{number} {noun}{ending}")
}

/// `304 B`, `31.7 KiB`
pub fn size(bytes: u64) -> String {
    let units = [(1 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")];
    match units.into_iter().find(|&(unit, _)| bytes >= unit) {
        Some((unit, name)) if bytes.is_multiple_of(unit) => format!("{} {name}", bytes / unit),
        Some((unit, name)) => format!("{:.1} {name}", bytes as f64 / unit as f64),
        None => format!("{bytes} B"),
    }
}

/// The first few items, and how many more there are.
pub fn some_of(items: impl IntoIterator<Item = impl ToString>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(12).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// `least_likeness` is from 0, for any name, to 1, for the same.
pub fn nearest<'a>(
    typed: &str,
    least_likeness: f64,
    names: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let likeness = |name: &str| strsim::normalized_damerau_levenshtein(typed, name);
    names
        .into_iter()
        .filter(|name| likeness(name) >= least_likeness)
        .min_by(|a, b| likeness(b).total_cmp(&likeness(a)))
}

/// `unknown action "qiut"; did you mean "quit"?`
pub fn unknown<'a>(what: &str, typed: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let suggestion = nearest(typed, 0.2, names).map(|name| format!("; did you mean \"{name}\"?"));
    format!("unknown {what} \"{typed}\"{}", suggestion.unwrap_or_default())
}

/// An I/O error without its "(os error 2)", or the temporary file's name that may follow that.
pub fn cause(error: &std::io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// The name by which a choice is typed.
pub fn name_of(choice: &impl clap::ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// The choice called `typed`; an underscore does for a hyphen.
pub fn choose<T: clap::ValueEnum>(what: &str, typed: &str, choices: &[T]) -> Result<T, String> {
    let name = typed.replace('_', "-");
    let found = choices
        .iter()
        .find(|choice| choice.to_possible_value().is_some_and(|value| value.matches(&name, false)));
    found.cloned().ok_or_else(|| {
        unknown(
            what,
            typed,
            choices.iter().map(name_of).collect::<Vec<_>>().iter().map(String::as_str),
        )
    })
}
