//! Checkpoints that version 0.1.0 saved in the middle of a run resume, and give the bytes that it gave.
//! tests/data/README.md describes the samples.
#![cfg(feature = "cli")]

#[allow(dead_code, reason = "each test program uses a part of it")]
mod common;
#[path = "released/graphs.rs"]
mod graphs;

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use common::Folder;
use graphs::Graph;
use graphs::Ids::{self, *};
use graphs::Layout::*;
use graphs::Shape::*;
use graphs::Weights::*;

/// The `--memory` with which every sample was saved.
const SAVED_MEMORY: &str = "16M";

struct Sample {
    name: &'static str,
    /// The stage of the strategy at which the state was saved, or its level if no strategy was running.
    saved_in: &'static str,
    input: Input,
    threads: usize,
    /// The CRC-32 of the output of version 0.1.0, run with no checkpoint.
    checksum: u32,
    /// The options of `solve`, but for `--memory`, `--threads` and `--record`.
    args: &'static str,
}

enum Input {
    File(Graph),
    ThreeFiles(Graph),
    Gzip(Graph),
    Pipe(Graph),
    /// Files from tests/data/checkpoint-1/inputs.
    Stored(&'static [&'static str]),
}

const DEFAULT: Graph = Graph {
    vertices: 0,
    rows: 0,
    edge_every: 1,
    shape: Chords,
    ids: Numbers { first: 0, step: 1 },
    weights: Small,
    layout: Csv,
};
const SPARSE: Ids = Numbers { first: 5_000_000_000_000, step: 1 << 32 };
const SPARSE_FROM_NEGATIVE: Ids = Numbers { first: -5_000_000_000_000, step: 1 << 32 };

const WIDENING: Input = Input::ThreeFiles(Graph { vertices: 5000, rows: 60_000, weights: Widening, ..DEFAULT });
const GZIP: Input = Input::Gzip(Graph {
    vertices: 5000,
    rows: 50_000,
    ids: Numbers { first: -2500, step: 1 },
    weights: Signed,
    ..DEFAULT
});
const LATE_NAME: Input =
    Input::File(Graph { vertices: 5000, rows: 50_000, ids: LateName, weights: Missing, ..DEFAULT });
const FOLDING_SIGNED: Input = Input::File(Graph {
    vertices: 3000,
    rows: 380_000,
    ids: Numbers { first: -1500, step: 1 },
    weights: Signed,
    ..DEFAULT
});
const FOLDING_NAMES: Input =
    Input::File(Graph { vertices: 3000, rows: 540_000, ids: Names(0), weights: Decimal, ..DEFAULT });
const FOLDING_SPARSE: Input =
    Input::File(Graph { vertices: 1500, rows: 330_000, ids: SPARSE, layout: Raw("u64,u64,u32"), ..DEFAULT });
const FOLDING_RAW: Input =
    Input::File(Graph { vertices: 20_000, rows: 500_000, edge_every: 10, layout: Raw("u32,u32,f64"), ..DEFAULT });
const OVERFLOWING_NAMES: Input =
    Input::File(Graph { vertices: 20_000, rows: 26_000, shape: Band, ids: Names(400), ..DEFAULT });
const LONG_NAMES: Input =
    Input::File(Graph { vertices: 15_000, rows: 20_000, shape: Band, ids: Names(400), ..DEFAULT });
const MANY_NAMES: Input =
    Input::File(Graph { vertices: 8000, rows: 30_000, ids: Names(120), weights: Decimal, ..DEFAULT });
const SPARSE_SIGNED: Input =
    Input::File(Graph { vertices: 2000, rows: 340_000, ids: SPARSE_FROM_NEGATIVE, weights: Signed, ..DEFAULT });
const MANY_SPARSE: Input = Input::File(Graph {
    vertices: 400_000,
    rows: 400_000,
    shape: Band,
    ids: SPARSE,
    layout: Raw("u64,u64,u32"),
    ..DEFAULT
});
const PARQUET: Input = Input::Stored(&["row-groups.parquet"]);
const SPW: Input = Input::Stored(&["forest.spw", "graph.spw"]);
const PBBS: Input = Input::File(Graph { vertices: 10_000, rows: 40_000, layout: Pbbs, ..DEFAULT });
const PHYLIP: Input = Input::File(Graph { vertices: 220, rows: 0, layout: Phylip, ..DEFAULT });
const METIS: Input = Input::File(Graph { vertices: 10_000, rows: 30_000, layout: Metis, ..DEFAULT });
const DIMACS: Input = Input::ThreeFiles(Graph {
    vertices: 10_000,
    rows: 40_000,
    ids: Numbers { first: 1, step: 1 },
    layout: Dimacs,
    ..DEFAULT
});
const MTX: Input = Input::File(Graph {
    vertices: 10_000,
    rows: 30_000,
    ids: Numbers { first: 1, step: 1 },
    weights: Decimal,
    layout: Mtx,
    ..DEFAULT
});
const UTF16: Input = Input::File(Graph { vertices: 5000, rows: 30_000, ids: Names(0), layout: Utf16, ..DEFAULT });
const LATIN1: Input = Input::File(Graph { vertices: 5000, rows: 30_000, ids: Names(0), layout: Latin1, ..DEFAULT });
const PLAIN: Input = Input::File(Graph { vertices: 5000, rows: 50_000, ..DEFAULT });
const PIPED_GAPS: Input = Input::Pipe(Graph {
    vertices: 5000,
    rows: 30_000,
    ids: Numbers { first: 100, step: 2 },
    weights: Large,
    ..DEFAULT
});
const SMALL_RAW: Input =
    Input::ThreeFiles(Graph { vertices: 5000, rows: 60_000, layout: Raw("u32,u32,f32"), ..DEFAULT });
const DENSE_RAW: Input =
    Input::File(Graph { vertices: 20_000, rows: 1_000_000, edge_every: 20, layout: Raw("u32,u32,f32"), ..DEFAULT });
const SURVEYED: Input = Input::File(Graph {
    vertices: 10_000,
    rows: 500_000,
    edge_every: 20,
    ids: Numbers { first: 7, step: 1 },
    weights: Signed,
    layout: Raw("u64,u64,i64"),
    ..DEFAULT
});
const ROOMY: Input = Input::File(Graph {
    vertices: 20_000,
    rows: 320_000,
    ids: Numbers { first: 0, step: 60 },
    layout: Raw("u32,u32,f64"),
    ..DEFAULT
});
const NESTED: Input = Input::File(Graph {
    vertices: 32_768,
    rows: 300_000,
    edge_every: 4,
    shape: Nested,
    layout: Raw("u32,u32,f64"),
    ..DEFAULT
});
const DEEPLY_NESTED: Input = Input::File(Graph {
    vertices: 131_072,
    rows: 1_000_000,
    edge_every: 4,
    shape: Nested,
    layout: Raw("u32,u32,f64"),
    ..DEFAULT
});
const NESTED_DENSE: Input =
    Input::File(Graph { vertices: 8192, rows: 330_000, shape: Nested, layout: Raw("u32,u32,f64"), ..DEFAULT });
const LONG_BAND: Input =
    Input::File(Graph { vertices: 131_072, rows: 600_000, shape: Band, layout: Raw("u32,u32,f64"), ..DEFAULT });
const BAND: Input = Input::File(Graph {
    vertices: 20_000,
    rows: 40_000,
    shape: Band,
    ids: Numbers { first: 0, step: 100 },
    layout: Raw("u32,u32,u32"),
    ..DEFAULT
});
const WIDE: Input = Input::File(Graph {
    vertices: 10_000,
    rows: 30_000,
    ids: Numbers { first: 0, step: 500_000 },
    layout: Raw("u64,u64,f64"),
    ..DEFAULT
});
const PARALLEL: Input = Input::File(Graph {
    vertices: 3000,
    rows: 400_000,
    ids: Numbers { first: 0, step: 800 },
    layout: Raw("u32,u32,f64"),
    ..DEFAULT
});
const STAR: Input = Input::File(Graph {
    vertices: 4,
    rows: 420_000,
    shape: Star,
    ids: Numbers { first: 0, step: 900_000_000 },
    layout: Raw("u64,u64,f64"),
    ..DEFAULT
});
const LARGE_GIANT: Input = Input::File(Graph {
    vertices: 20_000,
    rows: 3_500_000,
    edge_every: 30,
    ids: Numbers { first: 0, step: 30 },
    layout: Raw("u32,u32,u32"),
    ..DEFAULT
});
const SMALL_GIANT: Input = Input::File(Graph {
    vertices: 2000,
    rows: 3_600_000,
    edge_every: 200,
    ids: Numbers { first: 0, step: 800 },
    layout: Raw("u32,u32,u32"),
    ..DEFAULT
});

/// Declares `SAMPLES`, and a module of tests for each sample.
macro_rules! samples {
    ($($name:ident: $saved_in:ident, $input:ident, $threads:literal, $checksum:literal, $args:literal;)*) => {
        const SAMPLES: &[Sample] = &[$($name::SAMPLE),*];

        $(mod $name {
            use super::*;

            pub const SAMPLE: Sample = Sample {
                name: stringify!($name),
                saved_in: stringify!($saved_in),
                input: $input,
                threads: $threads,
                checksum: $checksum,
                args: $args,
            };

            #[test]
            fn resumes() {
                resume(&SAMPLE, SAVED_MEMORY, SAMPLE.threads);
            }
        })*
    };
}

// name: saved in, input, threads, checksum, options
samples! {
    read_three_files: Read, WIDENING, 2, 0x1c3d7381, "";
    read_between_files: Read, WIDENING, 1, 0x9e7e4765, "--maximum";
    read_gzip: Read, GZIP, 2, 0xf5733904, "--maximum";
    read_late_name: Read, LATE_NAME, 2, 0xd05da121, "--skip-nan";
    read_folded_signed: Read, FOLDING_SIGNED, 2, 0x60c2ec7b, "--maximum";
    read_folded_names: Read, FOLDING_NAMES, 2, 0xf0d4e7a3, "";
    read_folded_sparse: Read, FOLDING_SPARSE, 2, 0x24d30f2d, "";
    read_before_fold: Read, FOLDING_RAW, 2, 0xa84b0e35, "--kernel prim";
    read_spilled: Read, SPARSE_SIGNED, 2, 0xd6d62255, "--strategy filter";
    read_overflow: Read, OVERFLOWING_NAMES, 2, 0x78fcde60, "";
    read_parquet: Read, PARQUET, 2, 0xf187bd97, "";
    read_spw_forest: Read, SPW, 2, 0x4a22b69a, "";
    read_spw_second: Read, SPW, 2, 0x4a22b69a, "";
    read_pbbs: Read, PBBS, 2, 0xf54aa594, "";
    read_phylip: Read, PHYLIP, 2, 0xc9f3c00a, "";
    read_phylip_again: Read, PHYLIP, 2, 0xc9f3c00a, "";
    read_metis: Read, METIS, 2, 0xd9c2a3a7, "--format metis";
    read_dimacs: Read, DIMACS, 2, 0x5150a3b4, "";
    read_mtx: Read, MTX, 2, 0xa0eb6a72, "";
    read_utf16: Read, UTF16, 2, 0x4432bca7, "";
    read_latin1: Read, LATIN1, 2, 0x4432bca7, "";
    read_options: Read, PLAIN, 2, 0x264f1de7, "--vertices vertices --source to --target from --unweighted";
    replay_in_memory: Replay, SPARSE_SIGNED, 2, 0xd6d62255, "--strategy filter";
    replay_overflow: Replay, MANY_SPARSE, 2, 0xc9c37f3b, "";
    rewrite_overflow: Rewrite, OVERFLOWING_NAMES, 2, 0x78fcde60, "";
    rewrite_ranks: Rewrite, LONG_NAMES, 2, 0x3f6b9c77, "--strategy filter";
    name_names: Name, LONG_NAMES, 2, 0x273846e8, "--strategy filter -o forest.csv";
    name_sparse: Name, MANY_SPARSE, 2, 0xc9c37f3b, "";
    stream_in_place: Stream, SMALL_RAW, 2, 0x9799be6d, "--vertex-count 5000 --strategy stream --maximum";
    stream_kernel: Stream, SMALL_RAW, 2, 0x471b1833, "--vertex-count 5000 --strategy stream --kernel kkt --direct-io";
    filter_signed: Filter, GZIP, 2, 0xf5733904, "--strategy filter --maximum";
    filter_sparse: Filter, SPARSE_SIGNED, 2, 0xd6d62255, "--strategy filter";
    filter_lightest: Filter, DENSE_RAW, 2, 0xa84b0e35, "--vertex-count 20000 --strategy filter";
    filter_heavier: Filter, DENSE_RAW, 4, 0xa84b0e35, "--vertex-count 20000 --strategy filter";
    filter_split: Filter, ROOMY, 2, 0x0f958a89, "--vertex-count 1200000 --strategy filter";
    filter_join: Filter, ROOMY, 2, 0x0f958a89, "--vertex-count 1200000 --strategy filter --direct-io";
    sort_names: Sort, MANY_NAMES, 2, 0x890ddd09, "--strategy sort";
    sort_surveyed: Sort, SURVEYED, 2, 0x7ef38662, "--strategy sort";
    sort_runs: Sort, ROOMY, 2, 0x0f958a89, "--vertex-count 1200000 --strategy sort";
    merge: Merge, ROOMY, 2, 0x0f958a89, "--vertex-count 1200000 --strategy sort";
    boruvka_piped: Boruvka, PIPED_GAPS, 2, 0xaab1bcb6, "--strategy boruvka -o forest.spw";
    boruvka_scan: Boruvka, LONG_BAND, 2, 0xd1d6b79f, "--vertex-count 131072 --strategy boruvka --kernel prim-dense";
    boruvka_simplify: Boruvka, LONG_BAND, 2, 0xd1d6b79f, "--vertex-count 131072 --strategy boruvka --kernel prim-dense";
    boruvka_rewrite: Boruvka, DEEPLY_NESTED, 2, 0x62b56d81,
        "--vertex-count 131072 --strategy boruvka --kernel prim-fibonacci";
    boruvka_finish: Boruvka, NESTED, 2, 0x151a0e9e, "--vertex-count 32768 --strategy boruvka --kernel chazelle";
    boruvka_links: Boruvka, NESTED_DENSE, 2, 0xf4580bd9, "--vertex-count 8192 --strategy sweep --kernel prim";
    boruvka_rewritten: Boruvka, DEEPLY_NESTED, 2, 0x62b56d81,
        "--vertex-count 131072 --strategy boruvka --kernel prim-fibonacci";
    blocks_split: Blocks, BAND, 2, 0xc238b1e3, "--vertex-count 2000000 --strategy sweep";
    blocks_names: Blocks, LATE_NAME, 2, 0xd05da121, "--skip-nan --strategy sweep";
    blocks_contract: Blocks, BAND, 2, 0xc238b1e3, "--vertex-count 2000000 --strategy sweep";
    relabel_wide: Relabel, WIDE, 2, 0x3804be77, "--vertex-count 5000000000 --seed 7";
    relabel_links: Relabel, LATE_NAME, 2, 0xd05da121, "--skip-nan --strategy sweep";
    relabel_lightest: Relabel, SMALL_GIANT, 2, 0x1fc4749f, "--vertex-count 1860000";
    relabel_after_giant: Relabel, SMALL_GIANT, 2, 0x1fc4749f, "--vertex-count 1860000";
    sweep_wide: Sweep, WIDE, 2, 0x43a90245, "--vertex-count 5000000000 --maximum";
    sweep_split: Sweep, STAR, 2, 0x9e1bf1d7, "--vertex-count 5000000000 --seed 7";
    sweep_lightest: Sweep, SMALL_GIANT, 2, 0x1fc4749f, "--vertex-count 1860000";
    sweep_after_giant: Sweep, SMALL_GIANT, 2, 0x1fc4749f, "--vertex-count 1860000";
    filter_links_split: Filter, PARALLEL, 2, 0x20900abb, "--vertex-count 2400000 --strategy sweep";
    filter_links_join: Filter, PARALLEL, 2, 0x20900abb, "--vertex-count 2400000 --strategy sweep";
    filter_before_giant: Filter, SMALL_GIANT, 2, 0x1fc4749f, "--vertex-count 1860000";
    filter_after_giant: Filter, LARGE_GIANT, 2, 0xc363e86f, "--vertex-count 1810031";
    giant: Giant, LARGE_GIANT, 2, 0xc363e86f, "--vertex-count 1810031";
    giant_then_sweep: Giant, SMALL_GIANT, 2, 0x1fc4749f, "--vertex-count 1860000";
    order_boruvka: Order, DEEPLY_NESTED, 2, 0x62b56d81,
        "--vertex-count 131072 --strategy boruvka --kernel prim-fibonacci";
    order_repeats: Order, SMALL_GIANT, 2, 0x1fc4749f, "--vertex-count 1860000";
}

/// Asserts that `sample` resumes under this `--memory` and `--threads`, and gives the released bytes.
/// Returns the report.
fn resume(sample: &Sample, memory: &str, threads: usize) -> serde_json::Value {
    let folder = Folder::with(&[("vertices", "1\n99999\n100001\n")]);
    let command = sample.input.write(&folder);
    sample.unpack(&folder);

    let Sample { name, args, .. } = sample;
    let output = args.split_once("-o ").map_or("forest.tsv", |(_, output)| output);
    let args = if args.contains("-o ") { args.to_string() } else { format!("{args} -o {output}") };
    let resources = format!("--memory {memory} --threads {threads} --checkpoint saved");
    let run = folder.shell(&format!("{command} {args} {resources} --report report.json")).succeeds();

    let report = folder.json("report.json");
    assert_eq!(report["resumed"], true, "{name} started afresh: {}", run.err);
    let checksum = crc32fast::hash(&fs::read(folder.path(output)).unwrap());
    assert_eq!(checksum, sample.checksum, "{name} gave another forest: {report}");
    assert!(!folder.path("saved/spanwood.state").exists(), "{name} left its checkpoint");
    report
}

#[test]
fn the_samples_cover_every_level_and_stage() {
    let mut covered = BTreeSet::new();
    for sample in SAMPLES {
        let state = sample.state();
        let lines: Vec<serde_json::Value> = state.lines().skip(1).map(|line| line.parse().unwrap()).collect();
        assert!(state.starts_with("spanwood checkpoint 1 "), "{}", sample.name);
        assert_eq!(lines[0]["memory"], 16 << 20, "{}", sample.name);
        assert_eq!(lines[0]["threads"], sample.threads, "{}", sample.name);

        let level = lines[2].as_str().unwrap();
        let stage = lines.iter().find(|line| line[0].get("strategy").is_some()).and_then(|line| line[1][0].as_str());
        assert_eq!(stage.unwrap_or(level), sample.saved_in, "{}", sample.name);
        covered.extend([level, sample.saved_in].map(str::to_owned));
    }
    let levels = ["Read", "Replay", "Rewrite", "Solve", "Name"];
    let stages = ["Stream", "Filter", "Sort", "Merge", "Boruvka", "Blocks", "Relabel", "Sweep", "Giant", "Order"];
    assert_eq!(covered, levels.into_iter().chain(stages).map(str::to_owned).collect());
}

#[test]
fn every_stored_sample_is_tested() {
    let entries = data().read_dir().unwrap().map(|entry| entry.unwrap().path());
    let stored: BTreeSet<_> = entries.filter(|path| path.join("spanwood.state").exists()).collect();
    assert_eq!(stored, SAMPLES.iter().map(Sample::folder).collect());
}

fn data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoint-1")
}

fn decompress(path: &Path) -> Vec<u8> {
    liblzma::decode_all(fs::File::open(path).unwrap()).unwrap()
}

impl Sample {
    fn folder(&self) -> PathBuf {
        data().join(self.name.replace('_', "-"))
    }

    fn state(&self) -> String {
        fs::read_to_string(self.folder().join("spanwood.state")).unwrap()
    }

    /// Puts the checkpoint in `folder`/saved, as if it had been made from the files in `folder`.
    fn unpack(&self, folder: &Folder) {
        let mut lines = self.state().split_once('\n').unwrap().1.to_owned();
        for name in folder.names() {
            let path = folder.path(&name).canonicalize().unwrap();
            let file = path.metadata().unwrap();
            let times = [file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()];
            let path = path.as_os_str().as_encoded_bytes().escape_ascii();
            let identity = serde_json::json!(format!("{path}: {} bytes, {times:?}", file.len()));
            lines = lines.replace(&format!("\"{name}: 0 bytes, [0, 0, 0, 0]\""), &identity.to_string());
        }
        let state = format!("spanwood checkpoint 1 {:08x}\n{lines}", crc32fast::hash(lines.as_bytes()));
        fs::create_dir(folder.path("saved")).unwrap();
        fs::write(folder.path("saved/spanwood.state"), state).unwrap();

        let preamble: serde_json::Value = lines.lines().nth(1).unwrap().parse().unwrap();
        let used: Vec<(u64, usize)> = serde_json::from_value(preamble["map"]["used"].clone()).unwrap();
        let file = fs::File::create(folder.path("saved/spanwood.data")).unwrap();
        let extents = decompress(&self.folder().join("extents.xz"));
        let mut rest = &extents[..];
        for (offset, len) in used {
            file.write_all_at(rest.split_off(..len).unwrap(), offset).unwrap();
        }
    }
}

impl Input {
    /// Writes the files into `folder`, and returns the start of a shell command that solves them.
    fn write(&self, folder: &Folder) -> String {
        let contents = match self {
            Self::File(graph) | Self::Pipe(graph) => vec![graph.file(0, 1)],
            Self::ThreeFiles(graph) => (0..3).map(|part| graph.file(part, 3)).collect(),
            Self::Gzip(graph) => {
                let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
                encoder.write_all(&graph.file(0, 1)).unwrap();
                vec![encoder.finish().unwrap()]
            }
            Self::Stored(names) => {
                names.iter().map(|name| decompress(&data().join(format!("inputs/{name}.xz")))).collect()
            }
        };
        for (part, bytes) in contents.iter().enumerate() {
            fs::write(folder.path(&format!("graph{part}")), bytes).unwrap();
        }
        match self {
            Self::Pipe(_) => "cat graph0 | spanwood solve -".to_owned(),
            Self::File(Graph { layout: Raw(record), .. }) | Self::ThreeFiles(Graph { layout: Raw(record), .. }) => {
                format!("spanwood solve graph? --record {record}")
            }
            _ => "spanwood solve graph?".to_owned(),
        }
    }
}
