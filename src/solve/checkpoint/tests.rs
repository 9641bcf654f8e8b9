//! The stored version 1 samples, resumed by runs whose buffers all have other sizes than those that saved them.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use super::state::SavedRun;
use super::{v1, with_checkpoint};
use crate::settings::Setup;
use crate::storage::checkpoint::Saved;
use crate::{Column, Input, Options, Output, ReadOptions};

macro_rules! sample_tests {
    ($sample:ident) => {
        #[test]
        fn resumes_with_every_size_halved() {
            crate::solve::checkpoint::tests::resume(&$sample, 16 << 20, 0.5, 1);
        }

        #[test]
        fn resumes_with_more_memory_and_threads() {
            crate::solve::checkpoint::tests::resume(&$sample, 40 << 20, 1.0, 3);
        }
    };
}
#[allow(dead_code, reason = "the tests of the command use the rest")]
#[path = "../../../tests/released/samples.rs"]
mod samples;

/// Asserts that `sample` gives the released bytes with this `memory`, with its shares scaled by `size_factor`.
fn resume(sample: &samples::Sample, memory: u64, size_factor: f64, threads: usize) {
    let folder = tempfile::tempdir().unwrap();
    let mut paths = sample.input.write(folder.path());
    sample.unpack(folder.path());
    if let samples::Input::Pipe(_) = sample.input {
        let (pipe, bytes) = (folder.path().join("pipe"), std::fs::read(&paths[0]).unwrap());
        assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        paths = vec![pipe.clone()];
        std::thread::spawn(move || std::fs::write(pipe, bytes));
    }
    let value = |flag: &str| sample.args.split(' ').skip_while(|&word| word != flag).nth(1);
    let column = |flag| value(flag).map(|name| Column::Name(name.to_owned()));
    let read = ReadOptions {
        format: value("--format").map(|name| name.parse().unwrap()).unwrap_or_default(),
        record: sample.input.record().map(|layout| layout.parse().unwrap()),
        source: column("--source"),
        target: column("--target"),
        vertex_count: value("--vertex-count").map(|count| count.parse().unwrap()),
        vertices: value("--vertices").map(|name| folder.path().join(name)),
        skip_nan: sample.args.contains("--skip-nan"),
        unweighted: sample.args.contains("--unweighted"),
        ..ReadOptions::default()
    };
    let options = Options {
        memory: Some(memory),
        threads: Some(threads),
        strategy: value("--strategy").map(|name| name.parse().unwrap()).unwrap_or_default(),
        kernel: value("--kernel").map(|name| name.parse().unwrap()).unwrap_or_default(),
        seed: value("--seed").map_or(0, |seed| seed.parse().unwrap()),
        maximum: sample.args.contains("--maximum"),
        // Direct I/O differs from the sample's in one of the two runs.
        direct_io: threads > 1,
        ..Options::default()
    };
    let set_up = |options: &Options| {
        let mut setup = Setup::new(options)?;
        setup.storage.size_factor = size_factor;
        Ok(setup)
    };
    let (input, output) =
        (Input::files(paths).with_options(read), folder.path().join(value("-o").unwrap_or("forest.tsv")));
    let report = with_checkpoint(
        input,
        Output::file(&output),
        &options,
        &folder.path().join("saved"),
        &set_up,
        crate::solve::run::run,
    );
    assert!(report.unwrap().resumed, "{:?}", options.monitor.take_warnings());
    assert_eq!(crc32fast::hash(&std::fs::read(output).unwrap()), sample.checksum);
}

/// Adds each field and variant in `value` to `names`, as `parent.name`.
fn collect_names(parent: &str, value: &Value, names: &mut BTreeSet<String>) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| collect_names(parent, item, names)),
        Value::Object(fields) => {
            for (name, field) in fields {
                names.insert(format!("{parent}.{name}"));
                collect_names(name, field, names);
            }
        }
        _ => {}
    }
}

/// The samples cover every step, so as version 2 states they show the names that version 2 stores.
#[test]
fn version_2_keeps_its_names() {
    let mut names = BTreeSet::new();
    for sample in samples::SAMPLES {
        let saved = v1::read(sample.state().split_once('\n').unwrap().1.as_bytes(), 0).unwrap();
        let text = serde_json::to_string(&saved).unwrap();
        assert_eq!(serde_json::to_string(&serde_json::from_str::<Saved<SavedRun>>(&text).unwrap()).unwrap(), text);
        collect_names("", &serde_json::from_str(&text).unwrap(), &mut names);
    }
    let listing =
        std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoint-2.txt")).unwrap();
    assert_eq!(
        names.into_iter().collect::<Vec<_>>().join(" "),
        listing.split_whitespace().collect::<Vec<_>>().join(" ")
    );
}

#[test]
fn a_version_1_state_from_the_python_command_is_the_same_run() {
    let state = samples::SAMPLES[0].state();
    let (native, hosted) = (state.split_once('\n').unwrap().1, "\"output=tsv\",\"host=4194304\"");
    let identity = |body: &str| v1::read(body.as_bytes(), 0).unwrap().state.identity;
    assert!(native.contains("\"output=tsv\""), "{}", native.lines().next().unwrap());
    assert_eq!(identity(&native.replace("\"output=tsv\"", hosted)), identity(native));
}
