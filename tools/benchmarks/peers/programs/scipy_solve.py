"""Times SciPy's `minimum_spanning_tree` alone, on a matrix that is ready for it.

usage: scipy_solve.py MATRIX.npz
"""

import json
import sys
import time

from scipy import sparse
from scipy.sparse import csgraph


def main() -> None:
    matrix = sparse.load_npz(sys.argv[1])
    start = time.perf_counter()
    forest = csgraph.minimum_spanning_tree(matrix, overwrite=True)
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "edges": forest.nnz, "sum": int(forest.data.astype("u8").sum())}))


if __name__ == "__main__":
    main()
