//! All the checksums that one image stores: detecting, checking and renewing them.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use super::checksum::{ChecksumKind, Rule, State, Status, StoredChecksum};
use super::formula::Gaps;
use super::kinds::{self, Declaration, Scheme};
use crate::base::progress::Cancelled;
use crate::memory::{Address, AddressRange, Memory};

/// Headers can claim the same bytes many times over. Detection reads this multiple of the image's
/// size at most, plus an allowance for gaps.
const MOST_PASSES: u64 = 16;
const GAP_ALLOWANCE: u64 = 128 << 20;

/// The checksums that were found when an image was opened, and those that the user has declared.
#[derive(Clone, Default)]
pub struct Checksums {
    pub(super) entries: Vec<Arc<TrackedChecksum>>,
}

/// One value, as it was when the file was opened or the value was declared.
pub(super) struct TrackedChecksum {
    pub(super) scheme: Arc<dyn Scheme>,
    pub(super) opened: Status,
    stored_bytes: Vec<u8>,
    /// For a value that cannot be computed, a hash of the bytes that must not change.
    fingerprint: Option<Vec<u8>>,
    is_declared: bool,
}

/// Which stale checksums to renew.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Renew {
    All,
    /// Only those that the user asked to have kept.
    Declared,
}

/// A write that makes one stored checksum right again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Renewal {
    pub kind: ChecksumKind,
    pub at: Address,
    pub bytes: Vec<u8>,
}

#[derive(Debug, thiserror::Error)]
pub enum RenewError {
    #[error("the stored checksum at {0} and another cover each other")]
    Circular(Address),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl Checksums {
    /// Finds the checksums in an image that has not been edited yet.
    pub fn detect(memory: &Memory) -> Result<Checksums, Cancelled> {
        Checksums::of(kinds::find_all(memory)?, memory)
    }

    /// Finds only the checksums that are recognised and wrong, which takes less time.
    pub fn already_wrong(memory: &Memory) -> Result<Vec<Status>, Cancelled> {
        let mut statuses = Checksums::of(kinds::find_by_header(memory)?, memory)?.assumed();
        statuses.retain(|status| status.state == State::AlreadyWrong);
        Ok(statuses)
    }

    fn of(schemes: Vec<Arc<dyn Scheme>>, memory: &Memory) -> Result<Checksums, Cancelled> {
        let mut entries: Vec<Arc<TrackedChecksum>> = Vec::new();
        let mut places: BTreeSet<AddressRange> = BTreeSet::new();
        let image_size = memory.size();
        let mut budget = MOST_PASSES * image_size + GAP_ALLOWANCE;
        for scheme in schemes {
            for checksum in scheme.checksums(memory) {
                let cost = match &checksum.rule {
                    Rule::Computed(formula, _) if formula.gaps == Gaps::Skipped => image_size,
                    _ => checksum.covers().iter().map(|range| range.size()).sum(),
                };
                if cost <= budget && touching(&places, checksum.place).next().is_none() {
                    budget -= cost;
                    places.insert(checksum.place);
                    entries.push(Arc::new(TrackedChecksum::detected(
                        scheme.clone(),
                        checksum,
                        memory,
                    )?));
                }
            }
        }
        entries.sort_by_key(|entry| entry.opened.checksum.place);
        Ok(Checksums { entries })
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Returns these checksums with `declarations` added.
    pub fn with(&self, declarations: &[Declaration]) -> Checksums {
        let mut checksums = self.clone();
        for declaration in declarations {
            checksums.declare(declaration.clone());
        }
        checksums
    }

    /// Adds a checksum, in place of any other that is stored in the same bytes.
    pub fn declare(&mut self, declaration: Declaration) {
        let checksum = declaration.checksum();
        // A signature stays, so that writing over it is still a concern.
        self.entries.retain(|entry| {
            matches!(entry.opened.state, State::Signed | State::Encrypted)
                || !entry.overlaps(&checksum)
        });
        self.entries.push(Arc::new(TrackedChecksum {
            scheme: Arc::new(declaration),
            opened: Status { checksum, state: State::Holds },
            stored_bytes: Vec::new(),
            fingerprint: None,
            is_declared: true,
        }));
    }

    /// Each checksum as it was when it was detected or declared. This reads no memory.
    pub fn assumed(&self) -> Vec<Status> {
        self.entries.iter().map(|entry| entry.opened.clone()).collect()
    }

    /// Each checksum as it stands in `memory`, in the same order as [`Self::assumed`].
    pub fn check(&self, memory: &Memory) -> Result<Vec<Status>, Cancelled> {
        let mut detected_now = None;
        self.entries.iter().map(|entry| entry.check(memory, &mut detected_now)).collect()
    }

    /// A stored value whose own bytes `writes` change. One that they move away does not count.
    pub fn overwritten_by(&self, writes: &Memory, memory: &Memory) -> Option<StoredChecksum> {
        let mut written = None;
        self.entries.iter().find_map(|entry| {
            let place = entry.opened.checksum.place;
            writes.pieces(place).find(|&(part, new)| memory.slice(part) != Some(new))?;
            let written = written.get_or_insert_with(|| {
                let regions = memory.regions().iter().chain(writes.regions());
                regions.map(|region| (region.first(), region.bytes())).collect()
            });
            entry.locate(written).filter(|checksum| checksum.place == place)
        })
    }

    /// The writes that renew the stale checksums, inner values before those that cover them.
    pub fn renew(&self, memory: &Memory, which: Renew) -> Result<Vec<Renewal>, RenewError> {
        let mut pending = VecDeque::new();
        for entry in &self.entries {
            let is_chosen = which == Renew::All || entry.is_declared;
            if is_chosen
                && entry.opened.state == State::Holds
                && let Some(checksum) = entry.locate(memory)
            {
                pending.push_back(checksum);
            }
        }
        let (ordered, is_circular) = inside_out(pending);
        let mut renewed = std::borrow::Cow::Borrowed(memory);
        let mut renewals = Vec::new();
        for checksum in &ordered {
            if let Some(bytes) = checksum.right_bytes(&renewed)?
                && renewed.slice(checksum.place) != Some(&bytes)
            {
                let at = checksum.place.first();
                renewed.to_mut().write(at, &bytes);
                renewals.push(Renewal { kind: checksum.kind.clone(), at, bytes });
            }
        }
        if is_circular {
            for checksum in &ordered {
                if !checksum.holds(&renewed)? {
                    return Err(RenewError::Circular(checksum.place.first()));
                }
            }
        }
        Ok(renewals)
    }
}

/// Those of `places` that share a byte with `range`. No two places may overlap.
fn touching(
    places: &BTreeSet<AddressRange>,
    range: AddressRange,
) -> impl Iterator<Item = AddressRange> {
    let not_above = places.range(..=AddressRange::spanning(range.last(), Address::MAX));
    not_above.rev().copied().take_while(move |place| place.intersect(range).is_some())
}

/// Puts each checksum before those that cover it, and says whether some cover each other.
fn inside_out(mut pending: VecDeque<StoredChecksum>) -> (Vec<StoredChecksum>, bool) {
    let mut places = pending.iter().map(|checksum| checksum.place).collect();
    let mut ordered = Vec::new();
    let mut is_circular = false;
    while !pending.is_empty() {
        let innermost = pending.iter().position(|outer| {
            outer.inputs().flat_map(|input| touching(&places, input)).all(|it| it == outer.place)
        });
        is_circular |= innermost.is_none();
        if let Some(checksum) = pending.remove(innermost.unwrap_or(0)) {
            places.remove(&checksum.place);
            ordered.push(checksum);
        }
    }
    (ordered, is_circular)
}

impl TrackedChecksum {
    fn detected(
        scheme: Arc<dyn Scheme>,
        checksum: StoredChecksum,
        memory: &Memory,
    ) -> Result<TrackedChecksum, Cancelled> {
        let (state, fingerprint) = match checksum.rule {
            Rule::Computed(..) if checksum.holds(memory)? => (State::Holds, None),
            Rule::Computed(..) => (State::AlreadyWrong, None),
            Rule::Signature(_) => (State::Signed, checksum.fingerprint(memory)?),
            Rule::Encryption(_) => (State::Encrypted, checksum.fingerprint(memory)?),
            Rule::Unknown(_) => (State::Unverified, checksum.fingerprint(memory)?),
        };
        let stored_bytes = memory.slice(checksum.place).unwrap_or_default().to_vec();
        let opened = Status { checksum, state };
        Ok(TrackedChecksum { scheme, opened, stored_bytes, fingerprint, is_declared: false })
    }

    fn overlaps(&self, other: &StoredChecksum) -> bool {
        self.opened.checksum.place.intersect(other.place).is_some()
    }

    /// The value's current place and ranges, which change when a declared length does. It is
    /// `None` if the header cannot be read, or if the value and all that it covered are gone.
    pub(super) fn locate(&self, memory: &Memory) -> Option<StoredChecksum> {
        if self.is_vacated(memory) || self.scheme.is_out_of_use(memory) {
            return None;
        }
        let kind = &self.opened.checksum.kind;
        self.scheme.checksums(memory).into_iter().find(|checksum| checksum.kind == *kind)
    }

    fn is_vacated(&self, memory: &Memory) -> bool {
        let checksum = &self.opened.checksum;
        let mut ranges = checksum.covers().iter().chain([&checksum.place]);
        ranges.all(|&range| memory.pieces(range).next().is_none())
    }

    /// `detected_now` keeps the result of a detection in `memory`, if one is needed.
    fn check(
        &self,
        memory: &Memory,
        detected_now: &mut Option<Checksums>,
    ) -> Result<Status, Cancelled> {
        let Some(checksum) = self.locate(memory) else {
            let state = self.state_when_missing(memory, detected_now)?;
            return Ok(Status { checksum: self.opened.checksum.clone(), state });
        };
        let state = match self.opened.state {
            State::Signed | State::Encrypted | State::Unverified => {
                if checksum.fingerprint(memory)? == self.fingerprint {
                    self.opened.state
                } else {
                    self.broken_state()
                }
            }
            opened => match checksum.right_bytes(memory)? {
                Some(right) if memory.slice(checksum.place) == Some(&right) => State::Holds,
                Some(_) if opened == State::Holds => State::Stale,
                _ => self.broken_state(),
            },
        };
        Ok(Status { checksum, state })
    }

    /// The state after an edit that no renewal makes up for.
    fn broken_state(&self) -> State {
        match self.opened.state {
            State::Holds => State::Lost,
            other => other.edited(),
        }
    }

    /// A program may be deleted or moved whole. If it was moved and also changed, its value is
    /// still somewhere in the image but no longer holds there.
    fn state_when_missing(
        &self,
        memory: &Memory,
        detected_now: &mut Option<Checksums>,
    ) -> Result<State, Cancelled> {
        if !self.is_vacated(memory) {
            let is_out_of_use = self.scheme.is_out_of_use(memory);
            return Ok(if is_out_of_use { State::Removed } else { self.broken_state() });
        }
        let is_elsewhere = memory
            .regions()
            .iter()
            .any(|region| memchr::memmem::find(region.bytes(), &self.stored_bytes).is_some());
        if !is_elsewhere {
            return Ok(State::Removed);
        }
        let detected = match detected_now {
            Some(detected) => detected,
            None => detected_now.insert(Checksums::detect(memory)?),
        };
        let is_intact = detected.entries.iter().any(|moved| {
            moved.opened.state == self.opened.state
                && moved.stored_bytes == self.stored_bytes
                && moved.fingerprint == self.fingerprint
        });
        Ok(if is_intact { State::Removed } else { self.broken_state() })
    }
}
