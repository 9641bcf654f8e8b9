"""Matrices of all pairs, such as a data frame of distances. As in a file, each entry off the diagonal is an edge."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ._columns import Array, convert, first_texts, is_instance_of, unpack, unwrap
from ._options import ReadOptions, RunOptions
from ._tables import as_table

_TELLING_ENTRIES = 100_000


class AllPairs(NamedTuple):
    """A square matrix. The column at each position is that of the vertex whose row is at that position."""

    vertices: Array
    columns: list[Any]


def _labels(column: Any) -> Array:
    """The names of the rows, as numbers if they are all integers and otherwise as text."""
    piece, nulls = unpack(column, slice(None))
    is_numeric = isinstance(piece, np.ndarray) and piece.dtype.kind in "iu" and not nulls.any()
    return piece if is_numeric else np.array(first_texts(column, len(column)), object)


def _starts_with_number(column: Any) -> bool:
    """Whether the first two values of `column` are numbers or missing. One of them is off the diagonal."""
    try:
        [float(text or "nan") for text in first_texts(unwrap(column), 2) if text != "-"]
    except ValueError:
        return False
    return True


def as_all_pairs(edges: Any, reading: ReadOptions) -> AllPairs | None:
    """`edges` as a matrix, if `format` says so or if its rows have the names of its columns."""
    is_stated = reading.format.lower() == "matrix"
    if not is_stated and (reading.format != "auto" or reading.source or reading.target or reading.weight):
        return None
    row_labels = None
    if is_instance_of(edges, "pandas", "DataFrame") and edges.index.nlevels == 1:
        names, columns = [str(name) for name in edges.columns], [column for _, column in edges.items()]
        row_labels = edges.index
    elif (table := as_table(edges, reading)) is not None:
        names, columns = table.names, table.columns
    elif is_stated and isinstance(edges, np.ndarray) and edges.ndim == 2:
        columns = list((edges if np.ma.isMaskedArray(edges) else np.asarray(edges)).T)
        names = [str(number) for number in range(len(columns))]
    else:
        return None
    size = len(columns[0]) if columns else 0
    # pandas numbers the rows and columns that have no names, so a small list of edges may have the same for both.
    is_numbered = names == [str(number) for number in range(len(names))]
    if not is_stated and (is_numbered or size < 2 or len(columns) - size not in (0, 1)):
        return None
    if len(columns) == size + 1:
        row_labels, names, columns = columns[0], names[1:], columns[1:]
    elif len(columns) != size:
        raise ValueError(f"a matrix of all pairs must be square, and this one has the shape {size, len(columns)}")
    elif is_instance_of(row_labels, "pandas", "RangeIndex") and names != list(map(str, edges.index)):
        row_labels = None

    if row_labels is None:
        vertices = np.arange(size) if is_numbered else np.array(names, object)
        if is_instance_of(edges, "pandas", "DataFrame"):
            vertices = _labels(unwrap(edges.columns))
        texts = names
    else:
        vertices, texts = _labels(unwrap(row_labels)), first_texts(unwrap(row_labels), size)
    if sorted(texts) != sorted(set(names)) or (row_labels is None and not is_stated):
        if is_stated:
            raise ValueError("the rows and the columns of a matrix of all pairs must have the same names, each once")
        return None
    if not is_stated and not all(_starts_with_number(column) for column in columns):
        return None
    by_name = dict(zip(names, columns, strict=True))
    return AllPairs(vertices, [unwrap(by_name[text]) for text in texts])


def _weights(column: Any) -> np.ma.MaskedArray[Any, Any]:
    """The entries of `column`, with those masked that are null or NaN."""
    data, nulls = convert(column, slice(None), "weights")
    missing = np.zeros(len(column), bool) if nulls is None else nulls.view(bool)
    if isinstance(data, np.ndarray):
        return np.ma.MaskedArray(data, missing | (data != data))
    texts = np.array(first_texts(column, len(column)), object)
    return np.ma.MaskedArray(texts, texts == "")


def warnings_about_entries(matrix: AllPairs, reading: ReadOptions, running: RunOptions) -> Iterator[str]:
    """What the first columns show to be surprising: many zeros, or values that suit the other forest."""
    columns = [_weights(column) for column in matrix.columns[: 1 + _TELLING_ENTRIES // (len(matrix.vertices) or 1)]]
    if reading.unweighted or not columns or any(column.dtype == object for column in columns):
        return
    first = np.array([np.ma.filled(column.astype(np.float64), np.nan) for column in columns])
    diagonal = first.diagonal().copy()
    np.fill_diagonal(first, np.nan)
    entries = first[~np.isnan(first)]
    if not len(entries):
        return
    has_many_zeros = 2 * np.count_nonzero(entries) <= len(entries)
    if has_many_zeros and not reading.where:
        yield 'half of the entries or more are 0, and each is an edge; if a zero means no edge, give where="weight!=0"'
    for full in (1, 100):
        is_similarity = np.allclose(diagonal, full) and entries.min() < full and entries.max() <= full * (1 + 1e-5)
        if is_similarity and not (running.maximum or running.minimum):
            yield (
                f"a diagonal of {full} above smaller entries looks like a similarity, but small weights are preferred; "
                "give maximum=True to prefer large ones, or minimum=True if small ones are meant"
            )
    if running.maximum and np.allclose(diagonal, 0) and entries.min() >= 0 and not has_many_zeros:
        yield "a diagonal of 0 below larger entries looks like a distance, but maximum=True prefers large weights"


def edge_columns(matrix: AllPairs, *, skip_nan: bool) -> Iterator[tuple[Any, Any, Any]]:
    """The sources, targets and weights of each column's entries. A triangle that is wholly blank is left out."""
    vertices, size = matrix.vertices, len(matrix.vertices)
    has_upper = has_lower = False
    for at, column in enumerate(matrix.columns):
        missing = np.ma.getmaskarray(_weights(column))
        has_upper, has_lower = has_upper or not missing[:at].all(), has_lower or not missing[at + 1 :].all()
        if has_upper and has_lower:
            break
    for at, column in enumerate(matrix.columns):
        # A single vertex has no pairs, and exists through its diagonal.
        rows = np.r_[0 : at if has_upper or not has_lower else 0, at + 1 : size if has_lower else 0]
        weights = _weights(column)[rows] if size > 1 else np.ma.MaskedArray([0])
        rows = rows if size > 1 else [0]
        if (missing := np.ma.getmaskarray(weights)).any() and not skip_nan:
            place = f'the row "{vertices[rows[missing.argmax()]]}", column "{vertices[at]}"'
            raise ValueError(f"{place}: the weight is null or NaN; skip_nan drops such edges")
        yield vertices[rows], vertices[at : at + 1].repeat(len(rows)), weights
