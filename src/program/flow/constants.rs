//! Finds the constants that could be addresses, and lists the addresses that the code makes of each.

use std::collections::BTreeMap;

use super::graph::{ConstantSource, Graph, Merge, NodeId, Op, UNKNOWN};
use super::runtime::RuntimeView;
use super::summary::{PointerSummary, Summaries, SummaryCache};
use super::walk::{Kind, Motion, Touch, WalkMode, Walker};
use super::{Site, numbers};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, AddressRange};
use crate::program::cpu::{Field, Part, Processor, RamCopy, Space};

/// A base may lie this far outside the bytes that are reached from it.
const FARTHEST_BASE: u32 = 0x1000;
/// The RAM inside an 8-bit chip ends before this. Text may move into any part of it.
const END_OF_SMALL_RAM: u32 = 0x6000;
/// A smaller constant that no linker can have filled in is not worth following.
const SMALLEST_ADDRESS: u32 = 0x100;

/// How many touches of one constant are compared with each other.
const MOST_TOUCHES: usize = 256;

/// Where a constant is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Encoding {
    /// A word in a literal pool or in a table.
    Word {
        at: Address,
        size: u8,
    },
    One(Field),
    /// The low half, then the high half.
    Two([Field; 2]),
    /// The instruction at this address works the constant out, so it cannot be rewritten.
    Calculated(Address),
}

impl Encoding {
    pub fn fields(&self) -> &[Field] {
        match self {
            Encoding::Word { .. } | Encoding::Calculated(_) => &[],
            Encoding::One(field) => std::slice::from_ref(field),
            Encoding::Two(fields) => fields,
        }
    }

    /// Returns the instruction that holds the constant as a distance from itself.
    pub fn relative_field(&self) -> Option<Field> {
        self.fields().first().copied().filter(|field| field.is_relative())
    }

    /// Returns the word, or the last of the instructions.
    pub fn place(&self) -> Address {
        match *self {
            Encoding::Word { at, .. } | Encoding::Calculated(at) => at,
            Encoding::One(field) => field.at,
            Encoding::Two([low, high]) => low.at.max(high.at),
        }
    }
}

/// A stored value that could be an address.
#[derive(Clone, Debug)]
pub struct Constant {
    pub encoding: Encoding,
    pub value: u32,
    /// The space that the encoding itself implies. See `Processor::space_of`.
    pub space: Option<Space>,
    pub accesses: Vec<Access>,
    /// All that the code does with the value.
    pub summary: PointerSummary,
    /// Whether the list of accesses may be incomplete.
    pub is_lost: bool,
    /// Whether one of the two halves also takes part in something that was not followed.
    pub has_loose_half: bool,
    /// The values that can be reached without changing the high half.
    pub page: Option<AddressRange>,
}

impl Constant {
    pub fn new(encoding: Encoding, value: u32) -> Constant {
        Constant {
            encoding,
            value,
            space: None,
            accesses: Vec::new(),
            summary: PointerSummary::default(),
            is_lost: false,
            has_loose_half: false,
            page: None,
        }
    }
}

/// One address that the code makes of a constant.
#[derive(Clone, Debug)]
pub struct Access {
    /// The address as the code sees it, until `References` turns it into an address in the image.
    pub target: Address,
    pub role: AccessRole,
    pub motion: Motion,
    /// The instruction that loads or completes the constant. A word in a table has none.
    pub origin: Option<Address>,
    /// The instruction that last added an offset, if the target is not the constant itself.
    pub offset_at: Option<Address>,
    /// The instruction that uses the address.
    pub at: Address,
    pub summary: PointerSummary,
    /// Whether this is a bound that a pointer from a lower address runs up to.
    pub ends_loop: bool,
    /// A number that comes right after the address, as the length of a slice does.
    pub next_number: Option<u32>,
    pub site: Site,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessRole {
    /// The code reads or writes `size` bytes there. `contents` is what it does with what it reads.
    Element { size: u8, contents: PointerSummary },
    /// The code passes, stores, returns or calls the address.
    Pointer,
    /// The code only compares the address, as it does with the end of an array.
    Bound,
}

/// A node that holds a constant.
#[derive(Clone, Copy)]
struct Seed {
    encoding: Encoding,
    value: u32,
    node: NodeId,
    motion: Motion,
    has_loose_half: bool,
    page: Option<AddressRange>,
}

struct Finder<'a> {
    view: RuntimeView<'a>,
    processor: &'static dyn Processor,
    graph: &'a Graph,
    walker: Walker<'a>,
    summaries: SummaryCache<'a>,
    seeds: Vec<Seed>,
    touches: Vec<Touch>,
    /// The lowest address from which a pointer steps up to the comparison at each instruction.
    loops: BTreeMap<Address, u32>,
}

pub fn find(
    view: RuntimeView,
    processor: &'static dyn Processor,
    graph: &Graph,
) -> Result<(Vec<Constant>, Summaries), Cancelled> {
    let mut finder = Finder {
        view,
        processor,
        graph,
        walker: Walker::new(graph, processor.facts()),
        summaries: SummaryCache::new(view),
        seeds: Vec::new(),
        touches: Vec::new(),
        loops: BTreeMap::new(),
    };
    for node in graph.ids() {
        finder.add_seeds(node);
    }
    let mut seeds = std::mem::take(&mut finder.seeds);
    seeds.sort_unstable_by_key(|seed| (seed.encoding, seed.value, seed.node));
    let mut meter = Meter::new("Following addresses", seeds.len() as u64);
    let mut constants = Vec::new();
    for seeds in seeds.chunk_by(|a, b| a.encoding == b.encoding && a.value == b.value) {
        constants.push(finder.constant(seeds));
        meter.advance(seeds.len())?;
    }
    for access in constants.iter_mut().flat_map(|constant| &mut constant.accesses) {
        let start = finder.loops.get(&access.at).filter(|_| access.role == AccessRole::Bound);
        access.ends_loop = start.is_some_and(|&start| start < access.target.0);
    }
    constants.extend(finder.variables());
    Ok((constants, finder.summaries.known))
}

impl Finder<'_> {
    /// Tells whether the code could reach the image or its copy in RAM from `value`.
    fn is_near_image(&self, value: u32) -> bool {
        let is_near = |value: u32| {
            let next = self.view.memory.at_or_after(Address(value.saturating_sub(FARTHEST_BASE)));
            next.is_some_and(|next| next.0 <= value.saturating_add(FARTHEST_BASE))
        };
        let is_near_copy = |copy: &RamCopy| {
            let offset = value.wrapping_sub(copy.ram.0).wrapping_add(FARTHEST_BASE);
            u64::from(offset) < copy.flash.size() + 2 * u64::from(FARTHEST_BASE)
                || (self.view.facts.has_separate_spaces && value < END_OF_SMALL_RAM)
        };
        is_near(value.wrapping_sub(self.view.link_offset))
            || self.view.ram_copies.iter().any(is_near_copy)
    }

    fn add_seed(&mut self, encoding: Encoding, value: u32, node: NodeId) {
        if self.is_near_image(value) {
            let motion = Motion::Fixed;
            self.seeds.push(Seed {
                encoding,
                value,
                node,
                motion,
                has_loose_half: false,
                page: None,
            });
        }
    }

    fn add_seeds(&mut self, node: NodeId) {
        let graph = self.graph;
        let (value, source) = match graph.op(node) {
            Op::Constant { value, source } => (value, source),
            // Position-independent code adds the program counter to a literal.
            Op::Offset { amount, form: None, .. } if amount.wrapping_sub(graph.at(node).0) <= 4 => {
                let linked =
                    graph.plain_constant(node).map(|it| it.wrapping_add(self.view.link_offset));
                (linked.unwrap_or(0), ConstantSource::None)
            }
            _ => return,
        };
        let facts = self.processor.facts();
        let calculated = Encoding::Calculated(graph.at(node));
        match (source, graph.field(node)) {
            (ConstantSource::Bytes(low, high), _) => match (graph.field(low), graph.field(high)) {
                (Some(low), Some(high)) => self.add_seed(Encoding::Two([low, high]), value, node),
                (Some(_), None) => self.add_seed(calculated, value, node),
                _ => {}
            },
            _ if facts.register_size == 1 => {}
            (ConstantSource::Literal(at), _) => {
                self.add_seed(Encoding::Word { at, size: facts.pointer_size }, value, node);
            }
            (_, Some(field)) if field.part == Part::Relative => {
                self.add_seed(
                    Encoding::One(field),
                    value.wrapping_add(self.view.link_offset),
                    node,
                );
            }
            (_, Some(field)) if field.part != Part::Whole && self.add_pairs(node, field, value) => {
            }
            _ if value < SMALLEST_ADDRESS => {}
            (_, Some(field)) => self.add_seed(Encoding::One(field), value, node),
            (_, None) => self.add_seed(calculated, value, node),
        }
    }

    /// Adds a seed for each instruction that completes a half. Returns false if there is none.
    fn add_pairs(&mut self, node: NodeId, half: Field, value: u32) -> bool {
        if half.part == Part::High && !self.is_near_image(value) {
            return true;
        }
        let graph = self.graph;
        self.touches.clear();
        self.walker.walk(node, value, Motion::Fixed, WalkMode::Half, &mut self.touches);
        // A half that is left in an argument register is no use of it.
        let is_loose = self.touches.iter().any(|touch| match touch.kind {
            Kind::Completed => touch.offset_node != UNKNOWN,
            Kind::Read { .. } | Kind::Written | Kind::Executed | Kind::Stored | Kind::Lost => true,
            _ => false,
        });
        let before = self.seeds.len();
        for touch in self.touches.iter().filter(|touch| touch.kind == Kind::Completed) {
            let Some(other) = graph.field(touch.node) else { continue };
            let (fields, page) = if half.part == Part::High {
                ([other, half], AddressRange::clamped(Address(value.saturating_sub(0x800)), 0x1000))
            } else {
                ([half, other], AddressRange::clamped(Address(touch.value & !0xFFFF), 0x1_0000))
            };
            let is_half =
                |&source: &NodeId| graph.field(source).is_some_and(|it| it.part == half.part);
            let has_other_source = touch.motion == Motion::Fixed
                && !graph.sources(graph.op(touch.node).operands()[0]).iter().all(is_half);
            self.seeds.push(Seed {
                encoding: match touch.offset_node {
                    UNKNOWN => Encoding::Two(fields),
                    _ => Encoding::Calculated(other.at),
                },
                value: touch.value,
                node: touch.node,
                motion: touch.motion,
                has_loose_half: is_loose || has_other_source,
                page: Some(page),
            });
        }
        self.seeds.len() > before
    }

    /// Follows all the nodes that hold one constant.
    fn constant(&mut self, seeds: &[Seed]) -> Constant {
        let Seed { encoding, value, page, .. } = seeds[0];
        let mut constant = Constant { page, ..Constant::new(encoding, value) };
        if !encoding.fields().is_empty() {
            constant.space = self.processor.space_of(self.view.memory, encoding.fields());
        }
        if !self.is_near_image(value) {
            return constant;
        }
        let mut touches = std::mem::take(&mut self.touches);
        for seed in seeds {
            touches.clear();
            self.walker.walk(seed.node, value, seed.motion, WalkMode::Constant, &mut touches);
            constant.has_loose_half |= seed.has_loose_half;
            let before = constant.accesses.len();
            for touch in &touches {
                let summary = self.summaries.of_touch(&mut self.walker, touch);
                let offset = self.walker.signed(touch.value.wrapping_sub(value));
                constant.summary.include(summary, offset, touch.motion);
                constant.is_lost |= self.loses_track(touch);
                if touch.kind == Kind::Compared && matches!(touch.motion, Motion::Steps(1..)) {
                    let lowest = self.loops.entry(self.graph.at(touch.node)).or_insert(touch.value);
                    *lowest = touch.value.min(*lowest);
                }
                // A comparison of two addresses that are both made of this constant survives a move.
                let is_own =
                    |other: &Touch| other.node == touch.node && other.motion != Motion::Fixed;
                if touch.kind == Kind::Compared
                    && touch.value == value
                    && touches.iter().take(MOST_TOUCHES).any(is_own)
                {
                    continue;
                }
                let Some(access) = self.access(seed, touch, summary) else { continue };
                if access.role == AccessRole::Pointer
                    && access.motion == Motion::Fixed
                    && summary.may_be_bound()
                {
                    constant.accesses.push(Access { role: AccessRole::Bound, ..access.clone() });
                }
                constant.accesses.push(access);
            }
            if constant.accesses.len() == before {
                let at = self.graph.at(seed.node);
                constant.accesses.push(Access { origin: Some(at), ..Access::unknown(value, at) });
            }
        }
        self.touches = touches;
        constant
    }

    /// A compiler may add an offset to an aligned address with `orr`, or choose between two
    /// addresses with a mask. The result is then an address that was not followed.
    fn loses_track(&self, touch: &Touch) -> bool {
        let is_logic = matches!(self.graph.op(touch.node), Op::Computed(..))
            && touch.motion == Motion::Fixed
            && self.processor.facts().register_size > 1
            && !self.graph.users(touch.node).is_empty();
        touch.kind == Kind::Lost || is_logic
    }

    fn access(&mut self, seed: &Seed, touch: &Touch, summary: PointerSummary) -> Option<Access> {
        let pointer_size = self.processor.facts().pointer_size;
        let role = match touch.kind {
            Kind::Read { size, .. } if size == pointer_size => AccessRole::Element {
                size,
                contents: self.summaries.of_node(&mut self.walker, touch.node),
            },
            Kind::Read { size, .. } => {
                AccessRole::Element { size, contents: PointerSummary::default() }
            }
            Kind::Written => AccessRole::Element { size: 1, contents: PointerSummary::default() },
            Kind::Passed(_) | Kind::Compared if summary.is_number() && summary.is_compared => {
                AccessRole::Bound
            }
            Kind::Passed(_) if summary == PointerSummary::default() => return None,
            Kind::Passed(_) | Kind::Executed | Kind::Spilled | Kind::Stored | Kind::Lost => {
                AccessRole::Pointer
            }
            Kind::Returned { has_callers: false } => AccessRole::Pointer,
            Kind::Returned { .. } | Kind::Compared | Kind::Calculated | Kind::Completed => {
                return None;
            }
        };
        if role == AccessRole::Bound && touch.motion != Motion::Fixed {
            return None;
        }
        let graph = self.graph;
        let offset_node = if touch.offset_node == UNKNOWN { touch.node } else { touch.offset_node };
        let may_have_length = role == AccessRole::Pointer
            && touch.motion == Motion::Fixed
            && self.view.texts(touch.value).next().is_some();
        Some(Access {
            target: Address(touch.value),
            role,
            motion: touch.motion,
            origin: Some(graph.at(seed.node)),
            offset_at: (touch.value != seed.value).then(|| graph.at(offset_node)),
            at: graph.at(touch.node),
            summary,
            ends_loop: false,
            next_number: may_have_length.then(|| numbers::next_number(graph, touch.node)).flatten(),
            site: Site(touch.node),
        })
    }

    /// Returns a constant for the address of each 16-bit variable that an 8-bit processor reads.
    fn variables(&mut self) -> Vec<Constant> {
        let graph = self.graph;
        let mut constants = Vec::new();
        for node in graph.wide_ids() {
            let Op::Merge(Merge::Variable(address)) = graph.op(node) else { continue };
            let at = graph.at(node);
            let contents = self.summaries.of_node(&mut self.walker, node);
            let summary =
                PointerSummary { reads_data: true, is_pointer: true, ..PointerSummary::default() };
            let role = AccessRole::Element { size: 2, contents };
            constants.push(Constant {
                accesses: vec![Access {
                    role,
                    summary,
                    site: Site(node),
                    ..Access::unknown(address, at)
                }],
                summary,
                ..Constant::new(Encoding::Calculated(at), address)
            });
        }
        constants
    }
}

impl Access {
    /// Returns an access for a constant at `at` whose use is not known.
    pub fn unknown(value: u32, at: Address) -> Access {
        Access {
            target: Address(value),
            role: AccessRole::Pointer,
            motion: Motion::Fixed,
            origin: None,
            offset_at: None,
            at,
            summary: PointerSummary::default(),
            ends_loop: false,
            next_number: None,
            site: Site::default(),
        }
    }
}
