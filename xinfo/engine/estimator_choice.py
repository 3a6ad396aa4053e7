"""Which estimator a call uses, and which of its series name classes rather than amounts."""

from collections.abc import Iterable

from xinfo.core.errors import InputError, listing, suggestion
from xinfo.core.estimator import Estimator
from xinfo.engine.selection import Side
from xinfo.engine.series import Kind, Origin
from xinfo.estimators import ESTIMATORS


def resolve_estimator(estimator: object, origins: Iterable[Origin]) -> Estimator:
    if isinstance(estimator, Estimator):
        return estimator
    if isinstance(estimator, type) and issubclass(estimator, Estimator):
        name = estimator.__name__
        raise InputError(f"estimator={name} is a class. Pass an instance: xinfo.{name}().")
    names = ["auto", *ESTIMATORS]
    if not isinstance(estimator, str) or estimator not in names:
        raise InputError(
            f"estimator={estimator!r} is not known. Use one of {listing(names)}, or an object "
            f"such as xinfo.KSG(neighbors=8).{suggestion(estimator, names)}"
        )
    if estimator == "auto":
        estimator = "ksg" if any(origin.kind is Kind.FLOAT for origin in origins) else "discrete"
    return ESTIMATORS[estimator]()


def categorical_origins(
    estimator: Estimator, measure: str, source: Side, target: Side, origins: list[Origin]
) -> frozenset[Origin]:
    kinds = {origin.kind for origin in origins}
    classes = {origin for origin in origins if origin.kind is Kind.LABEL}
    if estimator._name == "discrete":
        return frozenset(classes)
    if kinds == {Kind.LABEL}:
        raise InputError(
            f"The {estimator._name} estimator needs numbers, but the data are labels. "
            'Use estimator="discrete".'
        )
    if estimator._symbolic or Kind.FLOAT in kinds:
        classes |= {origin for origin in origins if origin.kind is Kind.BOOL}
    if measure == "mutual_information":
        for one, other in ((source, target), (target, source)):
            if any(series.origin.kind is Kind.FLOAT for series in other.members):
                classes |= {s.origin for s in one.members if s.origin.kind is Kind.INTEGER}
    return frozenset(classes)
