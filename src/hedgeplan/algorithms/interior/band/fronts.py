"""In which order, and in which groups, the inner rows of a segment are eliminated. One plan serves all segments.

The order is by minimum degree. It finds by itself that a store touches only its bus, and a bus only its neighbours, so
that few rows ever meet the whole border. Sets of nodes are the bits of Python's integers.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from hedgeplan.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Front:
    """Nodes that are eliminated as one dense matrix, and the later nodes that this changes."""

    pivots: Ints
    reach: Ints


def plan_fronts(meets: Bools, rows: int, segments: int) -> list[Front]:
    """`meets` has a row for each inner node, and a column for each node. Those from `rows` on are the border."""
    inner, nodes = meets.shape
    reaches = _minimum_degree([_as_bits(row) & ~(1 << node) for node, row in enumerate(meets)])
    turn = np.empty(inner, dtype=int)
    turn[list(reaches)] = np.arange(inner)
    pivots: dict[int, list[int]] = {}
    children: dict[int, list[int]] = {node: [] for node in reaches}

    def cost(node: int, count: int) -> float:
        border = (reaches[node] >> rows).bit_count()
        return _nanoseconds(count, reaches[node].bit_count() - border, border, segments)

    for node, reach in reaches.items():
        pivots[node] = [node]
        for child in sorted(children[node], key=lambda child: -reaches[child].bit_count()):
            below, above = len(pivots[child]), len(pivots[node])
            if cost(node, below + above) <= cost(child, below) + cost(node, above):
                pivots[node] = pivots.pop(child) + pivots[node]
        if len(later := _members(reach & ((1 << inner) - 1), inner)):
            children[int(later[turn[later].argmin()])].append(node)
    return [Front(np.array(group), _members(reaches[node], nodes)) for node, group in pivots.items()]


def operations(pivots: int, rows: int, border: int) -> float:
    """To eliminate a front that reaches so many rows and so many columns of the border."""
    return pivots * (2 * pivots**2 / 3 + 2 * (pivots + rows) * (rows + border) + border**2)


def _nanoseconds(pivots: int, rows: int, border: int, segments: int) -> float:
    """What a front costs in each segment and iteration, with its share of the solves. Only the ratios matter."""
    calls = 6_000 + 200_000 / segments
    moved = 2 * rows * (rows + border) + 1.5 * pivots * (pivots + rows + border) + 8 * pivots * (pivots + rows)
    return calls + moved + operations(pivots, rows, border) / 35 + pivots**3 / 15


def _minimum_degree(neighbours: list[int]) -> dict[int, int]:
    """In the order of elimination, each inner node with the nodes that it meets by then."""
    inner = len(neighbours)
    waiting = [(bits.bit_count(), node) for node, bits in enumerate(neighbours)]
    heapq.heapify(waiting)
    reaches: dict[int, int] = {}
    while waiting:
        degree, node = heapq.heappop(waiting)
        if node in reaches or degree != neighbours[node].bit_count():
            continue
        reaches[node] = reach = neighbours[node]
        for other in _members(reach & ((1 << inner) - 1), inner).tolist():
            neighbours[other] = (neighbours[other] | reach) & ~(1 << other | 1 << node)
            heapq.heappush(waiting, (neighbours[other].bit_count(), other))
    return reaches


def _as_bits(members: Bools) -> int:
    return int.from_bytes(np.packbits(members, bitorder="little").tobytes(), "little")


def _members(bits: int, size: int) -> Ints:
    packed = np.frombuffer(bits.to_bytes(size // 8 + 1, "little"), dtype=np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))
