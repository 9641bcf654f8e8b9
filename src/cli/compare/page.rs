//! A comparison as one HTML page that needs no other file, script or network.

use plotters::style::RGBColor;

use super::chart::{self, Bar, BarGroup, Line, NamedBar};
use super::child::{Figures, Phase};
use super::results::{self, Comparison, HEADINGS, Role, Run};
use crate::Strategy;
use crate::error::{Bytes, Result};
use crate::format::write::html::{self, escaped};

/// From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xd5, 0x5e, 0x00),
];

fn colour(strategy: Strategy) -> RGBColor {
    let place = Strategy::ALL[1..].iter().position(|&other| other == strategy);
    COLOURS[place.unwrap_or(0) % COLOURS.len()]
}

fn swatch(strategy: Strategy) -> String {
    let RGBColor(red, green, blue) = colour(strategy);
    format!("<i style=\"background:#{red:02x}{green:02x}{blue:02x}\"></i>")
}

/// The legend of the strategies in `runs`, and then `more`.
fn legend(runs: &[&Run], more: &str) -> String {
    let shown = Strategy::ALL.iter().filter(|&&strategy| runs.iter().any(|run| run.spec.strategy == strategy));
    let entries: String = shown.map(|&strategy| format!("<span>{}{strategy}</span>", swatch(strategy))).collect();
    format!("<div class=\"key\">{entries}{more}</div>\n")
}

fn figure(caption: &str, svg: &str) -> String {
    format!("<figure><figcaption>{caption}</figcaption>\n{svg}</figure>\n")
}

fn side_by_side(figures: [String; 2]) -> String {
    format!("<div class=\"pair\">\n{}</div>\n", figures.concat())
}

pub(super) fn render(comparison: &Comparison) -> Result<String> {
    let summary = comparison.summary().map(|(label, fact)| format!("<dt>{label}</dt><dd>{}</dd>\n", escaped(&fact)));
    let alarm = if comparison.forests_agree() { "" } else { "<p class=\"alarm\">The forests differ.</p>\n" };
    let budgets: Vec<_> = comparison.blocks().filter(|block| block[0].role == Role::Strategy).collect();
    let passes = budgets.iter().map(|runs| passes_section(runs)).collect::<Result<String>>()?;
    let body = format!(
        "{alarm}<dl>\n{}</dl>\n{}{}{}{passes}",
        summary.concat(),
        budget_section(comparison, &budgets)?,
        kernel_section(comparison)?,
        table(comparison),
    );
    let title = format!("Spanwood on {}", html::input_names(&comparison.inputs));
    Ok(html::document(&title, include_str!("page.css"), &body))
}

fn table(comparison: &Comparison) -> String {
    let row = |run: &Run| {
        let mut cells = comparison.cells(run);
        if run.role == Role::Strategy {
            cells[0].insert_str(0, &swatch(run.spec.strategy));
        }
        format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"))
    };
    let body = |block: &[Run]| format!("<tbody>\n{}</tbody>\n", block.iter().map(row).collect::<String>());
    let skipped: String =
        comparison.skip_reasons().map(|line| format!("<li>Skipped {}</li>\n", escaped(&line))).collect();
    format!(
        "<h2>All runs</h2>\n<div class=\"wide\" tabindex=\"0\"><table>\n<thead><tr><th>{}</th></tr></thead>\n{}</table></div>\n\
         <p class=\"note\">Ratios are to the reference, a run in memory. The model is the I/O that <code>plan</code> \
         predicts. A pass is a phase that reads from the input or from scratch space. Each run was made once, in a \
         process of its own, and wrote no forest.</p>\n<ul class=\"note\">\n{skipped}</ul>\n",
        HEADINGS.join("</th><th>"),
        comparison.blocks().map(body).collect::<String>(),
    )
}

fn budget_section(comparison: &Comparison, budgets: &[&[Run]]) -> Result<String> {
    let runs: Vec<_> = comparison.with_role(Role::Strategy).collect();
    let Some(most) = runs.iter().map(|run| run.figures().io_bytes()).max() else { return Ok(String::new()) };
    let groups = |value: &dyn Fn(&Run) -> f64, mark: &dyn Fn(&Run) -> Option<f64>| {
        let bar = |run: &Run| Bar { colour: colour(run.spec.strategy), value: value(run), mark: mark(run) };
        let group = |runs: &&[Run]| BarGroup {
            name: Bytes(runs[0].spec.memory).to_string(),
            bars: runs.iter().map(bar).collect(),
        };
        budgets.iter().map(group).collect::<Vec<_>>()
    };
    let power = (most.max(1).ilog2() / 10).min(4);
    let scaled = |bytes: u64| bytes as f64 / 1024f64.powi(power as i32);
    let io = groups(&|run| scaled(run.figures().io_bytes()), &|run| run.predicted_io_bytes.map(scaled));
    let unit = ["bytes", "KiB", "MiB", "GiB", "TiB"][power as usize];
    let io = chart::grouped_bars(&io, unit, Some(scaled(comparison.input_bytes)))?;
    let brief = runs.iter().all(|run| run.figures().seconds < 1.0);
    let (unit, factor) = if brief { ("milliseconds", 1e3) } else { ("seconds", 1.0) };
    let time = groups(&|run| factor * run.figures().seconds, &|_| None);
    let time = chart::grouped_bars(&time, unit, comparison.reference().map(|reference| factor * reference.seconds))?;
    let lines = "<span><i class=\"model\"></i>predicted I/O</span>\
                 <span><i class=\"level\"></i>one read of the input; the reference's time</span>";
    let charts = side_by_side([figure("Bytes read and written", &io), figure("Time", &time)]);
    Ok(format!("<h2>I/O and time by memory budget</h2>\n{}{charts}", legend(&runs, lines)))
}

fn kernel_section(comparison: &Comparison) -> Result<String> {
    let mut runs: Vec<_> = comparison.with_role(Role::Kernel).collect();
    if runs.is_empty() {
        return Ok(String::new());
    }
    runs.sort_by(|a, b| a.figures().seconds.total_cmp(&b.figures().seconds));
    let bars = |measure: fn(&Figures) -> f64, format: fn(f64) -> String| {
        let row = |run: &&Run| NamedBar {
            name: run.spec.kernel.name(),
            value: measure(run.figures()),
            caption: format(measure(run.figures())),
        };
        chart::horizontal_bars(&runs.iter().map(row).collect::<Vec<_>>(), colour(Strategy::Memory))
    };
    let time = bars(|run| run.seconds, results::time)?;
    let memory = bars(|run| run.peak_memory_bytes as f64, |bytes| Bytes(bytes as u64).to_string())?;
    Ok(format!(
        "<h2>Kernels in memory</h2>\n{}",
        side_by_side([figure("Time, reading included", &time), figure("Peak memory", &memory)])
    ))
}

/// Charts of the vertices and edges left after each pass, for the `runs` of one budget.
fn passes_section(runs: &[Run]) -> Result<String> {
    let lines = |start: fn(&Figures) -> u64, left: fn(&Figures, &Phase) -> u64| {
        let counts =
            |run: &Figures| [start(run)].into_iter().chain(run.after_passes().map(|phase| left(run, phase))).collect();
        let series: Vec<_> =
            runs.iter().map(|run| Line { colour: colour(run.spec.strategy), counts: counts(run.figures()) }).collect();
        chart::lines_by_pass(&series)
    };
    let vertices = lines(|run| run.vertices, |_, phase| phase.vertices)?;
    // A phase that finishes the forest reports the forest's edges. The chart shows that none is left to look at.
    let edges_left = |run: &Figures, phase: &Phase| {
        let done = (phase.vertices, phase.edges) == (run.vertices - run.forest_edges, run.forest_edges);
        if done { 0 } else { phase.edges }
    };
    let edges = lines(|run| run.input_edges, edges_left)?;
    Ok(format!(
        "<h2>Left after each pass, in {}</h2>\n{}{}",
        Bytes(runs[0].spec.memory),
        legend(&runs.iter().collect::<Vec<_>>(), ""),
        side_by_side([
            figure("Vertices (a contracted group is one)", &vertices),
            figure("Edges still to be looked at", &edges)
        ])
    ))
}
