//! Phrases that many messages use: counts, sizes, lists and suggestions.

/// Returns text such as `1 byte` or `2 bytes`.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    let ending = match number {
        1 => "",
        _ if noun.ends_with("ch") => "es",
        _ => "s",
    };
    format!("{number} {noun}{ending}")
}

/// Returns text such as `304 B` or `31.7 KiB`.
pub fn size(bytes: u64) -> String {
    let units = [(1 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")];
    match units.into_iter().find(|&(unit, _)| bytes >= unit) {
        Some((unit, name)) if bytes.is_multiple_of(unit) => format!("{} {name}", bytes / unit),
        Some((unit, name)) => format!("{:.1} {name}", bytes as f64 / unit as f64),
        None => format!("{bytes} B"),
    }
}

/// Lists the first twelve items, and says how many more there are.
pub fn some_of(items: impl IntoIterator<Item = impl ToString>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(12).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Returns the name that is most similar to `typed`. `min_similarity` ranges from 0, which
/// accepts any name, to 1, which accepts only an equal one.
pub fn nearest<'a>(
    typed: &str,
    min_similarity: f64,
    names: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let similarity = |name: &str| strsim::normalized_damerau_levenshtein(typed, name);
    names
        .into_iter()
        .filter(|name| similarity(name) >= min_similarity)
        .min_by(|a, b| similarity(b).total_cmp(&similarity(a)))
}

/// Returns text such as `unknown action "qiut"; did you mean "quit"?`.
pub fn unknown<'a>(what: &str, typed: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    UnknownName::new(what, typed, names).to_string()
}

/// Describes an I/O error without its "(os error 2)", and without the name of a temporary file
/// that may follow that.
pub fn cause(error: &std::io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// Returns the name that the user types for `choice`.
pub fn name_of(choice: &impl clap::ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// A name that is not among the valid ones, with the valid name that is most like it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownName {
    what: String,
    typed: String,
    suggestion: Option<String>,
}

impl UnknownName {
    /// `what` says what kind of name it is, such as "action".
    pub fn new(what: &str, typed: &str, names: impl IntoIterator<Item = impl ToString>) -> Self {
        let names: Vec<String> = names.into_iter().map(|name| name.to_string()).collect();
        let suggestion = nearest(typed, 0.2, names.iter().map(String::as_str)).map(str::to_owned);
        UnknownName { what: what.to_owned(), typed: typed.to_owned(), suggestion }
    }
}

impl std::fmt::Display for UnknownName {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "unknown {} \"{}\"", self.what, self.typed)?;
        match &self.suggestion {
            Some(name) => write!(f, "; did you mean \"{name}\"?"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for UnknownName {}

/// Finds the choice called `typed`. An underscore is accepted in place of a hyphen.
pub fn choose<T: clap::ValueEnum>(
    what: &str,
    typed: &str,
    choices: &[T],
) -> Result<T, UnknownName> {
    let name = typed.replace('_', "-");
    let found = choices
        .iter()
        .find(|choice| choice.to_possible_value().is_some_and(|value| value.matches(&name, false)));
    found.cloned().ok_or_else(|| UnknownName::new(what, typed, choices.iter().map(name_of)))
}

/// Makes a sentence of a message, for a dialog. Any further lines stay as they are.
pub fn sentence(message: &str) -> String {
    let (first_line, rest) = message.split_at(message.find('\n').unwrap_or(message.len()));
    let mut letters = first_line.chars();
    let capital: String = letters.next().into_iter().flat_map(char::to_uppercase).collect();
    format!("{capital}{}.{rest}", letters.as_str())
}
