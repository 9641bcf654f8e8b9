//! What can be wrong with a forest, and the edge that shows it.

use std::fmt;

use crate::error::printable;
use crate::forest::comparer::WeightComparer;
use crate::forest::edges::ForestEdge;
use crate::format::{Direction, ReadSummary, plain_id};
use crate::graph::{Total, Vertex, Weight};
use crate::ids::compact::CompactIdMap;

/// The ways in which a forest can be wrong, in the order in which they are looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// The witness, an edge of the forest, closes a cycle in it. Self-loops and repeated edges count.
    Cycle,
    /// The graph has no edge between the ends of the witness, an edge of the forest.
    ForeignEdge,
    /// The graph has edges between the ends of the witness, an edge of the forest, but none of its weight.
    WrongWeight,
    /// The forest does not connect the ends of the witness, an edge of the graph.
    NotSpanning,
    /// The witness, an edge of the graph, is better than an edge on the forest's path between its ends.
    NotOptimal,
}

/// Why a forest is wrong. It displays as a sentence that names the witness edge.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub(super) kind: FaultKind,
    pub(super) edge: Witness,
    /// For [`FaultKind::NotOptimal`], the forest's edge that is worse than the witness.
    pub(super) worse_edge: Option<Witness>,
    pub(super) direction: Direction,
}

impl Fault {
    /// What is wrong.
    pub fn kind(&self) -> FaultKind {
        self.kind
    }

    /// The edge that shows the fault: its ends, as text, and its weight.
    pub fn witness(&self) -> (&str, &str, Weight) {
        (&self.edge.ends[0], &self.edge.ends[1], self.edge.weight)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { edge, direction, .. } = self;
        let better = if *direction == Direction::Maximum { "heavier" } else { "lighter" };
        match self.kind {
            FaultKind::Cycle => write!(f, "not a forest: its edge {edge} closes a cycle"),
            FaultKind::ForeignEdge => write!(f, "the forest's edge {edge} is not in the input"),
            FaultKind::WrongWeight => write!(f, "the forest's edge {edge} is in the input only with another weight"),
            FaultKind::NotSpanning => {
                write!(f, "not spanning: the forest does not connect the ends of the input's edge {edge}")
            }
            FaultKind::NotOptimal => {
                write!(f, "not {direction}: the input's edge {edge} is {better} than")?;
                self.worse_edge.iter().try_for_each(|worse| write!(f, " {worse},"))?;
                write!(f, " an edge on the forest's path between its ends")
            }
        }
    }
}

/// The outcome of a check, in memory or on disk.
pub(super) struct Checked {
    pub fault: Option<Fault>,
    /// Empty if the graph was not read.
    pub summary: ReadSummary,
    pub total_weight: Total,
}

/// An edge in the user's terms.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Witness {
    ends: [String; 2],
    weight: Weight,
}

impl Witness {
    pub(super) fn new(mut ends: [OrderedId<impl Ord + ToString>; 2], weight: Weight) -> Self {
        ends.sort_unstable();
        let ends = ends.map(|end| match end {
            OrderedId::Number(id) => id.to_string(),
            OrderedId::Name(name) => name.to_string(),
        });
        Self { ends, weight }
    }

    /// `edge` has a key for its weight.
    pub(super) fn in_forest(ids: &CompactIdMap, comparer: WeightComparer, edge: ForestEdge) -> Self {
        Self::new(edge.ends.map(|end| OrderedId::new(ids.id(end))), comparer.weight(edge.weight))
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [source, target] = self.ends.each_ref().map(|end| match plain_id(end.as_bytes()) {
            Some(_) => end.clone(),
            None => format!("\"{}\"", printable(end)),
        });
        write!(f, "({source}, {target}, weight {})", self.weight)
    }
}

/// An id in an order that does not depend on the other ids of its file: numbers by their value, then names.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum OrderedId<Text> {
    Number(i128),
    Name(Text),
}

impl<'a> OrderedId<&'a str> {
    pub(super) fn new(id: Vertex<'a>) -> Self {
        match id {
            Vertex::Unsigned(id) => Self::Number(id.into()),
            Vertex::Signed(id) => Self::Number(id.into()),
            Vertex::Name(name) => plain_id(name.as_bytes()).map_or(Self::Name(name), Self::new),
        }
    }

    pub(super) fn into_owned(self) -> OrderedId<String> {
        match self {
            Self::Number(id) => OrderedId::Number(id),
            Self::Name(name) => OrderedId::Name(name.to_owned()),
        }
    }
}
