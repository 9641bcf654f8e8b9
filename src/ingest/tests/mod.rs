//! Ingest against a model made of ordered maps, under budgets that force each way of spilling.

mod estimates;
mod numbering;
mod raw_records;
mod sparsifying;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::PathBuf;

use super::state::{ColumnStats, GraphStats};
use super::*;
use crate::error::ErrorKind;
use crate::graph::{Record, Vertex, Weight, Width, with_edge_type};
use crate::ids::{Ids, fan_in};
use crate::plan::Request;
use crate::storage::{After, Scanner, Storage, TapeWriter};
use crate::{Kernel, ReadOptions, Strategy};

/// Source, target and weight, as a text file has them.
type Line = [String; 3];

fn lines(seed: u64, count: usize, mut line: impl FnMut(usize, &mut fastrand::Rng) -> Line) -> Vec<Line> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|i| line(i, &mut random)).collect()
}

/// Random edges between the ids of `vertices` vertices, with many ties.
fn graph<T: ToString>(seed: u64, vertices: u64, edges: usize, id: impl Fn(u64) -> T) -> Vec<Line> {
    lines(seed, edges, |_, r| {
        [id(r.u64(..vertices)).to_string(), id(r.u64(..vertices)).to_string(), r.u8(..9).to_string()]
    })
}

fn line(u: &str, v: &str, weight: &str) -> Line {
    [u, v, weight].map(str::to_owned)
}

/// Kruskal's algorithm on edges in order, with each vertex's parent in a map.
fn forest_of<V: Ord + Copy, T>(edges: impl IntoIterator<Item = (V, V, T)>) -> Vec<T> {
    let mut parents = BTreeMap::new();
    let mut joins = |u, v| {
        let [u, v] = [u, v].map(|start| {
            let path: Vec<V> = std::iter::successors(Some(start), |v| parents.get(v).copied()).collect();
            let (&root, below) = path.split_last().unwrap();
            parents.extend(below.iter().map(|&v| (v, root)));
            root
        });
        u != v && parents.insert(u, v).is_none()
    };
    edges.into_iter().filter(|edge| joins(edge.0, edge.1)).map(|edge| edge.2).collect()
}

/// The number of vertices and the forest, from the rules of the manual.
fn model(lines: &[Line], maximum: bool) -> (u64, Vec<Line>) {
    let ids: BTreeSet<&str> = lines.iter().flat_map(|line| [&*line[0], &*line[1]]).collect();
    let numeric = ids.iter().all(|id| id.parse::<u64>().is_ok()) || ids.iter().all(|id| id.parse::<i64>().is_ok());
    let exact = lines.iter().all(|line| line[2].parse::<i64>().is_ok());
    let mut edges = BTreeMap::new();
    for [u, v, weight] in lines {
        let [u, v] = [u, v].map(|id| (if numeric { id.parse::<i128>().unwrap() } else { 0 }, id));
        let (order, shown) = if exact {
            (weight.parse::<i128>().unwrap(), weight.clone())
        } else {
            let weight: f64 = weight.parse().unwrap();
            ((weight * 4.0) as i128, Weight::Float64(weight).to_string())
        };
        edges.insert((if maximum { -order } else { order }, u.min(v), u.max(v)), shown);
    }
    let edges = edges.into_iter().map(|((_, u, v), weight)| (u.1, v.1, [u.1.clone(), v.1.clone(), weight]));
    (ids.len() as u64, forest_of(edges))
}

#[derive(Debug)]
struct Outcome {
    stats: GraphStats,
    loaded: bool,
    resident: bool,
    /// Scratch bytes written by ingest itself.
    written: u64,
    phases: Vec<&'static str>,
    forest: Vec<Line>,
}

#[derive(Clone, Copy)]
struct Settings {
    strategy: Strategy,
    maximum: bool,
    least_width: Width,
}

fn settings(strategy: Strategy) -> Settings {
    Settings { strategy, maximum: false, least_width: Width::Narrow }
}

fn context(storage: &Storage, Settings { strategy, maximum, least_width }: Settings) -> Context<'_> {
    let request =
        Request { strategy, kernel: Kernel::Auto, memory: storage.budget.total() as u64, needs_all_edges: false };
    Context { storage, request, maximum, least_width, screen: Default::default(), save: &|_| Ok(()) }
}

fn solve(input: Input<'_>, storage: &Storage, settings: Settings) -> Result<Outcome> {
    let mut phases = PhaseLog::new(storage);
    let Graph { edges, stats, id_map } = ingest(input, &context(storage, settings), &mut phases, IdBound::Scan)?;
    let (written, resident) = (storage.meter.counts().scratch_written_bytes, !matches!(id_map.ids, Ids::OnDisk(_)));
    let (mut ids, mut weights, loaded) =
        (Vec::new(), Vec::new(), matches!(&edges, Edges::Rows(edges) if !edges.rows.is_spilled()));
    with_edge_type!(stats.width, E => {
        let mut all = match edges.open::<E>(storage)?.unwrap() {
            OpenEdges::Loaded(edges) => {
                assert!(storage.budget.free() >= Kernel::Auto.min_bytes::<E>(storage, stats.id_bound as usize, edges.len()));
                edges.to_vec()
            }
            OpenEdges::Stored(source) => {
                assert!(storage.budget.free() >= storage.budget.total() / 4 * 3);
                let mut workers = [Vec::new()];
                let mut scanner = Scanner::new(storage, source.least_buffer(), storage.budget.total() / 4)?;
                scanner.scan(&*source, After::Discard, &mut workers, |all, edges: &mut [E]| {
                    all.extend_from_slice(edges);
                    Ok(())
                })?;
                workers.concat()
            }
        };
        all.sort_unstable();
        assert!(all.iter().all(|edge| (edge.ends().1 as u64) < stats.id_bound));
        let forest = forest_of(all.into_iter().map(|edge| (edge.ends().0, edge.ends().1, edge)));
        weights.extend(forest.iter().map(|edge| stats.code.kind.weight(stats.code.bits(crate::graph::Edge::key(edge)))));
        let ends = |edge: &E| <[usize; 2]>::from(edge.ends()).map(|end| end as u64);
        match id_map.ids {
            Ids::Offset { first } => ids.extend(forest.iter().flat_map(ends).map(|v| id_map.kind.number(first.wrapping_add(v)).to_string())),
            Ids::InMemory(_) => id_map.look_up(2 * forest.len(), |i| ends(&forest[i / 2])[i % 2] as usize, |_, id| ids.push(id.to_string())),
            Ids::OnDisk(_) => {
                let tape = TapeWriter::new(storage, 0)?;
                tape.append(&forest)?;
                id_map.join(storage, tape.finish()?, ends, |_, id| {
                    ids.push(id.to_string());
                    Ok(())
                })?;
            }
        }
    });
    let forest =
        ids.chunks(2).zip(weights).map(|(ends, weight)| line(&ends[0], &ends[1], &weight.to_string())).collect();
    Ok(Outcome {
        stats,
        loaded,
        resident,
        written,
        phases: phases.phases.iter().map(|phase| phase.name).collect(),
        forest,
    })
}

/// The lines as a reader would deliver them from a pipe.
fn piped(lines: &[Line]) -> Input<'_> {
    fn id(text: &str) -> Vertex<'_> {
        text.parse().map(Vertex::Unsigned).or(text.parse().map(Vertex::Signed)).unwrap_or(Vertex::Name(text))
    }
    let weight = |text: &str| text.parse().map_or_else(|_| Weight::Float64(text.parse().unwrap()), Weight::Integer);
    Input::edges(lines.iter().map(move |[u, v, w]| (id(u), id(v), weight(w))))
}

fn text_file(folder: &tempfile::TempDir, lines: &[Line]) -> PathBuf {
    let (path, mut text) = (folder.path().join("edges.tsv"), String::new());
    lines.iter().for_each(|line| _ = writeln!(text, "{}", line.join("\t")));
    std::fs::write(&path, text).unwrap();
    path
}

fn check_input(input: Input<'_>, lines: &[Line], storage: &Storage, settings: Settings) -> Outcome {
    let outcome = solve(input, storage, settings).unwrap();
    let (vertices, forest) = model(lines, settings.maximum);
    assert_eq!((outcome.stats.vertices, outcome.stats.input_edges), (vertices, lines.len() as u64));
    assert_eq!(outcome.forest.iter().zip(&forest).find(|(found, wanted)| found != wanted), None);
    assert_eq!(outcome.forest.len(), forest.len());
    outcome
}

fn check(lines: &[Line], memory: usize, settings: Settings) -> Outcome {
    check_input(piped(lines), lines, &Storage::for_tests(memory, 2), settings)
}

fn name(vertex: u64) -> String {
    format!("protein_{:x}", vertex.wrapping_mul(2654435761) as u32)
}

fn scattered(vertex: u64) -> u64 {
    vertex.wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

#[test]
fn any_mix_of_kinds_gives_the_forest_of_the_model() {
    let ids: [fn(u64) -> String; 7] = [
        |v| v.to_string(),
        |v| (v + (1 << 40)).to_string(),
        |v| (v as i64 - 50).to_string(),
        |v| scattered(v).to_string(),
        |v| (scattered(v) as i64).to_string(),
        |v| (v * 1000).to_string(),
        name,
    ];
    let weights: [fn(i64) -> String; 5] = [
        |w| w.to_string(),
        |w| (w - 4).to_string(),
        |w| (w << 31).to_string(),
        |w| ((1 << 60) + w * 100).to_string(),
        |w| format!("{w}.25"),
    ];
    let mut seen = BTreeSet::new();
    for seed in 0..70 {
        let r = &mut fastrand::Rng::with_seed(seed);
        let (vertices, count) = ([1, 40, 150, 3000][r.usize(..4)], [0, 30, 2500, 5000, 5000][r.usize(..5)]);
        let (id, weight) = ([r.usize(..7), r.usize(..7)], [r.usize(..5), r.usize(..5)]);
        let changes = [r.usize(..=2 * count), r.usize(..=2 * count)];
        let lines = lines(seed, count, |i, r| {
            let (id, weight) = (ids[id[usize::from(i >= changes[0])]], weights[weight[usize::from(i >= changes[1])]]);
            [id(r.u64(..vertices)), id(r.u64(..vertices)), weight(r.i64(0..9))]
        });
        let least_width = [Width::Narrow, Width::WideKeys, Width::Wide][r.usize(..3)];
        let settings = Settings {
            maximum: r.bool(),
            least_width,
            strategy: [Strategy::Auto, Strategy::Auto, Strategy::Sweep][r.usize(..3)],
        };
        let outcome = check(&lines, [96 << 10, 96 << 10, 4 << 20][r.usize(..3)], settings);
        assert!(settings.strategy != Strategy::Sweep || !outcome.loaded && !outcome.stats.sparsified);
        seen.extend([
            ("loaded", outcome.loaded),
            ("sparsified", outcome.stats.sparsified),
            ("resident", outcome.resident),
        ]);
    }
    assert_eq!(seen.len(), 6, "{seen:?}");
}
