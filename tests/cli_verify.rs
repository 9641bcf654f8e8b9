//! `verify` against an oracle that works by Kruskal's algorithm, and on files as other programs save them.
#![cfg(feature = "cli")]

#[allow(dead_code)]
mod common;

use std::collections::BTreeSet;

use common::Folder;
use fastrand::Rng;
use petgraph::unionfind::UnionFind;
use spanwood::{FaultKind, Input, Options, Vertex, Weight};

type Edge = (usize, usize, i64);

/// The edges that join two trees, in the order given.
fn greedy(vertices: usize, edges: &[Edge]) -> Vec<Edge> {
    let mut sets = UnionFind::new(vertices);
    edges.iter().copied().filter(|&(u, v, _)| sets.union(u, v)).collect()
}

/// A best forest, with ties broken by the order of `edges`.
fn kruskal(vertices: usize, edges: &[Edge], maximum: bool) -> Vec<Edge> {
    let mut sorted = edges.to_vec();
    sorted.sort_by_key(|edge| if maximum { !edge.2 } else { edge.2 });
    greedy(vertices, &sorted)
}

fn ordered(&(u, v, weight): &Edge) -> Edge {
    (u.min(v), u.max(v), weight)
}

/// The faults of `forest` that are gravest.
fn oracle(vertices: usize, graph: &[Edge], forest: &[Edge], maximum: bool) -> Vec<FaultKind> {
    let known: BTreeSet<_> = graph.iter().map(ordered).collect();
    let unknown = forest.iter().map(ordered).filter(|edge| !known.contains(edge));
    let paired = |(u, v, _)| known.range((u, v, i64::MIN)..=(u, v, i64::MAX)).next().is_some();
    let unknown: Vec<_> =
        unknown.map(|edge| if paired(edge) { FaultKind::WrongWeight } else { FaultKind::ForeignEdge }).collect();
    let best = kruskal(vertices, graph, maximum);
    let total = |edges: &[Edge]| edges.iter().map(|edge| i128::from(edge.2)).sum::<i128>();
    match () {
        () if greedy(vertices, forest).len() < forest.len() => vec![FaultKind::Cycle],
        () if !unknown.is_empty() => unknown,
        () if forest.len() < best.len() => vec![FaultKind::NotSpanning],
        () if total(forest) != total(&best) => vec![FaultKind::NotOptimal],
        () => vec![],
    }
}

/// Ids that are in a row, nearly so, scattered, huge, negative, names, or some of each.
fn id(style: u64, v: usize, names: &[String]) -> Vertex<'_> {
    match (style, v as u64) {
        (0, v) => Vertex::Unsigned(v + 1),
        (1, v) => Vertex::Unsigned(3 * v + v % 2),
        (2, v) => Vertex::Unsigned(v * 100_003),
        (3, v) => Vertex::Unsigned(u64::MAX - v * v),
        (4, v) => Vertex::Signed(5 - v as i64),
        (6, v) if v % 9 != 8 => Vertex::Unsigned(v),
        _ => Vertex::Name(&names[v]),
    }
}

fn mutate(random: &mut Rng, vertices: usize, graph: &[Edge], forest: &mut Vec<Edge>) {
    let (at, other) = (random.usize(..forest.len()), graph[random.usize(..graph.len())]);
    match random.u32(..8) {
        0 => drop(forest.swap_remove(at)),
        1 => forest.push(other),
        2 => forest[at].2 ^= 1,
        3 => forest[at].1 = random.usize(..vertices),
        4 => forest[at] = other,
        5 | 6 => *forest = greedy(vertices, &[&[other], &forest[..]].concat()),
        _ => {}
    }
}

#[test]
fn the_verdict_and_its_witness_agree_with_an_oracle() {
    let (mut seen, mut options) = (BTreeSet::new(), Options::default());
    (options.memory, options.threads) = (Some(16 << 20), Some(1));
    for seed in 0..700 {
        let mut random = Rng::with_seed(seed);
        let vertices = random.usize(2..if seed % 10 == 0 { 1500 } else { 60 });
        let weights: &[i64] = match random.u32(..4) {
            0 => &[0, 1],
            1 => &[i64::MIN, -1, i64::MAX - 1, i64::MAX],
            _ => &[],
        };
        let edge = |_| {
            let weight = random.choice(weights).copied().unwrap_or_else(|| random.i64(-5..5000));
            (random.usize(..vertices), random.usize(..vertices), weight)
        };
        let graph: Vec<Edge> = (0..vertices * [1, 2, 8][seed as usize % 3] / 2).map(edge).collect();
        options.maximum = random.bool();
        let mut forest = kruskal(vertices, &graph, options.maximum);
        if !forest.is_empty() {
            mutate(&mut random, vertices, &graph, &mut forest);
        }
        random.shuffle(&mut forest);
        forest.iter_mut().step_by(2).for_each(|edge| *edge = (edge.1, edge.0, edge.2));

        let names: Vec<_> = (0..vertices).map(|v| format!("é{v}")).collect();
        let id = |v| id(seed % 7, v, &names);
        let spell = |edges: &[Edge]| Input::edges(edges.iter().map(|&(u, v, w)| (id(u), id(v), w)).collect::<Vec<_>>());
        let verdict = spanwood::verify(spell(&graph), spell(&forest), &options).unwrap();
        let expected = oracle(vertices, &graph, &forest, options.maximum);
        seen.insert(format!("{:?}", expected.first()));
        let Some(fault) = verdict.fault else {
            assert_eq!((expected, verdict.input_edges), (vec![], graph.len() as u64), "seed {seed}");
            continue;
        };
        assert!(expected.contains(&fault.kind()), "seed {seed}: {fault}, but expected {expected:?}");

        let (source, target, Weight::Integer(weight)) = fault.witness() else { panic!("seed {seed}: {fault}") };
        let number = |text| (0..vertices).find(|&v| id(v).to_string() == text).unwrap();
        let witness = ordered(&(number(source), number(target), weight));
        let among = |edges: &[Edge]| edges.iter().position(|edge| ordered(edge) == witness);
        let joins =
            |edges: &[Edge]| greedy(vertices, &[edges, &[witness]].concat()).len() > greedy(vertices, edges).len();
        let holds = match fault.kind() {
            FaultKind::Cycle => {
                forest.remove(among(&forest).unwrap());
                !joins(&forest)
            }
            FaultKind::NotSpanning => among(&graph).is_some() && joins(&forest),
            FaultKind::NotOptimal => {
                forest.retain(|edge| if options.maximum { edge.2 >= weight } else { edge.2 <= weight });
                among(&graph).is_some() && joins(&forest)
            }
            _ => among(&forest).is_some() && among(&graph).is_none(),
        };
        assert!(holds, "seed {seed}: {fault}");
    }
    assert_eq!(seen.len(), 6, "{seen:?}");
}

const SQUARE: &str = "1\t2\t1\n2\t3\t1\n1\t3\t1\n3\t4\t2\n1\t4\t3\n9\t9\t0\n";

#[track_caller]
fn check(graph: &str, forest: &str, options: &str, status: i32, words: &[&str]) {
    Folder::with(&[("g", graph), ("f", forest)]).run(&format!("verify g --forest f {options}")).ends(status, words);
}

#[test]
fn each_fault_names_its_witness() {
    let fails = |forest, words| check(SQUARE, forest, "-q", 1, words);
    fails("1 2 1\n2 3 1\n3 1 1\n", &["(2, 3, weight 1) closes a cycle"]);
    fails("1 2 1\n2 3 1\n2 4 2\n", &["(2, 4, weight 2) is not in the input"]);
    fails("1 2 1\n2 3 1\n3 4 2.5\n", &["(3, 4, weight 2.5) is in the input only with another weight"]);
    fails("1 2 1\n2 3 1\n", &["not spanning", "(3, 4, weight 2)"]);
    fails("", &["not spanning", "(1, 2, weight 1)"]);
    fails("1 2 1\n2 3 1\n4 1 3\n", &["not minimum", "(3, 4, weight 2) is lighter than (1, 4, weight 3)"]);
    check(SQUARE, "1 2 1\n2 3 1\n3 4 2\n", "--maximum", 1, &["not maximum", "(1, 4, weight 3) is heavier"]);
    check("a\u{1b}[2J,b,1\n", "", "", 1, &["(\"a\\u{1b}[2J\", \"b\", weight 1)"]);
}

#[test]
fn other_programs_spellings_pass() {
    let passes = |graph, forest, options| check(graph, forest, options, 0, &[]);
    passes(SQUARE, "u,v,w\r\n4,3,2.0\r\n3,1,1e0\r\n3,2,1\r\n", "");
    passes(SQUARE, "%%MatrixMarket matrix coordinate real general\n9 9 3\n1 2 1\n2 3 1\n4 3 2\n", "");
    passes(SQUARE, "1 2 {'weight': 1}\n1 3 {'weight': 1}\n3 4 {'weight': 2}\n", "");
    passes(SQUARE, "4 3 5\n1 2 5\n2 3 5\n", "--unweighted");
    passes("1 2 7\n2 3 7\n3 4 7\n4 2 7\n", "4 2\n1 2\n2 3\n", "--unweighted");
    passes("1 2 1.0\n2 3 -0.0\n1 3 inf\n3 4 inf\n", "1 2 1\n2 3 0\n3 4 Infinity\n", "");
    passes("1 2 1\n2 -3 1\n007 007 1\n", "1 2 1\n-3 2 1\n", "");
    passes("1 1 5\n", "", "");
    passes("", "source,target,weight\n", "");
    let (roads, columns) = ("km,x,y,toll\n1,a,b,9\n2,b,c,8\n3,a,c,7\n", "--source x --target y --weight km");
    passes(roads, "source,target,weight\nb,a,1\nb,c,2\n", columns);
    passes(roads, "km,x,y,toll\n1,a,b,9\n2,b,c,8\n", columns);
    passes(roads, "a\tb\t1\nb\tc\t2\n", "--source 2 --target 3 --weight 1 --delimiter comma --header");
    check("7 2 1\n", "007 2 1\n", "", 1, &["is not in the input"]);
    check("-1 2 1\n", "18446744073709551615 2 1\n", "", 1, &["is not in the input"]);
}

#[test]
fn large_integers_are_rounded_only_in_a_column_of_decimals() {
    let graph = "1 2 9007199254740993\n";
    let folder = Folder::with(&[("g", graph), ("half", "1 1 0.5\n"), ("f", "1 2 9007199254740992.0\n")]);
    folder.run("verify g --forest f").ends(1, &["another weight"]);
    folder.run("verify g half --forest f").succeeds();
    check("1 2 9007199254740993\n1 2 9007199254740992\n", graph, "", 1, &["not minimum"]);
}

#[test]
fn raw_graphs_take_raw_and_text_forests_from_files_and_pipes() {
    let folder = Folder::with(&[]);
    let graph = "g.bin --record u32,u32,f32";
    folder.run("generate rmat -n 20000 -m 100000 --record u32,u32,f32 -o g.bin").succeeds();
    folder.run(&format!("solve {graph} -o f.bin")).succeeds();
    let run =
        folder.run(&format!("verify {graph} --forest f.bin --memory 16M --threads 3")).ends(0, &["100,000 edges"]);
    assert!(run.out.starts_with("ok"), "{}", run.out);
    folder.shell(&format!("spanwood solve {graph} | spanwood verify {graph} --forest -")).succeeds();
    folder
        .shell("cat g.bin | spanwood verify - --record u32,u32,f32 --forest f.bin --maximum")
        .ends(1, &["not maximum"]);
    folder.shell(&format!("spanwood verify {graph} --forest - --forest-record u32,u32,f32 < f.bin")).succeeds();
    folder.run("verify - --forest f.bin").ends(2, &["--forest-record"]);
    folder.run("verify - --forest -").ends(2, &["standard input"]);
    folder.run("verify absent --forest f.bin").ends(2, &["absent"]);
}

#[test]
fn a_forest_beyond_the_budget_is_checked_and_extracted_from_pipes() {
    let name = |v: u32| format!("{v:x>400}");
    let path: String = (0..30_000).map(|v| format!("{}\t{}\t{v}\n", name(v), name(v + 1))).collect();
    let chord = format!("{}\t{}\t7\n", name(5), name(20_000));
    let folder = Folder::with(&[("f", &path), ("g", &format!("{chord}{path}"))]);
    let in_memory = folder.run("verify g --forest f -q").ends(1, &["weight 7) is lighter than", "weight 19999)"]);
    let on_disk = folder.shell("cat g | spanwood verify - --forest f --memory 16M").ends(1, &["scratch"]);
    assert!(on_disk.err.ends_with(&in_memory.err), "{}", on_disk.err);
    let rows = folder.shell("cat f | spanwood extract g --forest - --memory 16M").ends(0, &["scratch"]);
    assert!(rows.out == path);
    folder.run("verify g --forest f --memory 16M --max-scratch 1M").ends(3, &["--max-scratch"]);
}
