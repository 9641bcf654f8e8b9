//! The checkpoints that version 0.1.0 saved in the middle of a run, all with `--memory 16M`. tests/data/README.md
//! describes them. The tests of the command and those of the library both include this file.

#[path = "graphs.rs"]
mod graphs;

use std::fs;
use std::io::Write;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use graphs::Graph;
use graphs::Ids::{self, *};
use graphs::Layout::*;
use graphs::Shape::*;
use graphs::Weights::*;

pub struct Sample {
    pub name: &'static str,
    /// The stage of the strategy at which the state was saved, or its level if no strategy was running.
    pub saved_in: &'static str,
    pub input: Input,
    pub threads: usize,
    /// The CRC-32 of the output of version 0.1.0, run with no checkpoint.
    pub checksum: u32,
    /// The options of `solve`, but for `--memory`, `--threads` and `--record`.
    pub args: &'static str,
}

pub enum Input {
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

/// Declares `SAMPLES`, and for each sample a module with the tests that the including file's `sample_tests!` makes.
macro_rules! samples {
    ($($name:ident: $saved_in:ident, $input:ident, $threads:literal, $checksum:literal, $args:literal;)*) => {
        pub const SAMPLES: &[Sample] = &[$($name::SAMPLE),*];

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

            sample_tests!(SAMPLE);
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

pub fn data() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoint-1")
}

fn decompress(path: &Path) -> Vec<u8> {
    liblzma::decode_all(fs::File::open(path).unwrap()).unwrap()
}

impl Sample {
    pub fn folder(&self) -> PathBuf {
        data().join(self.name.replace('_', "-"))
    }

    pub fn state(&self) -> String {
        fs::read_to_string(self.folder().join("spanwood.state")).unwrap()
    }

    /// Puts the checkpoint in `folder`/saved, as if it had been made from the files in `folder`.
    pub fn unpack(&self, folder: &Path) {
        let mut lines = self.state().split_once('\n').unwrap().1.to_owned();
        for entry in folder.read_dir().unwrap().map(Result::unwrap) {
            let (name, path) = (entry.file_name().into_string().unwrap(), entry.path().canonicalize().unwrap());
            let file = path.metadata().unwrap();
            let times = [file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()];
            let path = path.as_os_str().as_encoded_bytes().escape_ascii();
            let identity = serde_json::json!(format!("{path}: {} bytes, {times:?}", file.len()));
            lines = lines.replace(&format!("\"{name}: 0 bytes, [0, 0, 0, 0]\""), &identity.to_string());
        }
        let state = format!("spanwood checkpoint 1 {:08x}\n{lines}", crc32fast::hash(lines.as_bytes()));
        fs::create_dir(folder.join("saved")).unwrap();
        fs::write(folder.join("saved/spanwood.state"), state).unwrap();

        let preamble: serde_json::Value = lines.lines().nth(1).unwrap().parse().unwrap();
        let used: Vec<(u64, usize)> = serde_json::from_value(preamble["map"]["used"].clone()).unwrap();
        let file = fs::File::create(folder.join("saved/spanwood.data")).unwrap();
        let extents = decompress(&self.folder().join("extents.xz"));
        let mut rest = &extents[..];
        for (offset, len) in used {
            file.write_all_at(rest.split_off(..len).unwrap(), offset).unwrap();
        }
    }
}

impl Input {
    /// Writes the graph and a list of vertices into `folder`, and returns the paths of the graph.
    pub fn write(&self, folder: &Path) -> Vec<PathBuf> {
        fs::write(folder.join("vertices"), "1\n99999\n100001\n").unwrap();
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
            fs::write(folder.join(format!("graph{part}")), bytes).unwrap();
        }
        (0..contents.len()).map(|part| folder.join(format!("graph{part}"))).collect()
    }

    /// The value of `--record`, if the files are raw.
    pub fn record(&self) -> Option<&'static str> {
        match self {
            Self::File(Graph { layout: Raw(record), .. }) | Self::ThreeFiles(Graph { layout: Raw(record), .. }) => {
                Some(record)
            }
            _ => None,
        }
    }
}
