//! `cluster` against the definition of single linkage, through the built program.
#![cfg(feature = "cli")]

#[allow(dead_code)]
mod common;

use common::Folder;

type Edge = (usize, usize, i32);

/// The smallest vertex that each can reach, found by spreading it along the edges until nothing changes.
fn components(vertices: usize, edges: impl Iterator<Item = Edge> + Clone) -> Vec<usize> {
    let mut labels: Vec<_> = (0..vertices).collect();
    while let Some((u, v, _)) = edges.clone().find(|edge| labels[edge.0] != labels[edge.1]) {
        let (low, high) = (labels[u].min(labels[v]), labels[u].max(labels[v]));
        labels.iter_mut().filter(|label| **label == high).for_each(|label| *label = low);
    }
    labels
}

fn column<T: std::str::FromStr<Err: std::fmt::Debug>>(table: &str, column: usize) -> Vec<T> {
    table.lines().map(|line| line.split('\t').nth(column).unwrap().parse().unwrap()).collect()
}

#[test]
fn cuts_and_linkage_agree_with_the_components_of_the_whole_graph() {
    const VERTICES: usize = 150;
    for (seed, flag, sign) in [(1, "", 1), (2, "--maximum", -1), (3, "", 1), (4, "--maximum", -1)] {
        let mut random = fastrand::Rng::with_seed(seed);
        let edges: Vec<Edge> =
            (0..70 * seed).map(|_| (random.usize(..VERTICES), random.usize(..VERTICES), random.i32(-9..9))).collect();
        let text: String = edges.iter().map(|(u, v, weight)| format!("{u} {v} {weight}\n")).collect();
        let folder = Folder::with(&[("g.txt", &text)]);
        folder.run(&format!("solve g.txt --vertex-count {VERTICES} {flag} -o f.spw")).succeeds();
        let at =
            |limit: i32| components(VERTICES, edges.iter().copied().filter(move |edge| sign * edge.2 <= sign * limit));

        let table = folder.run("cluster f.spw --threshold -3,8,0,-3,-10").succeeds().out;
        assert_eq!(column::<usize>(&table, 0), (0..VERTICES).collect::<Vec<_>>());
        for (i, limit) in [-3, 8, 0, -3, -10].into_iter().enumerate() {
            assert_eq!(column::<usize>(&table, i + 1), at(limit), "seed {seed}, threshold {limit}");
        }
        assert_eq!(column::<usize>(&folder.run("cluster f.spw").out, 1), at(sign * 99));
        let count = at(2).iter().enumerate().filter(|(v, label)| v == *label).count();
        assert_eq!(column::<usize>(&folder.run(&format!("cluster f.spw --clusters {count}")).out, 1), at(2));

        let matrix = folder.run("cluster f.spw --linkage").succeeds().out;
        let ([first, second, sizes], heights) =
            ([0, 1, 3].map(|i| column::<usize>(&matrix, i)), column::<f64>(&matrix, 2));
        assert!(heights.len() == VERTICES - 1 && heights[0] == 0.0 && heights.is_sorted());
        let best = edges.iter().filter(|edge| edge.0 != edge.1).map(|edge| sign * edge.2).min().unwrap();
        let (mut members, mut joins): (Vec<_>, _) = ((0..VERTICES).map(|v| vec![v]).collect(), Vec::new());
        for row in 0..heights.len() {
            let [a, b] = [first[row], second[row]].map(|cluster| std::mem::take(&mut members[cluster]));
            assert_eq!(a.len() + b.len(), sizes[row]);
            joins.extend(Some((a[0], b[0], 0)).filter(|_| heights[row] <= f64::from(sign * 2 - best)));
            members.push([a, b].concat());
        }
        assert_eq!(components(VERTICES, joins.iter().copied()), at(2));
    }
}

#[test]
fn an_edge_exactly_at_a_threshold_joins_whatever_its_type() {
    let folder =
        Folder::with(&[("big.txt", "1 2 9007199254740993\n"), ("tenth.txt", "1 2 0.100000001490116119384765625\n")]);
    let second = |args: &str| folder.run(&format!("cluster {args}")).succeeds().out.lines().nth(1).unwrap().to_owned();
    assert_eq!(second("big.txt --threshold 9007199254740992,9007199254740993,9007199254740992.0,inf"), "2\t2\t1\t2\t1");
    folder.run("convert tenth.txt -o f.bin --output-record u32,u32,f32").succeeds();
    assert_eq!(second("f.bin --record u32,u32,f32 --threshold 0.1,0.0999"), "2\t1\t2");
}

#[test]
fn what_cannot_be_done_is_said() {
    let folder = Folder::with(&[
        ("f.txt", "a b 1\nc d 2\n"),
        ("below.txt", "a b 1\nb c -2\n"),
        ("c1.csv", "vertex,component\na,a\n"),
        ("twice.csv", "a,a\na,b\n"),
        ("none.txt", ""),
    ]);
    folder.run("cluster f.txt --clusters 1,3 -o c.csv").ends(0, &["2 separate components", "not 1"]);
    assert_eq!(folder.text("c.csv"), "vertex,clusters_1,clusters_3\na,a,a\nb,a,a\nc,c,c\nd,c,d\n");
    assert_eq!(folder.run("cluster f.txt --linkage").out, "0\t1\t1.0\t2\n2\t3\t2.0\t2\n4\t5\tinf\t4\n");
    assert_eq!(folder.run("cluster none.txt --linkage").succeeds().out, "");
    folder.run("cluster f.txt --clusters 0").ends(2, &["at least 1"]);
    folder.run("cluster f.txt --threshold nan").ends(2, &["a number"]);
    for ending in ["mtx", "spw", "bin", "pdf"] {
        folder.run(&format!("cluster f.txt -o c.{ending}")).ends(2, &["write .csv, .tsv, .txt or .parquet"]);
    }
    for (options, word) in [
        ("--min-cluster-size 5 --threshold 1", "takes no cut"),
        ("--min-samples 3 --clusters 2", "takes no cut"),
        ("--min-cluster-size 5 --maximum", "needs distances"),
        ("--min-cluster-size 1", "at least 2"),
        ("--min-samples 0", "at least 1"),
        ("--linkage --sizes s.csv", "--sizes"),
        ("--sizes s.csv --profile s.csv", "two files"),
        ("--newick f.txt", "also an input"),
        ("--sizes nowhere/s.csv", "cannot write"),
        ("--keep-names absent.csv", "absent.csv"),
        ("--threshold 1,2 --keep-names c1.csv", "a column for each cut"),
    ] {
        folder.run(&format!("cluster f.txt {options}")).ends(2, &[word]);
    }
    folder.run(&format!("cluster f.txt --memory 16M --threshold 0{}", ",1".repeat(999))).ends(3, &["1000 cuts"]);
    folder.run("cluster below.txt --min-samples 3").ends(2, &["\"b\" to \"c\" weighs -2"]);
    folder.run("cluster f.txt --keep-names twice.csv").ends(2, &["twice.csv", "\"a\" has two labels"]);
    folder
        .shell("spanwood solve f.txt --output-format spw | spanwood cluster - --maximum")
        .ends(2, &["minimum forest"]);
}

#[test]
fn a_saved_maximum_forest_is_followed_from_a_pipe_and_in_parts() {
    let folder = Folder::with(&[("g.txt", "a b 9\nb c 1\n"), ("h.txt", "a c 8\nc d 2\n")]);
    folder.run("solve g.txt --maximum -o g.spw").succeeds();
    folder.run("solve h.txt --maximum --output-format spw -o h.gz").succeeds();
    assert_eq!(folder.shell("cat g.spw | spanwood cluster - --threshold 5").succeeds().out, "a\ta\nb\ta\nc\tc\n");
    assert_eq!(folder.run("cluster h.gz g.spw --threshold 5").succeeds().out, "a\ta\nb\ta\nc\ta\nd\td\n");
    folder.run("cluster g.spw --min-cluster-size 2").ends(2, &["maximum forest"]);
}

#[test]
fn a_run_is_planned_and_reported() {
    let folder = Folder::with(&[("g.txt", "a b 1\nb c 3\na c 4\nd e 1\nf f 0\n")]);
    let plan = folder.run("plan g.txt --min-cluster-size 3").succeeds().out;
    assert!(["core distances", "dendrogram", "stable clusters"].iter().all(|step| plan.contains(step)), "{plan}");
    folder.run("cluster g.txt --threshold 1,2.5 --report r.json").succeeds();
    let report: serde_json::Value = serde_json::from_str(&folder.text("r.json")).unwrap();
    let figures = ["vertices", "input_edges", "forest_edges", "forest_threshold"].map(|key| report[key].to_string());
    assert_eq!(figures, ["6", "5", "2", "2.5"]);
    assert_eq!((&report["cuts"][1]["name"], &report["cuts"][1]["clusters"]), (&"threshold_2.5".into(), &4.into()));
}

#[test]
fn an_output_that_fails_leaves_all_older_files() {
    let folder = Folder::with(&[("g.csv", "from,to,weight\na,\"b\tc\",1\n"), ("p.csv", "old"), ("t.nwk", "old")]);
    folder.run("cluster g.csv --profile p.csv --newick t.nwk -o labels.tsv").ends(2, &["write .csv"]);
    assert_eq!([folder.text("p.csv"), folder.text("t.nwk")], ["old", "old"]);
}

#[test]
fn names_are_kept_from_a_file_for_a_spreadsheet_and_only_its_first_row_is_a_header() {
    let folder = Folder::with(&[
        ("g.txt", "=a b 1\ncomponent1 vertex 1\n"),
        ("more.txt", "!a b 1\na vertex 1\n"),
        ("only.csv", "vertex,component\n'=a,'=a\nvertex,component1\n"),
    ]);
    folder.run("cluster g.txt --spreadsheet -o old.csv").succeeds();
    for earlier in ["old.csv", "only.csv"] {
        let labels = folder.run(&format!("cluster g.txt more.txt --keep-names {earlier}")).succeeds().out;
        assert_eq!(column::<String>(&labels, 1), ["=a", "=a", "component1", "=a", "component1", "component1"]);
    }
}

#[test]
fn hdbscan_takes_an_infinite_distance_for_no_edge_in_single_precision_too() {
    let folder = Folder::with(&[("g.txt", "0 1 1\n2 3 1\n4 5 inf\n5 6 inf\n0 2 inf\n")]);
    folder.run("convert g.txt -o g.bin --output-record u32,u32,f32").succeeds();
    for input in ["g.txt", "g.bin --record u32,u32,f32"] {
        folder.run(&format!("cluster {input} --min-cluster-size 2 --report r.json -o labels.tsv")).succeeds();
        assert_eq!(column::<String>(&folder.text("labels.tsv"), 1), ["0", "0", "2", "2", "", "", ""]);
        assert!(folder.text("r.json").contains("\"forest_edges\": 2,"));
    }
}
