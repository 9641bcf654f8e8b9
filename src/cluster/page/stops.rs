//! The slider's stops: the clusters at a few hundred cuts, counted in one scan from the first merge to the last.
//!
//! A forest with few distinct weights has a stop for each. Otherwise a stop is made wherever the picture changes: just
//! before a merge that takes the weight, the number of clusters or the largest size across a line of a fine grid. So
//! there is a stop before each wide gap in the weights, and before each leap of the largest cluster.

use foldhash::HashMap;

use super::axis::Axis;
use super::branches::Branch;
use super::merge::SizedMerge;
use super::sizes::{ClassCount, SizeCounts};
use super::threshold;
use crate::dendrogram::Cut;
use crate::format::Direction;
use crate::graph::Weight;

/// The lines of the grid for the weight, which is one for every three pixels or so.
const WEIGHT_LINES: u64 = 200;
/// The lines of each of the four grids for counts: the clusters and the largest size, each linear and logarithmic.
const COUNT_LINES: u64 = 100;
/// The most stops, apart from the first, the last and the run's own cut.
pub(super) const MOST_STOPS: u64 = WEIGHT_LINES + 4 * COUNT_LINES;
/// The page lists the sizes of this many clusters.
const LISTED_CLUSTERS: usize = 10;

/// The clusters at one cut.
pub(super) struct Stop {
    pub cut: Cut,
    /// Where the slider stands on the axis.
    pub position: f64,
    /// The last merge before the cut.
    pub last: Option<PlacedWeight>,
    /// The weight of the first merge after the cut.
    pub next: Option<Weight>,
    pub clusters: u64,
    pub singletons: u64,
    /// The sizes of the largest clusters, from the largest down.
    pub largest: Vec<u64>,
    pub classes: Vec<ClassCount>,
    /// The size of each branch's cluster, or 0 if the branch has joined another.
    pub branch_sizes: Vec<u64>,
}

/// A weight of the forest, and its position on the axis.
#[derive(Clone, Copy)]
pub(super) struct PlacedWeight {
    pub weight: Weight,
    pub position: f64,
}

/// What the scan must know beforehand.
#[derive(Clone, Copy)]
pub(super) struct Outline<'a> {
    pub vertices: u64,
    pub merges: u64,
    pub largest_component: u64,
    pub direction: Direction,
    pub axis: &'a Axis,
    pub branches: &'a [Branch],
    pub class_starts: &'a [u64],
    /// The run's first cut, which gets a stop of its own.
    pub own_cut: Option<Cut>,
}

pub(super) struct Stops {
    pub all: Vec<Stop>,
    /// The stop at the run's first cut.
    pub own: Option<usize>,
    /// For each branch, the position of the merge in which it joins another.
    pub branch_ends: Vec<Option<f64>>,
}

pub(super) struct StopRecorder<'a> {
    outline: Outline<'a>,
    stops: Stops,
    merged: u64,
    /// The distinct weights so far.
    distinct: u64,
    last: Option<PlacedWeight>,
    largest: u64,
    /// The lines of all grids that had been crossed at the latest stop, the merge after that stop included.
    lines_crossed: u64,
    sizes: SizeCounts,
    /// The row of each branch that has not ended, under the node that the branch has reached.
    branch_rows: HashMap<u64, usize>,
    branch_sizes: Vec<u64>,
}

impl<'a> StopRecorder<'a> {
    pub(super) fn new(outline: Outline<'a>) -> Self {
        Self {
            outline,
            stops: Stops { all: Vec::new(), own: None, branch_ends: vec![None; outline.branches.len()] },
            merged: 0,
            distinct: 0,
            last: None,
            largest: 1,
            lines_crossed: 0,
            sizes: SizeCounts::new(outline.vertices),
            branch_rows: outline.branches.iter().enumerate().map(|(row, branch)| (branch.vertex, row)).collect(),
            branch_sizes: vec![1; outline.branches.len()],
        }
    }

    /// Takes each merge, from the first to the last.
    pub(super) fn add_merge(&mut self, merge: &SizedMerge) {
        let tie = self.last.filter(|last| last.weight == merge.weight);
        let next = tie.unwrap_or_else(|| PlacedWeight {
            weight: merge.weight,
            position: self.outline.axis.position(merge.weight, self.distinct),
        });
        self.largest = self.largest.max(merge.size());
        let is_wanted = tie.is_none() && self.wants_stop_before(next);
        if let Some(cut) = self.own_cut_before(Some(next.weight)) {
            self.record_own(cut, Some(next));
        } else if is_wanted {
            self.record_regular(Some(next.weight));
        }

        self.merged += 1;
        self.distinct += u64::from(tie.is_none());
        self.last = Some(next);
        self.sizes.add_merge(merge);
        if let Some(row) = self.branch_rows.remove(&merge.larger.node) {
            self.branch_rows.insert(merge.node, row);
            self.branch_sizes[row] = merge.size();
            if let Some(ended) = self.branch_rows.remove(&merge.smaller.node) {
                self.branch_sizes[ended] = 0;
                self.stops.branch_ends[ended] = Some(next.position);
            }
        }
    }

    pub(super) fn finish(mut self) -> Stops {
        match self.own_cut_before(None) {
            Some(cut) => self.record_own(cut, None),
            None => self.record_regular(None),
        }
        self.stops
    }

    /// Whether to stop before a merge of the new weight `next`.
    fn wants_stop_before(&mut self, next: PlacedWeight) -> bool {
        let Outline { merges, largest_component, axis, .. } = self.outline;
        if axis.distinct() <= MOST_STOPS {
            return true;
        }
        // The bits of a float rise about as its logarithm does, and take less time.
        let logarithm = |count: u64| ((count as f64).to_bits() - 1f64.to_bits()) as f64;
        let count_shares = [
            self.merged as f64 / merges as f64,
            1.0 - logarithm(merges - self.merged) / logarithm(merges),
            self.largest as f64 / largest_component as f64,
            logarithm(self.largest) / logarithm(largest_component),
        ];
        let count_lines: u64 = count_shares.iter().map(|share| (share * COUNT_LINES as f64) as u64).sum();
        let lines = count_lines + (next.position * WEIGHT_LINES as f64) as u64;
        let is_wanted = self.merged == 0 || lines > self.lines_crossed;
        self.lines_crossed = self.lines_crossed.max(lines);
        is_wanted
    }

    /// The run's own cut, if it comes just before a merge of weight `next`, or at the end if `next` is `None`.
    fn own_cut_before(&self, next: Option<Weight>) -> Option<Cut> {
        let maximum = self.outline.direction == Direction::Maximum;
        self.outline.own_cut.filter(|_| self.stops.own.is_none()).filter(|&cut| match (cut, next) {
            (_, None) => true,
            (Cut::Threshold(threshold), Some(next)) => !next.is_within(threshold, maximum),
            (Cut::Clusters(wanted), _) => self.clusters() <= wanted,
            (Cut::Components, _) => false,
        })
    }

    fn clusters(&self) -> u64 {
        self.outline.vertices - self.merged
    }

    fn last_position(&self) -> f64 {
        self.last.map_or(0.0, |last| last.position)
    }

    fn record_own(&mut self, cut: Cut, next: Option<PlacedWeight>) {
        let (earliest, latest) = (self.last_position(), next.map_or(1.0, |next| next.position));
        let (cut, position) = match cut {
            Cut::Threshold(threshold) => (cut, self.outline.axis.threshold_position(threshold)),
            _ => (Cut::Clusters(self.clusters()), None),
        };
        self.stops.own = Some(self.stops.all.len());
        self.record(cut, position.unwrap_or(earliest).min(latest).max(earliest), next.map(|next| next.weight));
    }

    fn record_regular(&mut self, next: Option<Weight>) {
        let cut = match self.last {
            Some(last) => Cut::Threshold(threshold::between(last.weight, next, self.outline.direction)),
            None => Cut::Clusters(self.clusters()),
        };
        self.record(cut, self.last_position(), next);
    }

    fn record(&mut self, cut: Cut, position: f64, next: Option<Weight>) {
        self.stops.all.push(Stop {
            cut,
            position,
            last: self.last,
            next,
            clusters: self.clusters(),
            singletons: self.sizes.singletons(),
            largest: self.sizes.largest(LISTED_CLUSTERS),
            classes: self.sizes.by_class(self.outline.class_starts),
            branch_sizes: self.branch_sizes.clone(),
        });
    }
}
