//! The verdict on a change: every reason that can bear on it, and the weight of each.

use std::cmp::Ordering;

use crate::memory::{Address, AddressRange};
use crate::program::flow::Escape;
use crate::program::limits::Limit;
use crate::program::text::FormatChange;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Every use of the string was followed to its end, and tolerates the change.
    Checked,
    /// Nothing speaks against the change, but something was not seen.
    Unchecked,
    /// There is evidence against the change.
    Doubt,
    /// The change is known to break the program, or cannot be encoded.
    Refused,
}

impl Level {
    pub fn name(self) -> &'static str {
        match self {
            Level::Checked => "checked",
            Level::Unchecked => "unchecked",
            Level::Doubt => "doubt",
            Level::Refused => "refused",
        }
    }
}

/// The end of a string, which other code may read as a string of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tail {
    pub target: Address,
    pub reads: Vec<u8>,
    pub would_read: Vec<u8>,
}

/// The words for each reason are in `command/string/reasons.rs`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    /// A tail that holds all of the match changes with the string.
    TailChanges(Tail),
    /// Other references keep reading the old tail of a moved string.
    TailStays,

    UntracedProcessor,
    UnknownProcessor,
    /// The processor is unknown, so a move redirects every word that equals the address.
    GuessedReferences,
    Unreferenced,
    Escapes(Escape),
    /// A table holds the address, and no code that reads it there was found.
    UnreadTable,
    /// A number that nothing explains stands near a use, and is about the length.
    NumberNearby(u32),
    /// Code near a use has the first character, at this address, as a constant.
    CharacterNearby(Address),
    /// The longer text goes into a buffer whose size is not known.
    FillsBuffer,
    /// The text is the start of a larger array, which the code copies as a whole.
    InitialisesArray,
    /// A word that equals an address in the string is taken for a number.
    EqualWord,
    /// The same, for two bytes in instructions.
    EqualNumber,
    /// Code beside a use of the string points into it, and would keep the old text.
    MayBeOwnTail,
    /// No NUL ends the string, so this many spaces keep its length.
    Padded(usize),
    /// An interrupt handler calls through a pointer, and so may reach the code that makes room.
    MayRunInInterrupt,
    /// The code points to this many bytes before the text, which move with it.
    HasHeader(usize),
    /// A table keeps facts about each text, which may include a hash.
    MayBeHashed,
    /// The change of format is harmless to printf, but not to scanf.
    MayBeScanf(FormatChange),
    /// The image may be linked for another address, so its references may not be the ones seen.
    UncertainBase,
    /// The program keeps something of unknown size at this address, before the new place.
    AfterArea(Address),
    /// The new place passes this address, where a chip of the image's size may have its bootloader.
    MayBeBootSection(Address),

    /// The string may be a row of an array or a field of a structure that starts here.
    PartOfObject(Address),
    /// A number that goes with the address may be the string's length.
    Length(u32),
    /// The number at this address may be the string's length.
    StoredLength(Address),
    EndPointer,
    /// The code reads the text at fixed offsets, as an inlined copy does.
    FixedReads,
    /// The code copies a fixed number of bytes, which a longer text would exceed.
    FixedSize,
    /// The code reads the text without looking for its terminator.
    Counted,
    /// The code reads the text except for these bytes, so instructions hold those.
    PartInCode(AddressRange),
    /// Instructions hold the same characters, so some code has its own copy of the text.
    InlinedCopy,
    /// The string has no terminator, and its length was not found.
    UnknownLength,
    /// A constant equals the string's address, but may have another meaning.
    MayBeNumber,
    /// The code may make other addresses of it, in a way that cannot be followed.
    Untraced,
    Format(FormatChange),
    SharedTail(Tail),
    InCode,
    /// The bytes are a constant that an instruction loads.
    InLiteralPool,
    InPackedData,
    /// No NUL ends the string, and this text after the match would shift.
    ShiftsRest(Vec<u8>),
    /// The string would grow into zeros that are initialised data.
    GrowsInRam,
    /// The string would grow over the empty string that may end a list.
    FillsEndOfList,
    /// Only a tail of the string is referred to.
    UnreferencedStart,
    /// The string's address stands at places that are not aligned.
    UnalignedAddress,
    /// Nothing refers to the string at this address, so the code may reach it from the one before.
    LeadsToNext(Address),
    /// OLD is a whole string that the program stores as the end of this longer one.
    EndsLongerString(Vec<u8>),
    /// The code writes to this address, which lies in the new place or before it.
    RunsFromRam(Address),
    /// A distance would become an address, in code that may run somewhere else.
    UnknownLinkAddress,
    /// The new place lies just past a usual size of flash.
    PastLikelyEnd(AddressRange),
    /// The new length is in an operand of one byte, with which the code may calculate.
    LongForByte,
    /// The code writes to the string in RAM.
    Written,
    /// The string is in RAM though constants are not, and some use of it was not followed.
    MayBeVariable,
    /// Zeros follow the string in RAM, and some use of it was not followed.
    MayBeBuffer,
    /// A peripheral gets the string's address in RAM, and may be unable to read flash.
    GoesToPeripheral,
    /// The startup code holds the same address, as the start of what it copies.
    StartsData,
    /// A load or a store names an address in the string, which a move does not rewrite.
    NamedInInstruction,
    /// The code uses this address after its variables, where the text would go.
    RamInUse(Address),
    /// Only this many bytes would be left for the stack and the heap.
    LittleRam(u64),
    /// One function's frame takes nearly all the bytes that would be left, or more.
    LargeFrame {
        frame: u64,
        left: u64,
    },
    /// The startup code may write to RAM after the stub has loaded the text.
    EarlyWrite,
    /// The link address is not certain, and there is one at which this word points to the string.
    MayPointAtOtherBase,
    /// The new place passes this address, where the chip usually has its bootloader.
    InBootSection(Address),

    /// The processor's references are not traced, so there is nothing to redirect.
    CannotRedirect,
    /// The processor is unknown, and no aligned word holds the string's address.
    NoWord,
    NoReference,
    /// No reference is seen, and the image may be linked for another address.
    UnknownBase,
    NoTerminator,
    /// The code uses a copy at this address in RAM, and no other RAM can be had.
    CopiedToRam(Address),
    /// The text needs RAM, and only this many bytes lie between the variables and the top.
    NoRam(u64),
    /// The string's address is also a base from which the code reaches this one.
    ServesAsBase(Address),
    /// The code reaches the string by adding an offset to this address.
    ReachedFromBase(Address),
    /// An instruction that holds part of the address also serves this one.
    SharedHalf(Address),
    /// The code works the address out, such as from `gp` or the program counter.
    Calculated,
    LengthDoesNotFit,
}

/// What a change does to a string.
#[derive(Clone, Copy)]
pub struct Change {
    pub moves: bool,
    /// The new length, compared with the old.
    pub length: Ordering,
    /// From the first old byte that the new text does not have to the last.
    pub altered: Option<AddressRange>,
}

impl Reason {
    #[rustfmt::skip]
    pub fn level(&self) -> Level {
        use Reason::*;
        match self {
            TailChanges(_) | TailStays => Level::Checked,

            UntracedProcessor | UnknownProcessor | GuessedReferences | Unreferenced | Escapes(_)
            | UnreadTable | NumberNearby(_) | CharacterNearby(_) | FillsBuffer | InitialisesArray
            | EqualNumber | EqualWord | MayBeOwnTail | Padded(_) | HasHeader(_) | MayRunInInterrupt | MayBeHashed | MayBeScanf(_)
            | UncertainBase | AfterArea(_) | MayBeBootSection(_) => Level::Unchecked,

            PartOfObject(_) | Length(_) | StoredLength(_) | EndPointer | FixedReads | FixedSize
            | Counted | PartInCode(_) | InlinedCopy | UnknownLength | MayBeNumber | Untraced
            | Format(_) | SharedTail(_) | InCode | InLiteralPool | InPackedData | ShiftsRest(_)
            | GrowsInRam | FillsEndOfList | UnreferencedStart | UnalignedAddress | LeadsToNext(_)
            | EndsLongerString(_) | RunsFromRam(_) | PastLikelyEnd(_) | UnknownLinkAddress
            | Written | MayBeVariable | MayBeBuffer | GoesToPeripheral | StartsData
            | LargeFrame { .. } | EarlyWrite | MayPointAtOtherBase
            | LongForByte | NamedInInstruction | RamInUse(_) | LittleRam(_) | InBootSection(_) => Level::Doubt,

            CannotRedirect | NoWord | NoReference | NoTerminator | CopiedToRam(_) | NoRam(_)
            | ServesAsBase(_) | ReachedFromBase(_) | SharedHalf(_) | Calculated
            | LengthDoesNotFit | UnknownBase => Level::Refused,
        }
    }

    /// Tells whether a fact about the use of a string bears on `change`. A reason that is not named
    /// here bears on every change.
    pub(super) fn concerns(&self, change: Change) -> bool {
        use Reason::*;
        let resizes = change.length.is_ne();
        match self {
            // Code that was not read may hold a copy of the characters.
            Escapes(Escape::Limit(Limit::Tracing | Limit::GraphSize)) => true,
            Length(_) | StoredLength(_) | Counted | NumberNearby(_) | InitialisesArray => resizes,
            EndPointer | FixedReads | UnknownLength | Escapes(_) | UnreadTable => {
                resizes || change.moves
            }
            FillsBuffer | FixedSize => change.length.is_gt(),
            PartInCode(part) => change.altered.is_some_and(|it| it.intersect(*part).is_some()),
            CharacterNearby(at) => change.altered.is_some_and(|it| it.contains(*at)),
            InlinedCopy => resizes || change.altered.is_some(),
            PartOfObject(_) | MayBeNumber | EqualNumber | Untraced | NoReference
            | CopiedToRam(_) | Written | MayBeVariable | MayBeBuffer | GoesToPeripheral
            | StartsData | NamedInInstruction | ServesAsBase(_) | ReachedFromBase(_)
            | SharedHalf(_) | Calculated => change.moves,
            _ => true,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub reason: Reason,
    /// The instructions and words that show it, in order.
    pub places: Vec<Address>,
}

/// All that was found about one change.
#[derive(Clone, Debug, Default)]
pub struct Verdict {
    findings: Vec<Finding>,
}

impl Verdict {
    /// A base can have hundreds of neighbours, so only a few findings of a kind are kept.
    const MOST_OF_A_KIND: usize = 2;
    const MOST_PLACES: usize = 8;

    pub fn level(&self) -> Level {
        self.findings.iter().map(|it| it.reason.level()).max().unwrap_or(Level::Checked)
    }

    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    pub fn at_level(&self, level: Level) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(move |finding| finding.reason.level() == level)
    }

    pub fn has(&self, reason: &Reason) -> bool {
        self.findings.iter().any(|finding| finding.reason == *reason)
    }

    pub fn add(&mut self, reason: Reason, places: impl IntoIterator<Item = Address>) {
        let kind = std::mem::discriminant(&reason);
        let of_kind = self.findings.iter().filter(|it| std::mem::discriminant(&it.reason) == kind);
        // Each part that is in the code bears on other changes, so none may be left out.
        let is_full =
            of_kind.count() >= Self::MOST_OF_A_KIND && !matches!(reason, Reason::PartInCode(_));
        let index = match self.findings.iter().position(|finding| finding.reason == reason) {
            Some(index) => index,
            None if is_full => return,
            None => {
                self.findings.push(Finding { reason, places: Vec::new() });
                self.findings.len() - 1
            }
        };
        let known = &mut self.findings[index].places;
        known.extend(places);
        known.sort_unstable();
        known.dedup();
        known.truncate(Self::MOST_PLACES);
    }
}
