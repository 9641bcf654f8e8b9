"""`spanwood.minimum_spanning_tree`."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _native
from ._solve import solve


def minimum_spanning_tree(csgraph: Any, overwrite: bool = False) -> Any:
    """The minimum spanning forest of an adjacency matrix, as `scipy.sparse.csgraph.minimum_spanning_tree` gives it.

    `csgraph` is a square matrix: sparse; dense, where 0, infinity and NaN mean no edge; or masked. The result is a CSR
    matrix of float64 with the entries that form the forest, each where the input has it. Unlike SciPy's, it keeps
    edges of weight 0, as stored zeros. `csgraph` is never changed, whatever `overwrite` says.
    """
    from scipy.sparse import issparse
    from scipy.sparse.csgraph import csgraph_from_dense, csgraph_from_masked

    if issparse(csgraph):
        graph = csgraph.tocsr()
    elif np.ma.isMaskedArray(csgraph):
        graph = csgraph_from_masked(csgraph)
    else:
        graph = csgraph_from_dense(np.asanyarray(csgraph))
    if graph.dtype.char == "g":
        graph = graph.astype(np.float64)

    result = solve(graph)
    source, target, weight = result.arrays()
    index = np.int32 if graph.shape[0] < 2**31 else np.int64
    entries = weight.astype(np.float64, copy=False), (source.astype(index), target.astype(index))
    upper = type(graph)(entries, shape=graph.shape)
    upper.sort_indices()

    # SciPy leaves each entry where the input has it, so those that the input has only below the diagonal move there.
    values = graph.data.view(np.uint8) if graph.dtype == bool else graph.data
    mirrored = _native.mirrored_entries(
        (graph.indptr, graph.indices, values), (upper.indptr, upper.indices, upper.data), result.report["threads"]
    )
    if not len(mirrored):
        return upper
    forest = upper.tocoo(copy=False)
    row, col = forest.row, forest.col
    row[mirrored], col[mirrored] = col[mirrored], row[mirrored]
    return forest.tocsr()
