"""The first layer of the graph: the used series, cut into chunks and encoded."""

import itertools
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from dask.task_spec import Task, TaskRef

from xinfo.core.dims import CHANNEL, TIME
from xinfo.core.streams import stream_key
from xinfo.engine.encoding import Encoder, encode_chunk
from xinfo.engine.job import Job
from xinfo.engine.plan import INPUT_BYTES, Plan
from xinfo.engine.selection import distinct_series
from xinfo.engine.series import Origin, Series
from xinfo.engine.tasks import Address


class Inputs:
    def __init__(self, job: Job, plan: Plan, name: str) -> None:
        self.job, self.plan, self.name = job, plan, name
        self.tasks: dict[Any, Task] = {}
        self.lazy_arrays: list[Any] = []
        self._varies: list[list[bool]] = []  # for each chunk, along which looped-over dims
        self._places: dict[Series, tuple[int, int]] = {}
        by_origin = defaultdict(list)
        for series in distinct_series([*job.sides.values()]):
            by_origin[series.origin].append(series)
        for origin, used in by_origin.items():
            self._add(origin, sorted(used, key=lambda series: series.position or 0))

    def key(self, chunk: int, loop_block: tuple[int, ...]) -> tuple[Any, ...]:
        own = (at * varies for at, varies in zip(loop_block, self._varies[chunk], strict=True))
        return (self.name, chunk, *own)

    def addresses(self) -> dict[str, list[list[Address]]]:
        addresses = {}
        for role, side in self.job.sides.items():
            members = itertools.count()
            addresses[role] = [
                [(*self._places[series], next(members)) for series in group]
                for group in side.groups
            ]
        return addresses

    def _add(self, origin: Origin, used: list[Series]) -> None:
        job, layout, looped = self.job, self.job.layout, self.plan.looped
        values = self._canonical(origin, used)
        test = job.recipe.test
        encoder = Encoder(
            job.recipe.estimator,
            (*layout.pooled.values(), layout.n_times),
            categorical=origin in job.categorical,
            evoked_free=bool(test and test.evoked_free),
            keep_raw=job.keep_raw,
        )
        step = max(1, int(INPUT_BYTES / (8 * layout.n_trials * layout.n_times)))
        if origin.is_lazy:
            whole = (-1,) * len(encoder.sample_shape)
            values = values.rechunk((*(axis.step for axis in looped), step, *whole))
            self.lazy_arrays.append(values)
        varies = [size > 1 for size in values.shape[: len(looped)]]
        loop_slices = [
            axis.slices if v else [slice(1)] for axis, v in zip(looped, varies, strict=True)
        ]
        for number, first in enumerate(range(0, len(used), step)):
            chunk, members = len(self._varies), used[first : first + step]
            self._varies.append(varies)
            self._places |= {series: (chunk, row) for row, series in enumerate(members)}
            labels = [str(series.label) for series in members]
            names = [(label, stream_key(job.recipe.seed, origin.name, label)) for label in labels]
            for cuts in itertools.product(*map(enumerate, loop_slices)):
                block = tuple(at for at, _ in cuts)
                if origin.is_lazy:
                    part = TaskRef((values.name, *block, number, *(0 for _ in whole)))
                else:
                    part = values[(*(cut for _, cut in cuts), slice(first, first + step))]
                key = self.key(chunk, block)
                self.tasks[key] = Task(key, encode_chunk, part, encoder, names)

    def _canonical(self, origin: Origin, used: list[Series]) -> Any:
        """(looped dims, channel, pooled dims, time), with length 1 for the dims it lacks."""
        layout = self.job.layout
        variable = layout.arrays[origin].variable
        if CHANNEL in variable.dims and len(used) < variable.sizes[CHANNEL]:
            rows: Any = [series.position for series in used]
            if rows[-1] - rows[0] == len(rows) - 1:
                rows = slice(rows[0], rows[-1] + 1)
            variable = variable.isel({CHANNEL: rows})
        dims: list[Hashable] = [*layout.looped, CHANNEL, *layout.pooled, TIME]
        values = variable.data if origin.is_lazy else variable.values
        values = values.transpose(
            [variable.dims.index(dim) for dim in dims if dim in variable.dims]
        )
        return values[tuple(slice(None) if dim in variable.dims else None for dim in dims)]
