//! Dropping edges while the input is read.

use super::*;

#[test]
fn sparsifying_takes_more_rounds_where_light_edges_rule_out_little() {
    // Each clique is heavier than all before it, whichever way the rows come.
    for rising in [true, false] {
        let lines = lines(24, 24_000, |i, r| {
            let clique = if rising { i / 600 } else { 40 - i / 600 };
            [clique * 5 + r.usize(..6), clique * 5 + r.usize(..6), clique * 1000 + r.usize(..900)]
                .map(|x| x.to_string())
        });
        let outcome = check(&lines, 160 << 10, settings(Strategy::Stream));
        assert!(outcome.stats.sparsified && outcome.written == 0);
    }
}

#[test]
fn sparsifying_survives_a_late_change_of_kind() {
    let big = |lines: Vec<Line>| -> Vec<Line> {
        let weight = |(i, [u, v, _]): (usize, Line)| [u, v, ((1 << 60) + scattered(i as u64) % 700).to_string()];
        lines.into_iter().enumerate().map(weight).collect()
    };
    let starts =
        [graph(7, 120, 12_000, |v| v), big(graph(8, 120, 12_000, |v| v as i64 - 30)), graph(9, 120, 12_000, scattered)];
    for (start, maximum) in starts.iter().zip([false, true, false]) {
        for last in [line("1", "2", "5"), line("x", "1", "5"), line("1", "2", "0.5"), line("x", "1", "0.5")] {
            let lines = [&[line("77777", "77777", "3")][..], start, &[last]].concat();
            let outcome = check(&lines, 160 << 10, Settings { maximum, ..settings(Strategy::Stream) });
            assert!(outcome.stats.sparsified && outcome.loaded && outcome.written == 0);
        }
    }
}

#[test]
fn sparsifying_leaves_a_filter_that_drops_most_further_rows() {
    let (storage, r) = (&Storage::for_tests(1 << 20, 2), &mut fastrand::Rng::with_seed(25));
    let rows: Vec<_> = (0..12_000).map(|_| [r.u64(70..370), r.u64(70..370), r.u64(..1 << 20)]).collect();
    let stats =
        ColumnStats { ids: Some([70, 369]), weights: Some((Default::default(), [0, 1 << 20])), ..Default::default() };
    for maximum in [false, true] {
        let orders =
            sparsify::PossibleOrders { maximum, ids_may_become_names: true, weights_may_become_decimals: true };
        let (mut buffer, mut later) = (row_buffer::RowBuffer::new(storage), rows[6000..].to_vec());
        assert_eq!(buffer.push(&rows[..6000], stats, usize::MAX).unwrap(), 6000);
        let filter =
            sparsify::sparsify(storage, &mut buffer, None, orders, 512 << 10).unwrap().unwrap().filter.unwrap();
        filter.retain_candidates(&mut later, stats.weight_kind());
        assert!((300..1500).contains(&later.len()), "{}", later.len());
    }
}

#[test]
fn rows_that_are_filtered_out_still_change_the_kinds() {
    let ids: [fn(u64) -> String; 3] = [|v| (v + 9).to_string(), |v| (v as i64 - 50).to_string(), name];
    for seed in 0..24 {
        let (id, maximum) = (ids[seed as usize % 3], seed % 2 == 1);
        let (sign, offset) = (if maximum { -1 } else { 1 }, [0, 1 << 60][seed as usize / 12]);
        let mut lines = lines(seed, 20_000, |i, r| {
            // Vertices keep coming, and now and then a late row is among the best.
            let vertices = 60 + i as u64 / 300;
            [id(r.u64(..vertices)), id(r.u64(..vertices)), (sign * (offset + r.i64(0..90_000))).to_string()]
        });
        let worst = (sign * (2 * offset + 99_999)).to_string();
        lines.push(match seed / 6 % 2 {
            0 => line(&id(1), &id(2), &format!("{worst}.5")),
            _ => line(&id(1), &u64::MAX.to_string(), &worst),
        });
        let outcome = check(&lines, 160 << 10, Settings { maximum, ..settings(Strategy::Stream) });
        assert!(outcome.stats.sparsified && outcome.written == 0);
    }
}

#[test]
fn names_are_sparsified_too() {
    let outcome = check(&graph(10, 200, 30_000, name), 128 << 10, settings(Strategy::Auto));
    assert!(outcome.stats.sparsified && outcome.loaded && outcome.written == 0);
}

#[test]
fn a_forest_that_outgrows_its_room_spills() {
    let lines = [graph(11, 100, 12_000, |v| v), graph(12, 9000, 12_000, |v| v)].concat();
    let outcome = check(&lines, 128 << 10, settings(Strategy::Auto));
    assert!(outcome.stats.sparsified && !outcome.loaded);
    for strategy in [Strategy::Stream, Strategy::Memory] {
        let storage = Storage::for_tests(128 << 10, 2);
        let error = solve(piped(&lines), &storage, settings(strategy)).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Memory && error.to_string().contains(&format!("--strategy {strategy}")),
            "{error}"
        );
        assert_eq!(storage.meter.counts().scratch_written_bytes, 0);
    }
}
