"""Private: the estimators, which ``xinfo`` exports, and the table of their names."""

from xinfo.core.estimator import Estimator

ESTIMATORS: dict[str, type[Estimator]] = {}
