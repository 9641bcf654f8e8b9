"""One graph on many machines, through Dask. The manual is docs/dask.md."""

try:
    import distributed  # noqa: F401
except ImportError as missing:
    raise ImportError('spanwood.dask needs Dask; pip install "spanwood[dask]" brings it') from missing

from ._cluster import cluster
from ._solve import solve

__all__ = ["cluster", "solve"]
