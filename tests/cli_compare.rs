//! `compare`, end to end.
#![cfg(feature = "cli")]

#[allow(dead_code)]
mod common;

use std::ffi::OsString;

use common::{Folder, PROGRAM};
use serde_json::Value;

const TRIANGLE: &str = "source,target,weight\n\"a\tb\",c,1\nc,d,2.5\n\"a\tb\",d,4\n";

fn column<'a>(report: &'a Value, field: &str) -> Vec<&'a Value> {
    report["runs"].as_array().unwrap().iter().map(|run| &run[field]).collect()
}

#[test]
fn every_strategy_that_fits_is_measured_in_every_form() {
    let folder = Folder::with(&[("scratch/.keep", "")]);
    folder.run("generate random -n 3000 -m 30000 --record u32,u32,u32 -o g.bin").succeeds();
    // So many vertices leave only a sweep in the smaller budget.
    let graph = "g.bin --record u32,u32,u32 --vertex-count 4M --scratch scratch";
    let run =
        folder.run(&format!("compare {graph} --memory 200M,16M --report r.json --csv r.csv --html r.html")).succeeds();
    folder.run(&format!("solve {graph} --memory 200M --strategy sort -o /dev/null --report own.json")).succeeds();

    let (report, own) = (folder.json("r.json"), folder.json("own.json"));
    let strategies = ["memory", "sweep", "memory", "stream", "filter", "sort", "boruvka", "sweep"];
    assert_eq!(column(&report, "strategy"), strategies, "{}", run.out);
    assert_eq!(column(&report, "memory_budget_bytes")[1..3], [16 << 20, 200 << 20]);
    assert_eq!(column(&report, "total_weight"), [&own["total_weight"]; 8]);
    assert_eq!(report["runs"][5]["io"]["scratch_written_bytes"], own["io"]["scratch_written_bytes"]);
    assert_eq!((&report["forests_agree"], &report["lower_bound_bytes"]), (&true.into(), &360_000.into()));
    assert_eq!(report["skipped"].as_array().unwrap().len(), 5);
    for words in ["all 8 runs found the same forest", "351.6 KiB of I/O", "Skipped filter at 16.0 MiB: it needs about"]
    {
        assert!(run.out.contains(words), "no {words:?} in: {}", run.out);
    }

    let csv = folder.text("r.csv");
    let rows: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    let cell =
        |row: usize, name| rows[row + 1][rows[0].iter().position(|&own| own == name).unwrap()].parse::<f64>().unwrap();
    assert_eq!(rows.len(), 9);
    for (row, io) in column(&report, "io").into_iter().enumerate() {
        let parts = ["input_read_bytes", "scratch_read_bytes", "scratch_written_bytes"];
        assert_eq!(cell(row, "io_bytes"), parts.iter().map(|part| io[part].as_f64().unwrap()).sum::<f64>());
        assert!((cell(row, "io_ratio") - cell(row, "io_bytes") / cell(0, "io_bytes")).abs() < 1e-3);
        assert!(cell(row, "predicted_io_bytes") >= 360_000.0);
    }
    assert_eq!(folder.text("r.html").matches("<svg").count(), 6);
    assert_eq!(folder.path("scratch").read_dir().unwrap().count(), 1);
    assert_eq!(folder.names(), ["g.bin", "own.json", "r.csv", "r.html", "r.json", "scratch"]);
}

#[test]
fn kernels_are_all_or_those_listed() {
    let folder = Folder::with(&[("g.csv", TRIANGLE)]);
    let report = |options| -> Value {
        serde_json::from_str(&folder.run(&format!("compare g.csv --report - {options}")).succeeds().out).unwrap()
    };
    let listed = report("--kernels kruskal --maximum");
    assert_eq!(column(&listed, "kernel"), ["filter-kruskal", "kruskal"]);
    assert_eq!(column(&listed, "total_weight"), [6.5; 2]);
    let all: Vec<_> = spanwood::Kernel::ALL[1..].iter().map(|kernel| kernel.name()).collect();
    assert_eq!(column(&report("--kernels"), "kernel")[1..], all);
    folder.run("compare g.csv --kernels dijkstra").ends(2, &["dijkstra"]);
}

#[test]
fn a_hopeless_kernel_is_skipped_with_the_reason() {
    let folder = Folder::with(&[]);
    folder.run("generate random -n 600k -m 600k --record u32,u32 -o g.bin").succeeds();
    let run = folder.run("compare g.bin --record u32,u32 --vertex-count 600k --kernels prim-dense").succeeds();
    assert!(run.out.contains("Skipped kernel prim-dense: its time can be quadratic"), "{}", run.out);
}

#[test]
fn a_file_name_stays_text_in_the_page() {
    let name = "<script>&\"\u{1b}.csv";
    let folder = Folder::with(&[(name, "")]);
    folder.run(&format!("compare --memory 16M --kernels kruskal --html page.html -- {name}")).succeeds();
    let page = folder.text("page.html");
    assert!(
        page.contains("&lt;script&gt;&amp;&quot;\\u{1b}.csv") && !page.contains("<script") && !page.contains("NaN")
    );
}

#[test]
fn what_cannot_be_compared_is_refused_and_leaves_nothing() {
    let folder = Folder::with(&[("g.csv", TRIANGLE), ("bad.csv", "1,2,3\n2,3,4\n3,4,x\n")]);
    folder.shell("cat g.csv | spanwood compare - --memory 16M").ends(2, &["save it to a file"]);
    folder.shell("mkfifo pipe && spanwood compare pipe --memory 16M").ends(2, &["save it to a file"]);
    folder.run("compare absent --memory 16M").ends(2, &["absent"]);
    folder.run("compare g.csv").ends(2, &["--memory"]);
    folder.run("compare g.csv --memory 64M,1M").ends(2, &["at least 16M"]);
    folder.run("compare g.csv --memory 16M --csv g.csv").ends(2, &["also an input"]);
    folder.run("compare bad.csv --memory 16M --html page.html").ends(2, &["line 3"]);
    assert_eq!(folder.names(), ["bad.csv", "g.csv", "pipe"]);
}

#[test]
fn forests_that_differ_are_noticed() {
    let folder = Folder::with(&[("g.tsv", "1 2 5\n2 3 5\n1 3 5\n"), ("other.tsv", "1 2 5\n2 3 5\n1 3 6\n")]);
    // The program is started again by a script that swaps the input after the first run, for one of the same total.
    let script =
        format!("\"$0\" \"$@\" && cp '{}' '{}'", folder.path("other.tsv").display(), folder.path("g.tsv").display());
    let restart = ["sh", "-c", &script, PROGRAM].map(OsString::from);
    let args = ["spanwood", "compare", "-q", "--kernels", "kruskal", "--report"].map(OsString::from);
    let paths = ["r.json", "g.tsv"].map(|name| folder.path(name).into_os_string());
    assert_eq!(spanwood::cli::run(args.into_iter().chain(paths), &restart), 1);
    assert_eq!(folder.json("r.json")["forests_agree"], false);
}
