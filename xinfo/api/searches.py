"""The options of the searches over lags, which have no locals and no time course."""

from collections.abc import Hashable, Iterable
from typing import Literal, TypedDict

from xinfo.core.estimator import Estimator
from xinfo.core.streams import Rng


class SearchOptions(TypedDict, total=False):
    var: Hashable | None
    estimator: str | Estimator
    dim: Hashable | Iterable[Hashable] | None
    window: slice | None
    units: Literal["bits", "nats"]
    rng: Rng
