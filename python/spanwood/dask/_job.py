"""The steps of one call: divide the files into parts, solve each part, and merge the forests in a tree.

Forests pass through the shared folder, and a task's result is only a small record that the caller fetches at once. So a
worker that dies takes no finished work with it. With a checkpoint, neither does the caller: a later call goes through
the same steps, and takes the records of finished tasks in place of running them.
"""

from __future__ import annotations

import asyncio
import json
import os
import re
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any, TypeAlias

from dask import delayed
from distributed import Client, Future, wait

from .. import _native
from .._cluster_options import ClusterOptions, ClusterOutputs
from .._options import ReadOptions, WriteOptions
from .._progress import Tick, warn
from .._tables import joined_head, warnings_about
from ._boundaries import RangeBoundary
from ._checkpoint import Checkpoint, digest
from ._divide import InputFile, Part, default_part_size, divide
from ._report import ReportTotals
from ._tasks import Attempt, ClusterAttempt, TaskContext, head_of_partition

# Reading a file's head takes about a millisecond, and scheduling a task takes Dask several.
HEADS_PER_TASK = 256
# Seconds between reports of progress.
PROGRESS_SECONDS = 0.25

Task: TypeAlias = str
"""The key under which a task's result is found."""


class Job:
    """Submits the tasks of one call, and waits for them."""

    def __init__(
        self,
        client: Client,
        context: TaskContext,
        reading: ReadOptions,
        *,
        fan_in: int,
        retries: int,
        tick: Tick,
        checkpoint: Checkpoint | None,
    ) -> None:
        self.client, self.context, self.reading, self.retries, self.tick = client, context, reading, retries, tick
        self.totals = ReportTotals()
        self._fan_in, self._checkpoint = fan_in, checkpoint
        # Each future has the keys of the parts whose forest it makes, if that forest is worth keeping.
        self._pending: dict[Future, Sequence[str]] = {}
        self._results: dict[Task, Any] = {}
        self._phase = ("survey", 0, time.monotonic())

    def close(self) -> None:
        """Cancels the tasks that have not begun. Running tasks stop when the shared folder is removed."""
        for future in self._pending:
            future.release()

    def divide(self, paths: list[str], sizes: list[int], part_size: int | None) -> list[Part]:
        """Has workers read the head of each file, which shows where it can be cut, and returns the parts."""
        batches = [paths[at : at + HEADS_PER_TASK] for at in range(0, len(paths), HEADS_PER_TASK)]
        heads = []
        for task in [
            self._submit("survey", partial(self.context.read_heads, self.reading, batch)) for batch in batches
        ]:
            survey = self._result(task)
            heads += survey["files"]
            self.totals.add_input_bytes(survey["read_bytes"])
        self.totals.end_phase("survey", 0, 0)
        size = part_size or default_part_size(sum(sizes), max(1, len(self.client.nthreads())))
        size = self._checkpoint.part_size(size) if self._checkpoint else size
        return list(divide([InputFile(*file) for file in zip(paths, sizes, heads, strict=True)], size))

    def divide_frame(self, frame: Any) -> list[Part]:
        """Chooses the columns of all partitions from the first rows of `frame`, and returns a part for each."""
        partitions = frame.to_delayed()
        read_head = partial(head_of_partition, self.reading)
        head = joined_head(self._result(self._submit_with("survey", read_head, each)) for each in partitions)
        # The workers' scratch folder need not exist here.
        for message in warnings_about(head, self.reading, replace(self.context.running, scratch=None)):
            warn(message)
        self.reading = replace(self.reading, head=head)
        return [Part(partition=partition) for partition in partitions]

    def solve(self, parts: list[Part], writing: WriteOptions, name: str) -> tuple[str, dict[str, Any]]:
        """Returns the path of the forest's file, and the report. Messages call that file `name`."""
        solved, forests, spec = self._reduce(parts)
        last = self._result(self._submit_merge(forests, spec, writing))
        _raise_if_damaged(last, forests)
        self._accept_last(last, {last.forest: name})
        self.totals.end_phase("merge", last.report["components"], last.report["forest_edges"])
        return last.forest, self.totals.report(solved, last)

    def cluster(
        self, parts: list[Part], wanted: ClusterOptions, outputs: ClusterOutputs, names: list[str]
    ) -> tuple[ClusterAttempt, dict[str, Any]]:
        """Returns the outcome of clustering the forest, and the report. Messages call the output files `names`."""
        solved, forests, spec = self._reduce(parts)
        whole = self._accept_merge(self._submit_merge(forests, spec, None), forests) if forests[1:] else forests[0]
        self.totals.end_phase("merge", whole.report["components"], whole.report["forest_edges"])
        self._phase = ("cluster", 0, time.monotonic())
        last = self._result(self._submit("cluster", partial(self.context.cluster, whole.forest, wanted, outputs)))
        _raise_if_damaged(last, [whole])
        self._accept_last(last, {whole.forest: "the forest", **dict(zip(last.files, names, strict=True))})
        self.totals.end_phase("cluster", last.report["components"], last.report["forest_edges"])
        return last, self.totals.report(solved, last)

    def _accept_last(self, last: Attempt, names: dict[str, str]) -> None:
        """Raises the last task's error or issues its warnings, with `names` in place of temporary paths."""

        def named(message: str) -> str:
            for path, name in names.items():
                message = message.replace(path, name)
            return message

        for message in last.warnings:
            self.totals.warn(named(message))
        if last.error:
            raise ValueError(named(last.error))
        self.totals.add(last, "last")

    def _reduce(self, parts: list[Part]) -> tuple[list[Attempt], list[Attempt], dict[str, Any]]:
        """Returns each part's attempt, the forests that are left for the last merge, and what a merge must be told."""
        self._phase = ("solve", 0, time.monotonic())
        solved = self._solve_parts(parts)
        # A part that took its ids or weights for another kind than the whole graph has may have broken ties wrongly.
        whole, differs = _native.join_kinds(json.dumps([attempt.findings["kinds"] for attempt in solved]))
        kinds = json.loads(whole)
        self.totals.judge_rows(solved, kinds["ids"], self.reading)
        terms = [kinds if differs[at] else None for at in range(len(parts))]
        self._replace({at: self._submit_part(parts, at, kinds) for at in range(len(parts)) if differs[at]}, solved)
        merged = self._reuse_merges(solved)
        covered = {key for attempt in merged for key in attempt.parts}
        unmerged = [at for at, attempt in enumerate(solved) if attempt.parts[0] not in covered]
        lost = [at for at in unmerged if solved[at].reused and not os.path.exists(solved[at].forest)]
        self._replace({at: self._submit_part(parts, at, terms[at], may_reuse=False) for at in lost}, solved)
        left = (sum(attempt.report[key] for attempt in solved) for key in ("vertices", "forest_edges"))
        self.totals.end_phase("solve", *left)

        self._phase = ("merge", 0, time.monotonic())
        spec = {"kinds": kinds, "record": self.reading.record}
        forests = merged + [solved[at] for at in unmerged if solved[at].report["vertices"]]
        return solved, self._merge(forests or solved[:1], spec), spec

    def _replace(self, tasks: dict[int, Task], solved: list[Attempt]) -> None:
        """Puts the outcome of each of `tasks` in the place of that part's earlier attempt."""
        for at, task in tasks.items():
            earlier, solved[at] = solved[at], _raise_if_failed(self._result(task))
            self.totals.add(solved[at], "part")
            if earlier.forest != solved[at].forest:
                _delete_forest(earlier)

    def _reuse_merges(self, solved: list[Attempt]) -> list[Attempt]:
        """The merged forests that an earlier call made of `solved`. No two of them share a part."""
        unmerged, reused = {attempt.parts[0]: attempt for attempt in solved}, []
        for merged in self._checkpoint.merges() if self._checkpoint else ():
            if unmerged.keys() >= set(merged.parts):
                reused.append(merged)
                for key in merged.parts:
                    _delete_forest(unmerged.pop(key))
            else:
                _delete_forest(merged)
        self.totals.reused_merges = len(reused)
        return reused

    def _solve_parts(self, parts: list[Part]) -> list[Attempt]:
        """Solves every part, and again each range whose guesses were wrong.

        The outcomes are accepted in reading order, so that the error that is raised is the earliest in the input.
        """
        due = {at: self._submit_part(parts, at) for at in range(len(parts))}
        solved: dict[int, Attempt] = {}
        accepted = 0
        while due:
            awaited, due, boundary = due, {}, None
            for at, part in enumerate(parts):
                if at in awaited:
                    solved[at] = self._result(awaited[at])
                    self.totals.add(solved[at], "part")
                attempt = solved[at]
                boundary = (boundary or RangeBoundary(part.paths[0])) if part.is_text else None
                if boundary and part.range and (corrected := boundary.correction(part.range, attempt)):
                    _delete_forest(attempt)
                    parts[at], boundary.offset = replace(part, range=corrected), None
                    due[at] = self._submit_part(parts, at)
                else:
                    if at == accepted:
                        self._accept(at, part, attempt, boundary)
                    if boundary:
                        boundary.advance(attempt.findings["ending"])
                    if at == accepted and boundary and part.ends_file:
                        self._check_whole_file(part, boundary)
                    accepted += at == accepted
                boundary = None if part.ends_file else boundary
        return [solved[at] for at in range(len(parts))]

    def _accept(self, at: int, part: Part, attempt: Attempt, boundary: RangeBoundary | None) -> None:
        """Raises a part's error or issues its warnings. This part and all earlier ones have been read correctly."""

        def located(message: str) -> str:
            if part.partition is not None:
                return f"partition {at}: {message}"
            return boundary.fix_line_number(message, attempt) if boundary else message

        if attempt.error:
            raise ValueError(located(attempt.error))
        for message in attempt.warnings:
            self.totals.warn(located(message))
        self.totals.note_rows(attempt, located)
        # The description of a file that is read in ranges comes later, from `_check_whole_file`.
        self.totals.describe(way for way in attempt.report["input"] if not boundary or way.startswith("vertex list"))
        for choice in attempt.findings["choices"]:
            self.totals.note_columns(**choice)
        if attempt.findings["weighted"]:
            path, weighted = attempt.findings["weighted"]
            self.totals.note_weights(path, weighted=weighted)

    def _check_whole_file(self, part: Part, boundary: RangeBoundary) -> None:
        """Checks what concerns all ranges of a file, such as a stated number of edges. Reads only the head."""

        def tick(_: object, messages: list[str]) -> None:
            for message in messages:
                self.totals.warn(message)

        tail = self.context.part({"extent": boundary.final_check(), "header": part.header})
        ways, read = _native.check_whole_file(boundary.path, replace(self.reading, part=tail), tick)
        self.totals.describe(ways)
        self.totals.add_input_bytes(read)

    def _merge(self, forests: list[Attempt], spec: dict[str, Any]) -> list[Attempt]:
        """Merges forests as they come, until at most `fan_in` are left. Any tree gives the same result."""
        merging: dict[Task, list[Attempt]] = {}
        fan_in = self._fan_in
        while merging or len(forests) > fan_in:
            while 2 <= (count := min(fan_in, len(forests) + len(merging) - fan_in + 1)) <= len(forests):
                merging[self._submit_merge(forests[:count], spec, None)], forests = forests[:count], forests[count:]
            while not (done := [task for task in merging if task in self._results]):
                self._collect()
            for task in done:
                forests.append(self._accept_merge(task, merging.pop(task)))
        return forests

    def _accept_merge(self, task: Task, inputs: list[Attempt]) -> Attempt:
        """Waits for the merge of `inputs`, and then deletes their forests."""
        attempt: Attempt = self._result(task)
        _raise_if_damaged(attempt, inputs)
        self.totals.add(_raise_if_failed(attempt), "merge")
        for merged in inputs:
            _delete_forest(merged)
        return attempt

    def _submit_part(self, parts: list[Part], at: int, kinds: object = None, *, may_reuse: bool = True) -> Task:
        part, extent = parts[at], None
        if part.range or part.row_groups:
            extent = {"bytes": asdict(part.range)} if part.range else {"row_groups": part.row_groups}
        reading = self.reading if at == 0 else replace(self.reading, vertices=None)
        spec = {"extent": extent or "whole", "header": part.header, "kinds": kinds}
        key = digest([at, part.paths, spec])
        if may_reuse and self._checkpoint and (kept := self._checkpoint.find_part(key)):
            self._results[key] = kept
            return key
        solve = partial(self.context.solve, reading, spec, None)
        if part.partition is None:
            return self._submit("solve", partial(solve, list(part.paths)), [key])
        return self._submit_with("solve", solve, part.partition, [key])

    def _submit_merge(self, forests: list[Attempt], spec: dict[str, Any], writing: WriteOptions | None) -> Task:
        paths = [attempt.forest for attempt in forests]
        parts = [] if writing else [key for attempt in forests for key in attempt.parts]
        merge = partial(self.context.solve, ReadOptions(format="spw"), spec, writing, paths)
        return self._submit("merge", merge, parts)

    def _submit(self, name: str, call: Callable[[], object], parts: Sequence[str] = ()) -> Task:
        return self._track(self.client.submit(call, key=_key(name), retries=self.retries), parts)

    def _submit_with(self, name: str, call: Callable[[Any], object], partition: Any, parts: Sequence[str] = ()) -> Task:
        task = delayed(call, pure=False)(partition, dask_key_name=_key(name))
        return self._track(self.client.compute(task, retries=self.retries), parts)

    def _track(self, future: Future, parts: Sequence[str]) -> Task:
        self._pending[future] = parts
        return str(future.key)

    def _result(self, task: Task) -> Any:
        while task not in self._results:
            self._collect()
        return self._results.pop(task)

    def _collect(self) -> None:
        """Waits a moment for tasks to end, and fetches their results."""
        with suppress(TimeoutError, asyncio.TimeoutError), self.client.as_current():
            wait(list(self._pending), timeout=PROGRESS_SECONDS, return_when="FIRST_COMPLETED")
        done = [future for future in self._pending if future.done()]
        # The tasks that succeeded come first, so that they are kept before a failure is raised.
        for futures in ([future for future in done if future.status == "finished"], done):
            futures = [future for future in futures if future in self._pending]
            for future, result in zip(futures, self.client.gather(futures), strict=True):
                self._results[str(future.key)] = result
                if parts := self._pending.pop(future):
                    result.parts = list(parts)
                    if self._checkpoint and not result.error:
                        self._checkpoint.keep(result)
        name, count, began = self._phase
        self._phase = (name, count + len(done), began)
        self.tick(
            (name, "tasks", count + len(done), count + len(done) + len(self._pending), time.monotonic() - began), []
        )


def _key(name: str) -> str:
    return f"spanwood-{name}-{uuid.uuid4().hex}"


def _raise_if_failed(attempt: Attempt) -> Attempt:
    if attempt.error:
        raise ValueError(attempt.error)
    return attempt


def _raise_if_damaged(reader: Attempt, inputs: list[Attempt]) -> None:
    """Deletes a forest that `reader` found damaged, so that a checkpoint does not offer it to the next call."""
    for attempt in inputs:
        if re.match(rf"{re.escape(attempt.forest)}.*(damaged|cut off|not a \.spw file)", reader.error or ""):
            _delete_forest(attempt)
            raise OSError(f"the forest {attempt.forest} is damaged, and has been deleted; run again to make it anew")


def _delete_forest(attempt: Attempt) -> None:
    """The record that a checkpoint has of `attempt` stays, since a later call needs its findings."""
    with suppress(OSError):
        os.remove(attempt.forest)
        os.rmdir(os.path.dirname(attempt.forest))
