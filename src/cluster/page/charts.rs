//! The page's pictures, as SVG.
//!
//! The profile and the dendrogram stretch to the window's width, while their text and lines keep their size. So text is
//! placed in percent, and shapes lie in an inner picture that is [`WIDTH`] units wide. Heights are in pixels.

use super::axis::Tick;
use super::contents::{Contents, SmallForest, shortened};
use super::layout::Layout;
use super::stops::Stop;
use crate::format::write::html::escaped;

const WIDTH: f64 = 1000.0;
/// The heights of the profile's greatest count and of its count 0.
const PROFILE_TOP: f64 = 10.0;
const PROFILE_BOTTOM: f64 = 210.0;
/// Above this many vertices, the last few clusters would not show on a linear scale.
const MOST_LINEAR_COUNT: u64 = 50;
/// The height of a row of the dendrogram, as in page.css.
const ROW_HEIGHT: f64 = 20.0;
/// The room for a row of ticks' labels.
const TICKS_HEIGHT: f64 = 22.0;
/// The least widths of a chart in a narrow window and in a roomy one, in characters of a tick's label.
const NARROW_CHARACTERS: f64 = 28.0;
const ROOMY_CHARACTERS: f64 = 68.0;

/// A line of the profile.
struct Series {
    /// The line's class in page.css.
    class: &'static str,
    count: fn(&Stop) -> u64,
}

const SERIES: [Series; 3] = [
    Series { class: "singletons", count: |stop| stop.singletons },
    Series { class: "largest", count: |stop| stop.largest[0] },
    Series { class: "clusters", count: |stop| stop.clusters },
];

fn percent(position: f64) -> String {
    format!("{:.2}%", 100.0 * position)
}

/// The scale of the profile's counts.
#[derive(Clone, Copy)]
pub(super) struct CountScale {
    pub vertices: u64,
}

impl CountScale {
    pub(super) fn is_logarithmic(self) -> bool {
        self.vertices > MOST_LINEAR_COUNT
    }

    /// The height of each line of the profile at `stop`, in the order of the profile's dots.
    pub(super) fn heights(self, stop: &Stop) -> [f64; 3] {
        SERIES.map(|Series { count, .. }| self.height(count(stop)))
    }

    fn height(self, count: u64) -> f64 {
        // On the logarithmic scale, 0 lies half a power of ten below 1.
        let scaled = |count: u64| match self.is_logarithmic() {
            true => ((count as f64).log10() + 0.5).max(0.0),
            false => count as f64,
        };
        (PROFILE_BOTTOM - (PROFILE_BOTTOM - PROFILE_TOP) * scaled(count) / scaled(self.vertices)).round()
    }

    fn ticks(self) -> Vec<u64> {
        match self.is_logarithmic() {
            true => [0].into_iter().chain((0..=self.vertices.ilog10()).map(|power| 10u64.pow(power))).collect(),
            false => {
                let step = [1, 2, 5].into_iter().find(|step| self.vertices / step <= 6).unwrap_or(10);
                (0..=self.vertices).step_by(step as usize).collect()
            }
        }
    }
}

/// `count` with commas between its thousands.
pub(super) fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

/// The ticks of the weights: round numbers if the axis has them, or else some of the stops' weights.
fn weight_ticks(contents: &Contents) -> Vec<Tick> {
    let round = contents.axis.round_ticks();
    if !round.is_empty() {
        return round;
    }
    let weights = contents.stops.all.iter().filter_map(|stop| stop.last);
    let last = weights.clone().next_back();
    last.into_iter().chain(weights).map(|at| Tick { position: at.position, label: at.weight.to_string() }).collect()
}

/// Where `tick`'s label starts and ends in a chart that is `characters` wide. A label may overhang the chart a little.
fn label_extent(tick: &Tick, characters: f64) -> [f64; 2] {
    let (place, length) = (tick.position * characters, tick.label.len() as f64);
    let before = match label_anchor(tick) {
        "start" => 0.0,
        "end" => length,
        _ => length / 2.0,
    };
    [place - before - 1.0, place - before + length + 1.0]
}

fn label_anchor(tick: &Tick) -> &'static str {
    let (place, half) = (tick.position * NARROW_CHARACTERS, tick.label.len() as f64 / 2.0);
    if place + half > NARROW_CHARACTERS + 2.0 {
        "end"
    } else if place - half < -4.0 {
        "start"
    } else {
        "middle"
    }
}

/// The `ticks` whose labels fit side by side in a chart that is `characters` wide. Earlier ticks are preferred.
fn fitting<'a>(ticks: impl IntoIterator<Item = &'a Tick>, characters: f64) -> Vec<&'a Tick> {
    let mut kept: Vec<&Tick> = Vec::new();
    for tick in ticks {
        let [start, end] = label_extent(tick, characters);
        if kept.iter().map(|other| label_extent(other, characters)).all(|other| other[1] <= start || end <= other[0]) {
            kept.push(tick);
        }
    }
    kept
}

/// Grid lines from the top of a chart down to `bottom`, and the weights below them.
fn weight_grid(contents: &Contents, bottom: f64) -> String {
    let ticks = weight_ticks(contents);
    let roomy = fitting(&ticks, ROOMY_CHARACTERS);
    let narrow = fitting(roomy.iter().copied(), NARROW_CHARACTERS);
    let draw = |tick: &&Tick| {
        let class = if narrow.iter().any(|other| std::ptr::eq(*other, *tick)) { "tick" } else { "tick roomy" };
        let (x, y, anchor, label) = (percent(tick.position), bottom + 16.0, label_anchor(tick), &tick.label);
        format!(
            "<line class=\"grid\" x1=\"{x}\" x2=\"{x}\" y2=\"{bottom}\"/>\
             <text class=\"{class}\" x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\">{label}</text>\n"
        )
    };
    roomy.iter().map(draw).collect()
}

/// `shapes`, stretched to the chart's width.
fn stretched(height: f64, shapes: &str) -> String {
    format!("<svg viewBox=\"0 0 {WIDTH} {height}\" height=\"{height}\" preserveAspectRatio=\"none\">\n{shapes}</svg>\n")
}

/// Where the counts of `stop` begin to hold, in the units of a stretched picture.
fn start_of(stop: &Stop) -> f64 {
    WIDTH * stop.last.map_or(0.0, |last| last.position)
}

/// The clusters, the singletons and the largest size against the weight.
pub(super) fn profile(contents: &Contents) -> String {
    let scale = CountScale { vertices: contents.vertices };
    let count_tick = |count| {
        let (y, label) = (scale.height(count), grouped(count));
        format!(
            "<line class=\"grid\" x2=\"100%\" y1=\"{y}\" y2=\"{y}\"/>\
             <text class=\"count\" x=\"-8\" y=\"{y}\">{label}</text>\n"
        )
    };
    let line = |Series { class, count }| {
        let mut steps: Vec<_> = contents.stops.all.iter().map(|at| (start_of(at), scale.height(count(at)))).collect();
        steps.dedup_by_key(|(_, y)| *y);
        let path: String = steps[1..].iter().map(|(x, y)| format!("H{x:.1}V{y}")).collect();
        format!("<path class=\"{class}\" d=\"M0 {}{path}H{WIDTH}\"/>\n", steps[0].1)
    };
    format!(
        "<svg id=\"profile\" class=\"chart\" height=\"{}\" role=\"img\" \
         aria-label=\"The clusters, the singletons and the largest size against the weight\">\n{}{}{}\
         <g class=\"scripted\"><line class=\"marker\" y2=\"{PROFILE_BOTTOM}\"/>{}</g>\n</svg>\n",
        PROFILE_BOTTOM + TICKS_HEIGHT,
        scale.ticks().into_iter().map(count_tick).collect::<String>(),
        weight_grid(contents, PROFILE_BOTTOM),
        stretched(PROFILE_BOTTOM, &SERIES.map(line).concat()),
        SERIES.map(|Series { class, .. }| format!("<circle class=\"{class}\" r=\"4.5\"/>")).concat(),
    )
}

/// A row for each branch: its vertex's name, and a band that widens as the branch grows.
pub(super) fn dendrogram(contents: &Contents) -> String {
    let Contents { branches, branch_names, stops, .. } = contents;
    let height = ROW_HEIGHT * branches.len() as f64;
    let middle = |row: usize| ROW_HEIGHT * (row as f64 + 0.5);
    // The floor keeps the bands of a tiny forest slim.
    let widest_size = stops.all.last().map_or(1, |stop| stop.largest[0]).max(30) as f64;
    let half_width = |size: u64| (2.0 + 14.0 * ((size - 1) as f64 / widest_size).sqrt()).round() / 2.0;
    let band = |row: usize| {
        let (y, end) = (middle(row), WIDTH * stops.branch_ends[row].unwrap_or(1.0));
        let growing = stops.all.iter().take_while(|stop| stop.branch_sizes[row] > 0);
        let mut steps: Vec<_> = growing.map(|stop| (start_of(stop), half_width(stop.branch_sizes[row]))).collect();
        steps.dedup_by_key(|(_, half)| *half);
        let upper: String = steps.iter().map(|(x, half)| format!("H{x:.1}V{}", y - half)).collect();
        let lower: String = steps.iter().rev().map(|(x, half)| format!("V{}H{x:.1}", y + half)).collect();
        let join =
            branches[row].parent.map(|parent| format!("<path class=\"join\" d=\"M{end:.1} {y}V{}\"/>", middle(parent)));
        format!("<g class=\"branch\"><path d=\"M0 {y}{upper}H{end:.1}{lower}Z\"/>{}</g>\n", join.unwrap_or_default())
    };
    let size_label = |row| format!("<text class=\"size\" y=\"{}\"></text>", middle(row));
    let name = |name: &String| format!("<li title=\"{0}\"><bdi>{0}</bdi></li>\n", escaped(name));
    format!(
        "<ol id=\"names\">\n{}</ol>\n<svg id=\"dendrogram\" class=\"chart\" height=\"{}\" role=\"img\" \
         aria-label=\"The largest branches of the dendrogram\">\n{}{}<g class=\"scripted\">\
         <rect class=\"beyond\" height=\"{height}\"/><line class=\"marker\" y2=\"{height}\"/>{}</g>\n</svg>\n",
        branch_names.iter().map(name).collect::<String>(),
        height + TICKS_HEIGHT,
        weight_grid(contents, height),
        stretched(height, &(0..branches.len()).map(band).collect::<String>()),
        (0..branches.len()).map(size_label).collect::<String>(),
    )
}

/// The forest, edge by edge.
pub(super) fn forest(SmallForest { names, ends, weights }: &SmallForest) -> String {
    /// In a larger forest the names would cover each other, and show only under the pointer.
    const MOST_LABELLED_VERTICES: usize = 40;
    const MOST_LABEL_CHARACTERS: usize = 12;
    /// The width of the page's main column, and of a character of a label.
    const COLUMN_WIDTH: f64 = 760.0;
    const CHARACTER_WIDTH: f64 = 7.0;
    let is_labelled = names.len() <= MOST_LABELLED_VERTICES;
    let Layout { points, corner } = Layout::new(names.len(), ends);
    // Edges shorten until the forest fits the column, but leave room for the names.
    let longest_label =
        names.iter().map(|name| name.chars().count()).max().unwrap_or(0).clamp(3, MOST_LABEL_CHARACTERS);
    let least_length = if is_labelled { CHARACTER_WIDTH * (longest_label + 1) as f64 } else { 10.0 };
    // The neighbours of a hub need longer edges to stand apart.
    let degree = |vertex: usize| ends.iter().filter(|ends| ends.contains(&vertex)).count();
    let most_length = (16 * (0..names.len()).map(degree).max().unwrap_or(0)).clamp(64, 150) as f64;
    let edge_length = (COLUMN_WIDTH / corner.x).min(most_length).max(least_length);
    let radius = (edge_length / 4.0).clamp(3.5, 7.0) as f32;
    let place = |vertex: usize| [points[vertex].x, points[vertex].y].map(|at| (edge_length * at).round());
    let edge = |(&[u, v], weight): (&[usize; 2], _)| {
        let ([x1, y1], [x2, y2]) = (place(u), place(v));
        format!("<line x1=\"{x1}\" y1=\"{y1}\" x2=\"{x2}\" y2=\"{y2}\"><title>{weight}</title></line>\n")
    };
    let vertex = |(vertex, name): (usize, &String)| {
        let [x, y] = place(vertex);
        let mut drawn =
            format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"{radius}\"><title>{}</title></circle>", escaped(name));
        if is_labelled {
            let label = escaped(&shortened(name, MOST_LABEL_CHARACTERS));
            drawn += &format!("<text x=\"{x}\" y=\"{}\">{label}</text>", y + 19.0);
        }
        drawn + "\n"
    };
    let (width, height) = ((edge_length * corner.x).ceil(), (edge_length * corner.y).ceil() + 10.0);
    // The picture shrinks to the window only as far as it stays legible. Beyond that it scrolls.
    let least_width = (width * if is_labelled { 0.75 } else { 0.6 }).round();
    format!(
        "<div class=\"wide\" tabindex=\"0\"><svg id=\"forest\" viewBox=\"0 0 {width} {height}\" role=\"img\" \
         aria-label=\"The spanning forest\" style=\"max-width:{width}px;min-width:{least_width}px\">\n{}{}</svg></div>\n",
        ends.iter().zip(weights).map(edge).collect::<String>(),
        names.iter().enumerate().map(vertex).collect::<String>(),
    )
}
