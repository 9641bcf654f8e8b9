//! The page's data against a plain count. python/tests/test_pages.py checks what a browser shows of it.

use proptest::prelude::*;

use super::contents::{Contents, shortened};
use super::render::{Run, render};
use super::sizes::{ClassCount, class_starts};
use super::stops::{MOST_STOPS, Stop};
use super::threshold::between;
use crate::Cut;
use crate::cluster::options::Method;
use crate::cluster::tree::Tree;
use crate::format::Direction;
use crate::graph::{Edge, Edge24, IdKind, Weight, WeightCode, WeightKind};
use crate::ids::{IdMap, Ids};
use crate::solve::numbered::NumberedForest;
use crate::storage::{ListWriter, Storage};

fn page(contents: &Contents) -> String {
    render(contents, &Run::new(&[], Method::Cut(Cut::Components)))
}

struct Case {
    vertices: usize,
    ends: Vec<[usize; 2]>,
    /// From the best to the worst.
    weights: Vec<Weight>,
    code: WeightCode,
}

impl Case {
    fn new(vertices: usize, ends: Vec<[usize; 2]>, direction: Direction, weight: impl FnMut(usize) -> Weight) -> Self {
        let mut weights: Vec<_> = (0..ends.len()).map(weight).collect();
        let kind = weights.iter().map(|&weight| WeightKind::of(weight)).reduce(WeightKind::join).unwrap_or_default();
        let code = WeightCode::new(kind, 0, u64::MAX, direction == Direction::Maximum);
        weights.sort_by_key(|weight| code.key(weight.bits()));
        Self { vertices, ends, weights, code }
    }

    fn gather(&self, storage: &Storage, own_cut: Option<Cut>) -> Contents {
        let mut edges = ListWriter::new(storage, self.ends.len() as u64).unwrap();
        for (&[u, v], weight) in self.ends.iter().zip(&self.weights) {
            edges.push(Edge24::new(u as u64, v as u64, self.code.key(weight.bits()))).unwrap();
        }
        let ids = IdMap { kind: IdKind::Natural, ids: Ids::Offset { first: 0 } };
        let forest =
            NumberedForest { vertices: self.vertices as u64, edges: edges.finish().unwrap(), code: self.code, ids };
        Contents::gather(&Tree::<u32>::build(storage, forest).unwrap(), own_cut).unwrap()
    }

    /// The number of edges that join at `cut`.
    fn joined(&self, cut: Cut) -> usize {
        match cut {
            Cut::Threshold(at) => self.weights.partition_point(|&weight| weight.is_within(at, self.code.is_maximum())),
            Cut::Clusters(count) => self.vertices - count as usize,
            Cut::Components => self.ends.len(),
        }
    }

    /// Checks every `step`th stop against clusters that are found by relabelling.
    fn check(&self, contents: &Contents, step: usize) {
        let mut labels: Vec<_> = (0..self.vertices).collect();
        let mut members: Vec<_> = labels.iter().map(|&vertex| vec![vertex]).collect();
        let mut done = 0;
        for stop in contents.stops.all.iter().step_by(step) {
            let joined = self.joined(stop.cut);
            for ends in &self.ends[done..joined] {
                let mut sides = ends.map(|end| labels[end]);
                sides.sort_by_key(|&label| members[label].len());
                for moved in std::mem::take(&mut members[sides[0]]) {
                    labels[moved] = sides[1];
                    members[sides[1]].push(moved);
                }
            }
            done = joined;
            check_sizes(stop, &contents.class_starts, members.iter().map(|members| members.len() as u64));
            for (branch, &size) in contents.branches.iter().zip(&stop.branch_sizes) {
                let label = labels[branch.vertex as usize];
                let parent_label = branch.parent.map(|row| labels[contents.branches[row].vertex as usize]);
                assert_eq!(size, if parent_label == Some(label) { 0 } else { members[label].len() as u64 });
            }
        }
    }
}

fn check_sizes(stop: &Stop, class_starts: &[u64], sizes: impl Iterator<Item = u64>) {
    let mut sizes: Vec<_> = sizes.filter(|&size| size > 0).collect();
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    assert_eq!(stop.clusters, sizes.len() as u64);
    assert_eq!(stop.singletons, sizes.iter().filter(|&&size| size == 1).count() as u64);
    assert_eq!(stop.largest, sizes[..sizes.len().min(10)]);
    for (&start, class) in class_starts.iter().zip(&stop.classes).rev() {
        let own: Vec<_> = sizes.drain(..sizes.partition_point(|&size| size >= start)).collect();
        assert_eq!([class.clusters, class.vertices], [own.len() as u64, own.iter().sum()]);
    }
}

fn roomy() -> Storage {
    Storage::for_tests(32 << 20, 1)
}

/// A random forest with a few components, its edges in a random order.
fn random_ends(vertices: usize, random: &mut fastrand::Rng) -> Vec<[usize; 2]> {
    let mut ends: Vec<_> = (1..vertices).map(|v| [v, random.usize(..v)]).collect();
    random.shuffle(&mut ends);
    ends.split_off(vertices / 500)
}

const WEIGHTS: [fn(&mut fastrand::Rng) -> Weight; 10] = [
    |random| random.f64().into(),
    |random| (random.f32() - 0.5).into(),
    |random| random.i64(-3..4).into(),
    |random| random.i64(..).into(),
    |random| (u64::MAX - random.u64(..2000)).into(),
    |_| 7.into(),
    |random| [f64::NEG_INFINITY, f64::INFINITY, random.f64()][random.usize(..9).min(2)].into(),
    |random| [0.0, f64::INFINITY, (-600.0 * random.f64()).exp()][random.usize(..9).min(2)].into(),
    |random| ((2.0 * random.f64() - 1.0) * f64::MAX).into(),
    |random| (1.0 / (random.f64() - 0.5)).powi(3).into(),
];

#[test]
fn every_stop_has_the_clusters_of_its_cut() {
    let random = &mut fastrand::Rng::with_seed(1);
    for (index, weight) in WEIGHTS.into_iter().enumerate() {
        for (round, vertices) in [1, 2, 3, 5, 30, 1500].into_iter().enumerate() {
            let direction = Direction::new((index + round) % 2 == 0);
            let case = Case::new(vertices, random_ends(vertices, random), direction, |_| weight(random));
            let cuts = [Cut::Threshold(weight(random)), Cut::Clusters(random.u64(1..=vertices as u64 + 1))];
            let own_cut = cuts[random.usize(..2)];
            let contents = case.gather(&roomy(), Some(own_cut));
            case.check(&contents, 1 + vertices / 100);

            let stops = &contents.stops.all;
            let joined: Vec<_> = stops.iter().map(|stop| case.joined(stop.cut)).collect();
            assert!(joined.is_sorted_by(|a, b| a < b) && joined[0] == 0 && joined.ends_with(&[case.ends.len()]));
            assert!(stops.len() as u64 > contents.axis.distinct() || contents.axis.distinct() > MOST_STOPS);
            assert!(stops.len() as u64 <= MOST_STOPS + 3);
            assert!(stops.is_sorted_by_key(|stop| stop.position) && stops[stops.len() - 1].position <= 1.0);
            let nearest_possible = match own_cut {
                Cut::Clusters(count) => {
                    Cut::Clusters(count.clamp((vertices - case.ends.len()) as u64, vertices as u64))
                }
                threshold => threshold,
            };
            assert_eq!(stops[contents.stops.own.unwrap()].cut, nearest_possible);
            let page = page(&contents);
            assert!(!page.contains("NaN") && !page.contains("inf%"), "weights {index}, {vertices} vertices");
        }
    }
}

#[test]
fn the_page_is_the_same_from_disk_for_a_path_a_star_and_pairs() {
    const VERTICES: usize = 6000;
    let path = (1..VERTICES).map(|v| [v - 1, v]).collect();
    let star = (1..VERTICES).map(|v| [v - 1, VERTICES - 1]).collect();
    let pairs = (0..VERTICES / 2).map(|v| [v, VERTICES - 1 - v]).collect();
    for ends in [path, star, pairs, random_ends(VERTICES, &mut fastrand::Rng::with_seed(2))] {
        let case = Case::new(VERTICES, ends, Direction::Minimum, |rank| (rank as u64).into());
        let tight = Storage::for_tests(40 << 10, 1);
        let contents = case.gather(&tight, None);
        assert!(tight.meter.counts().scratch_written_bytes > 0);
        case.check(&contents, 50);
        assert!(page(&contents) == page(&case.gather(&roomy(), None)));
    }
}

#[test]
fn large_clusters_are_shown_though_single_vertices_join_last() {
    // Three paths of 500 vertices form, then join each other across a gap in the weights, and then gain 1,500 vertices.
    let within = (1..1500).filter(|v| v % 500 != 0).map(|v| [v - 1, v]);
    let ends = within.chain([[499, 500], [999, 1000]]).chain((1500..3000).map(|v| [0, v])).collect();
    let weight = |rank| Weight::Integer(rank as i64 + if rank < 1497 { 0 } else { 500 });
    let contents = Case::new(3000, ends, Direction::Minimum, weight).gather(&roomy(), None);
    let before_gap = contents.stops.all.iter().find(|stop| stop.cut == Cut::Threshold(1496.into())).unwrap();
    assert_eq!(before_gap.branch_sizes[..4], [500, 500, 500, 1]);
    assert_eq!(contents.branch_names[..3], ["0", "500", "1000"]);
}

#[test]
fn the_axis_has_a_scale_that_spreads_the_weights() {
    let axis = |weights: &[f64]| {
        let path = (0..weights.len()).map(|v| [v, v + 1]).collect();
        let case = Case::new(weights.len() + 1, path, Direction::Minimum, |rank| weights[rank].into());
        let Contents { axis, stops, .. } = case.gather(&roomy(), None);
        let percent = |stop: &Stop| (100.0 * stop.position).round() as u32;
        let labels: Vec<_> = axis.round_ticks().into_iter().map(|tick| tick.label).collect();
        (stops.all.iter().map(percent).collect::<Vec<_>>(), labels.join(" "))
    };
    let linear = (vec![0, 3, 14, 25, 91, 97], "inf 0 1 2 3 4 5 6 7 8".to_owned());
    assert_eq!(axis(&[0.0, 1.0, 2.0, 8.0, f64::INFINITY]), linear);
    let logarithmic = (vec![0, 3, 9, 31, 53, 97], "0.0 1 10 100 1000 10000".to_owned());
    assert_eq!(axis(&[0.0, 1.0, 10.0, 100.0, 1e4]), logarithmic);
    let by_rank = (vec![0, 3, 34, 66, 97], String::new());
    assert_eq!(axis(&[-1.0, 1.0, 2.0, 1e9]), by_rank);
}

#[test]
fn the_greatest_counts_and_longest_names_keep_the_page_below_2_mb() {
    const HUGE: u64 = 1 << 44;
    let random = &mut fastrand::Rng::with_seed(3);
    let case = |vertices, random: &mut fastrand::Rng| {
        Case::new(vertices, random_ends(vertices, random), Direction::Maximum, |_| (-1e-200 * random.f64()).into())
    };
    let mut contents = case(MOST_STOPS as usize + 2, random).gather(&roomy(), Some(Cut::Clusters(9)));
    assert!(contents.stops.all.len() as u64 > MOST_STOPS);
    contents.small_forest = case(150, random).gather(&roomy(), None).small_forest;
    let long_name = shortened(&"\u{202e}".repeat(10_000), 80);
    contents.small_forest.as_mut().unwrap().names.fill(long_name.clone());
    contents.branch_names.fill(long_name.clone());
    contents.class_starts = class_starts(HUGE);
    for stop in &mut contents.stops.all {
        (stop.clusters, stop.singletons, stop.largest) = (HUGE, HUGE, vec![HUGE; 10]);
        stop.classes = vec![ClassCount { clusters: HUGE, vertices: HUGE }; contents.class_starts.len()];
        stop.branch_sizes.fill(HUGE);
    }
    let page = render(&contents, &Run::new(&vec![long_name.repeat(50).into(); 1000], Method::Cut(Cut::Components)));
    assert!(page.len() < 2_000_000, "{} bytes", page.len());
}

#[test]
fn a_threshold_has_no_more_digits_than_it_needs() {
    let shown = |last: Weight, next: f64, direction| between(last, Some(next.into()), direction).to_string();
    assert_eq!(shown(0.123456.into(), 0.2, Direction::Minimum), "0.124");
    assert_eq!(shown(0.123456.into(), 0.1235, Direction::Minimum), "0.12346");
    assert_eq!(shown(0.123556.into(), 0.1, Direction::Maximum), "0.123");
    assert_eq!(shown(0.7f32.into(), 0.1, Direction::Maximum), "0.7");
    assert_eq!(shown(f64::NEG_INFINITY.into(), 0.1, Direction::Minimum), "-inf");
}

proptest! {
    #[test]
    fn a_typed_threshold_parts_the_two_weights(value in prop::num::f64::NORMAL, steps in 1..1u64 << 50, shift in 0..50u32) {
        let neighbour = f64::from_bits(value.to_bits() - (steps >> shift).max(1));
        let direction = Direction::new(neighbour < value);
        let typed: f64 = between(value.into(), Some(neighbour.into()), direction).to_string().parse().unwrap();
        prop_assert!(value <= typed && typed < neighbour || neighbour < typed && typed <= value);
    }
}
