//! The chain around a sweep: what prepares the graph for it, how far it goes, and what finishes.

use std::ops::Range;

use super::boruvka::Texture;
use super::chain::{Problem, Strategy};
use super::cost::{Cost, Size};
use super::giant::Rest;
use super::job::{Job, Stored, sample};
use super::sweep::{Filed, Filing, Intake};
use super::{boruvka, filter, giant, local, memory, sweep};
use crate::error::Result;
use crate::graph::{Edge, Record};
use crate::kernel::{Joins, Kernel};
use crate::storage::largest_fitting;

/// What comes before the sweep of all the edges that are left.
enum Opening {
    None,
    /// Contraction in blocks, at this cost and leaving this much.
    Blocks(Cost, Size),
    /// So many of the lightest edges, and their largest tree.
    Lightest(f64),
}

/// The cost of a chain, and the forest edges that it finds in order.
type Outcome = (Cost, f64);

impl Problem<'_> {
    /// The labels that a sweep removes. It keeps as many as the next stage has room for, and at most half, so that a
    /// sweep that is asked for by name is a real one.
    fn swept_labels<L: Record>(&self) -> Range<usize> {
        let (storage, room) = (self.storage, self.contracting_room());
        let fits = |vertices| match self.kernel {
            // A union-find that left less room would make `filter` split its edges twice.
            Kernel::Auto => Joins::<L::Id>::need(vertices) <= room / 5 * 3,
            _ => boruvka::need::<L>(storage, vertices) <= room,
        };
        // More labels than the edges have ends would only be a larger table of nothing.
        largest_fitting((self.vertices / 2).min(2 * self.edges as usize), fits).max(1)..self.vertices.max(2)
    }

    fn of_size(self, size: Size) -> Self {
        Self { vertices: size.vertices as usize, edges: size.edges as u64, ..self }
    }

    fn filter_fits<R: Record>(&self) -> bool {
        filter::need::<R>(self.storage, self.vertices) <= self.contracting_room()
    }

    fn opening<E: Edge>(&self, sample: &[impl Record]) -> Opening {
        let (room, size) = (self.contracting_room(), self.size());
        if let Some((cost, left)) = local::forecast::<E>(self.storage, room, size, sample) {
            return Opening::Blocks(cost, left);
        }
        if self.kernel != Kernel::Auto || self.filter_fits::<E>() || giant::need(self.vertices) > room / 3 * 2 {
            return Opening::None;
        }
        // From 0.75 edges a vertex, where the giant holds 58% of a random graph, to 3, where it holds 99.7%.
        let choices = (6..=24).map(|eighths| size.vertices * f64::from(eighths) / 8.0);
        let cost = |light: f64| self.lightest_first::<E>(light).0.total();
        // It must gain a tenth, for the risk that there is no giant.
        let limit = 0.9 * self.swept::<E>(size, Texture::Random).0.total();
        choices
            .filter(|&light| light < size.edges && cost(light) < limit)
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
            .map_or(Opening::None, Opening::Lightest)
    }

    /// A sweep of edges of `size`, with this problem's labels, and what finishes after it.
    fn swept<R: Record>(&self, size: Size, texture: Texture) -> Outcome {
        let (Self { storage, kernel, .. }, room) = (*self, self.contracting_room());
        let labels = self.swept_labels::<R::Link>();
        let (cost, left) = sweep::forecast::<R>(storage, room, size, labels.clone());
        let rest = Size { vertices: labels.start as f64, ..left };
        let (last, ordered) = match kernel {
            Kernel::Auto => (filter::cost::<R::Link>(storage, room, rest), left.forest()),
            _ => (boruvka::cost::<R::Link>(storage, room, kernel, rest, texture, false), 0.0),
        };
        (cost + last.on_scratch(rest.bytes::<R::Link>()), ordered)
    }

    fn lightest_first<E: Edge>(&self, light: f64) -> Outcome {
        let light = Size { edges: light, ..self.size() };
        let ((first, ordered), (marking, left)) =
            (self.swept::<E>(light, Texture::Random), giant::forecast::<E>(self.size(), light));
        let rest = self.of_size(left);
        let (last, later) = if rest.filter_fits::<E::Link>() {
            (filter::cost::<E::Link>(self.storage, self.contracting_room(), left), left.forest())
        } else {
            rest.swept::<E::Link>(left, Texture::Random)
        };
        // The light edges outside the giant are found twice.
        let repeats = light.forest() - light.giant_share() * light.vertices;
        (first + marking + last.on_scratch(left.bytes::<E::Link>()), ordered + later - repeats)
    }
}

/// The steps, their cost as predicted from a `sample` of the edges, and the forest edges that they find in order.
pub(super) fn forecast<E: Edge>(problem: Problem<'_>, sample: &[impl Record]) -> (Vec<String>, Cost, f64) {
    let mut steps = vec![format!("sweep until {} vertices are left", problem.swept_labels::<E::Link>().start)];
    match problem.kernel {
        Kernel::Auto => steps.push(filter::STEP.into()),
        kernel => steps.extend([boruvka::STEP.into(), memory::step(kernel)]),
    }
    let (cost, ordered) = match problem.opening::<E>(sample) {
        Opening::None => problem.swept::<E>(problem.size(), Texture::Random),
        Opening::Blocks(cost, left) => {
            steps.insert(0, "contract blocks of neighbouring ids".into());
            let (rest, ordered) = problem.swept::<E::Link>(left, Texture::Local);
            (cost + rest.on_scratch(left.bytes::<E::Link>()), ordered)
        }
        Opening::Lightest(light) => {
            steps.insert(0, format!("take about {light:.0} of the lightest edges"));
            steps.push("contract their largest tree, and solve what is left in the same way".into());
            problem.lightest_first::<E>(light)
        }
    };
    (steps, cost, ordered)
}

pub(super) fn run<E: Edge>(job: &mut Job<'_, E>, problem: Problem<'_>, source: Stored<E>) -> Result<()> {
    let labels = problem.swept_labels::<E::Link>();
    let sample = sample(job.storage, &*source, 1, job.seed)?;
    job.storage.expect_scratch(problem.forecast::<E>(Strategy::Sweep, sample.records()).1.peak as u64)?;
    // The stages count on the sample's memory, so it is dropped before any begins.
    let intake = match problem.opening::<E>(sample.records()) {
        Opening::None => Intake::all(&*source),
        Opening::Lightest(light) => giant::begin(job, &*source, sample.records(), light, labels.end)?,
        Opening::Blocks(..) => {
            drop(sample);
            let links = local::run(job, source, problem.vertices)?;
            return sweep_all(job, problem, Box::new(links));
        }
    };
    drop(sample);
    let filing = Filing::new(job, source, intake, labels)?;
    file_edges(job, problem, filing)
}

// Each function below does one stage and all after it, so that a checkpoint can enter the chain anywhere.

pub(super) fn file_edges<E: Edge>(job: &mut Job<'_, E>, problem: Problem<'_>, filing: Filing<E>) -> Result<()> {
    let (filed, source) = filing.run(job)?;
    match &mut job.aside {
        Some(aside) => aside.source = Some(source),
        None => drop(source),
    }
    after_filing(job, problem, filed)
}

pub(super) fn sweep_all<E: Edge>(job: &mut Job<'_, E>, problem: Problem<'_>, links: Stored<E::Link>) -> Result<()> {
    let intake = Intake::all(&*links);
    let filed = Filing::new(job, links, intake, problem.swept_labels::<E::Link>())?.run(job)?.0;
    after_filing(job, problem, filed)
}

pub(super) fn after_filing<E: Edge>(job: &mut Job<'_, E>, problem: Problem<'_>, filed: Filed<E::Link>) -> Result<()> {
    let (links, kept) = filed.sweep(job)?;
    if job.kernel != Kernel::Auto {
        return boruvka::run(job, Box::new(links), kept, false);
    }
    let joins = filter::run(job, Box::new(links), kept)?;
    after_filter(job, problem, joins)
}

pub(super) fn after_filter<E: Edge>(job: &mut Job<'_, E>, problem: Problem<'_>, joins: Joins<E::Id>) -> Result<()> {
    let Some(aside) = job.aside.take() else { return Ok(()) };
    let rest = giant::run(job, aside, joins)?;
    after_giant(job, problem, rest)
}

pub(super) fn after_giant<E: Edge>(
    job: &mut Job<'_, E>,
    problem: Problem<'_>,
    (links, vertices): Rest<E>,
) -> Result<()> {
    let rest = Problem { vertices, edges: links.len(), ..problem };
    if rest.filter_fits::<E::Link>() {
        filter::run(job, Box::new(links), vertices).map(drop)
    } else {
        sweep_all(job, rest, Box::new(links))
    }
}
