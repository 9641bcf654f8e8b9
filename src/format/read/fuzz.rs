//! The entry point of the fuzzer in `tools/fuzz`. This file is compiled only for it.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use parking_lot::Mutex;

use crate::error::{ErrorKind, Result};
use crate::format::input::Input;
use crate::format::metadata::Direction;
use crate::format::options::{Column, Format, IdType, ReadOptions};
use crate::format::parse::text;
use crate::format::pipeline::Delivery;
use crate::storage::{Limits, Monitor, Storage};

/// The one file that holds each input in turn.
static FILE: LazyLock<PathBuf> = LazyLock::new(|| std::env::temp_dir().join(format!("input{}", std::process::id())));

/// Reads the file at `path`, and returns its edges as text. The reader takes `memory`, and `threads` sets the size of
/// its chunks; no thread is started.
fn edges(path: &Path, options: &ReadOptions, memory: usize, threads: usize) -> Result<Vec<String>> {
    /// Room for the pages, windows and names that some formats keep beside the reader's chunks.
    const BUDGET: usize = 32 << 20;
    let limits = Limits { memory: BUDGET, threads, scratch: std::env::temp_dir(), max_scratch: None, direct: false };
    let storage = Storage::new(limits, Monitor::default());
    let found = Mutex::new(Vec::new());
    let input = Input::files([path]).with_options(options.clone());
    let mut vertices = std::sync::atomic::AtomicUsize::new(0);
    let reading = super::read_edges(input, &storage, Delivery { memory, ordered: true }, &|_, batch| {
        // A few bytes can declare or repeat more than there is time to deliver.
        if vertices.fetch_add(batch.rows.len(), std::sync::atomic::Ordering::Relaxed) > 1 << 16 {
            storage.monitor.cancel();
        }
        let edges = batch.edges().filter(|_| !batch.lone).map(|(source, target, weight)| {
            assert!(!weight.to_f64().is_nan());
            format!("{source} {target} {}", weight.to_f64() + 0.0)
        });
        found.lock().extend(edges);
        Ok(())
    });
    assert_eq!(storage.budget.free(), BUDGET);
    if *vertices.get_mut() > 1 << 15 {
        return Ok(Vec::new());
    }
    let found = found.into_inner();
    assert!(reading?.edges == found.len() as u64);
    Ok(found)
}

/// The options that the bits of `choices` stand for.
fn options(target: &str, choices: u8) -> ReadOptions {
    let chosen = |bit: u8| choices >> bit & 1 == 1;
    let mut options = ReadOptions { skip_nan: chosen(7), unweighted: chosen(6) && chosen(5), ..Default::default() };
    if target == "raw" {
        let weight = ["", ",u32", ",i32", ",u64", ",i64", ",f32", ",f64", ",f32"][usize::from(choices >> 2 & 7)];
        let [source, target] = [0, 1].map(|bit| if chosen(bit) { "u64" } else { "u32" });
        options.record = Some(format!("{source},{target}{weight}").parse().expect("a layout"));
        return options;
    }
    // Otherwise the format is told from the content. A changed file mostly passes for an edge list or a matrix, so the
    // other parsers would see few of their inputs.
    if chosen(0) || !["edges", "matrix"].contains(&target) {
        options.format = target.parse().expect("a format");
    }
    if !chosen(4) {
        return options;
    }
    match choices >> 1 & 7 {
        0 => options.header = Some(chosen(5)),
        1 => options.weight = (!options.unweighted).then_some(Column::Number(1)),
        2 => options.vertex_count = Some(100),
        3 => options.ids = IdType::Integer,
        4 => options.ids = IdType::Name,
        5 => [options.source, options.target] = ["1,2", "2,1"].map(|parts| parts.parse().ok()),
        6 => options.conditions = ["3>=2", "1!=a"].map(|text| text.parse().expect("a condition")).into(),
        _ => options.direction = Some(Direction::Minimum),
    }
    options
}

/// Gives `data` to the parser of `target`, which is a format or `where`. The last byte is no part of the file, but
/// chooses the options.
///
/// Besides what the parser asserts, the outcome must not depend on where chunks end, and a message must be printable.
pub fn read(target: &str, data: &[u8]) {
    let Some((&choices, mut bytes)) = data.split_last() else { return };
    let mut options = ReadOptions::default();
    if target == "where" {
        let Ok(condition) = String::from_utf8_lossy(bytes).parse() else { return };
        options.conditions.push(condition);
        bytes = b"source,target,weight,kind,day\n1,2,0.5,true,2024-05-17\n2,3,7,,x\n";
    } else {
        options = self::options(target, choices);
    }
    std::fs::write(&*FILE, bytes).expect("room for the input");
    // Text is read in chunks of a few hundred bytes, in two sizes. The other formats have blocks of their own.
    let (memory, sizes): (_, &[_]) = match target.parse() {
        Ok(Format::Spw) => (1 << 20, &[1]),
        Ok(Format::Parquet | Format::Arrow | Format::Npz | Format::Xlsx) => (16 << 10, &[1]),
        _ => (4 << 10, &[1, 2]),
    };
    let read = |&threads: &usize| {
        edges(&FILE, &options, memory, threads).map_err(|error| {
            assert!(error.kind() != ErrorKind::Io && !error.to_string().contains(char::is_control), "{error}");
        })
    };
    let outcomes: Vec<_> = sizes.iter().map(read).collect();
    // The encoding of a line that is longer than a chunk is told from a part of it.
    let may_differ = str::from_utf8(bytes).is_err() && text::lines(bytes).any(|line| line.len() > 256);
    assert!(may_differ || outcomes.first() == outcomes.last(), "{outcomes:?}");
}
