//! Places for the vertices of a small forest, in units of one edge's length.
//!
//! Each tree is first drawn without crossings, by giving every subtree a wedge in proportion to its size. Stress
//! majorization (Gansner, Koren and North, 2004) then moves the vertices until their distances on the page are close to
//! their distances in the tree. That takes quadratic time and memory. Last, the trees are packed into rows.

use std::f64::consts::TAU;

/// More rounds made no visible difference to trees of 150 vertices.
const ROUNDS: usize = 60;

#[derive(Clone, Copy, Default)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
}

/// A place for each vertex, within a rectangle from the origin to `corner`.
pub(super) struct Layout {
    pub points: Vec<Point>,
    pub corner: Point,
}

/// A vertex as a breadth-first search finds it.
struct Visit {
    vertex: usize,
    /// The place in the search of the vertex that led here. The first vertex has its own.
    parent: usize,
    depth: usize,
}

impl Layout {
    pub(super) fn new(vertices: usize, edges: &[[usize; 2]]) -> Self {
        let mut neighbours = vec![Vec::new(); vertices];
        for &[u, v] in edges {
            neighbours[u].push(v);
            neighbours[v].push(u);
        }
        let searches: Vec<_> = (0..vertices).map(|start| search(&neighbours, start)).collect();
        // A tree is drawn around its centre, the vertex from which the search is shallowest.
        let centre = |tree: &[Visit]| {
            let height = |vertex: usize| searches[vertex].last().map(|visit| visit.depth);
            tree.iter().map(|visit| (height(visit.vertex), visit.vertex)).min().map(|(_, vertex)| vertex)
        };
        let mut trees: Vec<_> = searches.iter().filter(|tree| centre(tree) == Some(tree[0].vertex)).collect();
        trees.sort_by_key(|tree| std::cmp::Reverse(tree.len()));

        let mut points = vec![Point::default(); vertices];
        let mut corners = Vec::new();
        for tree in &trees {
            spread_in_wedges(tree, &mut points);
            for visit in std::iter::repeat_n(*tree, ROUNDS).flatten() {
                points[visit.vertex] = least_stress(&searches[visit.vertex], &points);
            }
            corners.push(lay_flat(tree, &mut points));
        }

        // The rows are wide enough for the whole to be about twice as wide as it is high.
        let area: f64 = corners.iter().map(|corner| corner.x * corner.y).sum();
        let row_width = corners.iter().map(|corner| corner.x).fold((2.5 * area).sqrt(), f64::max);
        let (mut origin, mut corner) = (Point::default(), Point::default());
        for (tree, size) in trees.iter().zip(corners) {
            if origin.x + size.x > row_width {
                origin = Point { x: 0.0, y: corner.y };
            }
            for visit in *tree {
                points[visit.vertex].x += origin.x;
                points[visit.vertex].y += origin.y;
            }
            origin.x += size.x;
            corner = Point { x: corner.x.max(origin.x), y: corner.y.max(origin.y + size.y) };
        }
        Self { points, corner }
    }
}

fn search(neighbours: &[Vec<usize>], start: usize) -> Vec<Visit> {
    let mut visits = vec![Visit { vertex: start, parent: 0, depth: 0 }];
    let mut place = 0;
    while let Some(&Visit { vertex, parent, depth }) = visits.get(place) {
        let came_from = visits[parent].vertex;
        let children = neighbours[vertex].iter().filter(|&&other| other != came_from);
        visits.extend(children.map(|&vertex| Visit { vertex, parent: place, depth: depth + 1 }));
        place += 1;
    }
    visits
}

fn spread_in_wedges(tree: &[Visit], points: &mut [Point]) {
    let mut sizes = vec![1.0; tree.len()];
    for (place, visit) in tree.iter().enumerate().skip(1).rev() {
        sizes[visit.parent] += sizes[place];
    }
    let angle_per_vertex = TAU / (sizes[0] - 1.0);
    // The angle at which the unused part of each vertex's wedge begins.
    let mut unused = vec![0.0; tree.len()];
    for (place, visit) in tree.iter().enumerate().skip(1) {
        let (start, wedge) = (unused[visit.parent], angle_per_vertex * sizes[place]);
        unused[visit.parent] += wedge;
        unused[place] = start + angle_per_vertex / 2.0;
        let (sin, cos) = (start + wedge / 2.0).sin_cos();
        let parent = points[tree[visit.parent].vertex];
        points[visit.vertex] = Point { x: parent.x + cos, y: parent.y + sin };
    }
}

/// A better place for the vertex at which `search` starts: the weighted mean of where each other vertex would have it.
fn least_stress(search: &[Visit], points: &[Point]) -> Point {
    let own = points[search[0].vertex];
    let (mut sum, mut total_weight) = (Point::default(), 0.0);
    for visit in &search[1..] {
        let (other, wanted) = (points[visit.vertex], visit.depth as f64);
        let (dx, dy) = (own.x - other.x, own.y - other.y);
        let (stretch, weight) = (wanted / (dx * dx + dy * dy).sqrt().max(1e-9), 1.0 / (wanted * wanted));
        sum.x += weight * (other.x + stretch * dx);
        sum.y += weight * (other.y + stretch * dy);
        total_weight += weight;
    }
    if search.len() == 1 { own } else { Point { x: sum.x / total_weight, y: sum.y / total_weight } }
}

/// Turns `tree` so that its longest direction is level, and moves it into a rectangle at the origin that leaves half an
/// edge free on each side. Returns the rectangle's far corner.
fn lay_flat(tree: &[Visit], points: &mut [Point]) -> Point {
    let own: Vec<_> = tree.iter().map(|visit| points[visit.vertex]).collect();
    let mean = |value: &dyn Fn(&Point) -> f64| own.iter().map(value).sum::<f64>() / own.len() as f64;
    let (x, y) = (mean(&|point| point.x), mean(&|point| point.y));
    let covariance = mean(&|point| (point.x - x) * (point.y - y));
    let variance_difference = mean(&|point| (point.x - x).powi(2) - (point.y - y).powi(2));
    let (sin, cos) = ((2.0 * covariance).atan2(variance_difference) / 2.0).sin_cos();
    let turned = own.iter().map(|point| Point { x: point.x * cos + point.y * sin, y: point.y * cos - point.x * sin });
    let least = |value: fn(Point) -> f64| turned.clone().map(value).fold(f64::INFINITY, f64::min);
    let (left, top) = (least(|point| point.x) - 0.5, least(|point| point.y) - 0.5);
    let mut corner = Point::default();
    for (visit, point) in tree.iter().zip(turned) {
        let moved = Point { x: point.x - left, y: point.y - top };
        points[visit.vertex] = moved;
        corner = Point { x: corner.x.max(moved.x + 0.5), y: corner.y.max(moved.y + 0.5) };
    }
    corner
}
