//! The names of a matrix's vertices, and the orders in which they break ties.

use crate::error::quoted;
use crate::format::parse::number;
use crate::graph::{IdKind, Vertex};

/// The vertices in one order.
#[derive(Default)]
struct Order {
    sorted: Vec<u32>,
    ranks: Vec<u32>,
}

impl Order {
    /// Takes in the vertices below `count` that are new.
    fn extend<K: Ord>(&mut self, count: usize, key: impl Fn(&u32) -> K) {
        let new = self.sorted.len() as u32..count as u32;
        if new.len() == 1 {
            let rank = self.sorted.partition_point(|other| key(other) <= key(&new.start)) as u32;
            self.sorted.insert(rank as usize, new.start);
            // This loop is vectorised, so it costs little beside reading the name's row, which is at least as long.
            self.ranks.iter_mut().for_each(|other| *other += u32::from(*other >= rank));
            self.ranks.push(rank);
        } else if !new.is_empty() {
            self.sorted.extend(new);
            self.sorted.sort_by_key(key);
            self.ranks.resize(count, 0);
            self.sorted.iter().zip(0..).for_each(|(&vertex, rank)| self.ranks[vertex as usize] = rank);
        }
    }
}

#[derive(Default)]
pub(crate) struct Names {
    text: String,
    ends: Vec<usize>,
    kind: IdKind,
    as_text: Order,
    as_numbers: Order,
}

impl Names {
    /// The bytes that a name takes beside its text: its end, and a place and a rank in each order.
    pub(crate) const NAME_BYTES: usize = 24;

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.text.len() + self.len() * Self::NAME_BYTES
    }

    pub(super) fn get(&self, index: usize) -> &str {
        &self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    pub(super) fn vertex(&self, index: usize) -> Vertex<'_> {
        number::id(self.get(index))
    }

    pub(crate) fn push(&mut self, name: &str) {
        self.kind = self.kind.join(IdKind::of(number::id(name)));
        self.text.push_str(name);
        self.ends.push(self.text.len());
    }

    /// Ranks the names that were pushed since the last call. The error is a message about two equal names.
    pub(crate) fn rank(&mut self) -> Result<(), String> {
        let (mut as_text, mut as_numbers) = (std::mem::take(&mut self.as_text), std::mem::take(&mut self.as_numbers));
        let new = as_text.sorted.len()..self.len();
        as_text.extend(self.len(), |&index| self.get(index as usize));
        if self.kind != IdKind::Name {
            as_numbers.extend(self.len(), |&index| self.get(index as usize).parse::<i128>().ok());
        }
        (self.as_text, self.as_numbers) = (as_text, as_numbers);
        for index in new {
            let before = (self.as_text.ranks[index] as usize).checked_sub(1);
            let before = before.map(|rank| self.as_text.sorted[rank] as usize);
            if let Some(first) = before.filter(|&other| self.get(other) == self.get(index)) {
                let (name, first, second) = (quoted(self.get(index).as_bytes()), first + 1, index + 1);
                return Err(format!("vertices {first} and {second} are both named {name}; give each its own name"));
            }
        }
        Ok(())
    }

    pub(super) fn ranks_as_text(&self) -> &[u32] {
        &self.as_text.ranks
    }

    /// `None` unless all names are numbers.
    pub(super) fn ranks_as_numbers(&self) -> Option<&[u32]> {
        (self.kind != IdKind::Name).then_some(&self.as_numbers.ranks)
    }
}
