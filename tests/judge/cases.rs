//! Learns from the compiler what a right patch of each literal has to do.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use memchr::memmem;
use serde::{Deserialize, Serialize};

use crate::build::Build;
use crate::cache;
use crate::linked::{Content, Linked, Piece};
use crate::literals::{Kind, Language, is_text, measures_of_copy, reword};
use crate::programs::Recipe;

/// A piece of the program that the compiler changes along with a literal.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Difference {
    pub old: Piece,
    /// `None` if the other link has no such piece.
    pub new: Option<Piece>,
}

/// A patch to try.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Case {
    /// Counts the literals of a build.
    pub literal_number: usize,
    pub kind: Kind,
    pub old: String,
    pub new: String,
    /// Where the text is in the running program, and where it is in the image.
    pub address: u32,
    pub stored_at: u32,
    pub is_terminated: bool,
    /// Empty if the program does not depend on this change.
    pub differences: Vec<Difference>,
    /// Whether the program changes even if the length stays.
    pub depends_on_characters: bool,
    /// Whether the source only copies the text with its NUL.
    pub is_only_copied: bool,
}

/// A text of the source that is stored once.
struct Literal<'a> {
    text: &'a str,
    /// It includes a last line feed.
    range: Range<u32>,
    /// The pieces that hold it.
    hosts: BTreeSet<usize>,
    /// The pieces that are likely to change if the program depends on it.
    users: BTreeSet<usize>,
}

/// Returns the cases of a build. They are kept until the code that finds them changes.
pub fn of(build: &Build) -> Vec<Case> {
    let method = [
        include_str!("cases.rs"),
        include_str!("linked.rs"),
        include_str!("literals.rs"),
        include_str!("relocation.rs"),
    ];
    let Recipe { program, build_number } = build.recipe;
    let key = cache::key((method, program.divided.then_some((build_number, program.builds.len()))));
    let path = build.image().with_file_name(format!("cases/{key}.json"));
    if !path.exists() {
        cache::write(&path, serde_json::to_vec(&find(build)).unwrap());
    }
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

fn find(build: &Build) -> Vec<Case> {
    let literals = literals(build);
    let [shorter, same, longer] = [Kind::Shorter, Kind::Same, Kind::Longer].map(|kind| {
        let mut experiment = Experiment { build, kind, findings: BTreeMap::new() };
        experiment.settle(literals.iter().collect());
        experiment.findings
    });
    let mut cases = Vec::new();
    for (literal_number, literal) in literals.iter().enumerate() {
        let findings = [(Kind::Shorter, &shorter), (Kind::Same, &same), (Kind::Longer, &longer)];
        let findings = findings.map(|(kind, all)| (kind, all.get(literal.text)));
        let depends = |finding: Option<&Vec<Difference>>| finding.is_some_and(|it| !it.is_empty());
        // The linker keeps the literals of a function that it drops, if they share a section.
        if literal.users.is_empty() && !findings.iter().any(|(_, finding)| depends(*finding)) {
            continue;
        }
        let is_only_copied = is_only_copied(build, literal);
        let end = if literal.range.len() > literal.text.len() { "\n" } else { "" };
        for (kind, finding) in findings {
            cases.extend(finding.map(|differences| Case {
                literal_number,
                kind,
                old: format!("{}{end}", literal.text),
                new: reword(literal.text, kind).unwrap() + end,
                address: literal.range.start,
                stored_at: build.linked.stored_at(literal.range.start),
                is_terminated: build.language == Language::C,
                differences: differences.clone(),
                depends_on_characters: depends(findings[1].1),
                is_only_copied,
            }));
        }
    }
    cases
}

/// Tells whether the source only copies a literal. It may take the length of the copy, if the
/// compiler has left that to the C library.
fn is_only_copied(build: &Build, literal: &Literal) -> bool {
    let linked = &build.linked;
    let is_called = |name: &&str| {
        let mut relocations = literal
            .users
            .iter()
            .flat_map(|&user| linked.relocations_in(&linked.pieces[user].range));
        relocations.any(|relocation| relocation.symbol == *name)
    };
    let mut sites = build.sites().filter(|(site, _)| site.text == literal.text);
    sites.all(|(site, source)| {
        measures_of_copy(source, site).is_some_and(|it| it.iter().all(is_called))
    })
}

/// Returns the literals that this build is to judge, in the order of the source.
fn literals<'a>(build: &'a Build) -> Vec<Literal<'a>> {
    let linked = &build.linked;
    let search = Search::new(linked, build.language);
    let mut referrers = vec![BTreeSet::new(); linked.pieces.len()];
    for index in 0..linked.pieces.len() {
        for referent in linked.referents(index) {
            referrers[referent].insert(index);
        }
    }
    let is_data = |index: &usize| linked.pieces[*index].content != Content::Function;
    let mut seen = BTreeSet::new();
    let texts = build.sites().map(|(site, _)| &*site.text).filter(|text| seen.insert(*text));
    let literal = |text: &'a str| {
        reword(text, Kind::Same)?;
        let [range] = search.stored(text).try_into().ok()?;
        let hosts: BTreeSet<usize> = range.clone().filter_map(|it| linked.piece_at(it)).collect();
        let first = linked.piece_at(range.start)?;
        let piece = &linked.pieces[first];
        let is_reached = piece.range.start == range.start || build.language == Language::Rust;
        let mut users = if is_reached { referrers[first].clone() } else { BTreeSet::new() };
        if piece.content == Content::Variable {
            users.extend(referrers[first].iter().chain([&first]));
        }
        // A table's users may hold its lengths, and so may another table that they use.
        users.extend(users.clone().into_iter().filter(is_data).flat_map(|it| &referrers[it]));
        users.extend(users.clone().into_iter().flat_map(|it| linked.referents(it)));
        Some(Literal { text, range, hosts, users })
    };
    let mut literals: Vec<Literal> = texts.filter_map(literal).collect();
    let program = &build.recipe.program;
    if program.divided {
        let bound = |number| literals.len() * number / program.builds.len();
        let part = bound(build.recipe.build_number)..bound(build.recipe.build_number + 1);
        literals = literals.drain(part).collect();
    }
    literals
}

/// Finds texts in the data of a program.
struct Search<'a> {
    linked: &'a Linked,
    language: Language,
    data: Vec<(u32, Vec<u8>)>,
}

impl Search<'_> {
    fn new(linked: &Linked, language: Language) -> Search<'_> {
        Search { linked, language, data: linked.data() }
    }

    /// Returns where the text is, with a line feed that follows it.
    fn anywhere(&self, text: &str) -> Vec<Range<u32>> {
        let mut found = Vec::new();
        for (first, bytes) in &self.data {
            for offset in memmem::find_iter(bytes, text) {
                let end = offset + text.len();
                let end = end + usize::from(bytes.get(end) == Some(&b'\n'));
                found.push(first + offset as u32..first + end as u32);
            }
        }
        found
    }

    /// Returns where the text is a whole string, and not a part or the tail of another.
    fn stored(&self, text: &str) -> Vec<Range<u32>> {
        let linked = self.linked;
        let piece = |address| linked.piece_at(address).map(|index| &linked.pieces[index]);
        let is_cut = |address| piece(address).is_none_or(|piece| piece.range.start == address);
        let is_whole = |range: &Range<u32>| {
            let before = range.start.wrapping_sub(1);
            let is_ended = linked.byte(range.end) == Some(0);
            if self.language == Language::Rust {
                // In the template of a format, a length byte stands before each text.
                let is_counted = linked.byte(before).map(usize::from) == Some(range.len());
                return is_cut(range.start) && (is_ended || is_cut(range.end)) || is_counted;
            }
            let is_merged = piece(before).is_some_and(|piece| piece.content == Content::Unnamed)
                && piece(range.start).is_some_and(|piece| piece.content == Content::Unnamed);
            let follows_text = linked.byte(before).is_some_and(is_text);
            is_ended && !(follows_text && (is_merged || !is_cut(range.start)))
        };
        self.anywhere(text).into_iter().filter(is_whole).collect()
    }
}

/// One kind of change, made to every literal of a build.
struct Experiment<'a> {
    build: &'a Build<'a>,
    kind: Kind,
    /// A literal is missing if its change does not compile, or is not the source of the stored text.
    findings: BTreeMap<&'a str, Vec<Difference>>,
}

impl<'a> Experiment<'a> {
    /// Changes many literals at once, since few matter. If the program changes, it tries smaller
    /// batches until each difference has one cause.
    fn settle(&mut self, mut batch: Vec<&Literal<'a>>) {
        if batch.is_empty() {
            return;
        }
        let texts: Vec<String> =
            batch.iter().map(|it| reword(it.text, self.kind).unwrap()).collect();
        let changes = batch.iter().zip(&texts).map(|(old, new)| (old.text, &**new)).collect();
        let Some(variant) = self.build.variant(&changes) else {
            if batch.len() > 1 {
                self.settle_halves(batch);
            }
            return;
        };
        let search = Search::new(&variant, self.build.language);
        let old_texts: Vec<_> = batch.iter().map(|literal| literal.range.clone()).collect();
        let new_texts: Vec<_> = texts.iter().flat_map(|text| search.anywhere(text)).collect();
        let mut differences = compare((&self.build.linked, &old_texts), (&variant, &new_texts));
        if self.build.language == Language::C {
            differences.retain(|_, difference| !is_among_literals(difference));
        }

        let suspects_of = |index: &usize| -> Vec<&str> {
            let hosted = batch.iter().filter(|it| it.hosts.contains(index)).map(|it| it.text);
            let hosted: Vec<&str> = hosted.collect();
            let using = batch.iter().filter(|it| batch.len() == 1 || it.users.contains(index));
            if hosted.is_empty() { using.map(|it| it.text).collect() } else { hosted }
        };
        let suspects: Vec<Vec<&str>> = differences.keys().map(suspects_of).collect();
        let is_suspect = |literal: &&Literal| suspects.iter().any(|it| it.contains(&literal.text));
        let is_clear = suspects.iter().all(|it| it.len() == 1) && batch.iter().all(is_suspect);
        if differences.is_empty() || is_clear {
            batch.retain(|literal| search.stored(literal.text).is_empty());
            for literal in batch {
                let own =
                    differences.values().zip(&suspects).filter(|(_, it)| it[0] == literal.text);
                self.findings.insert(literal.text, own.map(|(it, _)| it.clone()).collect());
            }
            return;
        }
        // A literal that nothing refers to may have been inlined anywhere.
        let (likely, others): (Vec<_>, Vec<_>) =
            batch.iter().partition(|literal| is_suspect(literal) || literal.users.is_empty());
        if likely.is_empty() || others.is_empty() {
            self.settle_halves(batch);
        } else {
            self.settle(likely);
            self.settle(others);
        }
    }

    /// Neighbours in the source often share a function, so they go into different halves.
    fn settle_halves(&mut self, batch: Vec<&Literal<'a>>) {
        for half in 0..2 {
            self.settle(batch.iter().copied().skip(half).step_by(2).collect());
        }
    }
}

/// Returns the pieces of the old link that the new one does not have, by their index. Each link
/// comes with the places of the changed texts.
fn compare(
    old: (&Linked, &[Range<u32>]),
    new: (&Linked, &[Range<u32>]),
) -> BTreeMap<usize, Difference> {
    let mut unmatched: BTreeMap<(&str, Vec<u8>), Vec<&Piece>> = BTreeMap::new();
    for piece in &new.0.pieces {
        if let Some(bytes) = essence(new.0, piece, new.1) {
            unmatched.entry((&piece.name, bytes)).or_default().push(piece);
        }
    }
    let mut changed = Vec::new();
    for (index, piece) in old.0.pieces.iter().enumerate() {
        if let Some(bytes) = essence(old.0, piece, old.1)
            && unmatched.get_mut(&(&*piece.name, bytes)).and_then(Vec::pop).is_none()
        {
            changed.push((index, piece));
        }
    }
    let mut differences = BTreeMap::new();
    for (index, piece) in changed {
        let mut namesakes = unmatched.iter_mut().filter(|((name, _), _)| *name == piece.name);
        let new = namesakes.find_map(|(_, pieces)| pieces.pop());
        // A function that is no longer linked has lost a caller, and the caller differs too.
        if new.is_some() || piece.content != Content::Function {
            differences.insert(index, Difference { old: piece.clone(), new: new.cloned() });
        }
    }
    differences
}

/// Returns what must stay the same in a piece: all but the changed texts and the padding after it.
/// Returns `None` for other literals, since the linker is free to merge and arrange those.
fn essence(linked: &Linked, piece: &Piece, texts: &[Range<u32>]) -> Option<Vec<u8>> {
    let mut bytes = piece.bytes.clone();
    if piece.content == Content::Function {
        return Some(bytes);
    }
    for text in texts {
        for address in text.start.max(piece.range.start)..text.end.min(piece.range.end) {
            bytes[(address - piece.range.start) as usize] = 0;
        }
    }
    bytes.truncate(bytes.iter().rposition(|&byte| byte != 0)? + 1);
    // A length can be the code of a character, but it stands beside a pointer or other lengths.
    let is_small_word = |word: &[u8]| word[0] != 0 && word[1..].iter().all(|&byte| byte == 0);
    let has_lengths = !linked.relocations_in(&piece.range).is_empty()
        || bytes.len() > 4 && bytes.chunks(4).all(is_small_word);
    let is_literal = piece.content == Content::Unnamed
        && !has_lengths
        && bytes.iter().all(|&byte| byte == 0 || is_text(byte));
    (!is_literal).then_some(bytes)
}

/// Tells whether a difference in C is the linker's. A literal of binary bytes is not known for one,
/// and its piece takes in whichever unused literals follow it. The unnamed data that can depend on
/// a literal is a table of lengths, which keeps its size and holds no words.
fn is_among_literals(Difference { old, new }: &Difference) -> bool {
    let keeps_size = new.as_ref().is_some_and(|new| new.bytes.len() == old.bytes.len());
    let has_word = old.bytes.windows(4).any(|run| run.iter().all(u8::is_ascii_alphabetic));
    old.content == Content::Unnamed && (has_word || !keeps_size)
}
