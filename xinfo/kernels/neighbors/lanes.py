"""KSG counts for many surrogates of one target's sources, one in each lane of a vector.

Distances in the target's own spaces, the conditions with and without the target, are the same for
every surrogate. So each point gets a list of its neighbours in both, and eight surrogates walk
down the lists together, adding only their own axes, until no entry can matter to any of them.
Points go in tiles, so that a tile's lists and one group's values near it stay in the cache.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from xinfo.core.arrays import Array, BoolArray, FloatArray, IntArray
from xinfo.kernels.compiler import inlined
from xinfo.kernels.neighbors.cloud import Cloud, checked
from xinfo.kernels.neighbors.compiler import bare_kernel
from xinfo.kernels.neighbors.shells import STEP, Shells, extend, make_shells
from xinfo.kernels.neighbors.tree import split_into_cells
from xinfo.kernels.neighbors.vectors import (
    LANES,
    distance,
    empty_shortlist,
    insert,
    kth,
    next_up,
    prefetch,
    shortlist_slots,
    tally,
    where_below,
)
from xinfo.kernels.simd import aligned, below, broadcast, lane, load, maximum, splat, zeros

MOST_POINTS = 2**19
_TILE = 48
_ALL = 2**LANES - 1
_LIST_ENTRIES = 2**22  # room for a tile's lists, should each grow to hold every point
_ENTRIES_PER_CALL = 2**29  # at worst, so that an interrupt is soon heard


class Lanes:
    """The cloud's axes are the conditions and then the target.

    ``lengths`` is how many neighbours a point typically has in the conditions, and in both.
    """

    def __init__(
        self, cloud: Cloud, n_given: int, k: int, algorithm: int, lengths: tuple[float, float]
    ) -> None:
        n_axes, n = cloud.points.shape
        if not 0 < n_given < n_axes or n > MOST_POINTS:
            raise ValueError(f"Lanes cannot take {n} points with {n_given} of {n_axes} axes given.")
        given, tile = cloud.along(slice(n_given)), min(_TILE, _LIST_ENTRIES // n)
        self.order, _ = split_into_cells(given.orders, LANES)
        self.given = make_shells(given, self.order, k, tile, lengths[0])
        self.joint = make_shells(cloud, self.order, k, tile, lengths[1])
        self.k = k
        self.parts = np.empty((2, *self.joint.lists.distances.shape)) if algorithm == 2 else None

    def totals(
        self, groups: Iterable[FloatArray], n_groups: int, width: int, tables: IntArray
    ) -> tuple[IntArray, BoolArray]:
        """Sum ``tables[0, count in the conditions] - tables[1, each other count]`` over the points.

        Each group is (up to LANES surrogates, axis, point). Returns (group, lane) twice: the sums,
        and where algorithm 2 met a tie for the k-th place, which makes the sum void.
        """
        n = len(self.order)
        tables = np.require(tables, np.int64, ["C", "A", "W"])
        if tables.ndim != 2 or len(tables) != 2 or tables.shape[1] < n:
            raise ValueError(f"Tables of shape {tables.shape} do not cover {n} points.")
        packed = aligned((n_groups, n, width, LANES), np.float64)
        for rows, group in zip(packed, groups, strict=True):
            if group.shape[1:] != (width, n) or len(group) > LANES:
                raise ValueError(f"{group.shape} is not (up to {LANES}, {width}, {n}).")
            _pack(checked(group), self.order, rows)
        totals, tied = np.zeros((n_groups, LANES), np.int64), np.zeros((n_groups, LANES), bool)
        axes = (0,) * width  # a tuple's length is known when compiling, so its loop is unrolled
        tile, slots = len(self.given.lists.sizes), shortlist_slots(self.k)
        step = tile * max(1, _ENTRIES_PER_CALL // (tile * n * n_groups * width))
        for first in range(0, n, step):
            queries = first, min(n, first + step)
            shared = self.given, self.joint, self.parts, self.k
            _walk(packed, axes, *queries, *shared, slots, tables, totals, tied)
        return totals, tied


@bare_kernel
def _pack(group: FloatArray, order: Array, rows: FloatArray) -> None:
    """Spare lanes repeat the last surrogate, so that they walk no further than it does."""
    for axis in range(rows.shape[1]):
        for point in range(len(rows)):
            for at in range(LANES):
                rows[point, axis, at] = group[
                    np.uint32(min(at, len(group) - 1)), axis, order[point]
                ]


@inlined
def _apart(rows: FloatArray, axes: tuple[int, ...], query: int, offsets: Array, entry: int) -> Any:
    """Each lane's distance in its own axes from the query to an entry of its list."""
    own, other = query * LANES * len(axes), offsets[np.uint64(entry)] * len(axes)
    apart = distance(load(rows, own), load(rows, other))
    for axis in range(LANES, LANES * len(axes), LANES):
        apart = maximum(apart, distance(load(rows, own + axis), load(rows, other + axis)))
    return apart


@bare_kernel
def _split_distances(
    joint: Shells, n_given: int, number: int, query: int, start: int, parts: Array
) -> None:
    """Algorithm 2 needs the new entries' distances in the conditions and in the target apart."""
    points, lists = joint.cells.queries, joint.lists
    for entry in range(start, lists.sizes[number]):
        other, in_given, in_target = lists.offsets[number, entry] // LANES, 0.0, 0.0
        for axis in range(n_given):
            in_given = max(in_given, abs(points[query, axis] - points[other, axis]))
        for axis in range(n_given, points.shape[1] - 1):
            in_target = max(in_target, abs(points[query, axis] - points[other, axis]))
        if lists.distances[number, entry] == np.inf:
            in_given = np.inf
        parts[0, number, entry], parts[1, number, entry] = in_given, in_target


@bare_kernel
def _walk(
    packed: FloatArray,
    axes: tuple[int, ...],
    first_query: int,
    stop_query: int,
    given: Shells,
    joint: Shells,
    parts: Array | None,
    k: int,
    slots: Any,
    tables: IntArray,
    totals: IntArray,
    tied: BoolArray,
) -> None:
    near, far, zero = joint.lists, given.lists, broadcast(0.0)
    one = broadcast(np.sign(k))  # see ``tally``
    for tile in range(first_query, stop_query, len(near.sizes)):
        for number in range(len(near.sizes)):
            near.sizes[number] = far.sizes[number] = 0
        for group in range(len(packed)):
            rows, next_rows = packed[group], packed[(group + 1) % len(packed)]
            for number in range(min(len(near.sizes), stop_query - tile)):
                query = tile + number

                # The k-th neighbour, and all that tie with it, in the full space.
                offsets, listed = near.offsets[number], near.distances[number]
                nearest, step, floors = empty_shortlist(slots), 0, near.floors[number]
                while True:
                    size = near.sizes[number]
                    while step < size // STEP and below(kth(nearest), splat(floors, step)) != _ALL:
                        for at in range(STEP):
                            entry = step * STEP + at
                            apart = _apart(rows, axes, query, offsets, entry)
                            nearest = insert(nearest, maximum(apart, splat(listed, entry)))
                        step += 1
                    if step < size // STEP:
                        break
                    extend(joint, number, query)
                    if parts is not None:
                        _split_distances(
                            joint, given.cells.boxes.shape[0], number, query, size, parts
                        )

                # Each variable's radius, and the count in the conditions with the target.
                given_radius = source_radius = kth(nearest)
                in_given = with_source = with_target = members = zeros(one)
                if parts is None:
                    for done in range(step):
                        for at in range(STEP):
                            entry = done * STEP + at
                            with_target = tally(
                                with_target, one, (splat(listed, entry), given_radius)
                            )
                else:
                    reach, given_parts, target_parts = (
                        next_up(kth(nearest)),
                        parts[0, number],
                        parts[1, number],
                    )
                    given_radius = source_radius = target_radius = zero
                    for entry in range(step * STEP):
                        apart = _apart(rows, axes, query, offsets, entry)
                        in_full = maximum(apart, splat(listed, entry))
                        members = tally(members, one, (in_full, reach))
                        wider = maximum(source_radius, apart)
                        source_radius = where_below(in_full, reach, wider, source_radius)
                        wider = maximum(given_radius, splat(given_parts, entry))
                        given_radius = where_below(in_full, reach, wider, given_radius)
                        wider = maximum(target_radius, splat(target_parts, entry))
                        target_radius = where_below(in_full, reach, wider, target_radius)
                    given_radius, source_radius = next_up(given_radius), next_up(source_radius)
                    for entry in range(step * STEP):
                        with_target = tally(
                            with_target,
                            one,
                            (splat(given_parts, entry), given_radius),
                            (splat(target_parts, entry), next_up(target_radius)),
                        )
                    for at in range(LANES):
                        tied[group, at] |= lane(members, at) != k

                # The counts in the conditions, alone and with the source.
                offsets, listed = far.offsets[number], far.distances[number]
                step, floors = 0, far.floors[number]
                while True:
                    size = far.sizes[number]
                    while step < size // STEP and below(splat(floors, step), given_radius):
                        ahead = offsets[np.uint64(step * STEP + (query & (STEP - 1)))]
                        prefetch(next_rows, ahead * len(axes))
                        for at in range(STEP):
                            entry = step * STEP + at
                            apart = _apart(rows, axes, query, offsets, entry)
                            inside = splat(listed, entry), given_radius
                            in_given = tally(in_given, one, inside)
                            with_source = tally(with_source, one, inside, (apart, source_radius))
                        step += 1
                    if step < size // STEP:
                        break
                    extend(given, number, query)

                for at in range(LANES):
                    totals[group, at] += (
                        tables[0, np.uint32(lane(in_given, at))]
                        - tables[1, np.uint32(lane(with_source, at))]
                        - tables[1, np.uint32(lane(with_target, at))]
                    )
