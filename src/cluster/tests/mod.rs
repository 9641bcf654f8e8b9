mod oracle;
mod resuming;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::PathBuf;

use oracle::{Edge, Oracle, Subtree, mutual_reachability};

use super::run::cluster_with;
use super::{ClusterOptions, ClusterOutputs, ClusterReport, Label};
use crate::graph::Width;
use crate::settings::Setup;
use crate::storage::Storage;
use crate::{Cut, Input, Options, Output};

const AMPLE: usize = 32 << 20;
const TIGHT: usize = 96 << 10;
const VERTICES: usize = 6000;

/// Ways to write the vertex of a number, all in the order of the numbers.
const SPELLINGS: [fn(usize) -> String; 4] = [
    |v| v.to_string(),
    |v| (v as i64 * 3 / 2 - 1000).to_string(),
    |v| ((v as u64) << 51).to_string(),
    |v| format!("sample-{v:05}"),
];

/// A graph in a file. Every vertex has a self-loop, so that it exists.
struct Case {
    folder: tempfile::TempDir,
    name: fn(usize) -> String,
}

impl Case {
    fn new(edges: &[Edge], name: fn(usize) -> String) -> Self {
        let case = Self { folder: tempfile::tempdir().unwrap(), name };
        let loops = (0..VERTICES).map(|v| (v, v, 7.0));
        let row = |(u, v, weight): Edge| format!("{}\t{}\t{weight:?}\n", name(u), name(v));
        fs::write(case.path("graph.tsv"), edges.iter().copied().chain(loops).map(row).collect::<String>()).unwrap();
        case
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn labels_and_sizes(&self) -> ClusterOutputs<'static> {
        ClusterOutputs::default().labels(Output::file(self.path("labels"))).sizes(Output::file(self.path("sizes")))
    }

    /// Runs in `memory` bytes, and checks that the steps after the forest spill just if these are few.
    fn run(&self, wanted: &ClusterOptions, outputs: ClusterOutputs<'_>, memory: usize, width: Width) -> ClusterReport {
        let storage = Storage::for_tests(memory, 2);
        let set_up =
            |options: &Options| Ok(Setup { least_width: width, ..Setup::with_storage(options, storage.clone()) });
        let input = Input::files([self.path("graph.tsv")]);
        let report = cluster_with(input, wanted, outputs, &Options::default(), &set_up).unwrap();
        let step = report.run.phases.iter().find(|phase| ["dendrogram", "cluster"].contains(&phase.name)).unwrap();
        assert!(step.written_bytes > 0 || memory == AMPLE);
        assert!(report.run.io.scratch_written_bytes == 0 || memory < AMPLE || wanted.keep_names.is_some());
        let moved = report.run.phases.iter().map(|phase| phase.written_bytes).sum::<u64>();
        assert_eq!(moved, report.run.io.scratch_written_bytes + report.run.io.output_written_bytes);
        assert_eq!(storage.budget.free(), memory);
        report
    }

    /// Checks the labels and sizes. Each column has the cut's name, and each cluster with the vertex that names it.
    fn expect(&self, columns: &[(&str, Vec<(usize, &Subtree)>)]) {
        let (mut rows, mut sizes): (Vec<_>, _) = ((0..VERTICES).map(self.name).collect(), String::new());
        for (cut, clusters) in columns {
            rows.iter_mut().for_each(|row| row.push('\t'));
            for (&name, cluster) in &clusters.iter().copied().collect::<BTreeMap<_, _>>() {
                cluster.members.iter().for_each(|&member| rows[member] += &(self.name)(name));
                writeln!(sizes, "{cut}\t{}\t{}", (self.name)(name), cluster.members.len()).unwrap();
            }
        }
        assert!(self.text("labels") == rows.join("\n") + "\n", "other labels");
        assert!(self.text("sizes") == sizes, "other sizes");
    }
}

/// The smallest or the central member of each of `clusters`, beside the cluster.
fn named<'a>(oracle: &Oracle, clusters: Vec<&'a Subtree>, label: Label) -> Vec<(usize, &'a Subtree)> {
    let smallest = || clusters.iter().map(|cluster| cluster.members[0]).collect();
    let names = if label == Label::Central { oracle.centroids(&clusters) } else { smallest() };
    names.into_iter().zip(clusters).collect()
}

/// Edges within groups of scattered vertices, with weights of which there are so many `distinct` ones from 0 to 100.
fn grouped_edges(seed: u64, count: usize, distinct: u32) -> Vec<Edge> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut vertices: Vec<_> = (0..VERTICES).collect();
    random.shuffle(&mut vertices);
    let edge = |_| {
        let group = &vertices[random.usize(..VERTICES / 200) * 200..][..200];
        let u = random.usize(..200);
        let weight = f64::from(random.u32(..distinct)) * 100.0 / f64::from(distinct);
        (group[u], group[(u + random.usize(..9)) % 200], weight)
    };
    (0..count).map(edge).collect()
}

#[test]
fn cuts_agree_with_their_definition_in_every_budget() {
    for (seed, name) in (0..).zip(SPELLINGS) {
        let edges = grouped_edges(seed, 12_000, [16, 1 << 20][seed as usize % 2]);
        let (case, oracle) = (Case::new(&edges, name), Oracle::new(VERTICES, &edges));
        let runs = [
            (AMPLE, Width::Narrow, Label::Central),
            (TIGHT, Width::Narrow, Label::Smallest),
            (TIGHT, Width::Wide, Label::Smallest),
            (2 * TIGHT, Width::Wide, Label::Central),
        ];
        // Each way of finding the labels meets two of the spellings.
        for (memory, width, label) in runs.into_iter().skip(seed as usize / 2).step_by(2) {
            let cuts = [50, 25, -1].map(|weight| Cut::Threshold(weight.into())).to_vec();
            let wanted = ClusterOptions { cuts, label, ..ClusterOptions::default() };
            let report = case.run(&wanted, case.labels_and_sizes(), memory, width);
            let at = |weight| named(&oracle, oracle.clusters_after(oracle.merges_within(weight)), label);
            case.expect(&[("50", at(50.0)), ("25", at(25.0)), ("-1", at(-1.0))]);
            let has_dendrogram = report.run.phases.iter().any(|phase| phase.name == "dendrogram");
            assert_eq!(has_dendrogram, label == Label::Central || width == Width::Wide);
            assert_eq!(report.run.forest_edges as usize, oracle.merges_within(50.0));
            assert_eq!((report.run.input_edges, report.cuts[1].clusters as usize), (18_000, at(25.0).len()));
        }
    }
}

#[test]
fn the_whole_dendrogram_is_written_as_it_is_defined() {
    for (seed, name) in (0..).zip([SPELLINGS[1], SPELLINGS[3]]) {
        let edges = grouped_edges(seed, 9000, 64);
        let (case, oracle) = (Case::new(&edges, name), Oracle::new(VERTICES, &edges));
        let components = oracle.clusters_after(oracle.forest.len());
        let newick: String = components.iter().map(|root| oracle.newick(root, &name) + ";\n").collect();
        let mut profile = String::new();
        for weight in oracle.forest.chunk_by(|a, b| a.2 == b.2).map(|tied| tied[0].2) {
            let sizes: Vec<_> =
                oracle.clusters_after(oracle.merges_within(weight)).iter().map(|c| c.members.len()).collect();
            let (singletons, largest) = (sizes.iter().filter(|&&size| size == 1).count(), sizes.iter().max().unwrap());
            writeln!(profile, "{weight:?}\t{}\t{singletons}\t{largest}", sizes.len()).unwrap();
        }
        let mut pages = BTreeSet::new();
        for memory in [AMPLE, TIGHT] {
            let mut merges = Vec::new();
            let outputs =
                case.labels_and_sizes().newick(case.path("newick")).profile(Output::file(case.path("profile")));
            let outputs = outputs.html(case.path("page")).visit_linkage(|merge| {
                merges.push(merge);
                Ok(())
            });
            let wanted = ClusterOptions { cuts: vec![Cut::Clusters(2000)], ..ClusterOptions::default() };
            case.run(&wanted, outputs, memory, Width::Narrow);
            case.expect(&[("2000", named(&oracle, oracle.clusters_after(VERTICES - 2000), Label::Smallest))]);
            assert!(case.text("newick") == newick && case.text("profile") == profile);
            for (merge, subtree) in merges.iter().zip(&oracle.subtrees[VERTICES..]) {
                let children = BTreeSet::from([merge.first as usize, merge.second as usize]);
                assert_eq!(children, subtree.children.iter().copied().collect());
                assert_eq!((merge.height, merge.size as usize), (subtree.weight, subtree.members.len()));
            }
            assert_eq!((merges.len(), merges[VERTICES - 2].size as usize), (VERTICES - 1, VERTICES));
            pages.insert(case.text("page"));
        }
        assert_eq!(pages.len(), 1);
    }
}

#[test]
fn hdbscan_agrees_with_its_definition_in_every_budget() {
    for (seed, (min_samples, distinct)) in (0..).zip([(1, 1 << 20), (3, 1 << 20), (5, 1 << 12), (4, 1 << 9)]) {
        let mut edges = grouped_edges(seed, 15_000, distinct);
        // A table of neighbours lists many pairs twice, and not always with the same weight.
        edges.extend(edges.clone().into_iter().step_by(3).map(|(u, v, weight)| (v, u, weight * 0.75)));
        edges.push((0, 1, f64::INFINITY));
        let case = Case::new(&edges, SPELLINGS[seed as usize]);
        let oracle = Oracle::new(VERTICES, &mutual_reachability(VERTICES, &edges, min_samples));
        for (memory, label) in [(AMPLE, Label::Smallest), (TIGHT, Label::Central)] {
            let (min_cluster_size, min_samples) = (Some(6), Some(min_samples as u64));
            let wanted = ClusterOptions { min_cluster_size, min_samples, label, ..ClusterOptions::default() };
            let report = case.run(&wanted, case.labels_and_sizes(), memory, Width::Narrow);
            let clusters = oracle.stable_clusters(6);
            let noise = VERTICES - clusters.iter().map(|cluster| cluster.members.len()).sum::<usize>();
            assert!(clusters.len() > 20 && noise > 0, "{} clusters, {noise} of noise", clusters.len());
            assert_eq!((report.cuts[0].clusters as usize, report.cuts[0].noise as usize), (clusters.len(), noise));
            case.expect(&[("hdbscan", named(&oracle, clusters, label))]);
        }
    }
}

#[test]
fn clusters_keep_the_names_that_most_of_their_members_had() {
    for (seed, name) in (0..).zip([SPELLINGS[1], SPELLINGS[3]]) {
        let edges = grouped_edges(seed, 9000, 1 << 20);
        let (case, oracle) = (Case::new(&edges, name), Oracle::new(VERTICES, &edges));
        // The earlier run had other edges, lacked some of the vertices, and had noise and a vertex that has gone.
        let before = Oracle::new(VERTICES, &edges[3000..]);
        let mut earlier = BTreeMap::new();
        for cluster in before.clusters_after(before.merges_within(70.0)) {
            earlier.extend(cluster.members.iter().filter(|&v| v % 7 > 0).map(|&v| (v, cluster.members[0])));
        }
        let row = |v| {
            earlier
                .get(&v)
                .map(|&label| name(label))
                .or((v % 2 == 0).then(String::new))
                .map(|label| format!("{},{label}\n", name(v)))
        };
        let text: String = (0..VERTICES).filter_map(row).collect();
        fs::write(case.path("earlier.csv"), format!("vertex,threshold_70\n{text}gone,other~4\n")).unwrap();

        let clusters = oracle.clusters_after(oracle.merges_within(50.0));
        let (mut claims, mut homes, mut merges) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, u64>::new(), 0);
        for cluster in &clusters {
            let mut shares = BTreeMap::<usize, i64>::new();
            cluster
                .members
                .iter()
                .filter_map(|v| earlier.get(v))
                .for_each(|&label| *shares.entry(label).or_default() -= 1);
            shares.keys().for_each(|&label| *homes.entry(label).or_default() += 1);
            merges += u64::from(shares.len() > 1);
            if let Some((count, label)) = shares.into_iter().map(|(label, count)| (count, label)).min() {
                claims.entry(label).or_default().push((count, cluster.members[0]));
            }
        }
        let kept: BTreeMap<_, _> =
            claims.iter().map(|(&label, claims)| (claims.iter().min().unwrap().1, label)).collect();
        let (mut rows, taken): (_, BTreeSet<_>) = (vec![String::new(); VERTICES], earlier.values().collect());
        for cluster in &clusters {
            let own = cluster.members[0];
            let new = || name(own) + if taken.contains(&own) { "~5" } else { "" };
            let label = kept.get(&own).map_or_else(new, |&label| name(label));
            cluster.members.iter().for_each(|&v| rows[v] = format!("{}\t{label}\n", name(v)));
        }
        let splits = homes.values().filter(|&&homes| homes > 1).count() as u64;
        assert!(merges > 0 && splits > 0 && rows.iter().any(|row| row.contains('~')));

        for memory in [AMPLE, 2 * TIGHT] {
            let (cuts, keep_names) = (vec![Cut::Threshold(50.into())], Some(case.path("earlier.csv")));
            let wanted = ClusterOptions { cuts, keep_names, ..ClusterOptions::default() };
            let summary = &case.run(&wanted, case.labels_and_sizes(), memory, Width::Narrow).cuts[0];
            assert!(case.text("labels") == rows.concat());
            assert_eq!(
                (summary.kept_names, summary.merges, summary.splits),
                (Some(kept.len() as u64), Some(merges), Some(splits))
            );
            let label = |cluster: &Subtree| rows[cluster.members[0]].trim_end().split_once('\t').unwrap().1;
            let sizes = clusters.iter().map(|cluster| format!("50\t{}\t{}\n", label(cluster), cluster.members.len()));
            assert!(case.text("sizes") == sizes.collect::<String>());
        }
    }
}

#[test]
fn edges_beyond_the_loosest_threshold_are_not_stored() {
    for name in [SPELLINGS[0], SPELLINGS[3]] {
        let case = Case::new(&grouped_edges(9, 60_000, 1 << 20), name);
        let stored = |cut: Cut| {
            let storage = Storage::for_tests(640 << 10, 2);
            let options = Options { strategy: crate::Strategy::Sort, ..Options::default() };
            let (input, wanted) = (
                Input::files([case.path("graph.tsv")]),
                ClusterOptions { cuts: vec![cut], ..ClusterOptions::default() },
            );
            let set_up = |options: &Options| Ok(Setup::with_storage(options, storage.clone()));
            let report = cluster_with(input, &wanted, ClusterOutputs::default(), &options, &set_up).unwrap();
            let reading = report.run.phases.iter().filter(|phase| ["read", "number"].contains(&phase.name));
            reading.map(|phase| phase.written_bytes).sum::<u64>()
        };
        assert!(4 * stored(Cut::Threshold(1.into())) < stored(Cut::Components));
    }
}
