//! The chances of going from one period's states to the next one's: a sparse matrix.

#[derive(Clone, Debug, PartialEq)]
pub struct Transitions {
    /// Where each row's entries end.
    ends: Vec<u32>,
    entries: Vec<(u32, f64)>,
    pub targets: usize,
}

impl Transitions {
    pub fn new<R: IntoIterator<Item = (u32, f64)>>(
        targets: usize,
        rows: impl IntoIterator<Item = R>,
    ) -> Self {
        let (mut ends, mut entries) = (Vec::new(), Vec::new());
        for row in rows {
            entries.extend(row);
            ends.push(entries.len() as u32);
        }
        Self { ends, entries, targets }
    }

    pub fn identity(states: usize) -> Self {
        Self::new(states, (0..states as u32).map(|state| [(state, 1.0)]))
    }

    /// Every state leads to the same one.
    pub fn merging(states: usize) -> Self {
        Self::new(1, (0..states).map(|_| [(0, 1.0)]))
    }

    pub fn states(&self) -> usize {
        self.ends.len()
    }

    pub fn from(&self, state: usize) -> &[(u32, f64)] {
        let start = state.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.entries[start as usize..self.ends[state] as usize]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[(u32, f64)]> {
        (0..self.states()).map(|state| self.from(state))
    }

    /// The mean number of states that one may lead to.
    pub fn spread(&self) -> f64 {
        self.entries.len() as f64 / self.states() as f64
    }

    pub fn is_identity(&self) -> bool {
        self.targets == self.states() && self.rows().zip(0..).all(|(row, state)| row == [(state, 1.0)])
    }

    /// The moves of two independent chains together (their Kronecker product). The other varies faster.
    pub fn beside(&self, other: &Self) -> Self {
        let pairs = self.rows().flat_map(|ours| other.rows().map(move |theirs| (ours, theirs)));
        let stride = other.targets as u32;
        let rows = pairs.map(|(ours, theirs)| {
            ours.iter().flat_map(move |&(a, p)| theirs.iter().map(move |&(b, q)| (a * stride + b, p * q)))
        });
        Self::new(self.targets * other.targets, rows)
    }

    /// The distribution of the next state, from that of this one.
    pub fn after(&self, chances: &[f64]) -> Vec<f64> {
        let mut next = vec![0.0; self.targets];
        for (row, chance) in self.rows().zip(chances) {
            row.iter().for_each(|&(to, step)| next[to as usize] += chance * step);
        }
        next
    }
}

/// Sorts weights by their keys, and adds up those that share one.
pub fn tally<K: Copy + Ord>(mut weights: Vec<(K, f64)>) -> Vec<(K, f64)> {
    weights.sort_by_key(|&(key, _)| key);
    let sum = |same: &[(K, f64)]| (same[0].0, same.iter().map(|&(_, weight)| weight).sum());
    weights.chunk_by(|a, b| a.0 == b.0).map(sum).collect()
}
