"""One target against the sources that share its samples."""

from dataclasses import dataclass

from xinfo.core.estimator import Estimator, PreparedTarget
from xinfo.core.samples import Samples, Variable
from xinfo.measures.terms import Information


@dataclass(frozen=True, eq=False)
class Comparison:
    """``terms`` differ only in their sources. The variables are scaled."""

    estimator: Estimator
    samples: Samples
    terms: list[Information]
    sources: list[Variable]
    given: Variable
    prepared: PreparedTarget
