//! What a clustering asks of the read and of the solver, and what it learns of the weights on the way.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::options::Method;
use crate::dendrogram::Cut;
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::format::{Direction, Goal, Input};
use crate::graph::{Batch, Weight};
use crate::ingest::{Inspect, Screen};
use crate::settings::Setup;
use crate::solve::numbered::ForestRequest;

pub(super) struct Reading {
    /// The thresholds of the cuts, if no edge beyond the loosest is needed. Otherwise empty.
    thresholds: Vec<Weight>,
    /// HDBSCAN's `min_samples`.
    min_samples: Option<u64>,
    /// The user has stated no direction, and the input may be a saved forest that has one.
    follows_saved_direction: bool,
    /// Within some batch a weight is above the one before it; and the same for below.
    has_rise: AtomicBool,
    has_fall: AtomicBool,
}

impl Reading {
    /// `need_whole_dendrogram` is set if an output shows the merges above the cuts.
    pub(super) fn new(
        input: &Input<'_>,
        methods: &[Method],
        need_whole_dendrogram: bool,
        setup: &Setup,
    ) -> Result<Self> {
        let threshold = |method: &Method| if let Method::Cut(Cut::Threshold(at)) = method { Some(*at) } else { None };
        let thresholds = methods.iter().map(threshold).collect::<Option<Vec<_>>>().filter(|_| !need_whole_dendrogram);
        let min_samples = if let [Method::Hdbscan { min_samples, .. }] = methods { Some(*min_samples) } else { None };
        let is_open = setup.goal == Goal::Default && min_samples.is_none();
        Ok(Self {
            thresholds: thresholds.unwrap_or_default(),
            min_samples,
            follows_saved_direction: is_open && input.may_start_with_spw(&setup.storage)?,
            has_rise: false.into(),
            has_fall: false.into(),
        })
    }

    /// The neighbours that give a core distance. With fewer than two, a core distance changes no weight.
    fn core_neighbours(&self) -> Option<u64> {
        self.min_samples.map(|samples| samples - 1).filter(|&neighbours| neighbours >= 2)
    }

    /// Whether the edges outside the forest of the rows so far must be kept. In one saved forest there are none.
    pub(super) fn needs_all_edges(&self, input: &Input<'_>) -> Result<bool> {
        let is_one_file = input.paths()?.is_some_and(|paths| paths.len() == 1);
        Ok(self.core_neighbours().is_some() || self.follows_saved_direction && !is_one_file)
    }

    /// The threshold beyond which no edge is needed, in a forest of this `direction`.
    pub(super) fn loosest_threshold(&self, direction: Direction) -> Option<Weight> {
        Weight::loosest(&self.thresholds, direction == Direction::Maximum)
    }

    /// The line that a checkpoint keeps, to tell whether its forest serves this run.
    pub(super) fn identity(&self, setup: &Setup) -> String {
        let limits = [Direction::Minimum, Direction::Maximum].map(|direction| {
            let is_possible = self.follows_saved_direction || direction == Direction::new(setup.maximum);
            self.loosest_threshold(direction).filter(|_| is_possible).map_or(String::new(), |at| at.to_string())
        });
        let samples = self.min_samples.map_or(String::new(), |samples| samples.to_string());
        format!("cluster thresholds={} min-samples={samples} open={}", limits.join(","), self.follows_saved_direction)
    }

    /// `inspect` must call [`inspect`](Self::inspect).
    pub(super) fn request<'a>(&'a self, setup: &Setup, inspect: Inspect<'a>) -> ForestRequest<'a> {
        let direction = (!self.follows_saved_direction).then(|| Direction::new(setup.maximum));
        let screen = Screen {
            threshold: direction.and_then(|direction| self.loosest_threshold(direction)),
            follows_saved_direction: self.follows_saved_direction,
            inspect: Some(inspect),
            inspects_all: self.min_samples.is_some(),
        };
        // In HDBSCAN an infinite distance is the same as no edge.
        let drops_infinite = self.min_samples.is_some();
        ForestRequest { screen, thresholds: &self.thresholds, drops_infinite, core_neighbours: self.core_neighbours() }
    }

    /// Notes the order of the weights in `batch`, and refuses a negative weight for HDBSCAN.
    pub(super) fn inspect(&self, batch: &Batch) -> Result<()> {
        if batch.lone {
            return Ok(());
        }
        let steps = || batch.rows.windows(2).map(|pair| [pair[0][2], pair[1][2]].map(|bits| batch.weights.rank(bits)));
        if !self.has_rise.load(Relaxed) && steps().any(|[before, after]| after > before) {
            self.has_rise.store(true, Relaxed);
        }
        if !self.has_fall.load(Relaxed) && steps().any(|[before, after]| after < before) {
            self.has_fall.store(true, Relaxed);
        }
        let is_negative = |row: &&[u64; 3]| batch.weights.weight(row[2]).to_f64() < 0.0;
        let negative = self.min_samples.and_then(|_| {
            batch.rows.iter().filter(is_negative).find(|row| batch.vertex(row[0]) != batch.vertex(row[1]))
        });
        let Some(&[u, v, weight]) = negative else { return Ok(()) };
        let ([u, v], weight) =
            ([u, v].map(|end| quoted(batch.vertex(end).to_string().as_bytes())), batch.weights.weight(weight));
        let message = format!("HDBSCAN needs distances, but the edge from {u} to {v} weighs {weight}");
        Err(Error::new(ErrorKind::Input, message).advise("make the weights 0 or more, or cut with --threshold"))
    }

    /// The direction in which the weights were sorted, if they were.
    pub(super) fn sorted_as(&self) -> Option<Direction> {
        let (has_rise, has_fall) = (self.has_rise.load(Relaxed), self.has_fall.load(Relaxed));
        (has_rise != has_fall).then_some(Direction::new(has_fall))
    }
}
