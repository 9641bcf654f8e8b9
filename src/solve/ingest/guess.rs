//! Sparing raw files their survey: a sample suggests a bound on the ids, and the solver's first pass counts them.
//!
//! No strategy writes a forest edge before it has seen every edge. So if the guess proves wrong, that pass is all that
//! is lost, and the run starts again with a survey.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::RwLock;

use super::census;
use super::in_place::RawFiles;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Edge, Record, Width, with_edge_type};
use crate::reduce::{Problem, Strategy};
use crate::solve::{Setup, output_memory};
use crate::storage::{SharedWords, Storage};

/// A bound on the ids that lies safely above those of a sample.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bound {
    pub span: u64,
    /// Whether unused numbers would cost so much that a dictionary is better, even after a wasted pass.
    needs_dense: bool,
}

impl Bound {
    /// `None` if the sample is no guide, or the margin would cost a better strategy.
    pub(super) fn of(files: &RawFiles, setup: &Setup) -> Result<Option<Self>> {
        let storage = &setup.storage;
        if storage.has_checkpoint() || !files.is_worth_a_survey(setup.wishes.hold)? {
            return Ok(None);
        }
        // In a sorted file the extremes lie at its two ends.
        let sample = [files.sample()?, files.first_and_last()?].concat();
        let mut ids: Vec<u64> = sample.iter().flat_map(|edge| [edge.ends().0 as u64, edge.ends().1 as u64]).collect();
        ids.sort_unstable();
        ids.dedup();
        let [lowest, .., eighth, _, _, _, _, _, _, highest] = ids[..] else { return Ok(None) };
        // The gaps between the highest ids show how thin the tail is.
        let margin = (highest / 128).max((highest - eighth).saturating_mul(4));
        let span = highest.saturating_add(margin + 1);
        let bitmap = span.div_ceil(64) as usize * size_of::<u64>();
        if lowest > highest / 64 || margin > highest / 4 || bitmap > storage.budget.total() / 10 {
            return Ok(None);
        }
        let room = storage.budget.free() - output_memory(storage);
        let way = |span: u64, room: usize| {
            let width = Width::fitting(span, files.code().largest_key()).max(setup.wishes.least_width);
            let (kernel, vertices, edges) = (setup.kernel, span as usize, files.records());
            let problem = Problem { storage, room, kernel, vertices, edges };
            with_edge_type!(width, E => match setup.strategy {
                Strategy::Auto => Some((width, problem.choose::<E>())),
                named => (problem.need::<E>(named) <= room).then_some((width, named)),
            })
        };
        let unharmed = way(span, room - bitmap).filter(|&guessed| Some(guessed) == way(highest + 1, room));
        Ok(unharmed.map(|(_, strategy)| Self { span, needs_dense: strategy == Strategy::Sweep }))
    }

    /// Whether a run would keep to it, if so many `vertices` are below `end`.
    pub(super) fn holds(self, storage: &Storage, vertices: u64, end: u64) -> bool {
        end <= self.span && (!self.needs_dense || census::is_dense(storage, self.span, vertices))
    }
}

/// A [`Bound`] on trial, and the count of the ids below it.
#[derive(Debug)]
pub(crate) struct Guess {
    bound: Bound,
    /// A bit for each id that has been read, until all have.
    seen: RwLock<Option<SharedWords>>,
    /// The records before this one have been read.
    scanned: AtomicU64,
    vertices: OnceLock<u64>,
    wrong: AtomicBool,
}

impl Guess {
    pub(super) fn new(storage: &Storage, bound: Bound) -> Result<Arc<Self>> {
        let seen = storage.budget.buffer::<u64>(bound.span.div_ceil(64) as usize, "counting vertices")?;
        let (scanned, vertices, wrong) = Default::default();
        Ok(Arc::new(Self { bound, seen: RwLock::new(Some(seen.into())), scanned, vertices, wrong }))
    }

    pub(super) fn mark<E: Edge>(&self, edges: &[E]) {
        if let Some(seen) = self.seen.read().as_deref() {
            for (u, v) in edges.iter().map(Record::ends) {
                census::mark(seen, u as u64);
                census::mark(seen, v as u64);
            }
        }
    }

    /// Notes that the records in `range` have been marked, of so many `records` in all.
    pub(super) fn scanned(&self, storage: &Storage, range: Range<u64>, records: u64) -> Result<()> {
        if range.start <= self.scanned.load(Relaxed) {
            self.scanned.fetch_max(range.end, Relaxed);
        }
        let Some(seen) = self.seen.write().take_if(|_| self.scanned.load(Relaxed) == records) else { return Ok(()) };
        let vertices = seen.iter().map(|word| u64::from(word.load(Relaxed).count_ones())).sum();
        if !self.bound.holds(storage, vertices, 0) {
            return Err(self.refute());
        }
        self.vertices.get_or_init(|| vertices);
        Ok(())
    }

    /// The error that ends the attempt. No user sees it.
    pub(super) fn refute(&self) -> Error {
        self.wrong.store(true, Relaxed);
        Error::new(ErrorKind::Input, "the ids are not as their sample suggests")
    }

    pub(crate) fn is_wrong(&self) -> bool {
        self.wrong.load(Relaxed)
    }

    /// The count from the end of the first pass, and the bound until then.
    pub(crate) fn vertices(&self) -> u64 {
        self.vertices.get().copied().unwrap_or(self.bound.span)
    }

    /// Ends the attempt unless the ids have been counted.
    pub(crate) fn confirm(&self) -> Result<()> {
        self.vertices.get().map(drop).ok_or_else(|| self.refute())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use crate::solve::plan::plan_with;
    use crate::solve::run::solve_with;
    use crate::solve::tests::{graph, oracle};
    use crate::{Input, Options, Output, ReadOptions, Report, Strategy};

    use super::*;

    /// Solves raw records with no vertex count, and holds the forest and the counts against the oracle.
    /// Also returns the bytes of input that the plan expected to be read.
    fn check(rows: &[(u64, u64, i64)], strategy: Strategy, kib: usize) -> (Report, u64) {
        let folder = tempfile::tempdir().unwrap();
        let (path, output) = (folder.path().join("edges.bin"), folder.path().join("forest.csv"));
        let records: Vec<_> = rows.iter().map(|&(u, v, weight)| [u as u32, v as u32, weight as u32]).collect();
        std::fs::write(&path, bytemuck::cast_slice(&records)).unwrap();
        let read = ReadOptions { record: Some("u32,u32,u32".parse().unwrap()), ..Default::default() };
        let input = || Input::files([&path]).with_options(read.clone());
        let options = Options { strategy, ..Default::default() };
        let setup = || Setup::with_storage(&options, Storage::for_tests(kib << 10, 2));
        let report = solve_with(input(), Output::file(&output), &setup(), None).unwrap();

        let ids: BTreeSet<u64> = rows.iter().flat_map(|row| [row.0, row.1]).collect();
        let forest = oracle(rows, ids.last().unwrap() + 1, false);
        let lines: String = forest.iter().map(|(u, v, weight)| format!("{u},{v},{weight}\n")).collect();
        assert!(std::fs::read_to_string(output).unwrap() == format!("source,target,weight\n{lines}"), "{strategy}");
        assert_eq!((report.vertices, report.components), (ids.len() as u64, (ids.len() - forest.len()) as u64));
        assert!(report.phases.iter().all(|phase| phase.vertices <= report.vertices));
        let read = report.io.input_read_bytes + report.io.scratch_read_bytes;
        assert_eq!(report.phases.iter().map(|phase| phase.read_bytes).sum::<u64>(), read);
        (report, plan_with(input(), &setup()).unwrap().io.input_read_bytes)
    }

    fn was_surveyed(report: &Report) -> bool {
        report.phases.iter().any(|phase| phase.name == "survey")
    }

    #[test]
    fn every_strategy_counts_the_ids_in_its_first_pass() {
        for shape in [0, 1, 3, 4] {
            let mut rows = graph(shape, 12_000, 60_000, 1000, shape);
            // Some numbers are unused, and one vertex has only a loop.
            rows.retain(|row| row.0 % 100 != 7 && row.1 % 100 != 7);
            rows.insert(20_000, (507, 507, 1));
            for strategy in [Strategy::Auto, Strategy::Filter, Strategy::Sort, Strategy::Boruvka, Strategy::Sweep] {
                assert!(!was_surveyed(&check(&rows, strategy, 384).0), "{strategy} on shape {shape}");
            }
        }
    }

    #[test]
    fn a_graph_that_its_lightest_edges_connect_is_read_once() {
        let rows = graph(0, 1000, 400_000, 1 << 30, 1);
        let (report, planned) = check(&rows, Strategy::Filter, 1024);
        assert_eq!((report.phases.len(), report.phases[0].name, planned), (2, "filter", 12 * 400_000));
    }

    #[test]
    fn an_id_that_the_sample_misses_costs_a_survey() {
        for outlier in [13_000, 5_000_000] {
            let mut rows = graph(0, 12_000, 200_000, 1000, 2);
            rows[199_000].0 = outlier;
            for strategy in [Strategy::Auto, Strategy::Sweep] {
                assert!(was_surveyed(&check(&rows, strategy, 384).0));
            }
        }
    }

    #[test]
    fn few_ids_far_apart_are_not_swept() {
        let rows: Vec<_> =
            graph(0, 1000, 100_000, 1000, 3).iter().map(|row| (row.0 * 200, row.1 * 200, row.2)).collect();
        assert_eq!(check(&rows, Strategy::Auto, 384).0.strategy, Strategy::Stream);
    }

    #[test]
    fn a_graph_of_loops_has_an_empty_forest() {
        let rows: Vec<_> = (0..60_000).map(|i| (i % 12_000, i % 12_000, 1)).collect();
        assert!(!was_surveyed(&check(&rows, Strategy::Auto, 384).0));
    }
}
