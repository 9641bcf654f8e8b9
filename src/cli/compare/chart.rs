//! Bar and line charts as SVG. No text in them comes from the user, so none needs escaping.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::cli::units;
use crate::error::{Error, Result};

const INK: RGBColor = RGBColor(0x22, 0x26, 0x2b);
const GRID: RGBColor = RGBColor(0xe4, 0xe7, 0xeb);
const FONT: (&str, u32) = ("sans-serif", 16);

type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A bar's height is `value`. A line across it stands at `mark`.
pub(super) struct Bar {
    pub colour: RGBColor,
    pub value: f64,
    pub mark: Option<f64>,
}

/// Bars that stand together above one label.
pub(super) struct BarGroup {
    pub name: String,
    pub bars: Vec<Bar>,
}

/// A horizontal bar, with `name` to its left and `caption` to its right.
pub(super) struct NamedBar {
    pub name: &'static str,
    pub value: f64,
    pub caption: String,
}

/// A count at the start and after each pass.
pub(super) struct Line {
    pub colour: RGBColor,
    pub counts: Vec<u64>,
}

fn svg(width: u32, height: u32, draw: impl FnOnce(&DrawingArea<SVGBackend<'_>, Shift>) -> Drawn) -> Result<String> {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, (width, height)).into_drawing_area();
    draw(&area)
        .and_then(|()| area.present())
        .map_err(|cause| Error::io("draw a chart", std::io::Error::other(cause)))?;
    drop(area);
    Ok(text)
}

fn label(across: HPos, down: VPos) -> TextStyle<'static> {
    TextStyle::from(FONT).color(&INK).pos(Pos::new(across, down))
}

/// The end of an axis that leaves a margin beyond all `values`.
fn axis_end(values: impl Iterator<Item = f64>, margin: f64) -> f64 {
    values.reduce(f64::max).filter(|&most| most > 0.0).unwrap_or(1.0) * margin
}

/// Vertical bars in named groups, measured in `unit`, with a dashed line at `level`.
pub(super) fn grouped_bars(groups: &[BarGroup], unit: &str, level: Option<f64>) -> Result<String> {
    let bars = groups.iter().flat_map(|group| &group.bars);
    let top = axis_end(bars.flat_map(|bar| bar.mark.into_iter().chain([bar.value])).chain(level), 1.06);
    let width = 0.8 / groups.iter().map(|group| group.bars.len()).max().unwrap_or(1) as f64;
    // Each label needs room of its own.
    svg(540.max(80 + 75 * groups.len() as u32), 320, |area| {
        let right = groups.len() as f64;
        let mut chart = ChartBuilder::on(area)
            .margin(10)
            .x_label_area_size(26)
            .y_label_area_size(64)
            .build_cartesian_2d(0.0..right, 0.0..top)?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_x_mesh()
            .x_labels(0)
            .y_labels(7)
            .light_line_style(TRANSPARENT)
            .bold_line_style(GRID)
            .label_style(FONT);
        mesh.y_desc(unit).y_label_formatter(&|value| format!("{}", *value as f32)).draw()?;
        for (middle, BarGroup { name, bars }) in (0..).map(|group| f64::from(group) + 0.5).zip(groups) {
            for (i, bar) in bars.iter().enumerate() {
                let left = middle + width * (i as f64 - bars.len() as f64 / 2.0);
                let (left, right) = (left + 0.06 * width, left + 0.94 * width);
                chart.draw_series([Rectangle::new([(left, 0.0), (right, bar.value)], bar.colour.filled())])?;
                chart
                    .draw_series(bar.mark.map(|at| PathElement::new([(left, at), (right, at)], INK.stroke_width(3))))?;
            }
            let (x, y) = chart.backend_coord(&(middle, 0.0));
            area.draw_text(name, &label(HPos::Center, VPos::Top), (x, y + 9))?;
        }
        let dashed = |at| plotters::element::DashedPathElement::new([(0.0, at), (right, at)], 6, 4, INK);
        chart.draw_series(level.map(dashed)).map(drop)
    })
}

pub(super) fn horizontal_bars(rows: &[NamedBar], colour: RGBColor) -> Result<String> {
    const ROW_HEIGHT: i32 = 26;
    const NAME_WIDTH: i32 = 130;
    const LONGEST_BAR: f64 = 320.0;
    let most = axis_end(rows.iter().map(|row| row.value), 1.0);
    svg(540, (ROW_HEIGHT * rows.len() as i32) as u32, |area| {
        (0..).zip(rows).try_for_each(|(i, NamedBar { name, value, caption })| {
            let (middle, end) = (ROW_HEIGHT * i + ROW_HEIGHT / 2, NAME_WIDTH + 1 + (LONGEST_BAR * value / most) as i32);
            area.draw_text(name, &label(HPos::Right, VPos::Center), (NAME_WIDTH - 8, middle))?;
            area.draw(&Rectangle::new([(NAME_WIDTH, middle - 9), (end, middle + 9)], colour.filled()))?;
            area.draw_text(caption, &label(HPos::Left, VPos::Center), (end + 8, middle))
        })
    })
}

pub(super) fn lines_by_pass(lines: &[Line]) -> Result<String> {
    let passes = lines.iter().map(|line| line.counts.len() - 1).max().unwrap_or(0).max(1);
    let top = axis_end(lines.iter().flat_map(|line| &line.counts).map(|&count| count as f64), 1.06).ceil() as u64;
    svg(540, 300, |area| {
        let mut chart = ChartBuilder::on(area)
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(62)
            .build_cartesian_2d(0..passes, 0..top)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(12).y_labels(7).light_line_style(TRANSPARENT).bold_line_style(GRID).label_style(FONT);
        // Longer ticks keep the labels clear of the first points, which are drawn to the side.
        mesh.set_tick_mark_size(LabelAreaPosition::Left, 8);
        mesh.x_desc("passes done").y_label_formatter(&|&count| units::rounded(count).replace(".0", "")).draw()?;
        // Lines often coincide, so each is drawn a little to the side of the last.
        for (i, Line { colour, counts }) in (0..).zip(lines) {
            let shift = 3 * i - 3 * (lines.len() as i32 - 1) / 2;
            let points = counts.iter().copied().enumerate().map(|point| chart.backend_coord(&point));
            let points: Vec<_> = points.map(|(x, y)| (x + shift, y)).collect();
            area.draw(&PathElement::new(points.clone(), colour.stroke_width(2)))?;
            let radius = if passes > 40 { 1 } else { 3 };
            points.into_iter().try_for_each(|point| area.draw(&Circle::new(point, radius, colour.filled())))?;
        }
        Ok(())
    })
}
