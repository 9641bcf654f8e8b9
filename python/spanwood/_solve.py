"""`spanwood.solve`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from . import _native
from ._edges import to_native
from ._options import Column, End, Path, ReadOptions, RunOptions, Size, WriteOptions, parse_size
from ._progress import Watcher, watching
from ._result import Forest, Result, parse_report


def solve(
    edges: Any,
    output: Path | None = None,
    memory: Size | None = None,
    *,
    maximum: bool = False,
    minimum: bool = False,
    strategy: str = "auto",
    kernel: str = "auto",
    threads: int | None = None,
    seed: int = 0,
    scratch: Path | None = None,
    max_scratch: Size | None = None,
    direct_io: bool = False,
    checkpoint: Path | None = None,
    checkpoint_interval: float | None = None,
    format: str = "auto",
    record: str | None = None,
    source: End | None = None,
    target: End | None = None,
    weight: Column | None = None,
    unweighted: bool = False,
    where: str | Sequence[str] | None = None,
    ids: str = "auto",
    sheet: str | int | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    skip_nan: bool = False,
    vertex_count: int | None = None,
    vertices: Path | None = None,
    output_format: str | None = None,
    output_record: str | None = None,
    spreadsheet: bool = False,
    progress: Watcher = None,
) -> Result:
    """Finds the minimum spanning forest of a graph.

    `edges` is a path or paths; an (m, 2), (m, 3) or structured array; a tuple of columns; a SciPy sparse matrix; a
    pandas, Polars or Arrow table; or an iterable of such batches, or of single edges.

    With an `output` the forest goes to that file, in the format that its ending names, and is not held in memory.
    `memory` is the budget of the run, in bytes or as text such as "2G". The interpreter, the caller's data and the
    package's code come on top.
    `progress` is `True` for a line on standard error, or a function that gets a `Progress` ten times a second.
    `where` is a condition such as "score>=0.9", or a list of them. `source` and `target` may each list several columns.
    The other options are those of `spanwood solve`.

    Raises `ValueError` or `TypeError` for bad input or options, `MemoryError` if the budget is too small, and `OSError`
    if a file cannot be read or written.
    """
    reading = ReadOptions(
        format=format,
        record=record,
        source=source,
        target=target,
        weight=weight,
        unweighted=unweighted,
        where=where,
        ids=ids,
        sheet=sheet,
        delimiter=delimiter,
        header=header,
        encoding=encoding,
        skip_nan=skip_nan,
        vertex_count=vertex_count,
        vertices=vertices,
    )
    running = RunOptions(
        memory=parse_size("memory", memory),
        maximum=maximum,
        minimum=minimum,
        strategy=strategy,
        kernel=kernel,
        threads=threads,
        seed=seed,
        scratch=scratch,
        max_scratch=parse_size("max_scratch", max_scratch),
        direct_io=direct_io,
        checkpoint=checkpoint,
        checkpoint_interval=checkpoint_interval,
    )
    if output is None and (output_format or output_record or spreadsheet):
        raise ValueError("output_format, output_record and spreadsheet need an output")
    writing = None if output is None else WriteOptions(output, output_format, output_record, spreadsheet)
    edges, reading = to_native(edges, reading, running)
    with watching(progress) as tick:
        report, arrays = _native.solve(edges, reading, writing, running, tick)
    forest = Forest(*arrays) if arrays else writing
    assert forest is not None
    return Result(parse_report(report), forest, running, reading)
