"""Makes docs/cluster-page.png. Usage: python tools/page_screenshot.py PATH_OF_SPANWOOD PATH_OF_CHROMIUM"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

ARTICLES, TOPICS, FIELDS, DIMENSIONS = 6000, 44, 7, 32


def similarities() -> str:
    """A table of cosine similarities between seeded embeddings of articles, in topics within fields."""
    random = np.random.default_rng(7)
    fields = random.normal(0, 1, (FIELDS, DIMENSIONS)) + random.normal(0, 0.9, DIMENSIONS)
    topics = fields[random.integers(0, FIELDS, TOPICS)]
    topics += random.normal(0, 1, topics.shape) * random.uniform(0.45, 0.95, (TOPICS, 1))
    topic = random.choice(TOPICS, ARTICLES, p=random.dirichlet([1.2] * TOPICS))
    noise = random.normal(0, 1, (ARTICLES, DIMENSIONS))
    spread = random.uniform(0.17, 0.3, TOPICS)[topic] * random.lognormal(0, 0.3, ARTICLES)
    points = topics[topic] + noise * spread[:, None]
    points /= np.linalg.norm(points, axis=1)[:, None]
    rows = ["source,target,similarity\n"]
    for u, point in enumerate(points):
        scores = points @ point
        others = [*np.argsort(-scores)[1:9], *random.integers(0, ARTICLES, 40)]
        rows += [f"article-{u:04},article-{v:04},{scores[v]:.4f}\n" for v in others if scores[v] > 0.6]
    return "".join(rows)


def main(spanwood: str, chromium: str) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        table, html = Path(folder, "articles.csv"), Path(folder, "page.html")
        table.write_text(similarities())
        options = ["--maximum", "--threshold", "0.9", "--html", str(html), "-o", "/dev/null", "-q"]
        subprocess.run([spanwood, "cluster", str(table), *options], check=True)
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 1060, "height": 988})
        page.goto(html.as_uri())
        page.screenshot(path=Path(__file__).parent.parent / "docs/cluster-page.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
