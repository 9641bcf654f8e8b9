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
    edges of weight 0, as stored zeros, and the tiny entries of a dense matrix. `csgraph` is never changed, whatever
    `overwrite` says.
    """
    from scipy.sparse import csr_matrix, issparse
    from scipy.sparse.csgraph import csgraph_from_masked

    if issparse(csgraph):
        graph = csgraph.tocsr()
        # SciPy adds up repeated entries when it converts a matrix to float64, and leaves those of float64 apart.
        if graph.dtype != np.float64 and not graph.has_canonical_format:
            data = graph.data.astype(np.float64)
            graph = type(graph)((data, graph.indices.copy(), graph.indptr.copy()), shape=graph.shape)
            graph.sum_duplicates()
    elif np.ma.isMaskedArray(csgraph):
        graph = csgraph_from_masked(csgraph)
    else:
        # SciPy's own conversion would also drop every entry up to 1e-8.
        dense = np.asarray(csgraph, np.float64)
        if dense.ndim != 2:
            raise ValueError(f"an adjacency matrix has two dimensions, and this one has the shape {dense.shape}")
        graph = csgraph_from_masked(np.ma.MaskedArray(dense, (dense == 0) | ~np.isfinite(dense)))
        graph = csr_matrix(graph) if isinstance(csgraph, np.matrix) else graph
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
