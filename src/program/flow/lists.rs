//! Many short lists of numbers in two arrays.

#[derive(Default)]
pub struct Lists {
    /// Where each list starts in `items`, and where the last one ends.
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Lists {
    /// Sorts `(list, item)` pairs into `count` lists. Each list keeps the order of its items.
    pub fn new(count: usize, pairs: &[(u32, u32)]) -> Lists {
        let mut counts = Counts::new(count);
        pairs.iter().for_each(|&(list, _)| counts.add(list));
        let mut filler = counts.allot();
        pairs.iter().for_each(|&(list, item)| filler.add(list, item));
        filler.finish()
    }

    #[inline]
    pub fn get(&self, list: u32) -> &[u32] {
        match self.starts.get(list as usize..list as usize + 2) {
            Some(&[start, end]) => &self.items[start as usize..end as usize],
            _ => &[],
        }
    }
}

/// The first of two passes that make lists without storing their pairs.
pub struct Counts(Vec<u32>);

impl Counts {
    pub fn new(count: usize) -> Counts {
        Counts(vec![0; count + 2])
    }

    #[inline]
    pub fn add(&mut self, list: u32) {
        self.0[list as usize + 2] += 1;
    }

    pub fn allot(self) -> Filler {
        let mut starts = self.0;
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        Filler(Lists { starts, items: vec![0; total as usize] })
    }
}

/// The second pass, which must add the items that were counted.
pub struct Filler(Lists);

impl Filler {
    #[inline]
    pub fn add(&mut self, list: u32, item: u32) {
        // Filling a list moves its entry, one place on, from the list's start to its end.
        let next = &mut self.0.starts[list as usize + 1];
        self.0.items[*next as usize] = item;
        *next += 1;
    }

    pub fn finish(mut self) -> Lists {
        self.0.starts.pop();
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_keep_their_order() {
        let lists = Lists::new(3, &[(2, 9), (0, 5), (2, 1)]);
        let all: Vec<&[u32]> = (0..4).map(|list| lists.get(list)).collect();
        assert_eq!(all, [&[5][..], &[], &[9, 1], &[]]);
    }
}
