"""The pages of `cluster --html` and `compare --html`, in a real browser."""

import csv
import json
import math
import random
import subprocess
import sys
from collections import Counter

import browser as browsers
import networkx as nx
import numpy as np
import pytest
from browser import opened

NARROW = 360

# The text of the figures that the page shows.
READ = """() => {
    const texts = (selector) => [...document.querySelectorAll(selector)].map((element) => element.textContent);
    return {
        choice: texts("#choice")[0],
        counts: texts("#clusters, #singletons, #largest"),
        largest: texts("#largest-sizes")[0].split(" · "),
        classes: [...document.querySelectorAll("#classes tr")].map((row) => [...row.cells].map((c) => c.textContent)),
        names: texts("#names li"),
        branchSizes: texts("#dendrogram .size"),
        cutEdges: document.querySelector("#forest") && texts("#forest line.cut").length,
    };
}"""

# The figures at every stop. Real key presses would take a round trip each.
READ_EVERY_STOP = f"""() => {{
    const read = {READ};
    const press = (key) => document.querySelector("#slider").dispatchEvent(new KeyboardEvent("keydown", {{ key }}));
    press("Home");
    const stops = [];
    while (document.querySelector("#choice").textContent !== stops.at(-1)?.choice) {{
        stops.push(read());
        press("ArrowRight");
    }}
    return JSON.stringify(stops);
}}"""


@pytest.fixture(scope="module")
def browser():
    with browsers.launched() as browser:
        yield browser


def spanwood(folder, *args):
    done = subprocess.run(
        [sys.executable, "-m", "spanwood", *map(str, args)], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_fits_the_window(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_the_page_of_compare_shows_the_report(browser, tmp_path):
    name = "<img src=x onerror=alert(1)>&\u202e.csv"
    spanwood(tmp_path, "generate", "random", "-n", 300, "-m", 2000, "-o", name)
    spanwood(
        tmp_path, "compare", name, "--memory", "64M", "--kernels", "prim", "--html", "p.html", "--report", "r.json"
    )
    runs = json.loads((tmp_path / "r.json").read_text())["runs"]
    for width in (1200, NARROW):
        with opened(browser, tmp_path / "p.html", width) as page:
            assert page.title() == page.inner_text("h1") == "Spanwood on " + name.replace("\u202e", "\\u{202e}")
            assert page.locator("img, script").count() == 0
            names = page.locator("tbody td:first-child").all_inner_texts()
            assert names == ["reference", *(run["strategy"] for run in runs[1:-1]), "kernel prim"]
            written = page.locator("tbody td:nth-child(4)").all_inner_texts()
            kib = [run["io"]["scratch_written_bytes"] / 1024 for run in runs]
            assert any(kib) and written == [f"{size:.1f} KiB" if size else "0 B" for size in kib]
            charts = [chart.bounding_box() for chart in page.locator("svg").all()]
            assert len(charts) == 6 and all(box["width"] > 300 and box["height"] > 10 for box in charts)
            assert_fits_the_window(page)


def make_page(folder, edges, *options):
    with open(folder / "edges.csv", "w", newline="") as file:
        csv.writer(file).writerows([("source", "target", "weight"), *edges])
    spanwood(folder, "cluster", "edges.csv", "--html", "page.html", "-o", "labels.csv", *options)
    assert (folder / "page.html").stat().st_size < 2_000_000
    return folder / "page.html"


def number(text):
    return int(text.replace(",", ""))


def graph_at(edges, choice):
    """The graph of the edges that join under the options that the page shows."""
    graph = nx.Graph()
    graph.add_nodes_from(str(end) for edge in edges for end in edge[:2])
    if choice in ("no edges", f"--clusters {len(graph)}", f"--clusters {len(graph)} --maximum"):
        return graph
    text = choice.removeprefix("--threshold ").removeprefix("distance ≤ ").removesuffix(" --maximum")
    threshold = int(text) if text.lstrip("-").isdigit() else float(text)
    sign = -1 if choice.endswith("--maximum") else 1
    graph.add_edges_from((str(u), str(v)) for u, v, weight in edges if sign * weight <= sign * threshold)
    return graph


def assert_shows(shown, edges):
    clusters = list(nx.connected_components(graph_at(edges, shown["choice"])))
    sizes = sorted(map(len, clusters), reverse=True)
    assert list(map(number, shown["counts"])) == [len(sizes), sizes.count(1), sizes[0]], shown["choice"]
    assert list(map(number, shown["largest"])) == sizes[:10]
    for span, count, members in shown["classes"]:
        bounds = [number(bound) for bound in span.split("\N{EN DASH}")]
        own = [size for size in sizes if bounds[0] <= size <= bounds[-1]]
        assert (number(count), number(members)) == (len(own), sum(own))
    assert sum(number(row[2]) for row in shown["classes"]) == sum(sizes)
    # Of the rows that lie in one cluster, the first bears its size.
    cluster_of = {vertex: index for index, cluster in enumerate(clusters) for vertex in cluster}
    rows = [cluster_of[name] for name in shown["names"]]
    assert shown["branchSizes"] == [f"{len(clusters[c]):,}" if rows.index(c) == i else "" for i, c in enumerate(rows)]
    assert (shown["cutEdges"] is None) == (sum(sizes) > 150)
    if shown["cutEdges"] is not None:
        whole = nx.Graph((u, v) for u, v, _ in edges)
        assert shown["cutEdges"] == len(sizes) - nx.number_connected_components(whole)


def assert_ticks_are_apart(page):
    spans = page.evaluate(
        """[...document.querySelectorAll("#profile .tick")].map((tick) => tick.getBoundingClientRect())
           .filter((box) => box.width).map((box) => [box.left, box.right])"""
    )
    ends = [end for span in sorted(spans) for end in span]
    assert ends and ends == sorted(ends) and ends[0] >= 0 and ends[-1] <= page.viewport_size["width"]


def random_graph(vertices, weight):
    draw = random.Random(vertices)
    return [(f"v{v}", f"v{draw.randrange(vertices)}", weight(draw)) for v in range(vertices) for _ in range(2)]


GRAPHS = {
    "decimals": (random_graph(60, lambda draw: draw.random()), []),
    "similarities": (random_graph(30, lambda draw: round(draw.random(), 2)), ["--maximum"]),
    "negative": (random_graph(30, lambda draw: draw.randint(-9, 3)), []),
    "infinite": ([(v, v + 1, w) for v, w in enumerate([math.inf, 0.5, -math.inf, 2.5, math.inf])], ["--maximum"]),
    "huge integers": (random_graph(30, lambda draw: 2**64 - draw.randint(1, 20)), []),
    "tiny decimals": (random_graph(40, lambda draw: 10 ** (-200 * draw.random())), []),
    "equal": (random_graph(200, lambda _: 1), []),
    "one vertex and a pair": ([("a", "a", 1), ("b", "c", 1)], []),
    "star": ([(0, v, v % 7) for v in range(1, 150)], []),
    "long path": ([(v, v + 1, v) for v in range(1200)], []),
    "many pairs": ([(2 * v, 2 * v + 1, v / 7) for v in range(1200)], ["--maximum"]),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_the_stops_show_the_clusters_of_their_options(browser, tmp_path, name):
    edges, options = GRAPHS[name]
    with opened(browser, make_page(tmp_path, edges, *options)) as page:
        stops = json.loads(page.evaluate(READ_EVERY_STOP))
        for shown in [*stops[:: 1 + len(stops) // 60], stops[-1]]:
            assert_shows(shown, edges)
        whole = nx.Graph((u, v) for u, v, _ in edges)
        assert number(stops[0]["counts"][0]) == len(whole)
        assert number(stops[-1]["counts"][0]) == nx.number_connected_components(whole)
        for width in (1200, 720, NARROW):
            page.set_viewport_size({"width": width, "height": 900})
            assert_fits_the_window(page)
            assert_ticks_are_apart(page)


def test_keys_buttons_and_the_pointer_move_the_slider(browser, tmp_path):
    edges = [(v, v + 1, v) for v in range(101)]
    with opened(browser, make_page(tmp_path, edges, "--threshold", "20.5,70")) as page:

        def assert_at(choice):
            shown = page.evaluate(READ)
            assert shown["choice"] == choice
            assert page.get_attribute("#slider", "aria-valuetext").startswith(choice)
            assert_shows(shown, edges)

        assert_at("--threshold 20.5")
        page.keyboard.press("Tab")
        for key, threshold in [("End", 100), ("ArrowRight", 100), ("PageDown", 90), ("ArrowLeft", 89)]:
            page.keyboard.press(key)
            assert_at(f"--threshold {threshold}")
        page.keyboard.press("Home")
        assert_at("--clusters 102")
        page.click("#next")
        assert_at("--threshold 0")

        # The slider's thumb and the charts' axis are in line.
        def middle(locator):
            box = locator.bounding_box()
            return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

        ticks = {text: middle(page.locator("#profile").get_by_text(text, exact=True)) for text in ("20", "80")}
        page.mouse.move(*middle(page.locator("#slider")))
        page.mouse.down()
        page.mouse.move(ticks["80"][0], middle(page.locator("#slider"))[1])
        page.mouse.up()
        assert_at("--threshold 80")
        assert middle(page.locator("#dendrogram .marker"))[0] == pytest.approx(ticks["80"][0], abs=1.5)
        page.mouse.click(*ticks["20"])
        assert_at("--threshold 20.5")


def test_the_option_that_is_shown_gives_the_clusters_that_are_shown(browser, tmp_path):
    # The nearest f32 to a short decimal lies above or below it.
    draw = np.random.default_rng(1)
    records = np.zeros(40, dtype=[("u", "<u4"), ("v", "<u4"), ("w", "<f4")])
    records["u"], records["v"], records["w"] = np.arange(40), np.arange(1, 41), draw.integers(1, 6, 40) / 10
    records.tofile(tmp_path / "edges.bin")
    command = ["cluster", "edges.bin", "--record", "u32,u32,f32"]
    spanwood(tmp_path, *command, "--maximum", "--clusters", 20, "--html", "page.html")
    with opened(browser, tmp_path / "page.html") as page:
        assert page.inner_text("#choice") == "--clusters 20 --maximum"
        stops = json.loads(page.evaluate(READ_EVERY_STOP))
    assert len(stops) == 7 and stops[-1]["choice"] == "--threshold 0.1 --maximum"
    for shown in stops:
        labels = spanwood(tmp_path, *command, *shown["choice"].split()).split()[1::2]
        sizes = sorted(Counter(labels).values(), reverse=True)
        assert (number(shown["counts"][0]), list(map(number, shown["largest"]))) == (len(sizes), sizes[:10])


def test_hdbscan_shows_mutual_reachability_and_offers_no_option(browser, tmp_path):
    points = np.random.default_rng(2).normal(size=(30, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2).tolist()
    core = [sorted(row)[3] for row in distances]
    pairs = [(u, v) for u in range(30) for v in range(u)]
    path = make_page(tmp_path, [(u, v, distances[u][v]) for u, v in pairs], "--min-cluster-size", 5, "--min-samples", 4)
    with opened(browser, path) as page:
        assert "mutual reachability distances for --min-samples 4" in page.inner_text("#introduction")
        stops = json.loads(page.evaluate(READ_EVERY_STOP))
    assert len(stops) > 10
    for shown in stops:
        assert "--" not in shown["choice"]
        assert_shows(shown, [(u, v, max(distances[u][v], core[u], core[v])) for u, v in pairs])


def test_names_stay_text(browser, tmp_path):
    plain = ["</script><script>alert(1)</script>", "<img src=x onerror=alert(1)>", '" onmouseover="alert(1)', "<!--"]
    plain += ["</title></svg>&amp;", "{profile}", "שלום", "a  b"]
    expected = {name: name for name in plain}
    expected |= {"\u202egpj.exe": "\\u{202e}gpj.exe", "a\u200fb": "a\\u{200f}b", "bell\a": "bell\\u{7}"}
    expected["é" * 50_000 + "end"] = "é" * 40 + "…" + "é" * 36 + "end"
    edges = [("hub", name, weight) for weight, name in enumerate(expected)]
    names = sorted(["hub", *expected.values()])
    with opened(browser, make_page(tmp_path, edges), NARROW) as page:
        assert sorted(page.locator("#names li").all_text_contents()) == names
        assert sorted(page.eval_on_selector_all("#names li", "rows => rows.map((row) => row.title)")) == names
        assert sorted(page.locator("#forest circle title").all_text_contents()) == names
        assert (page.locator("img, [onmouseover]").count(), page.locator("script").count()) == (0, 2)
        assert page.inner_text("#clusters")
        assert_fits_the_window(page)


def test_the_pictures_need_no_script(browser, tmp_path):
    with opened(browser, make_page(tmp_path, GRAPHS["decimals"][0]), scripts=False) as page:
        for picture in ("#profile path.clusters", "#dendrogram svg", "#forest"):
            assert page.locator(picture).bounding_box()["width"] > 300
        assert not page.is_visible("#slider")


def test_an_empty_graph_says_so(browser, tmp_path):
    with opened(browser, make_page(tmp_path, [])) as page:
        assert page.text_content("svg text") == "The graph has no vertices."
