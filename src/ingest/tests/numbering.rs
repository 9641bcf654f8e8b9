//! Numbering ids that do not fit in memory.

use super::*;

#[test]
fn dense_ids_are_spilled_once_in_twelve_bytes() {
    let outcome = check(&graph(1, 9000, 20_000, |v| v + 7), 128 << 10, settings(Strategy::Auto));
    assert_eq!((outcome.stats.width, &outcome.phases[..]), (Width::Narrow, &["read"][..]));
    assert!((240_000..245_000).contains(&outcome.written), "{}", outcome.written);
}

#[test]
fn ids_beyond_the_bitmap_are_counted_by_a_pass() {
    let outcome = check(&graph(2, 9000, 20_000, |v| u64::MAX - v), 128 << 10, settings(Strategy::Auto));
    assert!(outcome.resident && outcome.stats.id_bound <= 9000 && outcome.stats.vertices < outcome.stats.id_bound);
}

#[test]
fn threads_share_a_dictionary_that_overflows() {
    let folder = tempfile::tempdir().unwrap();
    for lines in [graph(3, 60_000, 25_000, name), graph(4, 60_000, 25_000, scattered)] {
        let storage = Storage::for_tests(640 << 10, 3);
        let outcome =
            check_input(Input::files([text_file(&folder, &lines)]), &lines, &storage, settings(Strategy::Auto));
        assert!(!outcome.resident && outcome.stats.vertices * 24 > 640 << 10);
        assert_eq!(storage.budget.free(), storage.budget.total());
    }
}

#[test]
fn self_loops_and_wide_ranks_pass_through_the_partitions() {
    // Loops weigh less than any edge, and most of their vertices have no other row.
    let lines = lines(23, 9000, |i, r| match i % 3 {
        0 => [name(i as u64), name(i as u64), "0".to_owned()],
        _ => [name(r.u64(..4000)), name(r.u64(..4000)), r.u8(5..9).to_string()],
    });
    for least_width in [Width::Narrow, Width::Wide] {
        let outcome = check(&lines, 96 << 10, Settings { least_width, ..settings(Strategy::Auto) });
        assert!(!outcome.resident && outcome.stats.vertices * 24 > 96 << 10);
    }
}

#[test]
fn long_names_are_merged_and_looked_up_in_several_passes() {
    let long = |v: u64| format!("{}{}", "\u{e9}".repeat(if v.is_multiple_of(3) { 1 } else { 1100 }), name(v));
    let (lines, memory) = (graph(5, 5000, 4000, long), 48 << 10);
    let outcome = check(&lines, memory, settings(Strategy::Auto));
    let name_bytes = |ids: &mut dyn Iterator<Item = &String>| ids.map(|id| id.len() as u64).sum::<u64>();
    let all = name_bytes(&mut lines.iter().flat_map(|line| &line[..2]));
    let distinct = name_bytes(&mut lines.iter().flat_map(|line| &line[..2]).collect::<BTreeSet<_>>().into_iter());
    assert!(outcome.written > all + 2 * distinct, "one merge would write the runs and the distinct names once each");
    assert!(distinct as usize / memory > fan_in(&Storage::for_tests(memory, 2), memory, 0));
}

#[test]
fn names_that_differ_only_in_trailing_zeros_stay_apart() {
    check(&graph(6, 400, 900, |v| "\0".repeat(v as usize)), 4 << 20, settings(Strategy::Memory));
}
