"""Which pairs a C-vine or D-vine has, and the order of its assets."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tickvar.arrays import Floats

Shape = Literal["C", "D"]
# An asset given some others.
Series = tuple[int, frozenset[int]]


@dataclass(frozen=True)
class Edge:
    """A pair of columns given others. `first` comes before `second` in the vine's order."""

    first: int
    second: int
    given: frozenset[int] = frozenset()

    @property
    def name(self) -> str:
        """Like "2,3|1", counting columns from one."""
        groups = [(self.first, self.second), self.given]
        return "|".join(",".join(str(i + 1) for i in sorted(group)) for group in groups if group)

    @property
    def inputs(self) -> tuple[Series, Series]:
        return (self.first, self.given), (self.second, self.given)

    @property
    def outputs(self) -> tuple[Series, Series]:
        """Each input, given the other asset too."""
        return (self.first, self.given | {self.second}), (self.second, self.given | {self.first})


class Structure:
    """`edges` go tree by tree. In a C-vine each tree is a star; in a D-vine it is a path."""

    def __init__(self, shape: Shape, order: tuple[int, ...]) -> None:
        self.order = order
        self.edges = []
        for tree in range(len(order) - 1):
            for place in range(tree + 1, len(order)):
                partners = order[:place] if shape == "C" else order[:place][::-1]
                self.edges.append(Edge(partners[tree], order[place], frozenset(partners[:tree])))
        self._inputs = {series for edge in self.edges for series in edge.inputs}

    def passed_on(self, edge: Edge) -> list[tuple[int, Series]]:
        """The side and name of each output that a later tree reads."""
        return [(side, out) for side, out in enumerate(edge.outputs) if out in self._inputs]


def unconditional(scores: Floats) -> dict[Series, Floats]:
    return {(asset, frozenset()): row for asset, row in enumerate(scores)}


def strongest_first(strength: Floats) -> tuple[int, ...]:
    """Assets by their summed strength of dependence on the rest: the roots of a C-vine."""
    return tuple(np.argsort(-strength.sum(axis=1).round(12), kind="stable").tolist())


def strongest_path(strength: Floats) -> tuple[int, ...]:
    """A D-vine's path: from each asset go on to the strongest neighbour, and keep the best."""
    paths = [[start] for start in range(len(strength))]
    for path in paths:
        while rest := [asset for asset in range(len(strength)) if asset not in path]:
            path.append(rest[int(np.argmax(strength[path[-1], rest]))])
    best = max(paths, key=lambda path: round(strength[path[:-1], path[1:]].sum(), 12))
    return tuple(best)
