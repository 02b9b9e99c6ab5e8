"""Composite Gauss-Legendre integration over panels."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from gsbridge._native.expected.steps import piece_of, totals_before
from gsbridge._types import Floats

ORDER = 16
# A panel's width times the fastest rate in it. With ORDER nodes the error is then near 1e-12.
PANEL_REACH = 3.0
# The width of the panel next to a singularity, as a share of the piece that holds it.
SINGULAR_SHARE = 1e-10


@cache
def unit_rule(order: int) -> tuple[Floats, Floats, Floats]:
    """Nodes and weights on (0, 1), and the matrix that integrates from 0 to each node."""
    nodes, weights = legendre.leggauss(order)
    coefficients = np.linalg.inv(legendre.legvander(nodes, order - 1))
    partial = legendre.legval(nodes, legendre.legint(coefficients, lbnd=-1))
    return (nodes + 1) / 2, weights / 2, np.asarray(partial / 2, dtype=float)


def doubling(first: float, length: float) -> Floats:
    """first, 2 first, 4 first, ... below `length`.

    Panels that double in width suit both a decaying exponential and a singularity at 0.
    """
    count = math.ceil(math.log2(length) - math.log2(first)) if first < length else 0
    return np.ldexp(first, np.arange(count))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and 0 where the bottom has vanished."""
    return np.asarray(np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 1e-300))


class Panels:
    """Nodes and weights between increasing edges. Integrands hold the nodes on their last axis."""

    def __init__(self, edges: Floats, order: int = ORDER) -> None:
        self.edges, self.order = edges, order
        self.widths = edges[1:] - edges[:-1]
        nodes, weights, _ = unit_rule(order)
        self.nodes = (edges[:-1, None] + self.widths[:, None] * nodes).ravel()
        self.weights = (self.widths[:, None] * weights).ravel()

    @classmethod
    def through(cls, points: Floats, end: float, order: int = ORDER) -> Panels:
        """Panels on (0, end) with an edge at each point inside it."""
        inside = points[(points > 0) & (points < end)]
        return cls(np.unique(np.concatenate([[0.0, end], inside])), order)

    def split(self, parts: int) -> Panels:
        starts = self.edges[:-1, None] + self.widths[:, None] * (np.arange(parts) / parts)
        return Panels(np.append(starts, self.edges[-1]), self.order)

    def interpolate(self, values: Floats, points: Floats) -> Floats:
        """Rows of values at the nodes, carried to other points by each panel's polynomial."""
        basis = legendre.legvander(2 * unit_rule(self.order)[0] - 1, self.order - 1)
        series = values.reshape(len(values), -1, self.order) @ np.linalg.inv(basis).T
        panel = piece_of(self.edges[:-1], points)
        place = 2 * (points - self.edges[panel]) / self.widths[panel] - 1
        return np.asarray((series[:, panel] * legendre.legvander(place, self.order - 1)).sum(-1))

    def running(self, integrand: Floats) -> tuple[Floats, Floats]:
        """The integral from the first edge to each node, and to each edge.

        Several rows are integrated as one function, each continuing the row before.
        """
        _, weights, partial = unit_rule(self.order)
        scaled = integrand.reshape(-1, len(self.widths), self.order) * self.widths[:, None]
        scaled = scaled.reshape(-1, self.order)
        at_edges = totals_before(scaled @ weights)
        return (scaled @ partial + at_edges[:-1, None]).reshape(integrand.shape), at_edges
