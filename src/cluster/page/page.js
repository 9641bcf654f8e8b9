// Shows the clusters at the slider's stop. Every count comes from the page's data; none is computed here.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const { vertices, start, stops, branches, edges } = JSON.parse(byId("data").textContent);
const slider = byId("slider");

// Okabe and Ito's palette without its yellow, and three of Tol's: readers with common colour blindness tell them apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#999933", "#882255"];
const SINGLETON_COLOUR = "#8a929c";
const SNAP_PIXELS = 8;
const STEPS_BY_KEY = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  PageDown: -10,
  PageUp: 10,
  Home: -Infinity,
  End: Infinity,
};

const grouped = (count) => count.toLocaleString("en-US");
const percent = (share) => `${100 * share}%`;
const colour = (index) => COLOURS[index % COLOURS.length];
const sliderValue = (stop) => Math.round(stop.position * slider.max);

let current = start;

function show(index) {
  current = Math.max(0, Math.min(stops.length - 1, index));
  const stop = stops[current];
  slider.value = sliderValue(stop);
  slider.setAttribute("aria-valuetext", `${stop.choice}, clusters: ${grouped(stop.clusters)}`);
  for (const marker of all(".marker")) {
    marker.setAttribute("x1", percent(stop.position));
    marker.setAttribute("x2", percent(stop.position));
  }
  showCut(stop);
  showProfile(stop);
  showSizes(stop);
  showDendrogram(stop);
  if (byId("forest")) showForest(stop);
}

function showCut({ choice, lastWeight, nextWeight }) {
  const last = lastWeight === null ? "No edge joins." : `The last edge to join weighs ${lastWeight}.`;
  const next = nextWeight === null ? "No edge is left." : `The next weighs ${nextWeight}.`;
  byId("choice").textContent = choice;
  byId("weights").textContent = `${last} ${next}`;
}

function showProfile(stop) {
  byId("clusters").textContent = grouped(stop.clusters);
  byId("singletons").textContent = grouped(stop.singletons);
  byId("largest").textContent = grouped(stop.largest[0]);
  all("#profile circle").forEach((dot, line) => {
    dot.setAttribute("cx", percent(stop.position));
    dot.setAttribute("cy", stop.dotHeights[line]);
  });
}

function showSizes(stop) {
  stop.classes.forEach(([clusters, members], index) => {
    const row = byId("classes").rows[index];
    row.cells[1].textContent = grouped(clusters);
    row.cells[2].textContent = grouped(members);
    row.style.setProperty("--share", percent(members / vertices));
    row.classList.toggle("none", clusters === 0);
  });
  byId("largest-sizes").textContent = stop.largest.map(grouped).join(" · ");
}

// The colour of the cluster that holds a row's vertex. A row that has ended has size 0.
function rowColour(stop, row) {
  while (stop.branchSizes[row] === 0) row = branches[row].parent;
  return stop.branchSizes[row] === 1 ? SINGLETON_COLOUR : colour(branches[row].sizeRank);
}

function showDendrogram(stop) {
  const beyond = document.querySelector(".beyond");
  beyond.setAttribute("x", percent(stop.position));
  beyond.setAttribute("width", percent(1.005 - stop.position));
  all(".branch").forEach((band, row) => (band.style.color = rowColour(stop, row)));
  const hasRoomAfter = stop.position < 0.75;
  all(".size").forEach((label, row) => {
    label.textContent = stop.branchSizes[row] === 0 ? "" : grouped(stop.branchSizes[row]);
    label.setAttribute("x", percent(stop.position));
    label.setAttribute("dx", hasRoomAfter ? 6 : -6);
    label.setAttribute("text-anchor", hasRoomAfter ? "start" : "end");
  });
}

function showForest(stop) {
  const joined = vertices - stop.clusters;
  const parents = Array.from({ length: vertices }, (_, vertex) => vertex);
  const root = (vertex) => (parents[vertex] === vertex ? vertex : root(parents[vertex]));
  // A cluster has the colour of its rows in the dendrogram, if it has any.
  const colours = new Map();
  for (const [u, v] of edges.slice(0, joined)) parents[root(v)] = root(u);
  for (const [u] of edges.slice(0, joined)) colours.set(root(u), colour(root(u)));
  branches.forEach(({ vertex }, row) => colours.set(root(vertex), rowColour(stop, row)));
  const vertexColour = (vertex) => colours.get(root(vertex)) ?? SINGLETON_COLOUR;
  all("#forest circle").forEach((dot, vertex) => (dot.style.color = vertexColour(vertex)));
  all("#forest line").forEach((line, rank) => {
    line.classList.toggle("cut", rank >= joined);
    line.style.color = vertexColour(edges[rank][0]);
  });
}

function showNearest(position) {
  const distances = stops.map((stop) => Math.abs(stop.position - position));
  show(distances.lastIndexOf(Math.min(...distances)));
}

// The slider runs along the charts' axis, where the stops are not evenly spaced. So keys move it from stop to stop.
slider.addEventListener("keydown", (event) => {
  if (!(event.key in STEPS_BY_KEY) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  show(current + STEPS_BY_KEY[event.key]);
});
slider.addEventListener("input", () => {
  // A screen reader changes the value by one, which is less than a pointer can.
  const change = slider.value - sliderValue(stops[current]);
  if (Math.abs(change) === 1 && !slider.matches(":active")) show(current + change);
  else showNearest(slider.value / slider.max);
});
byId("previous").addEventListener("click", () => show(current - 1));
byId("next").addEventListener("click", () => show(current + 1));

for (const chart of all(".chart")) {
  const follow = (event) => {
    const { left, width } = chart.getBoundingClientRect();
    const position = (event.clientX - left) / width;
    // Between two distant stops, the charts show the clusters of the earlier one.
    if (stops.some((stop) => Math.abs(stop.position - position) * width < SNAP_PIXELS)) showNearest(position);
    else show(stops.findLastIndex((stop) => stop.position <= position));
  };
  chart.addEventListener("click", (event) => {
    follow(event);
    slider.focus({ preventScroll: true });
  });
  chart.addEventListener("pointermove", (event) => event.buttons === 1 && follow(event));
}

document.body.classList.add("live");
show(start);
