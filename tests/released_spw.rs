//! `.spw` files that version 0.1.0 wrote open whole, and give the bytes that it gave.
#![cfg(feature = "cli")]

#[allow(dead_code, reason = "each test program uses a part of it")]
mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::Folder;

const FILES: [&str; 3] = ["graph.spw", "minimum.spw", "maximum.spw"];

/// Calls `check` with the path of each sample, and a folder that has a copy of its `.spw` files.
fn for_each_sample(check: impl Fn(&Path, &Folder)) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/spw-1");
    let samples: Vec<PathBuf> = root.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert_eq!(samples.len(), 17);
    for sample in samples {
        let folder = Folder::with(&[]);
        for name in FILES {
            fs::copy(sample.join(name), folder.path(name)).unwrap();
        }
        check(&sample, &folder);
    }
}

#[test]
fn commands_print_what_they_printed() {
    for_each_sample(|sample, folder| {
        let expected = fs::read_to_string(sample.join("expected.txt")).unwrap();
        for section in expected.split("$ ").skip(1) {
            let (command, output) = section.split_once('\n').unwrap();
            assert_eq!(folder.run(command).succeeds().out, output, "{command} in {}", sample.display());
        }
    });
}

/// Text does not show the type of the weights, a vertex without an edge or a forest's direction, but `.spw` does.
#[test]
fn the_same_files_are_written_again() {
    let commands = [
        ("convert graph.spw --output-format spw | spanwood solve -", "minimum.spw"),
        ("solve graph.spw", "minimum.spw"),
        ("solve graph.spw --maximum", "maximum.spw"),
        ("solve minimum.spw", "minimum.spw"),
        ("solve maximum.spw --maximum", "maximum.spw"),
    ];
    for_each_sample(|sample, folder| {
        for (command, expected) in commands {
            folder.shell(&format!("spanwood {command} -o again.spw")).succeeds();
            let [again, expected] = ["again.spw", expected].map(|name| fs::read(folder.path(name)).unwrap());
            assert_eq!(again, expected, "{command} in {}", sample.display());
        }
    });
}

#[test]
fn a_forest_is_refused_in_the_other_direction() {
    for_each_sample(|_, folder| {
        folder.run("solve minimum.spw --maximum").ends(2, &["minimum"]);
        folder.run("solve maximum.spw").ends(2, &["maximum"]);
    });
}
