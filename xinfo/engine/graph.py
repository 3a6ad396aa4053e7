"""The one graph builder: inputs, blocks and corrections, as lazy arrays or computed at once."""

import itertools
import math
import uuid
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from dask.task_spec import DataNode, Task, TaskRef

from xinfo.engine import tasks
from xinfo.engine.inputs import Inputs
from xinfo.engine.job import Job, twins
from xinfo.engine.method import Field, Method
from xinfo.engine.plan import Axis, Plan, plan_blocks
from xinfo.engine.progress import BLOCK_PREFIX, follow_local_runs, wants_progress
from xinfo.engine.run import check_fits, run_graph

CORRECTED = "pvalue_corrected"

Index = tuple[int, ...]


@dataclass(frozen=True)
class _Output:
    """A field, and the grid of tasks that holds it."""

    name: str
    field: Field
    layer: str
    axes: Sequence[Axis]
    dropped: tuple[int, ...]

    @property
    def kept(self) -> list[Axis]:
        return [axis for at, axis in enumerate(self.axes) if at not in self.dropped]

    @property
    def dims(self) -> list[Hashable]:
        return [*(axis.dim for axis in self.kept), *self.field.trailing]

    @property
    def shape(self) -> tuple[int, ...]:
        return (*(axis.size for axis in self.kept), *self.field.trailing.values())

    def pieces(self) -> Iterator[tuple[Index, tuple[Any, ...], tuple[slice, ...], Index]]:
        """Each chunk's index, the key of its task, its place in the field, and its shape."""
        trailing = tuple(self.field.trailing.values())
        for cuts in itertools.product(*(enumerate(axis.slices) for axis in self.kept)):
            index, place = tuple(at for at, _ in cuts), tuple(cut for _, cut in cuts)
            remaining = iter(index)
            key = (0 if at in self.dropped else next(remaining) for at in range(len(self.axes)))
            shape = (*(cut.stop - cut.start for cut in place), *trailing)
            yield index + (0,) * len(trailing), (self.layer, *key), place, shape


def evaluate(job: Job, method: Method) -> dict[str, xr.Variable]:
    """The method's fields: lazy if any input is, and otherwise computed now."""
    plan, token = plan_blocks(job, method.estimates), uuid.uuid4().hex
    finished, corrected = f"xinfo_result-{token}", f"xinfo_correct-{token}"
    if len(plan.surrogates) == 1 and not plan.mirrored:
        finished = f"{BLOCK_PREFIX}-{token}"
    outputs = [_output(name, field, finished, plan) for name, field in method.fields.items()]
    if job.correction:
        outputs.append(_output(CORRECTED, Field(), corrected, _whole_families(plan)))
    if not job.layout.is_lazy:
        check_fits(
            sum(math.prod(one.shape) * np.dtype(one.field.dtype).itemsize for one in outputs)
        )
    inputs = Inputs(job, plan, f"xinfo_encode-{token}")
    graph = inputs.tasks | _block_tasks(job, method, plan, inputs, token, finished)
    if job.correction:
        graph |= _correction_tasks(job, plan, finished, corrected)
    if job.layout.is_lazy or wants_progress():
        follow_local_runs()
    arrays = _lazy(graph, outputs, inputs, token) if job.layout.is_lazy else _eager(graph, outputs)
    return {
        one.name: xr.Variable(one.dims, array) for one, array in zip(outputs, arrays, strict=True)
    }


def _output(name: str, field: Field, layer: str, plan: Plan) -> _Output:
    roles = ["looped"] * len(plan.looped) + ["source", "target"] + ["lags"] * len(plan.lags)
    dropped = tuple(
        at
        for at, (axis, role) in enumerate(zip(plan.axes, [*roles, "window"], strict=True))
        if axis.dim is None or role in field.without
    )
    return _Output(name, field, layer, plan.axes, dropped)


def _whole_families(plan: Plan) -> Plan:
    source, target, *lags, window = (
        replace(axis, step=axis.size) for axis in plan.axes[len(plan.looped) :]
    )
    return replace(plan, source=source, target=target, lags=tuple(lags), window=window)


def _block_tasks(
    job: Job, method: Method, plan: Plan, inputs: Inputs, token: str, finished: str
) -> dict[Any, Any]:
    blocks, shared = f"{BLOCK_PREFIX}-{token}", f"xinfo_job-{token}"
    work = tasks.Work(
        blocks, job.recipe, method, inputs.addresses(), job.lags, job.windows, job.is_symmetric
    )
    graph: dict[Any, Any] = {shared: DataNode(shared, work)}

    def add(key: Any, function: Any, *arguments: Any) -> TaskRef:
        graph[key] = Task(key, function, *arguments)
        return TaskRef(key)

    n = len(plan.looped)
    for cuts in itertools.product(*(enumerate(axis.slices) for axis in plan.axes)):
        index, slices = zip(*cuts, strict=True)
        if plan.mirrored and index[n] > index[n + 1]:
            twin = (finished, *index[:n], index[n + 1], index[n], *index[n + 2 :])
            add((finished, *index), tasks.mirror, TaskRef(twin), n)
            continue
        places = [
            tasks.Place(slices[:n], slices[n], slices[n + 1], slices[n + 2 : -1], slices[-1], part)
            for part in plan.surrogates
        ]
        chunks = [TaskRef(inputs.key(chunk, index[:n])) for chunk in places[0].chunks(work)]
        if finished == blocks:
            add((blocks, *index), tasks.run_whole, TaskRef(shared), places[0], *chunks)
            continue
        parts = [
            add((blocks, *index, number), tasks.run_part, TaskRef(shared), place, *chunks)
            for number, place in enumerate(places)
        ]
        add((finished, *index), tasks.join_parts, TaskRef(shared), *parts)
    return graph


def _correction_tasks(job: Job, plan: Plan, finished: str, corrected: str) -> dict[Any, Task]:
    assert job.correction is not None
    axes = plan.axes[len(plan.looped) :]
    repeats, originals = twins(job)
    delays = job.lags.listed.get("delay", (job.lags.fixed.get("delay"),))
    if 0 not in delays:
        repeats, originals = np.zeros_like(repeats), (originals[0][:0], originals[1][:0])
    family = tasks.Family(
        job.correction,
        tuple(axis.size for axis in axes),
        list(itertools.product(*(axis.slices for axis in axes))),
        repeats,
        originals,
        (delays.index(0),) if repeats.any() and plan.lags else (),
    )
    graph, needs = {}, corrected.replace("correct", "family")
    for loop in np.ndindex(tuple(axis.n_blocks for axis in plan.looped)):
        parts = []
        for index in np.ndindex(tuple(axis.n_blocks for axis in axes)):
            key = (needs, *loop, *index)
            graph[key] = Task(key, tasks.family_part, TaskRef((finished, *loop, *index)))
            parts.append(TaskRef(key))
        key = (corrected, *loop, *(0 for _ in axes))
        graph[key] = Task(key, tasks.correct, family, CORRECTED, *parts)
    return graph


def _eager(graph: dict[Any, Any], outputs: Sequence[_Output]) -> list[Any]:
    arrays = [np.empty(output.shape, output.field.dtype) for output in outputs]
    uses: dict[Any, list[Any]] = {}
    for output, array in zip(outputs, arrays, strict=True):
        for _, key, place, shape in output.pieces():
            uses.setdefault(key, []).append((output, array, place, shape))
    results = run_graph(graph, list(uses))
    # Each block is let go as it is copied, so that the result is never in memory twice.
    for targets in reversed(uses.values()):
        result = results.pop()
        for output, array, place, shape in targets:
            array[place] = tasks.pick(result, output.name, output.dropped, shape)
    return arrays


def _lazy(
    graph: dict[Any, Any], outputs: Sequence[_Output], inputs: Inputs, token: str
) -> list[Any]:
    import dask.array
    from dask.highlevelgraph import HighLevelGraph

    if getattr(dask.array, "array_expr_enabled", bool)():
        raise RuntimeError(
            "Lazy results do not work with Dask's array.query-planning. Turn it off, or load the "
            "data first."
        )
    shared = f"xinfo-{token}"
    blocks = HighLevelGraph.from_collections(shared, graph, inputs.lazy_arrays)
    arrays = []
    for output in outputs:
        name = f"{output.name}-{token}"
        picks: dict[Any, Task] = {}
        for index, source, _, shape in output.pieces():
            key = (name, *index)
            picks[key] = Task(key, tasks.pick, TaskRef(source), output.name, output.dropped, shape)
        layers = HighLevelGraph(
            {**blocks.layers, name: picks}, {**blocks.dependencies, name: {shared}}
        )
        chunks = [tuple(cut.stop - cut.start for cut in axis.slices) for axis in output.kept]
        chunks += [(size,) for size in output.field.trailing.values()]
        meta = np.empty((0,) * len(chunks), output.field.dtype)
        arrays.append(dask.array.Array(layers, name, tuple(chunks), meta=meta))
    return arrays
