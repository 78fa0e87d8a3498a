//! Finds what would work when a patch is refused: another option, or a shorter text.

use super::{Capacity, StringPatcher};
use crate::base::words;
use crate::program::safety::{Level, Rewrite};

/// What would be accepted without a doubt. Sizes are in encoded bytes.
#[derive(Clone, Copy, Debug)]
pub struct Alternatives {
    pub capacity: Capacity,
    /// The size of the new text.
    pub needed: usize,
    /// Whether the new text can stand in place, with `--grow` if it is longer.
    can_stay: bool,
    /// The option that moves the new text.
    moving: Option<&'static str>,
    /// Whether a text that is shorter than the old one can stand in place.
    can_shrink: bool,
    /// The longest text that is longer than the old one and shorter than the new, and its option.
    longest: Option<(usize, &'static str)>,
}

impl StringPatcher<'_> {
    pub(super) fn alternatives(&self, rewrite: &Rewrite) -> Alternatives {
        let Rewrite { string, old, new, .. } = rewrite;
        let (capacity, needed, unit) = (self.capacity(string), new.len(), string.encoding.unit());
        let stays = |it: &Rewrite| self.judge().in_place(it).verdict.level() <= Level::Unchecked;
        let moves = |it: &Rewrite| self.prospect_of_move(it).is_accepted();
        let room = capacity.own + capacity.padding;
        let can_stay = needed <= room && stays(rewrite);
        let moving = if moves(rewrite) {
            Some("--fit or --move-to auto")
        } else {
            self.detached_tail(rewrite).is_some_and(|tail| moves(&tail)).then_some("--fit")
        };
        let can_shrink = stays(&resized(rewrite, old.len().saturating_sub(unit)));
        let longest = (!can_stay && moving.is_none()).then(|| {
            let shorter = needed.saturating_sub(unit);
            let grown = longest_text(rewrite, shorter.min(room), stays).map(|it| (it, "--grow"));
            let moved = longest_text(rewrite, shorter, moves).map(|it| (it, "--fit"));
            moved.into_iter().chain(grown).max_by_key(|&(size, _)| size)
        });
        let longest = longest.flatten();
        Alternatives { capacity, needed, can_stay, moving, can_shrink, longest }
    }
}

/// Returns the rewrite with the old text cut or filled up to `size`.
pub(super) fn resized(rewrite: &Rewrite, size: usize) -> Rewrite {
    let filler = b".\0"[..rewrite.string.encoding.unit()].iter().cycle();
    Rewrite {
        new: rewrite.old.iter().chain(filler).take(size).copied().collect(),
        ..rewrite.clone()
    }
}

/// Returns the greatest size up to `most` that is accepted, if that is more than the old size.
fn longest_text(
    rewrite: &Rewrite,
    most: usize,
    is_accepted: impl Fn(&Rewrite) -> bool,
) -> Option<usize> {
    let unit = rewrite.string.encoding.unit();
    let sizes: Vec<usize> = (rewrite.old.len() + unit..=most).step_by(unit).collect();
    let is_accepted = |&size: &usize| is_accepted(&resized(rewrite, size));
    // Most obstacles hold for any longer text, and one try shows that.
    sizes.first().filter(|size| is_accepted(size))?;
    sizes[..sizes.partition_point(is_accepted)].last().copied()
}

impl Alternatives {
    /// Tells whether the new text would be accepted with another option.
    pub fn has_option(&self) -> bool {
        self.can_stay || self.moving.is_some()
    }

    /// Words the ways to the new text or, if there is none, to the longest one that would work.
    pub fn advice(&self) -> String {
        let own = words::count(self.capacity.own, "byte");
        let staying = self.can_stay.then_some(if self.needed > self.capacity.own {
            "use the zeros after it with --grow"
        } else {
            "patch it where it stands, since the new text fits"
        });
        let can_cut = self.can_shrink && self.needed > self.capacity.own;
        match (staying, self.moving, self.longest) {
            (Some(staying), Some(option), _) => format!("{staying}, or move it with {option}"),
            (Some(staying), None, _) => staying.to_owned(),
            (None, Some(option), _) if can_cut => {
                format!("move it with {option}, or shorten the text to {own}")
            }
            (None, Some(option), _) => format!("move it with {option}"),
            (None, None, Some((size, option))) => {
                format!("shorten the text to {} and give {option}", words::count(size, "byte"))
            }
            (None, None, None) if can_cut => format!("shorten the text to {own}"),
            (None, None, None) => {
                format!("make the text exactly {own} long; --pad fills a shorter one")
            }
        }
    }
}
