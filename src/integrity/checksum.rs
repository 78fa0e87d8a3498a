//! One value that an image stores about itself, and its state.

use std::borrow::Cow;
use std::fmt;

use super::algorithm;
use super::formula::{ChecksumError, Formula};
use crate::base::progress::Cancelled;
use crate::memory::{Address, AddressRange, ByteOrder, Memory, WordSize};

/// The name of a kind of stored checksum, such as `mcuboot-sha256`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChecksumKind(pub(super) Cow<'static, str>);

impl ChecksumKind {
    pub(super) const fn named(name: &'static str) -> ChecksumKind {
        ChecksumKind(Cow::Borrowed(name))
    }
}

impl fmt::Display for ChecksumKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// How a stored value follows from the bytes that it covers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rule {
    Computed(Formula, ByteOrder),
    /// The value signs this range, and only the key's owner can renew it.
    Signature(AddressRange),
    /// The value is a flag which says that this range is encrypted.
    Encryption(AddressRange),
    /// A header announces a checksum of this range, and ihxedit cannot compute it.
    Unknown(AddressRange),
}

/// A checksum, hash or signature that the image stores, and that a bootloader may verify.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoredChecksum {
    pub kind: ChecksumKind,
    /// The bytes of the stored value.
    pub place: AddressRange,
    pub rule: Rule,
    /// Header fields outside the covered ranges on which the value also depends.
    pub(super) fields: Vec<AddressRange>,
}

impl StoredChecksum {
    pub(super) fn new(kind: ChecksumKind, place: AddressRange, rule: Rule) -> StoredChecksum {
        StoredChecksum { kind, place, rule, fields: Vec::new() }
    }

    pub(super) fn computed(
        kind: ChecksumKind,
        at: Address,
        formula: Formula,
        order: ByteOrder,
    ) -> Self {
        let place = AddressRange::clamped(at, formula.algorithm.width());
        StoredChecksum::new(kind, place, Rule::Computed(formula, order))
    }

    pub(super) fn little_endian(
        kind: ChecksumKind,
        at: Address,
        formula: Formula,
    ) -> StoredChecksum {
        StoredChecksum::computed(kind, at, formula, ByteOrder::Little)
    }

    pub(super) fn depending_on(mut self, field: AddressRange) -> StoredChecksum {
        self.fields.push(field);
        self
    }

    /// The ranges that the value covers.
    pub fn covers(&self) -> &[AddressRange] {
        match &self.rule {
            Rule::Computed(formula, _) => &formula.ranges,
            Rule::Signature(range) | Rule::Encryption(range) | Rule::Unknown(range) => {
                std::slice::from_ref(range)
            }
        }
    }

    /// From the first covered byte to the last.
    pub fn span(&self) -> AddressRange {
        self.covers().iter().copied().reduce(AddressRange::hull).unwrap_or(self.place)
    }

    /// Whether a change in `range` can change what the value should be.
    pub(super) fn depends_on(&self, range: AddressRange) -> bool {
        self.inputs().any(|input| input.intersect(range).is_some())
    }

    pub(super) fn inputs(&self) -> impl Iterator<Item = AddressRange> {
        self.covers().iter().chain(&self.fields).copied()
    }

    /// The bytes that belong at `self.place`, or `None` if they cannot be computed.
    pub(super) fn right_bytes(&self, memory: &Memory) -> Result<Option<Vec<u8>>, Cancelled> {
        let Rule::Computed(formula, order) = &self.rule else { return Ok(None) };
        match formula.compute(memory) {
            Ok(value) => Ok(Some(formula.algorithm.stored(value, *order))),
            Err(ChecksumError::Cancelled(cancelled)) => Err(cancelled),
            Err(_) => Ok(None),
        }
    }

    /// Whether the value is right in `memory`. A signature cannot be verified, and never holds.
    pub(super) fn holds(&self, memory: &Memory) -> Result<bool, Cancelled> {
        let Some(stored) = memory.slice(self.place) else { return Ok(false) };
        Ok(self.right_bytes(memory)?.is_some_and(|right| right == stored))
    }

    /// A hash of the value and all that it covers, which shows whether either has changed.
    pub(super) fn fingerprint(&self, memory: &Memory) -> Result<Option<Vec<u8>>, Cancelled> {
        let ranges = self.covers().iter().copied().chain([self.place]);
        let formula = Formula::of(algorithm::SHA256, ranges);
        StoredChecksum::little_endian(self.kind.clone(), self.place.first(), formula)
            .right_bytes(memory)
    }

    /// For example, `crc32 of 00000000-0000015B at 0000015C (little-endian)`.
    pub fn describe(&self, unit: WordSize) -> String {
        let at = unit.show(self.place.first());
        let span = unit.show_range(self.span());
        let (formula, order) = match &self.rule {
            Rule::Computed(formula, order) => (formula, order),
            Rule::Signature(_) => return format!("signature of {span} at {at}"),
            Rule::Encryption(_) => return format!("encryption of {span}, flagged at {at}"),
            Rule::Unknown(_) => return format!("checksum of {span}, announced at {at}"),
        };
        let mut details = formula.details(unit, Some(self.place));
        if formula.algorithm.width() > 1 && !formula.algorithm.is_digest() {
            details.insert(0, order.to_string());
        }
        let text = format!("{} at {at}", formula.subject(unit));
        if details.is_empty() { text } else { format!("{text} ({})", details.join(", ")) }
    }
}

/// How a stored checksum stands against the current bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    Holds,
    /// An edit made the value wrong, and it can be renewed.
    Stale,
    /// The value was wrong when the file was opened, so it is left alone.
    AlreadyWrong,
    /// An edit destroyed the value's header or part of its range, so it cannot be renewed.
    Lost,
    /// The value was deleted together with all that it covered.
    Removed,
    /// The signed bytes are as they were opened. The signature itself is not verified.
    Signed,
    SignatureBroken,
    /// The encrypted bytes are as they were opened.
    Encrypted,
    EncryptedChanged,
    /// The value cannot be computed, and the bytes that it covers are as they were opened.
    Unverified,
    UnverifiedChanged,
}

impl State {
    /// A word or two for a summary. Capitals mark what needs attention.
    pub fn label(self) -> &'static str {
        match self {
            State::Holds => "ok",
            State::Stale => "STALE",
            State::AlreadyWrong => "already wrong",
            State::Lost => "LOST",
            State::Removed => "removed",
            State::Signed => "signed",
            State::SignatureBroken => "BROKEN",
            State::Encrypted => "encrypted",
            State::EncryptedChanged => "CHANGED",
            State::Unverified => "unverified",
            State::UnverifiedChanged => "NOT RENEWABLE",
        }
    }

    /// Whether an edit has put the image at risk of being rejected.
    pub fn is_concern(self) -> bool {
        matches!(
            self,
            State::Stale
                | State::Lost
                | State::SignatureBroken
                | State::EncryptedChanged
                | State::UnverifiedChanged
        )
    }

    /// The state after an edit of the covered bytes.
    pub(super) fn edited(self) -> State {
        match self {
            State::Holds => State::Stale,
            State::Signed => State::SignatureBroken,
            State::Encrypted => State::EncryptedChanged,
            State::Unverified => State::UnverifiedChanged,
            other => other,
        }
    }

    /// Whether `restamp` removes the concern.
    pub fn is_renewable(self) -> bool {
        self == State::Stale
    }
}

/// A stored checksum together with its state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Status {
    pub checksum: StoredChecksum,
    pub state: State,
}

impl Status {
    /// Assumes the worst of an edit to `changed`, without reading any memory.
    pub fn note_change(&mut self, changed: AddressRange) {
        if self.checksum.depends_on(changed) || self.checksum.place.intersect(changed).is_some() {
            self.state = self.state.edited();
        }
    }

    /// The rule, the kind and the state on one line.
    pub fn describe(&self, unit: WordSize) -> String {
        let checksum = &self.checksum;
        format!("{}: {}, {}", checksum.describe(unit), checksum.kind, self.state.label())
    }

    /// A sentence that says what the state means for the user.
    pub fn explain(&self, unit: WordSize) -> String {
        let checksum = &self.checksum;
        let stored = format!("the stored {} [{}]", checksum.describe(unit), checksum.kind);
        let span = unit.show_range(checksum.span());
        match self.state {
            State::Holds => format!("{stored} is right"),
            State::Stale => format!("{stored} is now wrong, and a bootloader may reject the image"),
            State::AlreadyWrong => {
                format!("{stored} is already wrong in the file, and is left alone")
            }
            State::Lost => format!(
                "{stored} cannot be renewed, because the value, its header or part of its range was moved or destroyed; a bootloader may reject the image"
            ),
            State::Removed => format!("{stored} was removed with all that it covered"),
            State::Signed => format!("{span} is signed [{}]", checksum.kind),
            State::SignatureBroken => format!(
                "the edit breaks {stored}, which only the key's owner can renew; the device will reject the image if it checks signatures"
            ),
            State::Encrypted => format!("{span} is encrypted [{}]", checksum.kind),
            State::EncryptedChanged => format!(
                "the edit changes the encrypted image at {span} [{}], whose hash and signature cannot be renewed; the device will reject the image if it checks signatures or hashes",
                checksum.kind
            ),
            State::Unverified => format!("{stored} cannot be verified"),
            State::UnverifiedChanged => format!(
                "the edit lies under {stored}, which ihxedit cannot compute; a bootloader may reject the image until the vendor's tool renews it"
            ),
        }
    }
}
