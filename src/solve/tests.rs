//! Every strategy against an independent oracle, in budgets small enough to force every spill.

use std::collections::BTreeSet;

use petgraph::unionfind::UnionFind;
use proptest::prelude::{ProptestConfig, any, proptest};

pub(crate) use super::predict::plan_with;
use crate::graph::Width;
use crate::settings::Setup;
use crate::storage::Storage;
use crate::{ErrorKind, Input, Kernel, Options, Output, ReadOptions, Report, Strategy, Total, Vertex, Weight};
use crate::{Generator, IoCounts, Shape};

type Row = (u64, u64, i64);

const WIDTHS: [Width; 3] = [Width::Narrow, Width::WideKeys, Width::Wide];
const SHAPES: u64 = 9;

/// Solves with a `setup` that users could not ask for, and with no checkpoint.
pub(crate) fn solve_with(input: Input<'_>, output: Output<'_>, setup: &Setup) -> crate::Result<Report> {
    super::run::run(input, output, setup, None, None)
}

/// Random, grid, star, rising path, clusters, many components, one edge repeated, hubs, and falling weights.
pub(crate) fn graph(shape: u64, vertices: u64, edges: u64, weights: i64, seed: u64) -> Vec<Row> {
    let mut random = fastrand::Rng::with_seed(seed);
    let side = vertices.isqrt().min(12);
    let mut edge = |i: u64| {
        let (u, v, weight) =
            (random.u64(..vertices), random.u64(..vertices), random.i64(..weights).rem_euclid(weights));
        match shape {
            0 => (u, v, weight),
            1 => (i / 2 % vertices, (i / 2 + if i.is_multiple_of(2) { 1 } else { side }) % vertices, weight),
            2 => (vertices / 2, i % vertices, weight),
            3 => (i % vertices, (i + 1) % vertices, i as i64),
            4 if i.is_multiple_of(50) => (u, v, weights + weight),
            4 => (u, (v - v % 7 + u % 7) % vertices, weight),
            5 => (u, (u + (v % 3) * (vertices / 3)) % vertices, weight),
            6 if !i.is_multiple_of(10) => (1 % vertices, 0, weights / 2),
            7 => (u % 3, v, weight),
            8 => (u, v, -(i as i64)),
            _ => (u, v, weight),
        }
    };
    (0..edges).map(&mut edge).collect()
}

/// Textbook Kruskal on another crate's union-find.
pub(crate) fn oracle(rows: &[Row], vertices: u64, maximum: bool) -> Vec<Row> {
    let sign = if maximum { -1 } else { 1 };
    let sorted: BTreeSet<_> = rows.iter().map(|&(u, v, weight)| (sign * weight, u.min(v), u.max(v))).collect();
    let mut sets = UnionFind::<usize>::new(vertices as usize);
    sorted
        .into_iter()
        .filter(|&(_, u, v)| sets.union(u as usize, v as usize))
        .map(|(weight, u, v)| (u, v, sign * weight))
        .collect()
}

#[derive(Clone, Copy, Debug)]
struct Run {
    strategy: Strategy,
    kernel: Kernel,
    memory: usize,
    width: Width,
    threads: usize,
    maximum: bool,
    seed: u64,
}

impl Run {
    fn new(strategy: Strategy, memory: usize) -> Self {
        Self { strategy, kernel: Kernel::Auto, memory, width: Width::Narrow, threads: 2, maximum: false, seed: 0 }
    }

    /// Solves, and holds the forest and the report against the oracle.
    fn check(self, rows: &[Row], vertices: u64) -> crate::Result<Report> {
        let Self { strategy, kernel, maximum, seed, .. } = self;
        let options = Options { strategy, kernel, maximum, seed, ..Options::default() };
        let mut setup = Setup::with_storage(&options, Storage::for_tests(self.memory, self.threads));
        setup.least_width = self.width;
        let mut forest = Vec::new();
        let output = Output::visit(|edge| {
            match (edge.source, edge.target, edge.weight) {
                (Vertex::Unsigned(u), Vertex::Unsigned(v), Weight::Integer(weight)) => forest.push((u, v, weight)),
                _ => panic!("{edge:?} has changed its types"),
            }
            Ok(())
        });
        let input =
            Input::slice(rows).with_options(ReadOptions { vertex_count: Some(vertices), ..ReadOptions::default() });
        let report = solve_with(input, output, &setup)?;

        assert!(forest == oracle(rows, vertices, maximum), "a wrong forest from {self:?}");
        assert_eq!(report.total_weight, Total::Integer(forest.iter().map(|edge| i128::from(edge.2)).sum()));
        assert_eq!((report.vertices, report.components), (vertices, vertices - forest.len() as u64));
        assert_eq!(report.phases.iter().map(|phase| phase.written_bytes).sum::<u64>(), report.io.scratch_written_bytes);
        assert_eq!(report.phases.iter().map(|phase| phase.read_bytes).sum::<u64>(), report.io.scratch_read_bytes);
        assert!(strategy == Strategy::Auto || report.strategy == strategy);
        assert_eq!(setup.storage.budget.free(), self.memory);
        Ok(report)
    }
}

fn count_phases(report: &Report, name: &str) -> usize {
    report.phases.iter().filter(|phase| phase.name == name).count()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 250,
        max_shrink_iters: 0,
        failure_persistence: None,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_graph_in_any_budget_is_solved_or_refused_for_memory(
        (shape, scale, degree, weight_bits) in (0..SHAPES, 0..13u32, 0..9u64, 0..50u32),
        (strategy, kernel, width) in (0..Strategy::ALL.len(), 0..2 * Kernel::ALL.len(), 0..WIDTHS.len()),
        (kib, threads, maximum, seed) in (48..160usize, 1..4usize, any::<bool>(), any::<u64>()),
    ) {
        let vertices = (1 << scale) + seed % (1 << scale);
        let rows = graph(shape, vertices, (vertices * degree * degree / 4).min(12_000), 1 << weight_bits, seed);
        let strategy = Strategy::ALL[strategy];
        let kernel = Kernel::ALL.get(kernel).copied().filter(|&kernel| strategy.can_use(kernel)).unwrap_or_default();
        let run = Run { strategy, kernel, memory: kib << 10, width: WIDTHS[width], threads, maximum, seed };
        if let Err(error) = run.check(&rows, vertices) {
            let may_refuse = !matches!(strategy, Strategy::Auto | Strategy::Sweep);
            assert!(may_refuse && error.kind() == ErrorKind::Memory && error.to_string().contains("--strategy"), "{run:?}: {error}");
        }
    }
}

/// Checks each shape at each width, with many times more edges than fit in memory.
fn on_every_shape(run: Run, vertices: u64, edges: u64, inspect: impl Fn(u64, &Report)) {
    for shape in 0..SHAPES {
        for (width, weights) in WIDTHS.into_iter().cycle().skip(shape as usize).zip([1, 1000, 1 << 30]) {
            let rows = graph(shape, vertices, edges, weights, shape);
            inspect(shape, &Run { width, ..run }.check(&rows, vertices).unwrap());
        }
    }
}

#[test]
fn memory_and_stream_use_no_scratch() {
    for run in [Run::new(Strategy::Memory, 4 << 20), Run::new(Strategy::Stream, 96 << 10)] {
        on_every_shape(run, 200, 12_000, |_, report| assert_eq!(report.io.scratch_written_bytes, 0));
    }
}

#[test]
fn filter_splits_what_does_not_fit() {
    on_every_shape(Run::new(Strategy::Filter, 64 << 10), 3000, 16_000, |_, report| {
        assert!(count_phases(report, "filter") > 0 && count_phases(report, "join") > 0);
    });
}

#[test]
fn filter_takes_the_lightest_edges_of_a_dense_graph_first() {
    on_every_shape(Run::new(Strategy::Filter, 64 << 10), 600, 20_000, |shape, report| {
        assert!(shape > 0 || report.phases.iter().any(|phase| phase.name == "filter" && phase.vertices < 600));
    });
}

#[test]
fn sort_merges_runs_from_disk() {
    on_every_shape(Run::new(Strategy::Sort, 64 << 10), 3000, 16_000, |_, report| {
        assert!(report.phases.iter().any(|phase| phase.name == "sort" && phase.written_bytes > 0));
    });
}

#[test]
fn boruvka_at_least_halves_the_components_in_each_pass() {
    on_every_shape(Run::new(Strategy::Boruvka, 96 << 10), 2000, 16_000, |shape, report| {
        let passes: Vec<_> = report.phases.iter().filter(|phase| phase.name == "boruvka").collect();
        assert!(!passes.is_empty() && (shape > 0 || passes.len() > 1 && count_phases(report, "simplify") == 1));
        for (pass, phase) in (1..).zip(passes) {
            assert!(phase.vertices - report.components <= 2000 >> pass);
        }
    });
}

#[test]
fn boruvka_rewrites_the_edges_when_most_have_become_loops() {
    // Cliques of eight, which merge at once, joined by a tenth of the edges.
    let mut rows = graph(0, 4000, 60_000, 1000, 1);
    for row in rows.iter_mut().enumerate().filter(|(i, _)| i % 10 > 0).map(|(_, row)| row) {
        *row = (row.0, row.0 / 8 * 8 + row.1 % 8, -row.2);
    }
    let report = Run::new(Strategy::Boruvka, 96 << 10).check(&rows, 4000).unwrap();
    let passes: Vec<_> = report.phases.iter().filter(|phase| phase.name == "boruvka").collect();
    assert!(passes.iter().any(|pass| pass.written_bytes > 4000 * 20), "{passes:?}");
    assert!(report.phases[report.phases.len() - 4].read_bytes < passes[0].read_bytes / 2);
}

#[test]
fn sweep_solves_graphs_whose_vertices_do_not_fit() {
    on_every_shape(Run::new(Strategy::Auto, 48 << 10), 14_000, 24_000, |shape, report| {
        assert_eq!(report.strategy, Strategy::Sweep);
        assert_eq!(count_phases(report, "blocks") == 1, matches!(shape, 1 | 3 | 6), "shape {shape}");
        assert_eq!(count_phases(report, "order"), 1);
    });
}

#[test]
fn a_giant_tree_of_light_edges_spares_the_sweep_the_heavy_ones() {
    let (vertices, edges) = (14_000, 60_000);
    let scatter = |(u, v, weight): Row| (u * 2011 % vertices, v * 2011 % vertices, weight);
    for (shape, width) in (0..SHAPES).zip(WIDTHS.into_iter().cycle()) {
        let rows: Vec<_> =
            graph(shape, vertices, edges, 1 << (3 * shape + 6), shape).into_iter().map(scatter).collect();
        let report = Run { width, ..Run::new(Strategy::Auto, 48 << 10) }.check(&rows, vertices).unwrap();
        let giant = report.phases.iter().find(|phase| phase.name == "giant");
        match shape {
            0 => assert!(giant.is_some_and(|giant| giant.edges < edges / 4), "{:?}", report.phases),
            // With no giant, the rest does not fit either.
            4 | 5 => assert!(giant.is_some() && count_phases(&report, "sweep") == 2, "shape {shape}"),
            _ => {}
        }
    }
}

#[test]
fn sweep_hands_over_to_boruvka_and_then_the_named_kernel() {
    on_every_shape(
        Run { kernel: Kernel::Kruskal, ..Run::new(Strategy::Auto, 48 << 10) },
        9000,
        16_000,
        |shape, report| {
            assert_eq!((report.strategy, report.kernel), (Strategy::Sweep, Some(Kernel::Kruskal)));
            assert!(count_phases(report, "kernel") == 1 && (shape > 0 || count_phases(report, "boruvka") > 0));
        },
    );
}

#[test]
fn sweep_keeps_to_its_bound_on_inspections() {
    // The bound is on the mean, and one run on a star can be far from it.
    const SEEDS: u64 = 8;
    let (vertices, edges) = (6000, 12_000);
    for shape in [0, 2, 3, 4, 7, 8] {
        // Scattered ids, so that the sweep gets all the edges and not what blocks leave of them.
        let scatter = |(u, v, weight): Row| (u * 2011 % vertices, v * 2011 % vertices, weight);
        let rows: Vec<_> = graph(shape, vertices, edges, 1000, shape).into_iter().map(scatter).collect();
        let inspected = (0..SEEDS).map(|seed| {
            let report = Run { seed, ..Run::new(Strategy::Sweep, 1 << 20) }.check(&rows, vertices).unwrap();
            report.phases.iter().find_map(|phase| phase.inspected_edges).unwrap()
        });
        // With ample memory, it keeps half the vertices.
        let (mean, bound) = (inspected.sum::<u64>() as f64 / SEEDS as f64, 2.0 * edges as f64 * 2f64.ln());
        assert!(mean <= bound && mean > bound / 4.0, "shape {shape}: {mean} inspections, bound {bound}");
    }
}

#[test]
fn a_strategy_that_does_not_fit_names_the_least_budget_that_works() {
    let (vertices, rows) = (3_000_000, graph(0, 3_000_000, 500, 1000, 1));
    let folder = tempfile::tempdir().unwrap();
    let (path, records): (_, Vec<_>) =
        (folder.path().join("graph.bin"), rows.iter().map(|row| [row.0, row.1, row.2 as u64]).collect());
    std::fs::write(&path, bytemuck::cast_slice(&records)).unwrap();
    let read = ReadOptions { record: "u64,u64,u64".parse().ok(), vertex_count: Some(vertices), ..Default::default() };
    for strategy in [Strategy::Memory, Strategy::Stream, Strategy::Filter, Strategy::Sort, Strategy::Boruvka] {
        let solve = |mib: u64| {
            let options = Options { strategy, memory: Some(mib << 20), threads: Some(2), ..Options::default() };
            crate::solve(
                Input::files([&path]).with_options(read.clone()),
                Output::file(folder.path().join("f.tsv")),
                &options,
            )
        };
        let message = solve(16).unwrap_err().to_string();
        let named = message.split_once("needs --memory ").and_then(|(_, rest)| rest.split_once('M')).expect(&message).0;
        let least: u64 = named.parse().unwrap();
        assert_eq!(solve(least).unwrap().forest_edges, oracle(&rows, vertices, false).len() as u64, "{strategy}");
        assert_eq!(
            solve(least * 19 / 20 - 1).unwrap_err().kind(),
            ErrorKind::Memory,
            "{strategy} in much less than {least}M"
        );
    }
}

/// Every shape of `generate`, with vertices that fit the budget and with vertices that do not, under every strategy
/// that fits. docs/design.md lists the exceptions.
#[test]
fn the_plan_is_within_three_tenths_of_the_counted_io() {
    let (folder, record) = (tempfile::tempdir().unwrap(), "u32,u32,u32".parse().unwrap());
    let (path, mut tried, mut misses) = (folder.path().join("graph.bin"), BTreeSet::new(), Vec::new());
    let moved = |io: IoCounts| (io.input_read_bytes + io.scratch_read_bytes + io.scratch_written_bytes) as f64;
    let shapes = [Shape::Random, Shape::Rmat, Shape::Grid, Shape::Geometric, Shape::Complete];
    for (shape, (vertices, edges)) in
        shapes.into_iter().flat_map(|shape| [(shape, (8000, 100_000)), (shape, (60_000, 120_000))])
    {
        let (vertices, edges) = match shape {
            Shape::Complete => (if vertices == 8000 { 300 } else { 450 }, None),
            Shape::Grid => (vertices, None),
            _ => (vertices, Some(edges)),
        };
        Generator { edges, ..Generator::new(shape, vertices) }.write(Output::file(&path).with_record(record)).unwrap();
        let options = ReadOptions { record: Some(record), vertex_count: Some(vertices), ..ReadOptions::default() };
        let input = || Input::files([&path]).with_options(options.clone());
        let setup = |strategy| {
            Setup::with_storage(&Options { strategy, ..Options::default() }, Storage::for_tests(256 << 10, 2))
        };
        let chosen = plan_with(input(), &setup(Strategy::Auto), Default::default()).unwrap();
        assert_eq!(
            chosen.strategy,
            solve_with(input(), Output::file(folder.path().join("forest.tsv")), &setup(Strategy::Auto))
                .unwrap()
                .strategy
        );
        for alternative in chosen.alternatives {
            let (strategy, Some(planned)) = (alternative.strategy, alternative.io_bytes) else { continue };
            let report = solve_with(input(), Output::file(folder.path().join("forest.tsv")), &setup(strategy)).unwrap();
            let ratio = planned as f64 / moved(report.io);
            tried.insert(strategy.name());
            let is_exception = match shape {
                Shape::Grid | Shape::Geometric => matches!(strategy, Strategy::Filter | Strategy::Boruvka),
                Shape::Complete => strategy == Strategy::Sweep,
                _ => false,
            };
            if !(if is_exception { 0.5 } else { 0.7 }..1.3).contains(&ratio) {
                misses.push(format!("{shape:?} of {vertices}, {strategy}: {ratio:.2}"));
            }
        }
    }
    assert!(misses.is_empty() && tried.len() >= 5, "{misses:#?} {tried:?}");
}

#[test]
fn only_the_default_kernel_is_spared_the_entries_of_a_matrix() {
    const SIZE: u64 = 300;
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let path = folder.path().join("distances.txt");
    let row = |row: u64| (0..row).fold(format!("\ns{row}"), |line, _| format!("{line}\t{}", rng.u16(1..)));
    std::fs::write(&path, SIZE.to_string() + &(0..SIZE).map(row).collect::<String>()).unwrap();
    let totals = [Kernel::Auto, Kernel::ReverseDelete].map(|kernel| {
        let setup = || Setup::with_storage(&Options { kernel, ..Options::default() }, Storage::for_tests(1 << 20, 2));
        let report = solve_with(Input::files([&path]), Output::visit(|_| Ok(())), &setup()).unwrap();
        let plan = plan_with(Input::files([&path]), &setup(), Default::default()).unwrap();
        assert_eq!([report.input_edges, plan.input_edges], [SIZE * (SIZE - 1) / 2; 2]);
        assert_eq!([report.io, plan.io].map(|io| io.scratch_written_bytes == 0), [kernel == Kernel::Auto; 2]);
        assert!(kernel == Kernel::Auto || report.kernel_counters["edges_examined"] > SIZE, "{report:?}");
        report.total_weight
    });
    assert_eq!(totals[0], totals[1]);
}

#[test]
fn a_named_kernel_gets_the_edges_of_text_that_outgrows_memory() {
    let (rows, folder) = (graph(0, 200, 30_000, 1 << 20, 1), tempfile::tempdir().unwrap());
    let path = folder.path().join("edges.tsv");
    std::fs::write(&path, rows.iter().map(|(u, v, weight)| format!("{u}\t{v}\t{weight}\n")).collect::<String>())
        .unwrap();
    for (strategy, kernel) in
        [Strategy::Auto, Strategy::Stream].into_iter().flat_map(|s| [(s, Kernel::Auto), (s, Kernel::ReverseDelete)])
    {
        let setup = || {
            Setup::with_storage(&Options { strategy, kernel, ..Options::default() }, Storage::for_tests(256 << 10, 2))
        };
        let report = solve_with(Input::files([&path]), Output::visit(|_| Ok(())), &setup()).unwrap();
        let weight = oracle(&rows, 200, false).iter().map(|edge| i128::from(edge.2)).sum();
        assert_eq!(
            (report.total_weight, report.strategy),
            (Total::Integer(weight), plan_with(Input::files([&path]), &setup(), Default::default()).unwrap().strategy)
        );
        // Only the default kernel may sparsify the rows, which needs no scratch space.
        assert_eq!(report.io.scratch_written_bytes == 0, kernel == Kernel::Auto);
        if kernel != Kernel::Auto {
            // A finished forest would have no edge on a cycle for this kernel to examine.
            let before_kernel = report.phases.iter().rev().find(|phase| matches!(phase.name, "load" | "read")).unwrap();
            assert!(
                before_kernel.edges > 2 * before_kernel.vertices && report.kernel_counters["edges_examined"] > 200,
                "{report:?}"
            );
        }
    }
}

#[test]
fn any_count_of_vertices_can_be_declared() {
    for count in [1 << 62, u64::MAX] {
        let rows = [(0, count - 1, 5), (7, 0, 2), (7, count - 1, 3)];
        let input =
            Input::slice(&rows).with_options(ReadOptions { vertex_count: Some(count), ..ReadOptions::default() });
        let setup = Setup::with_storage(&Options::default(), Storage::for_tests(1 << 20, 2));
        let report = solve_with(input, Output::visit(|_| Ok(())), &setup).unwrap();
        assert_eq!((report.components, report.total_weight), (count - 2, Total::Integer(5)));
    }
}
