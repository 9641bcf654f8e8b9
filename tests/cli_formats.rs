//! Text formats, as the program reads them from named files and from pipes.
#![cfg(feature = "cli")]

#[allow(dead_code, reason = "each test program uses a part of it")]
mod common;

use common::Folder;

#[test]
fn every_text_format_gives_the_same_forest() {
    let files = [
        ("g.txt", "1 2 5\n2 3 1\n1 3 9\n"),
        ("g.graph", "3 3 1\n2 5 3 9\n1 5 3 1\n1 9 2 1\n"),
        ("g.mtx", "%%MatrixMarket matrix array integer symmetric\n3 3\n0\n5\n9\n0\n1\n0\n"),
        ("g.dist", "3\n1 0 5 9\n2 5 0 1\n3 9 1 0\n"),
        ("g.pbbs", "WeightedEdgeArray\n1 2 5\n2 3 1\n1 3 9\n"),
    ];
    let folder = Folder::with(&files);
    for ((name, _), format) in files.into_iter().zip(["edge list", "METIS", "array", "PHYLIP", "PBBS"]) {
        for run in [folder.run(&format!("solve {name}")), folder.shell(&format!("cat {name} | spanwood solve -"))] {
            assert_eq!(run.ends(0, &[format]).out, "2\t3\t1\n1\t2\t5\n", "{name}");
        }
    }
}

#[test]
fn a_name_settles_only_what_the_content_leaves_open() {
    let square = "4 4\n2 4\n1 3\n2 4\n1 3\n";
    let folder =
        Folder::with(&[("c.graph", square), ("c.txt", square), ("e.graph", "1 2\n2 3\n"), ("l.graph", "2 0\n\n\n")]);
    assert_eq!(folder.run("solve c.graph").ends(0, &["METIS"]).out, "1\t2\t1\n1\t4\t1\n2\t3\t1\n");
    folder.run("solve c.txt").ends(2, &["--format metis"]);
    folder.run("solve c.txt --format metis").succeeds();
    assert_eq!(folder.run("solve e.graph").ends(0, &["edge list"]).out, "1\t2\t1\n2\t3\t1\n");
    assert_eq!(folder.run("solve l.graph").ends(0, &["METIS"]).out, "");
}

#[test]
fn an_upper_triangle_needs_a_file() {
    let folder = Folder::with(&[("u.phy", "3\nA 5 9\nB 1\nC\n")]);
    assert_eq!(folder.run("solve u.phy").ends(0, &["upper triangle"]).out, "B\tC\t1\nA\tB\t5\n");
    assert_eq!(folder.shell("cat u.phy | spanwood solve -").ends(2, &["save it as a file"]).out, "");
}

#[test]
fn a_saved_forest_reads_back_whatever_its_first_name() {
    for name in ["*Vertices", "p sp 2 1", "sep=,", "sep=;", "EdgeArray", "<?xml", "graph {", "%%MatrixMarket", "a,"] {
        let folder = Folder::with(&[("g.csv", &format!("source,target,weight\n\"{name}\",z,1\n"))]);
        let forest = folder.run("solve g.csv").succeeds().out;
        assert!(forest.contains(name));
        assert_eq!(folder.shell("spanwood solve g.csv -o f.tsv && spanwood solve f.tsv").succeeds().out, forest);
    }
}
