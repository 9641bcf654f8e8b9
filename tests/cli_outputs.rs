//! The output formats, `convert`, `extract` and `--vertices`, through the built program.
#![cfg(feature = "cli")]

#[allow(dead_code)]
mod common;

use std::fs;

use common::Folder;

#[test]
fn numbered_formats_say_how_they_change_a_graph() {
    let files =
        [("a.txt", "1 2 5\n3 2 4\n4 4 1\n"), ("b.txt", "0 5 0.5\n"), ("n.txt", "x y 1\n"), ("s.txt", "-1 2 1\n")];
    let folder = Folder::with(&files);
    assert_eq!(folder.run("solve a.txt -q -o f.mtx").succeeds().err, "");
    assert_eq!(folder.text("f.mtx"), "%%MatrixMarket matrix coordinate integer symmetric\n4 4 2\n3 2 4\n2 1 5\n");
    assert_eq!(
        folder.run("convert a.txt -q --output-format gr").succeeds().out,
        "p sp 4 3\na 1 2 5\na 3 2 4\na 4 4 1\n"
    );
    for command in ["solve", "convert"] {
        folder.run(&format!("{command} b.txt -o f.gr")).ends(0, &["1 was added", "the 4 ids", "decimals"]);
        assert!(folder.text("f.gr").ends_with("\np sp 6 1\na 1 6 0.5\n"));
        folder.run(&format!("{command} n.txt -o n.mtx")).ends(2, &["n.mtx", "names", ".spw"]);
        folder.run(&format!("{command} s.txt -o n.gr")).ends(2, &["negative"]);
    }
    assert!(!folder.path("n.mtx").exists());
    folder.run("generate grid -n 9 -o g.mtx").succeeds();
    assert!(folder.text("g.mtx").contains("\n9 9 12\n"));
}

#[test]
fn convert_keeps_every_edge_and_warns_of_lost_vertices() {
    let folder = Folder::with(&[("g.gr", "p sp 6 4\na 2 1 3\na 1 2 3\na 3 3 -1\na 2 4 9007199254740993\n")]);
    let edges = "2\t1\t3\n1\t2\t3\n3\t3\t-1\n2\t4\t9007199254740993\n";
    let endings = ["spw", "spw.gz", "mtx", "gr", "csv", "parquet"];
    for ending in endings.into_iter().filter(|&ending| cfg!(feature = "parquet") || ending != "parquet") {
        let keeps = !["csv", "parquet"].contains(&ending);
        let run = folder.run(&format!("convert g.gr -o copy.{ending}")).succeeds();
        assert_eq!(run.err.contains("2 vertices that have no edge"), !keeps, "{ending}");
        assert_eq!(folder.run(&format!("convert copy.{ending}")).succeeds().out, edges);
        folder.run(&format!("solve copy.{ending} --report r.json")).succeeds();
        assert_eq!(folder.json("r.json")["vertices"], if keeps { 6 } else { 4 });
    }
    folder.run("convert g.gr -o g.gr").ends(2, &["also an input"]);
}

#[test]
fn converted_parts_join_as_their_text_does() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut part = |id: fn(u32) -> String, fraction: &str| -> String {
        (0..30_000)
            .map(|_| format!("{}\t{}\t{}{fraction}\n", id(random.u32(..900)), id(random.u32(..900)), random.i8(..)))
            .collect()
    };
    let numbers = part(|id| id.to_string(), "");
    let names = part(|id| if id < 800 { id.to_string() } else { format!("0{id}") }, ".0");
    let folder = Folder::with(&[("a.tsv", &numbers), ("b.tsv", &names)]);
    let expected = folder.run("solve a.tsv b.tsv").succeeds().out;
    let script =
        "spanwood convert a.tsv -o a.spw && spanwood convert b.tsv --output-format spw | spanwood solve a.spw -";
    assert_eq!(folder.shell(script).succeeds().out, expected);
    assert_eq!(folder.run("convert a.spw --memory 16M").succeeds().out, numbers);
}

#[test]
fn a_saved_forest_is_updated_only_in_its_own_direction() {
    let folder = Folder::with(&[("old.txt", "1 2 5\n2 3 1\n1 3 4\n4 4 0\n"), ("new.txt", "3 2 9\n7 1 2\n")]);
    folder.run("solve old.txt --maximum -o max.spw").succeeds();
    folder.run("solve old.txt -o min.spw").succeeds();
    folder.run("solve old.txt new.txt --maximum -o all.spw").succeeds();
    folder.run("solve max.spw new.txt --maximum -o updated.spw").succeeds();
    assert_eq!(fs::read(folder.path("all.spw")).unwrap(), fs::read(folder.path("updated.spw")).unwrap());
    folder.run("convert max.spw -o copy.spw").succeeds();
    for command in ["solve max.spw", "solve copy.spw", "plan max.spw"] {
        folder.run(&format!("{command} new.txt")).ends(2, &["maximum forest", "give --maximum"]);
    }
    folder.run("solve min.spw new.txt --maximum").ends(2, &["min.spw", "leave out --maximum"]);
    folder.run("convert min.spw max.spw").ends(2, &["do not mix"]);
    folder.run("verify old.txt --forest min.spw").succeeds();
    folder.run("solve old.txt --format spw").ends(2, &["not a .spw file"]);
}

#[test]
fn listed_vertices_count_for_every_kind_of_input() {
    let folder = Folder::with(&[
        ("g.txt", "1 2 5\n"),
        ("g.gr", "p sp 2 1\na 1 2 5\n"),
        ("v.txt", "# all of them\n2\n9\n\n9\n"),
        ("v.csv", "Id,Label\n9,x\n\"a,b\",y\n"),
    ]);
    folder.run("convert g.txt -o g.bin --output-record u32,u32,u32").succeeds();
    for input in ["g.txt", "g.gr", "g.bin --record u32,u32,u32"] {
        folder.run(&format!("solve {input} --vertices v.txt -o f.spw")).ends(0, &["3 vertices"]);
        assert_eq!(folder.run("cluster f.spw").out, "1\t1\n2\t1\n9\t9\n");
    }
    assert_eq!(folder.run("cluster g.txt --vertices v.csv").out, "1\t1\n2\t1\n9\t9\na,b\ta,b\n");
    folder.run("solve g.txt --vertices v.txt --vertex-count 5").ends(2, &["v.txt, line 3"]);
    folder.run("solve g.txt --vertices v.txt -o v.txt").ends(2, &["also an input"]);
    folder.run("solve g.txt --vertices f.spw").ends(2, &["one vertex a line"]);
}

#[test]
fn extract_copies_the_first_row_of_each_forest_edge() {
    let rows = [
        "\"note\",source,target,weight\r\n",
        "heavier,b,a,7\r\n",
        "\"first,\nof two\",b,a,2.50\r\n",
        "second,a,b,2.5\r\n",
        "loop,c,c,0\r\n",
        "padded, c ,b,1\r\n",
    ];
    let folder =
        Folder::with(&[("g.csv", &rows.concat()), ("other.tsv", "a\tb\t3\n"), ("g.gr", "p sp 2 1\na 1 2 5\n")]);
    let expected = [rows[0], rows[2], rows[5]].concat().replace('\r', "");
    for forest in ["f.spw", "f.tsv"] {
        folder.run(&format!("solve g.csv -o {forest}")).succeeds();
        assert_eq!(folder.shell(&format!("cat g.csv | spanwood extract - --forest {forest}")).succeeds().out, expected);
    }
    folder.run("extract g.csv --forest other.tsv -o x.csv").ends(2, &["no row", "(\"a\", \"b\", weight 3)"]);
    assert!(!folder.path("x.csv").exists());
    folder.run("extract other.tsv --forest other.tsv -o x.csv").succeeds();
    assert_eq!(folder.text("x.csv"), "a,b,3\n");
    folder.run("extract g.csv other.tsv --forest f.spw").ends(2, &["differ in their columns"]);
    folder.run("extract g.gr --forest g.gr").ends(2, &["edge lists"]);
}

#[test]
fn extract_keeps_rows_and_edges_in_step_over_many_batches() {
    let row = |i: u32| format!("{} {} {} row{i}\n", i % 5000, i % 5000 + 1, 9 - i / 5000 % 3);
    let folder = Folder::with(&[("g.txt", &(0..40_000).map(row).collect::<String>())]);
    let script = "spanwood solve g.txt --weight 3 | spanwood extract g.txt --weight 3 --forest - --memory 16M";
    assert_eq!(folder.shell(script).succeeds().out, (10_000..15_000).map(row).collect::<String>());
}

#[test]
fn formulas_are_written_exactly_unless_marked_as_text() {
    let folder = Folder::with(&[("g.csv", "source,target,weight\n=1+1,-5,-2\n")]);
    for (command, exact) in [
        ("solve", "-5,=1+1,-2"),
        ("convert", "=1+1,-5,-2"),
        ("cluster", "=1+1,-5"),
        ("extract --forest g.csv", "=1+1,-5,-2"),
    ] {
        folder.run(&format!("{command} g.csv -o a.csv")).ends(0, &["\"=1+1\"", "--spreadsheet"]);
        assert_eq!(folder.text("a.csv").lines().last(), Some(exact));
        assert_eq!(folder.run(&format!("{command} g.csv -q -o b.csv --spreadsheet")).succeeds().err, "");
        assert_eq!(folder.text("b.csv"), folder.text("a.csv").replace('=', "'="));
    }
}

#[test]
fn a_bad_argument_is_quoted_without_its_control_characters() {
    let run = Folder::with(&[]).run("cluster f --threshold a\u{7}\u{9b}\u{1b}[2J").ends(2, &["--threshold"]);
    assert!(!run.err.contains(|c: char| c.is_control() && c != '\n'), "{:?}", run.err);
}
