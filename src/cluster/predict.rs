//! What a clustering would do and need, without doing it.

use super::options::{ClusterOptions, Label, Method};
use super::reading::Reading;
use crate::error::Result;
use crate::format::Input;
use crate::graph::Batch;
use crate::settings::{Options, Setup};
use crate::solve::{Plan, plan_with};

/// The bytes that a step writes to scratch space and reads back, and the most that it holds there at once.
#[derive(Clone, Copy, Default)]
struct Scratch {
    moved: f64,
    held: f64,
}

/// The sizes of the records of the steps after the forest, for fewer than 2^31 vertices.
const FOREST_EDGE: f64 = 24.0;
const CELL: f64 = 16.0;
const EVENT: f64 = 20.0;
const NODE: f64 = 24.0;
/// What an index adds to a value that waits for its window of an array.
const INDEX: f64 = 8.0;

/// Predicts a run of [`cluster`](crate::cluster) that writes labels. The input is read as by [`plan`](crate::plan).
///
/// The figures allow for a forest that joins all vertices, so they are too high if a threshold leaves out most edges.
pub fn plan_clusters(input: Input<'_>, wanted: &ClusterOptions, options: &Options) -> Result<Plan> {
    let (methods, mut setup) = (wanted.methods(options.maximum)?, Setup::new(options)?);
    let reading = Reading::new(&input, &methods, false, &setup)?;
    setup.request.needs_all_edges = reading.needs_all_edges(&input)?;
    let inspect = |batch: &mut Batch| reading.inspect(batch);
    let request = reading.request(&setup, &inspect);
    let mut plan = plan_with(input, &setup, request.screen)?;

    let budget = setup.storage.budget.total() as f64;
    let (vertices, edges) = (plan.vertices as f64, plan.input_edges as f64);
    let merges = vertices.min(edges);
    let on_disk = |bytes: f64, share: f64| if bytes > share * budget { bytes } else { 0.0 };
    let place = |scratch: Scratch| if scratch.moved > 0.0 { "in scratch space" } else { "in memory" };
    let mut steps = Vec::new();
    if let Some(neighbours) = request.core_neighbours {
        // Each edge goes to both its ends' blocks, to the later block again, and to the solver.
        let is_spilled = on_disk(vertices * neighbours as f64 * 16.0, 0.5) > 0.0;
        let scratch = if is_spilled { Scratch { moved: 66.0 * edges, held: 40.0 * edges } } else { Scratch::default() };
        plan.steps.insert(1.min(plan.steps.len()), format!("find the core distances {}", place(scratch)));
        steps.push(scratch);
    }
    let is_hdbscan = matches!(methods[..], [Method::Hdbscan { .. }]);
    let is_plain = !is_hdbscan && wanted.label == Label::Smallest && on_disk(vertices * 4.0, 0.9) == 0.0;
    let lists = on_disk(merges * (FOREST_EDGE + if is_plain { 0.0 } else { NODE }), 0.25);
    let columns = methods.len() as f64;
    let labels = on_disk(columns * vertices * 16.0, 0.25);
    if is_plain {
        let labelling = Scratch { moved: lists + labels, held: lists + labels };
        plan.steps.push(format!("cut the forest with a union-find, and label the vertices {}", place(labelling)));
        steps.push(labelling);
    } else {
        // An edge reaches about two blocks, and is sorted in each.
        let events = if on_disk(vertices * CELL, 0.6) > 0.0 { merges * (4.0 * EVENT + NODE + INDEX) } else { 0.0 };
        let dendrogram = Scratch { moved: lists + events, held: lists + events / 4.0 };
        plan.steps.push(format!("build the dendrogram {}", place(dendrogram)));
        let passes = columns * (on_disk(merges * 4.0, 0.4) + on_disk(vertices * 4.0, 0.1)) * (1.0 + INDEX / 4.0);
        let labelling = Scratch { moved: passes + labels, held: lists + passes / columns + labels };
        let what = if is_hdbscan { "choose the stable clusters" } else { "cut it" };
        plan.steps.push(format!("{what}, and label the vertices {}", place(labelling)));
        steps.extend([dendrogram, labelling]);
    }

    let moved = steps.iter().map(|step| step.moved).sum::<f64>() as u64;
    plan.io.scratch_written_bytes += moved;
    plan.io.scratch_read_bytes += moved + (columns * lists / 2.0) as u64;
    plan.io.peak_scratch_bytes = steps.iter().map(|step| step.held as u64).fold(plan.io.peak_scratch_bytes, u64::max);
    let in_memory = (merges * (FOREST_EDGE + NODE) + vertices * CELL * (1.0 + columns)) as u64;
    plan.memory_bytes = plan.memory_budget_bytes.min(plan.memory_bytes + in_memory);
    plan.alternatives.iter_mut().filter_map(|other| other.io_bytes.as_mut()).for_each(|bytes| *bytes += 2 * moved);
    Ok(plan)
}
