"""Exact minimum spanning forests, and clusters, of graphs larger than memory. The manual is docs/python.md."""

# Nothing is imported until it is used: the command starts here, and its memory budget has no room for NumPy.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._cluster import cluster
    from ._clustering import Clustering
    from ._csgraph import minimum_spanning_tree
    from ._native import __version__
    from ._progress import Progress
    from ._result import Result
    from ._solve import solve
else:
    _MODULE_OF = {
        "Clustering": "_clustering",
        "Progress": "_progress",
        "Result": "_result",
        "__version__": "_native",
        "cluster": "_cluster",
        "minimum_spanning_tree": "_csgraph",
        "solve": "_solve",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*globals(), *_MODULE_OF]


__all__ = ["Clustering", "Progress", "Result", "__version__", "cluster", "minimum_spanning_tree", "solve"]
