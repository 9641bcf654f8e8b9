"""Seeded graphs, and their forests by NetworkX."""

import networkx as nx
import numpy as np


def random_edges(vertices=300, edges=900, seed=1):
    """Loops, parallel edges, ties and zero weights are all likely."""
    random = np.random.default_rng(seed)
    return random.integers(0, vertices, edges), random.integers(0, vertices, edges), random.integers(0, 40, edges)


def rows(*columns):
    return list(zip(*(np.asarray(column).tolist() for column in columns), strict=True))


def forest(edges, maximum=False):
    """The expected forest of (source, target, weight) rows. NetworkX gets ranks as weights, so nothing ties."""
    ordered = sorted(
        ((min(u, v), max(u, v), w) for u, v, w in edges), key=lambda e: (-e[2] if maximum else e[2], e[0], e[1])
    )
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from((u, v, rank) for rank, (u, v, _) in enumerate(ordered))
    return [ordered[rank] for rank in sorted(d["weight"] for *_, d in nx.minimum_spanning_edges(graph))]


def found(result):
    return rows(*result.arrays())


def partition(labels):
    """For each position, the first position with the same label. Two labellings of the same clusters give one list."""
    first = {}
    return [first.setdefault(label, at) for at, label in enumerate(np.asarray(labels).tolist())]
