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
        let mut starts = vec![0_u32; count + 2];
        for &(list, _) in pairs {
            starts[list as usize + 2] += 1;
        }
        for index in 2..starts.len() {
            starts[index] += starts[index - 1];
        }
        // Filling a list moves its entry, one place on, from the list's start to its end.
        let mut items = vec![0; pairs.len()];
        for &(list, item) in pairs {
            let next = &mut starts[list as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        }
        starts.pop();
        Lists { starts, items }
    }

    #[inline]
    pub fn get(&self, list: u32) -> &[u32] {
        match self.starts.get(list as usize..list as usize + 2) {
            Some(&[start, end]) => &self.items[start as usize..end as usize],
            _ => &[],
        }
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
