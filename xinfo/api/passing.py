"""For analyses that pass their other options on to a measure."""

import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Any

from xinfo.api import measures
from xinfo.api.signatures import reject_unknown
from xinfo.core.errors import check_choice
from xinfo.measures import MEASURES
from xinfo.measures.terms import Measure


def measure_with(
    analysis: Callable[..., Any], name: str, allowed: Collection[str], options: Iterable[str]
) -> Measure:
    """The named measure, once every option is known to it or to the analysis."""
    check_choice("measure", name, allowed)
    functions = (getattr(measures, name), analysis)
    known = {option for one in functions for option in inspect.signature(one).parameters}
    reject_unknown(f"{analysis.__name__} of {name}", options, known - {"data", "options"})
    return MEASURES[name]
