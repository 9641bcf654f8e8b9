"""The figures as one SVG: seconds for each graph and program, on disk and in memory."""

import io
import re
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from results import EXTSORT, PBBS, SCIPY, SPANWOOD, STXXL, TEXTBOOK, Failure, Results, Row, costs
from tables import seconds

PANELS = {"disk": "On disk, in 128 MiB", "memory": "In memory"}
# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = {
    SPANWOOD: "#009e73",
    STXXL: "#e69f00",
    EXTSORT: "#cc79a7",
    PBBS: "#56b4e9",
    TEXTBOOK: "#d55e00",
    SCIPY: "#0072b2",
}
# The page shows through, and this grey has a contrast of over 4 to 1 with both white and near-black.
INK = "#767c85"
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "spanwood",
    "font.size": 10,
    "text.color": INK,
    "ytick.color": INK,
    "axes.edgecolor": INK,
}


def _panel(axes: Axes, title: str, rows: dict[str, Row]) -> None:
    measured = [costs(row) for row in rows.values()]
    programs = [program for program in COLOURS if any(program in cost for cost in measured)]
    step = 0.8 / len(programs)
    for place, program in enumerate(programs):
        offset = (place - (len(programs) - 1) / 2) * step
        times = {at + offset: cost[program]["seconds"] for at, cost in enumerate(measured) if program in cost}
        bars = axes.barh(list(times), list(times.values()), 0.85 * step, color=COLOURS[program], label=program)
        axes.bar_label(bars, [seconds(time) for time in times.values()], padding=3, fontsize=8.5)
    axes.set_title(f"{title}: seconds", loc="left", fontweight="bold", fontsize=11, pad=24)
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(programs),
        frameon=False,
        fontsize=8.5,
        borderpad=0,
        borderaxespad=0.4,
        handlelength=0.8,
        handletextpad=0.4,
        columnspacing=1,
    )
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.tick_params(length=0)
    axes.set_xticks([])
    axes.margins(x=0.12)
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def draw(results: Results, path: Path) -> None:
    panels = {title: results["groups"][name]["rows"] for name, title in PANELS.items() if name in results["groups"]}
    if not panels:
        raise Failure("a chart needs the figures of the group disk or memory")
    svg = io.StringIO()
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(STYLE)
        size = 4.6 * len(panels), 0.8 + 0.75 * max(map(len, panels.values()))
        figure = Figure(figsize=size, layout="constrained")
        for place, (title, rows) in enumerate(panels.items(), 1):
            _panel(figure.add_subplot(1, len(panels), place), title, rows)
        figure.savefig(
            svg, format="svg", transparent=True, metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
    # Matplotlib repeats a long list of fonts for every label.
    path.write_text(re.sub(r"'DejaVu Sans',[^;\"]*sans-serif", "sans-serif", svg.getvalue()))
