//! The entry point of the fuzz targets in `tools/fuzz`. This file is compiled only for them.

use std::io::Write;

use parking_lot::Mutex;

use crate::error::{ErrorKind, Result};
use crate::format::input::Input;
use crate::format::options::{Column, ReadOptions};
use crate::format::pipeline::Delivery;
use crate::storage::{Limits, Monitor, Storage};

/// Reads the file at `path`, and returns its edges as text.
fn edges(path: &std::path::Path, options: &ReadOptions, memory: usize, threads: usize) -> Result<Vec<String>> {
    let limits = Limits { memory, threads, scratch: std::env::temp_dir(), max_scratch: None, direct: false };
    let storage = Storage::new(limits, Monitor::default());
    let found = Mutex::new(Vec::new());
    let input = Input::files([path]).with_options(options.clone());
    let reading = super::read_edges(input, &storage, Delivery { memory, ordered: true }, &|_, batch| {
        let edges = batch.edges().filter(|_| !batch.lone).map(|(source, target, weight)| {
            assert!(!weight.to_f64().is_nan());
            format!("{source} {target} {}", weight.to_f64() + 0.0)
        });
        found.lock().extend(edges);
        Ok(())
    })?;
    let found = found.into_inner();
    assert_eq!(reading.edges, found.len() as u64);
    assert_eq!(storage.budget.free(), memory);
    Ok(found)
}

/// Reads `data` as a file in `format`. Its last byte is no part of the file, but chooses the options.
///
/// Besides what the parser asserts, the outcome must not depend on where chunks end, and a message must be printable.
pub fn read(format: &str, data: &[u8]) {
    let Some((&choices, bytes)) = data.split_last() else { return };
    let chosen = |bit: u8| choices >> bit & 1 == 1;
    let mut options = ReadOptions { skip_nan: chosen(7), unweighted: chosen(6) && chosen(5), ..Default::default() };
    match format {
        "raw" => {
            let weight = ["", ",u32", ",i32", ",u64", ",i64", ",f32", ",f64", ",f32"][usize::from(choices >> 2 & 7)];
            let [source, target] = [0, 1].map(|bit| if chosen(bit) { "u64" } else { "u32" });
            options.record = Some(format!("{source},{target}{weight}").parse().expect("a layout"));
        }
        // In the other cases the format is recognised from the content.
        _ if chosen(0) => options.format = format.parse().expect("a format"),
        _ => {}
    }
    if format == "edges" && chosen(4) {
        options.header = chosen(2).then_some(chosen(1));
        options.weight = (chosen(3) && !options.unweighted).then_some(Column::Number(1));
        options.vertex_count = (chosen(6) && !chosen(5)).then_some(100);
    }
    let mut file = tempfile::NamedTempFile::new().expect("a temporary file");
    file.write_all(bytes).expect("room for it");
    // Chunks of a few hundred bytes; but binary containers need room for a whole block.
    let memory = if format == "spw" { 4 << 20 } else { 4 << 10 };
    let [one, many] = [1, 2].map(|threads| {
        edges(file.path(), &options, memory, threads).map_err(|error| {
            assert!(error.kind() != ErrorKind::Io && !error.to_string().contains(char::is_control), "{error}");
        })
    });
    assert_eq!(one, many);
}
