//! The estimates of `plan`, against what a run counts.

use super::*;

#[test]
fn estimates_come_close_to_what_is_counted() {
    let path = |id: fn(u64) -> String| lines(16, 30_000, |i, _| [id(i as u64), id(i as u64 + 1), "1".to_owned()]);
    let cases = [
        graph(17, 100, 500, name),
        graph(18, 100, 30_000, |v| v),
        graph(19, 9000, 30_000, |v| v),
        graph(20, 5000, 30_000, name),
        graph(21, 20_000, 30_000, name),
        graph(22, 20_000, 30_000, scattered),
        path(name),
        path(|v| (v * 1000).to_string()),
    ];
    for (case, lines) in cases.iter().enumerate() {
        let storage = Storage::for_tests(256 << 10, 2);
        let expected = estimate(piped(lines), &context(&storage, settings(Strategy::Auto))).unwrap();
        assert_eq!(storage.meter.counts().scratch_written_bytes, 0);
        let outcome = solve(piped(lines), &storage, settings(Strategy::Auto)).unwrap();
        assert_eq!(
            (expected.in_memory.is_some(), expected.stats.sparsified),
            (outcome.loaded, outcome.stats.sparsified),
            "case {case}"
        );
        assert!(expected.stats.vertices.abs_diff(outcome.stats.vertices) <= outcome.stats.vertices / 10);
        assert!(expected.sample.iter().all(|edge| (edge.ends().1 as u64) < expected.stats.id_bound));
        let lengths = expected.sample.iter().map(|edge| edge.ends().1 - edge.ends().0);
        assert_eq!(lengths.max() < Some(50), case == 7, "only the last case has locality");

        let io = storage.meter.counts();
        let counted = io.scratch_written_bytes + io.scratch_read_bytes;
        let predicted = expected.scratch_written + expected.scratch_read + expected.stored_bytes;
        assert!(predicted.abs_diff(counted) <= counted / 5 + 512, "case {case}: {predicted} for {counted}");
    }
}
