use parking_lot::Mutex;

use crate::format::input::Input;
use crate::format::options::ReadOptions;
use crate::format::part::{Part, PartExtent, PartSpec};
use crate::format::pipeline::Delivery;
use crate::format::read::read_edges;
use crate::format::write::Output;
use crate::storage::Storage;

#[test]
fn ranges_of_row_groups_share_out_the_rows_in_order() {
    const ROWS: u64 = 70_000;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("path.parquet");
    // Scattered ids, which do not compress, fill several row groups.
    let id = |vertex: u64| vertex.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let options = crate::Options { memory: Some(16 << 20), ..Default::default() };
    crate::solve(Input::edges((0..ROWS).map(|at| (id(at), id(at + 1), at))), Output::file(&path), &options).unwrap();

    let storage = Storage::for_tests(4 << 20, 3);
    let weights = |groups| {
        let part = Part::new(PartSpec { extent: PartExtent::RowGroups { groups, bytes: 0 }, ..PartSpec::default() });
        let (found, options) = (Mutex::new(Vec::new()), ReadOptions { part: Some(part), ..Default::default() });
        let (input, delivery) =
            (Input::files([&path]).with_options(options), Delivery { memory: 1 << 20, ordered: true });
        read_edges(input, &storage, delivery, &|_, batch| {
            found.lock().extend(batch.rows.iter().map(|row| row[2]));
            Ok(())
        })
        .unwrap();
        found.into_inner()
    };
    let (first, rest) = (weights(0..1), weights(1..99));
    assert!(!first.is_empty() && !rest.is_empty() && weights(50..99).is_empty());
    assert!(first.into_iter().chain(rest).eq(0..ROWS));
    assert_eq!(storage.budget.free(), storage.budget.total());
}
