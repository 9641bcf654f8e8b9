//! The chain around a sweep: what prepares the graph for the sweep, how far the sweep goes, and what finishes.

use std::ops::Range;

use super::boruvka::{DegreeProfile, FirstPass};
use super::cost::{Cost, Estimate, Size};
use super::deferred::Deferred;
use super::giant::Rest;
use super::pass::sample;
use super::sweep::{Distribution, Selection, Sweep};
use super::{Job, Problem, Stored, blocks, boruvka, filter, giant, memory, order, permutation_keys, sweep};
use crate::error::Result;
use crate::graph::{Edge, Record};
use crate::kernel::{FilteredUnionFind, Kernel};
use crate::storage::{Tape, largest_fitting};

/// What comes before the sweep of all the edges that are left.
enum PreContraction {
    None,
    /// Contraction within blocks of consecutive vertices.
    Blocks {
        cost: Cost,
        left: Size,
    },
    /// A sweep of only so many of the lightest edges, and the contraction of their largest tree.
    Lightest {
        edges: f64,
    },
}

/// The predicted outcome of a chain.
struct Outcome {
    cost: Cost,
    /// The forest edges that are found in ascending order.
    ordered: f64,
}

impl Problem<'_> {
    /// The most labels, up to `most`, that the stage after a sweep has room for.
    fn kept_labels<R: Record>(&self, most: usize) -> usize {
        let fits = |vertices| match self.kernel {
            // A union-find that left less room would make `filter` split its edges twice.
            Kernel::Auto => FilteredUnionFind::<R::Id>::min_bytes(vertices) <= self.contraction_bytes() / 5 * 3,
            _ => boruvka::min_bytes::<R>(self.storage, vertices) <= self.contraction_bytes(),
        };
        largest_fitting(most, fits).max(1)
    }

    /// The labels that a sweep removes. It keeps at most half, so that a sweep that is asked for by name is a real
    /// one. More labels than the edges have ends would only make a larger table of nothing.
    fn swept_labels<R: Record>(&self) -> Range<usize> {
        self.kept_labels::<R>((self.vertices / 2).min(2 * self.edges as usize))..self.vertices.max(2)
    }

    fn filter_fits<R: Record>(&self) -> bool {
        filter::min_bytes::<R>(self.storage, self.vertices) <= self.contraction_bytes()
    }

    fn pre_contraction<E: Edge>(&self, sample: &[impl Record]) -> PreContraction {
        let (free_bytes, size) = (self.contraction_bytes(), self.size());
        if let Some((cost, left)) = blocks::estimate::<E>(self.storage, free_bytes, size, sample) {
            return PreContraction::Blocks { cost, left };
        }
        if self.kernel != Kernel::Auto
            || self.filter_fits::<E>()
            || giant::min_bytes(self.vertices) > free_bytes / 3 * 2
        {
            return PreContraction::None;
        }
        // From 0.75 edges a vertex, where the giant holds 58% of a random graph, to 3, where it holds 99.7%.
        let choices = (6..=24).map(|eighths| size.vertices * f64::from(eighths) / 8.0);
        let cost = |light: f64| self.lightest_first::<E>(light).cost.total();
        // Taking the lightest edges first must gain a tenth, for the risk that there is no giant.
        let limit = 0.9 * self.swept::<E>(size, DegreeProfile::Random).cost.total();
        choices
            .filter(|&light| light < size.edges && cost(light) < limit)
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
            .map_or(PreContraction::None, |edges| PreContraction::Lightest { edges })
    }

    /// A sweep of edges of `size`, with this problem's labels, and the stage that finishes after it.
    fn swept<R: Record>(&self, size: Size, profile: DegreeProfile) -> Outcome {
        let (storage, free_bytes, labels) =
            (self.storage, self.contraction_bytes(), self.swept_labels::<R::Contracted>());
        let (cost, left) = sweep::estimate::<R>(storage, free_bytes, size, labels.clone());
        let rest = Size { vertices: labels.start as f64, ..left };
        let (last, ordered) = match self.kernel {
            Kernel::Auto => (filter::cost::<R::Contracted>(storage, free_bytes, rest), left.forest()),
            _ => {
                (boruvka::cost::<R::Contracted>(Self { free_bytes, ..*self }, rest, profile, FirstPass::IfNeeded), 0.0)
            }
        };
        Outcome { cost: cost + last.on_scratch(rest.bytes::<R::Contracted>()), ordered }
    }

    fn lightest_first<E: Edge>(&self, light: f64) -> Outcome {
        let light = Size { edges: light, ..self.size() };
        let first = self.swept::<E>(light, DegreeProfile::Random);
        let (marking, left) = giant::estimate::<E>(self.size(), light);
        let rest = Self { vertices: left.vertices as usize, edges: left.edges as u64, ..*self };
        let last = if rest.filter_fits::<E::Contracted>() {
            let cost = filter::cost::<E::Contracted>(self.storage, self.contraction_bytes(), left);
            Outcome { cost, ordered: left.forest() }
        } else {
            rest.swept::<E::Contracted>(left, DegreeProfile::Random)
        };
        // The light edges outside the giant are found twice.
        let repeats = light.forest() - light.giant_share() * light.vertices;
        let cost = first.cost + marking + last.cost.on_scratch(left.bytes::<E::Contracted>());
        Outcome { cost, ordered: first.ordered + last.ordered - repeats }
    }
}

/// The chain's steps, and their cost as predicted from a `sample` of the edges.
pub(super) fn estimate<E: Edge>(problem: Problem<'_>, sample: &[impl Record]) -> Estimate {
    let mut steps = vec![format!("sweep until {} vertices are left", problem.swept_labels::<E::Contracted>().start)];
    match problem.kernel {
        Kernel::Auto => steps.push(filter::STEP.into()),
        kernel => steps.extend([boruvka::STEP.into(), memory::step(kernel)]),
    }
    let Outcome { cost, ordered } = match problem.pre_contraction::<E>(sample) {
        PreContraction::None => problem.swept::<E>(problem.size(), DegreeProfile::Random),
        PreContraction::Blocks { cost, left } => {
            steps.insert(0, "contract blocks of neighbouring ids".into());
            let rest = problem.swept::<E::Contracted>(left, DegreeProfile::Local);
            Outcome { cost: cost + rest.cost.on_scratch(left.bytes::<E::Contracted>()), ..rest }
        }
        PreContraction::Lightest { edges } => {
            steps.insert(0, format!("take about {edges:.0} of the lightest edges"));
            steps.push("contract their largest tree, and solve what is left in the same way".into());
            problem.lightest_first::<E>(edges)
        }
    };
    order::add_to::<E>(Estimate { steps, cost }, problem, ordered)
}

pub(super) fn run<E: Edge>(job: &mut Job<'_, E>, source: Stored<E>) -> Result<()> {
    let (problem, labels) = (job.problem, job.problem.swept_labels::<E::Contracted>());
    let sample = sample(job.storage, &*source, 1, job.seed)?;
    job.storage.expect_scratch(estimate::<E>(problem, sample.records()).cost.peak as u64)?;
    // The stages count on the sample's memory, so the sample is dropped before any stage begins.
    let selection = match problem.pre_contraction::<E>(sample.records()) {
        PreContraction::None => Selection::all(&*source),
        PreContraction::Lightest { edges } => {
            job.deferred = Some(Deferred::new(job.storage, labels.end, permutation_keys(job.seed))?);
            let up_to = sample.records()[(sample.len as f64 * edges / source.len() as f64) as usize];
            Selection { up_to: Some(up_to), edges }
        }
        PreContraction::Blocks { .. } => {
            drop(sample);
            return blocks::run(job, source).and_then(|left| sweep_all(job, problem, left));
        }
    };
    drop(sample);
    let distribution = Distribution::new(job, source, selection, labels)?;
    distribute_input(job, distribution)
}

// Each function below does one stage and all the stages after it, so that a checkpoint can enter the chain anywhere.

pub(super) fn distribute_input<E: Edge>(job: &mut Job<'_, E>, distribution: Distribution<E>) -> Result<()> {
    let (buckets, source) = distribution.run(job)?;
    match &mut job.deferred {
        Some(deferred) => deferred.source = Some(source),
        None => drop(source),
    }
    sweep(job, buckets)
}

pub(super) fn sweep_all<E: Edge>(job: &mut Job<'_, E>, problem: Problem<'_>, edges: Tape<E::Contracted>) -> Result<()> {
    let (selection, labels) = (Selection::all(&edges), problem.swept_labels::<E::Contracted>());
    let distribution = Distribution::new(job, Stored::Tape(edges), selection, labels)?;
    distribute_contracted(job, distribution)
}

pub(super) fn distribute_contracted<E: Edge>(
    job: &mut Job<'_, E>,
    distribution: Distribution<E::Contracted>,
) -> Result<()> {
    let buckets = distribution.run(job)?.0;
    sweep(job, buckets)
}

pub(super) fn sweep<E: Edge>(job: &mut Job<'_, E>, buckets: Sweep<E::Contracted>) -> Result<()> {
    // A run that has resumed with less memory may have to keep fewer labels than the buckets were made for.
    let rest = Problem { vertices: buckets.bottom_labels(), ..job.problem };
    let stays = rest.kernel == Kernel::Auto && rest.filter_fits::<E::Contracted>();
    let kept = if stays { rest.vertices } else { rest.kept_labels::<E::Contracted>(rest.vertices) };
    let left = Stored::Tape(buckets.run(job, kept)?);
    match rest.kernel {
        Kernel::Auto => filter::run(job, left, kept).and_then(|sets| after_filter(job, sets)),
        _ => boruvka::run(job, left, kept, FirstPass::IfNeeded),
    }
}

pub(super) fn after_filter<E: Edge>(job: &mut Job<'_, E>, sets: FilteredUnionFind<E::Id>) -> Result<()> {
    let Some(deferred) = job.deferred.take() else { return Ok(()) };
    giant::run(job, deferred, sets).and_then(|rest| after_giant(job, rest))
}

pub(super) fn after_giant<E: Edge>(job: &mut Job<'_, E>, Rest { edges, vertices }: Rest<E>) -> Result<()> {
    let rest = Problem { vertices, edges: edges.len(), ..job.problem };
    if rest.filter_fits::<E::Contracted>() {
        filter::run(job, Stored::Tape(edges), vertices).map(drop)
    } else {
        sweep_all(job, rest, edges)
    }
}
