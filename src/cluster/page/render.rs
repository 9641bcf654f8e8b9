//! The page's text, and the data for its script. No name is among the data: names appear only as escaped HTML.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::branches::Branch;
use super::charts::{self, CountScale, grouped};
use super::contents::{Contents, shortened};
use super::sizes::ClassCount;
use crate::cluster::options::Method;
use crate::cluster::tree::Tree;
use crate::dendrogram::Cut;
use crate::error::Result;
use crate::format::Direction;
use crate::format::write::{Sink, Target, html};
use crate::graph::Word;

const MOST_TITLE_CHARACTERS: usize = 120;

/// What the page says of the run that made it.
pub(in crate::cluster) struct Run {
    title: String,
    first_cut: Option<Cut>,
    /// HDBSCAN's `min_samples`, if the run is one of HDBSCAN.
    min_samples: Option<u64>,
}

impl Run {
    /// The title names `inputs` without their folders, since a page is often passed on.
    pub(in crate::cluster) fn new(inputs: &[PathBuf], first_method: Method) -> Self {
        let files = inputs.iter().filter(|&path| path != Path::new("-")).filter_map(|path| path.file_name());
        let names: Vec<_> = files.map(|name| name.to_string_lossy().into_owned()).collect();
        let title = match names.is_empty() {
            true => "Clusters".to_owned(),
            false => format!("Clusters of {}", shortened(&html::input_names(&names), MOST_TITLE_CHARACTERS)),
        };
        let (first_cut, min_samples) = match first_method {
            Method::Cut(Cut::Components) => (None, None),
            Method::Cut(cut) => (Some(cut), None),
            Method::Hdbscan { min_samples, .. } => (None, Some(min_samples)),
        };
        Self { title, first_cut, min_samples }
    }

    /// Whether the forest's weights differ from the input's. No edge is shorter than that to the nearest neighbour,
    /// which is the second sample.
    fn changes_weights(&self) -> bool {
        self.min_samples.is_some_and(|samples| samples > 2)
    }
}

/// Writes the page of `tree`, and returns the file for the caller to commit. Advances the monitor by two for each edge.
pub(in crate::cluster) fn write<W: Word>(tree: &Tree<W>, run: &Run, target: Target) -> Result<Target> {
    let contents = Contents::gather(tree, run.first_cut)?;
    let mut sink = Sink::new(&tree.storage, target, tree.storage.sizes().output())?;
    sink.put(render(&contents, run).as_bytes())?;
    sink.complete()
}

pub(super) fn render(contents: &Contents, run: &Run) -> String {
    let body = match contents.vertices {
        0 => include_str!("empty.html").to_owned(),
        _ => introduction(contents, run) + &figures(contents, run) + &script(contents, run),
    };
    html::document(&run.title, include_str!("page.css"), &body)
}

fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{} {}", grouped(count), if count == 1 { one } else { many })
}

fn introduction(contents: &Contents, run: &Run) -> String {
    let first = if contents.direction == Direction::Maximum { "Heavy" } else { "Light" };
    let hdbscan = run.min_samples.map(|samples| {
        format!(
            " The weights are mutual reachability distances for <code>--min-samples {samples}</code>. HDBSCAN takes \
             its clusters from different heights of this dendrogram, so they need not be those of any one threshold."
        )
    });
    format!(
        "<p class=\"note\" id=\"introduction\">{} in {}. {first} edges join first.{}</p>\n",
        counted(contents.vertices, "vertex", "vertices"),
        counted(contents.vertices - contents.merges, "component", "components"),
        hdbscan.unwrap_or_default(),
    )
}

fn figures(contents: &Contents, run: &Run) -> String {
    let Contents { vertices, axis, stops, branches, .. } = contents;
    let weight = if run.min_samples.is_some() { "mutual reachability distance" } else { "weight" };
    let trend = if contents.direction == Direction::Maximum { "falls" } else { "rises" };
    let counts = if (CountScale { vertices: *vertices }).is_logarithmic() { " Counts are logarithmic." } else { "" };
    let stop_note = match stops.all.len() as u64 > axis.distinct() {
        true => "The slider stops at every weight of the forest.".to_owned(),
        false => format!(
            "The slider has {} stops among the forest's {} distinct weights, and each was counted exactly.",
            stops.all.len(),
            grouped(axis.distinct())
        ),
    };
    let (dendrogram_title, dendrogram_note) = match branches.len() as u64 == *vertices {
        true => ("Dendrogram", String::new()),
        false => ("Top of the dendrogram", format!("These are the {} largest branches. ", branches.len())),
    };
    let forest = contents.small_forest.as_ref().map(|forest| {
        format!(
            "<figure><figcaption>Spanning forest</figcaption>\n{}<p class=\"note\">Dashed edges are cut. Point at a \
             vertex for its name, or at an edge for its weight, which its length does not show.</p></figure>\n",
            charts::forest(forest)
        )
    });
    format!(
        include_str!("page.html"),
        profile = charts::profile(contents),
        profile_note = format_args!("The {weight} {trend} from left to right{}.{counts} {stop_note}", axis.remark()),
        class_rows = class_rows(contents),
        dendrogram_title = dendrogram_title,
        dendrogram = charts::dendrogram(contents),
        dendrogram_note = dendrogram_note,
        forest = forest.unwrap_or_default(),
    )
}

/// A row for each class of sizes, which the script fills in.
fn class_rows(Contents { class_starts, stops, .. }: &Contents) -> String {
    let largest = stops.all.last().map_or(1, |stop| stop.largest[0]);
    let ends = class_starts[1..].iter().map(|start| start - 1).chain([largest]);
    let row = |(&start, end)| {
        let sizes = if start == end { grouped(start) } else { format!("{}–<wbr>{}", grouped(start), grouped(end)) };
        format!("<tr><th scope=\"row\">{sizes}</th><td></td><td></td></tr>\n")
    };
    class_starts.iter().zip(ends).map(row).collect()
}

/// What page.js reads. Weights are text, since JavaScript's numbers cannot hold every integer.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ScriptData<'a> {
    vertices: u64,
    /// The stop at which the slider starts: the run's first cut, or else the middle of the axis.
    start: usize,
    stops: Vec<ScriptStop<'a>>,
    branches: &'a [Branch],
    /// The edges of the forest, if it is drawn, from the best to the worst.
    edges: &'a [[usize; 2]],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ScriptStop<'a> {
    position: f32,
    /// The options that make this cut, or else its threshold.
    choice: String,
    last_weight: Option<String>,
    next_weight: Option<String>,
    clusters: u64,
    singletons: u64,
    largest: &'a [u64],
    classes: &'a [ClassCount],
    branch_sizes: &'a [u64],
    dot_heights: [f64; 3],
}

fn choice(cut: Cut, direction: Direction, run: &Run) -> String {
    let maximum = if direction == Direction::Maximum { " --maximum" } else { "" };
    match cut {
        // No option cuts the dendrogram of mutual reachability.
        Cut::Threshold(threshold) if run.changes_weights() => format!("distance ≤ {threshold}"),
        Cut::Threshold(threshold) => format!("--threshold {threshold}{maximum}"),
        Cut::Clusters(count) if !run.changes_weights() => format!("--clusters {count}{maximum}"),
        _ => "no edges".to_owned(),
    }
}

fn script(contents: &Contents, run: &Run) -> String {
    let Contents { vertices, stops, branches, direction, small_forest, .. } = contents;
    let script_stops = stops.all.iter().map(|stop| ScriptStop {
        position: stop.position as f32,
        choice: choice(stop.cut, *direction, run),
        last_weight: stop.last.map(|last| last.weight.to_string()),
        next_weight: stop.next.map(|next| next.to_string()),
        clusters: stop.clusters,
        singletons: stop.singletons,
        largest: &stop.largest,
        classes: &stop.classes,
        branch_sizes: &stop.branch_sizes,
        dot_heights: CountScale { vertices: *vertices }.heights(stop),
    });
    let data = ScriptData {
        vertices: *vertices,
        start: stops.own.unwrap_or_else(|| stops.all.partition_point(|stop| stop.position <= 0.5) - 1),
        stops: script_stops.collect(),
        branches,
        edges: small_forest.as_ref().map_or(&[], |forest| &forest.ends),
    };
    format!(
        "<script type=\"application/json\" id=\"data\">{}</script>\n<script>\n{}</script>\n",
        serde_json::to_string(&data).expect("the data has no map"),
        include_str!("page.js"),
    )
}
