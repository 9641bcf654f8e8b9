//! Ingest against a model made of ordered maps, under budgets that force each way of spilling.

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
    let request = Request { strategy, kernel: Kernel::Auto, memory: storage.budget.total() as u64 };
    Context { storage, request, maximum, least_width, save: &|_| Ok(()) }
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

#[test]
fn dense_ids_are_spilled_once_in_twelve_bytes() {
    let outcome = check(&graph(1, 9000, 20_000, |v| v + 7), 128 << 10, settings(Strategy::Auto));
    assert_eq!((outcome.stats.width, &outcome.phases[..]), (Width::Narrow, &["read"][..]));
    assert!((240_000..245_000).contains(&outcome.written), "{}", outcome.written);
}

#[test]
fn ids_beyond_the_bitmap_are_counted_by_a_pass() {
    let outcome = check(&graph(2, 9000, 20_000, |v| u64::MAX - v), 128 << 10, settings(Strategy::Auto));
    assert!(outcome.resident && outcome.stats.id_bound <= 9000 && outcome.stats.vertices < outcome.stats.id_bound);
}

#[test]
fn threads_share_a_dictionary_that_overflows() {
    let folder = tempfile::tempdir().unwrap();
    for lines in [graph(3, 60_000, 25_000, name), graph(4, 60_000, 25_000, scattered)] {
        let storage = Storage::for_tests(640 << 10, 3);
        let outcome =
            check_input(Input::files([text_file(&folder, &lines)]), &lines, &storage, settings(Strategy::Auto));
        assert!(!outcome.resident && outcome.stats.vertices * 24 > 640 << 10);
        assert_eq!(storage.budget.free(), storage.budget.total());
    }
}

#[test]
fn self_loops_and_wide_ranks_pass_through_the_partitions() {
    // Loops weigh less than any edge, and most of their vertices have no other row.
    let lines = lines(23, 9000, |i, r| match i % 3 {
        0 => [name(i as u64), name(i as u64), "0".to_owned()],
        _ => [name(r.u64(..4000)), name(r.u64(..4000)), r.u8(5..9).to_string()],
    });
    for least_width in [Width::Narrow, Width::Wide] {
        let outcome = check(&lines, 96 << 10, Settings { least_width, ..settings(Strategy::Auto) });
        assert!(!outcome.resident && outcome.stats.vertices * 24 > 96 << 10);
    }
}

#[test]
fn sparsifying_takes_more_rounds_where_light_edges_rule_out_little() {
    // Each clique is heavier than all before it, whichever way the rows come.
    for rising in [true, false] {
        let lines = lines(24, 24_000, |i, r| {
            let clique = if rising { i / 600 } else { 40 - i / 600 };
            [clique * 5 + r.usize(..6), clique * 5 + r.usize(..6), clique * 1000 + r.usize(..900)]
                .map(|x| x.to_string())
        });
        let outcome = check(&lines, 160 << 10, settings(Strategy::Stream));
        assert!(outcome.stats.sparsified && outcome.written == 0);
    }
}

#[test]
fn long_names_are_merged_and_looked_up_in_several_passes() {
    let long = |v: u64| format!("{}{}", "\u{e9}".repeat(if v.is_multiple_of(3) { 1 } else { 1100 }), name(v));
    let (lines, memory) = (graph(5, 5000, 4000, long), 48 << 10);
    let outcome = check(&lines, memory, settings(Strategy::Auto));
    let name_bytes = |ids: &mut dyn Iterator<Item = &String>| ids.map(|id| id.len() as u64).sum::<u64>();
    let all = name_bytes(&mut lines.iter().flat_map(|line| &line[..2]));
    let distinct = name_bytes(&mut lines.iter().flat_map(|line| &line[..2]).collect::<BTreeSet<_>>().into_iter());
    assert!(outcome.written > all + 2 * distinct, "one merge would write the runs and the distinct names once each");
    assert!(distinct as usize / memory > fan_in(&Storage::for_tests(memory, 2), memory, 0));
}

#[test]
fn names_that_differ_only_in_trailing_zeros_stay_apart() {
    check(&graph(6, 400, 900, |v| "\0".repeat(v as usize)), 4 << 20, settings(Strategy::Memory));
}

#[test]
fn sparsifying_survives_a_late_change_of_kind() {
    let big = |lines: Vec<Line>| -> Vec<Line> {
        let weight = |(i, [u, v, _]): (usize, Line)| [u, v, ((1 << 60) + scattered(i as u64) % 700).to_string()];
        lines.into_iter().enumerate().map(weight).collect()
    };
    let starts =
        [graph(7, 120, 12_000, |v| v), big(graph(8, 120, 12_000, |v| v as i64 - 30)), graph(9, 120, 12_000, scattered)];
    for (start, maximum) in starts.iter().zip([false, true, false]) {
        for last in [line("1", "2", "5"), line("x", "1", "5"), line("1", "2", "0.5"), line("x", "1", "0.5")] {
            let lines = [&[line("77777", "77777", "3")][..], start, &[last]].concat();
            let outcome = check(&lines, 160 << 10, Settings { maximum, ..settings(Strategy::Stream) });
            assert!(outcome.stats.sparsified && outcome.loaded && outcome.written == 0);
        }
    }
}

#[test]
fn sparsifying_leaves_a_filter_that_drops_most_further_rows() {
    let (storage, r) = (&Storage::for_tests(1 << 20, 2), &mut fastrand::Rng::with_seed(25));
    let rows: Vec<_> = (0..12_000).map(|_| [r.u64(70..370), r.u64(70..370), r.u64(..1 << 20)]).collect();
    let stats =
        ColumnStats { ids: Some([70, 369]), weights: Some((Default::default(), [0, 1 << 20])), ..Default::default() };
    for maximum in [false, true] {
        let orders =
            sparsify::PossibleOrders { maximum, ids_may_become_names: true, weights_may_become_decimals: true };
        let (mut buffer, mut later) = (row_buffer::RowBuffer::new(storage), rows[6000..].to_vec());
        assert_eq!(buffer.push(&rows[..6000], stats, usize::MAX).unwrap(), 6000);
        let filter =
            sparsify::sparsify(storage, &mut buffer, None, orders, 512 << 10).unwrap().unwrap().filter.unwrap();
        filter.retain_candidates(&mut later, stats.weight_kind());
        assert!((300..1500).contains(&later.len()), "{}", later.len());
    }
}

#[test]
fn rows_that_are_filtered_out_still_change_the_kinds() {
    let ids: [fn(u64) -> String; 3] = [|v| (v + 9).to_string(), |v| (v as i64 - 50).to_string(), name];
    for seed in 0..24 {
        let (id, maximum) = (ids[seed as usize % 3], seed % 2 == 1);
        let (sign, offset) = (if maximum { -1 } else { 1 }, [0, 1 << 60][seed as usize / 12]);
        let mut lines = lines(seed, 20_000, |i, r| {
            // Vertices keep coming, and now and then a late row is among the best.
            let vertices = 60 + i as u64 / 300;
            [id(r.u64(..vertices)), id(r.u64(..vertices)), (sign * (offset + r.i64(0..90_000))).to_string()]
        });
        let worst = (sign * (2 * offset + 99_999)).to_string();
        lines.push(match seed / 6 % 2 {
            0 => line(&id(1), &id(2), &format!("{worst}.5")),
            _ => line(&id(1), &u64::MAX.to_string(), &worst),
        });
        let outcome = check(&lines, 160 << 10, Settings { maximum, ..settings(Strategy::Stream) });
        assert!(outcome.stats.sparsified && outcome.written == 0);
    }
}

#[test]
fn names_are_sparsified_too() {
    let outcome = check(&graph(10, 200, 30_000, name), 128 << 10, settings(Strategy::Auto));
    assert!(outcome.stats.sparsified && outcome.loaded && outcome.written == 0);
}

#[test]
fn a_forest_that_outgrows_its_room_spills() {
    let lines = [graph(11, 100, 12_000, |v| v), graph(12, 9000, 12_000, |v| v)].concat();
    let outcome = check(&lines, 128 << 10, settings(Strategy::Auto));
    assert!(outcome.stats.sparsified && !outcome.loaded);
    for strategy in [Strategy::Stream, Strategy::Memory] {
        let storage = Storage::for_tests(128 << 10, 2);
        let error = solve(piped(&lines), &storage, settings(strategy)).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Memory && error.to_string().contains(&format!("--strategy {strategy}")),
            "{error}"
        );
        assert_eq!(storage.meter.counts().scratch_written_bytes, 0);
    }
}

/// The lines as raw records, in files of `each` records.
fn raw_files(folder: &tempfile::TempDir, lines: &[Line], layout: &str, each: usize) -> Vec<PathBuf> {
    let field = |(kind, text): (&str, &String)| match kind {
        "f32" => text.parse::<f32>().unwrap().to_le_bytes().to_vec(),
        "f64" => text.parse::<f64>().unwrap().to_le_bytes().to_vec(),
        _ => text.parse::<i128>().unwrap().to_le_bytes()[..if kind.ends_with("32") { 4 } else { 8 }].to_vec(),
    };
    let file = |(i, lines): (usize, &[Line])| {
        let path = folder.path().join(format!("{i}.bin"));
        let bytes: Vec<u8> = lines.iter().flat_map(|line| layout.split(',').zip(line).flat_map(field)).collect();
        std::fs::write(&path, bytes).unwrap();
        path
    };
    lines.chunks(each).enumerate().map(file).collect()
}

fn raw(paths: &[PathBuf], layout: &str, vertex_count: Option<u64>) -> Input<'static> {
    Input::files(paths).with_options(ReadOptions { record: layout.parse().ok(), vertex_count, ..Default::default() })
}

#[test]
fn raw_records_of_every_layout_are_read_in_place() {
    let folder = tempfile::tempdir().unwrap();
    let layouts = [
        "u32,u32,u32",
        "u32,u32,i32",
        "u32,u32,f32",
        "u32,u32",
        "u32,u64",
        "u64,u32,i64",
        "u64,u64,f64",
        "u32,u32,u64",
    ];
    for (layout, seed) in layouts.into_iter().zip(0..) {
        let lines = lines(seed, 3000, |i, r| {
            let weight = match layout.split(',').nth(2).map(|field| &field[..1]) {
                None => "1".to_owned(),
                Some("u") => r.u32(..).to_string(),
                Some("i") => r.i32(..).to_string(),
                _ => format!("{}.5", r.i8(..)),
            };
            [(i % 500).to_string(), r.u32(..500).to_string(), weight]
        });
        let paths = raw_files(&folder, &lines, layout, if seed == 0 { 40 } else { 1777 });
        for (maximum, least_width) in [(false, Width::Narrow), (true, Width::Narrow), (true, Width::Wide)] {
            let settings = Settings { maximum, least_width, strategy: Strategy::Auto };
            let outcome =
                check_input(raw(&paths, layout, Some(500)), &lines, &Storage::for_tests(128 << 10, 2), settings);
            assert!(outcome.phases.is_empty() && outcome.written == 0);
            assert!(seed > 4 || outcome.stats.width == least_width);
        }
    }
}

#[test]
fn a_bad_raw_record_is_named() {
    let (folder, layout) = (tempfile::tempdir().unwrap(), "u32,u32,f32");
    for (bad, message) in
        [(line("3", "50", "1"), "vertex 50 is not below"), (line("3", "4", "NaN"), "the weight is NaN")]
    {
        let mut lines = graph(13, 50, 3000, |v| v);
        lines[2900] = bad;
        let input = raw(&raw_files(&folder, &lines, layout, 2000), layout, Some(50));
        let error = solve(input, &Storage::for_tests(128 << 10, 2), settings(Strategy::Auto)).unwrap_err();
        assert!(error.to_string().contains(&format!("1.bin, record 901: {message}")), "{error}");
    }
}

#[test]
fn raw_records_without_a_vertex_count_are_scanned_if_dense() {
    let (folder, layout) = (tempfile::tempdir().unwrap(), "u64,u64,u32");
    let mut lines = graph(14, 9000, 20_000, |v| v + 1000);
    for phases in [&["survey"][..], &["survey", "read", "number"]] {
        let input = raw(&raw_files(&folder, &lines, layout, 15_000), layout, None);
        let outcome = check_input(input, &lines, &Storage::for_tests(384 << 10, 2), settings(Strategy::Auto));
        assert_eq!((&outcome.phases[..], outcome.written == 0), (phases, phases.len() == 1));
        lines[0][0] = u64::MAX.to_string();
    }
}

#[test]
fn more_than_four_billion_declared_vertices_take_wide_records() {
    let lines = graph(15, 300, 900, |v| v << 30);
    let options = ReadOptions { vertex_count: Some(1 << 40), ..Default::default() };
    let outcome =
        solve(piped(&lines).with_options(options), &Storage::for_tests(1 << 20, 2), settings(Strategy::Auto)).unwrap();
    assert_eq!((outcome.stats.width, outcome.stats.vertices), (Width::Wide, 1 << 40));
    assert_eq!(outcome.forest, model(&lines, false).1);
}

#[test]
fn estimates_come_close_to_what_is_counted() {
    let path = |id: fn(u64) -> String| lines(16, 30_000, |i, _| [id(i as u64), id(i as u64 + 1), "1".to_owned()]);
    let cases = [
        graph(17, 100, 500, name),
        graph(18, 100, 30_000, |v| v),
        graph(19, 9000, 30_000, |v| v),
        graph(20, 5000, 30_000, name),
        graph(21, 20_000, 30_000, name),
        graph(22, 20_000, 30_000, scattered),
        path(name),
        path(|v| (v * 1000).to_string()),
    ];
    for (case, lines) in cases.iter().enumerate() {
        let storage = Storage::for_tests(256 << 10, 2);
        let expected = estimate(piped(lines), &context(&storage, settings(Strategy::Auto))).unwrap();
        assert_eq!(storage.meter.counts().scratch_written_bytes, 0);
        let outcome = solve(piped(lines), &storage, settings(Strategy::Auto)).unwrap();
        assert_eq!(
            (expected.in_memory.is_some(), expected.stats.sparsified),
            (outcome.loaded, outcome.stats.sparsified),
            "case {case}"
        );
        assert!(expected.stats.vertices.abs_diff(outcome.stats.vertices) <= outcome.stats.vertices / 10);
        assert!(expected.sample.iter().all(|edge| (edge.ends().1 as u64) < expected.stats.id_bound));
        let lengths = expected.sample.iter().map(|edge| edge.ends().1 - edge.ends().0);
        assert_eq!(lengths.max() < Some(50), case == 7, "only the last case has locality");

        let io = storage.meter.counts();
        let counted = io.scratch_written_bytes + io.scratch_read_bytes;
        let predicted = expected.scratch_written + expected.scratch_read + expected.stored_bytes;
        assert!(predicted.abs_diff(counted) <= counted / 5 + 512, "case {case}: {predicted} for {counted}");
    }
}
