"""Combines the reports and warnings of all tasks into those of the whole call."""

from __future__ import annotations

import json
import re
import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, Literal

from .. import _native
from .._options import ReadOptions
from .._progress import warn
from ._tasks import Attempt

# As many as the report of one machine has.
MAX_DESCRIPTIONS = 8
ROW_COUNTS = ("input_edges", "skipped_edges", "filtered_edges")


class ReportTotals:
    """Adds up the tasks' figures. Forests on their way through the shared folder count as scratch data."""

    def __init__(self) -> None:
        self.began = self._phase_began = time.monotonic()
        self._io: Counter[str] = Counter()
        self._attempts: list[Attempt] = []
        self._phases: list[dict[str, Any]] = []
        self._descriptions: dict[str, None] = {}
        self._topics: set[str] = set()
        self._weighted: set[bool] = set()
        self._first_files: dict[int, dict[str, str]] = {}
        self._first_rows: dict[str, str] = {}
        self.reused_merges = 0

    def add_input_bytes(self, count: int) -> None:
        self._io["input_read_bytes"] += count

    def add(self, attempt: Attempt, step: Literal["part", "merge", "last"]) -> None:
        """Only a part reads the real input, and only the last task writes the real output."""
        if not attempt.report or attempt.reused:
            return
        self._attempts.append(attempt)
        io = dict(attempt.report["io"])
        self._io["input_read_bytes" if step == "part" else "scratch_read_bytes"] += io.pop("input_read_bytes")
        written = "output_written_bytes" if step == "last" else "scratch_written_bytes"
        self._io[written] += io.pop("output_written_bytes")
        self._io["peak_scratch_bytes"] = max(self._io["peak_scratch_bytes"], io.pop("peak_scratch_bytes"))
        self._io.update(io)

    def describe(self, descriptions: Iterable[str]) -> None:
        self._descriptions.update(dict.fromkeys(descriptions))

    def warn(self, message: str) -> None:
        """Issues only the first of warnings that differ just in their values, since many parts may raise them."""
        topic = re.sub(r'".*"|\d+', "", message.partition(": ")[2]) or message
        if topic not in self._topics:
            self._topics.add(topic)
            warn(message)

    def note_columns(self, *, file: str, header: int, chosen: str) -> None:
        """Fails if an earlier file with the same `header`, which is a checksum, has chosen other columns."""
        first = self._first_files.setdefault(header, {"file": file, "chosen": chosen})
        if first["chosen"] != chosen:
            raise ValueError(
                f"{file}: its rows suggest {chosen}, but those of {first['file']} suggest {first['chosen']}; "
                "choose the columns with --source, --target and --weight or --unweighted"
            )

    def note_weights(self, path: str, *, weighted: bool) -> None:
        self._weighted.add(weighted)
        if len(self._weighted) > 1:
            self.warn(f"{path}: only some of the files have weights; the edges of the others weigh 1")

    def note_rows(self, attempt: Attempt, located: Callable[[str], str]) -> None:
        """Keeps the earliest row of each kind that is judged at the end. `located` gives a place in the whole input."""
        for kind in ("without_ends", "exponent"):
            if place := attempt.findings[f"first_{kind}"]:
                self._first_rows.setdefault(kind, located(place))

    def judge_rows(self, parts: list[Attempt], ids: str, reading: ReadOptions) -> None:
        """Refuses or warns about what only all `parts` together show. `ids` is the kind of the whole graph's ids."""
        counts = {key.removesuffix("_edges"): sum(part.report[key] for part in parts) for key in ROW_COUNTS}
        counts["edges"] = counts.pop("input")
        counts["without_ends"] = sum(part.findings["rows_without_ends"] for part in parts)
        for message in _native.judge_rows(
            json.dumps({"counts": counts, "notes": {**self._first_rows, "ids": ids}}), reading
        ):
            warn(message)

    def end_phase(self, name: str, vertices: int, edges: int) -> None:
        began, self._phase_began, io = self._phase_began, time.monotonic(), self._io
        moved = {
            "read_bytes": io["input_read_bytes"] + io["scratch_read_bytes"],
            "written_bytes": io["scratch_written_bytes"] + io["output_written_bytes"],
        }
        own = {key: total - sum(phase[key] for phase in self._phases) for key, total in moved.items()}
        self._phases.append(
            {"name": name, "seconds": self._phase_began - began, "vertices": vertices, "edges": edges, **own}
        )

    def report(self, parts: list[Attempt], last: Attempt) -> dict[str, Any]:
        descriptions = list(self._descriptions)
        if len(descriptions) > MAX_DESCRIPTIONS:
            descriptions[MAX_DESCRIPTIONS:] = ["and in other ways"]
        reused_parts = sum(part.reused for part in parts)
        return {
            **last.report,
            **{key: sum(part.report[key] for part in parts) for key in ROW_COUNTS},
            "input": descriptions,
            "resumed": bool(reused_parts or self.reused_merges),
            "peak_memory_bytes": max(attempt.report["peak_memory_bytes"] for attempt in self._attempts),
            "seconds": time.monotonic() - self.began,
            "io": {key: self._io[key] for key in last.report["io"]},
            "phases": self._phases,
            "parts": len(parts),
            "reused_parts": reused_parts,
            "reused_merges": self.reused_merges,
            "runs": len(self._attempts),
            "workers": len({attempt.worker for attempt in self._attempts}),
        }
