//! Holding back the entries of a matrix that is read for its forest, and delivering only those that can be in it.
//!
//! Nothing is delivered before the matrix ends. A resumed read parses the earlier rows again, and so finds the same.

use super::forest::{self, Entry, Forest};
use super::memory::Memory;
use super::names::Names;
use crate::error::Result;
use crate::format::metadata::Direction;
use crate::format::options::{IdType, Needed};
use crate::format::pipeline::SharedState;
use crate::graph::{Weight, WeightKind};

/// Whether a name that is not a number may still come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LaterNames {
    Possible,
    None,
}

/// Ties are broken by ids, which are compared as numbers only if all in the whole input are numbers. While that is
/// open, there is a forest for each order.
pub(crate) struct Sparsifier {
    by_number: Option<Forest>,
    by_text: Option<Forest>,
    /// The weights in the forests are negated.
    maximum: bool,
    /// Only this matrix has ids, and its names will not turn from numbers to text.
    is_order_settled: bool,
    /// This entry is delivered in any case, since a negative weight has a say in the type of the graph's weights.
    negative: Option<Entry>,
    memory: Memory,
}

impl Sparsifier {
    /// The most that a vertex takes, which is in two forests.
    pub(crate) const VERTEX_BYTES: usize = 2 * forest::VERTEX_BYTES;

    /// `None` if the reader must deliver every edge.
    pub(crate) fn new(shared: &SharedState<'_>, later_names: LaterNames) -> Option<Self> {
        let options = shared.options;
        let Needed::Forest { is_one_file } = options.needed else { return None };
        options.conditions.is_empty().then(|| Self {
            by_number: (!options.forces_names()).then(Forest::default),
            by_text: Some(Forest::default()),
            maximum: options.direction == Some(Direction::Maximum),
            is_order_settled: is_one_file && later_names == LaterNames::None
                || options.vertex_count.is_some()
                || options.ids == IdType::Integer,
            negative: None,
            memory: Memory::new(shared),
        })
    }

    /// Adds the row of the vertex `row`, and leaves its `weights` changed. There is a weight for each of `names`,
    /// which must be ranked. A weight is NaN where the row has no entry, as on the diagonal.
    pub(crate) fn add_row(&mut self, row: usize, weights: &mut [f64], names: &Names) -> Result<()> {
        match names.ranks_as_numbers() {
            None => self.by_number = None,
            Some(_) if self.is_order_settled && self.by_number.is_some() => self.by_text = None,
            Some(_) => {}
        }
        let forests = [&self.by_number, &self.by_text].into_iter().flatten().count();
        let purpose = || format!("the forest of a matrix of {} vertices", names.len());
        self.memory.cover(forests * names.len() * forest::VERTEX_BYTES, purpose)?;
        if self.negative.is_none() && weights.iter().fold(false, |any, &weight| any | (weight < 0.0)) {
            let column = weights.iter().position(|&weight| weight < 0.0).expect("there is one");
            self.negative = Some(Entry { weight: weights[column], row: row as u32, column: column as u32 });
        }
        if self.maximum {
            weights.iter_mut().for_each(|weight| *weight = -*weight);
        }
        self.forests(names).for_each(|(forest, ranks)| forest.add_row(row, weights, ranks));
        Ok(())
    }

    fn forests<'s>(&'s mut self, names: &'s Names) -> impl Iterator<Item = (&'s mut Forest, &'s [u32])> {
        let by_number = self.by_number.as_mut().zip(names.ranks_as_numbers());
        by_number.into_iter().chain(self.by_text.as_mut().zip(Some(names.ranks_as_text())))
    }

    /// Delivers the entries that can be in the forest, with weights of `kind`. They are not counted, since the caller
    /// has counted every entry. The workers must be idle.
    pub(crate) fn deliver(&mut self, names: &Names, kind: WeightKind, shared: &SharedState<'_>) -> Result<()> {
        let (sign, negative) = (if self.maximum { -1.0 } else { 1.0 }, self.negative);
        let edges = self.forests(names).flat_map(|(forest, ranks)| forest.edges(ranks));
        let mut out = shared.builder_while_idle();
        for Entry { weight, row, column } in
            edges.map(|&edge| Entry { weight: sign * edge.weight, ..edge }).chain(negative)
        {
            out.add_edge(names.vertex(row as usize), names.vertex(column as usize), to_weight(weight, kind))?;
        }
        out.end_uncounted()
    }
}

/// The weight of `kind` that `value` holds exactly.
pub(super) fn to_weight(value: f64, kind: WeightKind) -> Weight {
    match kind {
        WeightKind::Float64 => Weight::Float64(value),
        WeightKind::Float32 => Weight::Float32(value as f32),
        _ => Weight::Integer(value as i64),
    }
}

/// Whether `weight` is an integer that a double may not hold.
pub(crate) fn is_too_long(weight: Weight) -> bool {
    weight.as_integer().is_some_and(|integer| integer.unsigned_abs() > 1 << f64::MANTISSA_DIGITS)
}
