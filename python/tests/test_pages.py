"""The pages of `cluster --html` and `compare --html`, in a real browser."""

import json
import subprocess
import sys

import browser as browsers
import pytest
from browser import opened

NARROW = 360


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
