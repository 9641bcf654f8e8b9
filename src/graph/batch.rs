//! A few thousand edges with the user's ids and weights. Readers produce batches, and writers consume them.

use std::fmt::Write;

use super::texts::RowTexts;
use super::{IdKind, Vertex, Weight, WeightKind};

/// The source, target and weight of an edge in a [`Batch`].
pub(crate) type Row = [u64; 3];

/// Edges whose ids are all of one kind, as are their weights. Pushing another kind converts the earlier rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Batch {
    /// Source, target, weight. An id is a number's bits or, for names, a handle for [`name`](Self::name).
    /// Code that fills this directly sets `ids` and `weights` to match. No weight is NaN.
    pub rows: Vec<Row>,
    pub ids: IdKind,
    /// The kind of the weights. Meaningless while there are no rows, or if `lone` is set.
    pub weights: WeightKind,
    /// Whether the rows declare vertices instead of edges. Each row then has one vertex as both source and target.
    pub lone: bool,
    /// The rows' original text. Empty unless the reader was asked to keep the text.
    pub texts: RowTexts,
    /// The text of all names, one after another.
    names: String,
}

impl Batch {
    /// Empties the batch, and keeps its memory.
    pub(crate) fn clear(&mut self) {
        self.rows.clear();
        self.names.clear();
        self.texts.clear();
        (self.ids, self.weights, self.lone) = Default::default();
    }

    /// The bytes that the batch's contents take.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.rows.as_slice()) + self.names.len() + self.texts.bytes()
    }

    #[inline]
    pub(crate) fn push(&mut self, source: Vertex<'_>, target: Vertex<'_>, weight: Weight) {
        let ids = self.ids.join(IdKind::of(source)).join(IdKind::of(target));
        let own = WeightKind::of(weight);
        let weights = if self.rows.is_empty() { own } else { self.weights.join(own) };
        if (ids, weights) != (self.ids, self.weights) {
            self.promote(ids, weights);
        }
        let row = [self.store(source), self.store(target), own.convert(weight.bits(), weights)];
        self.rows.push(row);
    }

    /// Converts the rows to the given kinds, each of which must be a `join` of the present kind with another.
    pub(crate) fn promote(&mut self, ids: IdKind, weights: WeightKind) {
        let old_ids = self.ids;
        let old_weights = self.weights;
        (self.ids, self.weights) = (ids, weights);
        for i in 0..self.rows.len() {
            let [mut source, mut target, weight] = self.rows[i];
            if ids == IdKind::Name && old_ids != IdKind::Name {
                (source, target) = (self.store(old_ids.number(source)), self.store(old_ids.number(target)));
            }
            self.rows[i] = [source, target, old_weights.convert(weight, weights)];
        }
    }

    /// The word that stands for `id` in a row of this batch.
    #[inline]
    pub(crate) fn store(&mut self, id: Vertex<'_>) -> u64 {
        let start = self.names.len();
        match id {
            Vertex::Unsigned(id) if self.ids != IdKind::Name => return id,
            Vertex::Signed(id) if self.ids != IdKind::Name => return id as u64,
            Vertex::Name(name) => self.names.push_str(name),
            number => _ = write!(self.names, "{number}"),
        }
        Self::handle(start, self.names.len() - start)
    }

    /// The word that stands for the name of `len` bytes at `start` in a batch's names.
    #[inline(always)]
    pub(crate) fn handle(start: usize, len: usize) -> u64 {
        (start as u64) << 32 | len as u64
    }

    pub(crate) fn names_len(&self) -> usize {
        self.names.len()
    }

    /// Appends to the text that [`handle`](Self::handle)s refer to.
    pub(crate) fn add_names(&mut self, text: &str) {
        self.names.push_str(text);
    }

    /// Like [`name`](Self::name), but skips the check for character boundaries.
    #[inline(always)]
    pub(crate) fn name_bytes(&self, word: u64) -> &[u8] {
        &self.names.as_bytes()[(word >> 32) as usize..][..word as u32 as usize]
    }

    /// The name behind a row's word, in a batch of names.
    #[inline]
    pub(crate) fn name(&self, word: u64) -> &str {
        &self.names[(word >> 32) as usize..][..word as u32 as usize]
    }

    #[inline]
    pub(crate) fn vertex(&self, word: u64) -> Vertex<'_> {
        if self.ids == IdKind::Name { Vertex::Name(self.name(word)) } else { self.ids.number(word) }
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = (Vertex<'_>, Vertex<'_>, Weight)> {
        self.rows.iter().map(|&[u, v, weight]| (self.vertex(u), self.vertex(v), self.weights.weight(weight)))
    }
}
