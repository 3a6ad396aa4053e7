"""Comparisons between conditions and across subjects."""

from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr

from xinfo.analyses.contrast import run_contrast
from xinfo.analyses.group import run_group_test
from xinfo.api.passing import measure_with
from xinfo.api.signatures import Correction, public
from xinfo.core.streams import Rng
from xinfo.engine.recording import Data
from xinfo.measures import MEASURES


@public
def contrast(
    data: Data | None,
    measure: str,
    *,
    by: Hashable | xr.DataArray = "condition",
    levels: Sequence[Any] | None = None,
    surrogates: int | None = None,
    correction: Correction | None = None,
    keep_null: bool = False,
    **options: Any,
) -> xr.Dataset:
    """The difference of a measure between two conditions, tested by permuting the trials' labels.

    Parameters
    ----------
    {parameters}
    measure : str
        The name of any measure, such as ``"transfer_entropy"``.
    by : str or DataArray
        The coordinate or variable that labels each trial. It may also vary along a looped-over
        dim, such as subject. Trials without a label are left out.
    levels : pair of labels, optional
        The two levels, the first less the second; by default, the only two, sorted.
    **options
        The measure's own, except ``local`` and ``test``. ``dim="trial"`` or a sliding ``window``
        gives a time course. ``history="bic"`` chooses one history from the trials of both levels.

    Returns
    -------
    xarray.Dataset
        The measure's variables, with ``value`` the difference, a two-sided ``pvalue``, and
        ``n_samples`` of both levels together. ``level_value`` holds the measure in each
        ``level``. ``zscore`` is the normal score of the difference's rank among the surrogates.

    Notes
    -----
    The level with fewer trials has the larger bias, so ``value`` is not 0 when nothing differs.
    The surrogates keep both counts, and ``value - null_mean`` is the centred difference.

    Examples
    --------
    >>> import xinfo
    >>> ds = xinfo.simulate.evoked_trials(conditions={"rest": 0, "task": 1})
    >>> result = ds.infodyn.contrast(
    ...     "transfer_entropy", levels=["task", "rest"], source="F3", target="P3",
    ...     estimator="gaussian",
    ... )
    >>> bool(result.value > 0), float(result.pvalue)
    (True, 0.01)
    """
    definition = measure_with(contrast, measure, MEASURES, options.keys() - {"test"})
    test = {"surrogates": surrogates, "correction": correction, "keep_null": keep_null}
    return run_contrast(definition, data, by, levels, options | test)


@public
def group_test(
    result: xr.Dataset,
    *,
    dim: Hashable = "subject",
    by: Hashable | xr.DataArray | None = None,
    surrogates: int | None = None,
    correction: Correction | None = None,
    rng: Rng = 0,
) -> xr.Dataset:
    """Test each subject's ``value - null_mean`` across subjects: against zero, or between groups.

    Against zero, the subjects' signs are flipped. The test is one-sided for a measure and
    two-sided for a contrast. Between groups, their labels are permuted, and it is two-sided.

    Parameters
    ----------
    result : xarray.Dataset
        Of a measure with a test, or of a contrast. A lazy one gives a lazy result.
    dim : str
        The dim of the subjects. Any other looped-over dim is kept, and corrected separately.
    by : str or DataArray, optional
        The coordinate that puts each subject in one of two groups. The difference is the first
        less the second, in sorted order. Subjects without a label are left out.
    {parameters}

    Returns
    -------
    xarray.Dataset
        Without ``dim``. ``value`` is the mean of ``value - null_mean``, or the difference of the
        groups' means, which are in ``level_value``. ``n_samples`` counts the subjects that have a
        value in the cell.

    Notes
    -----
    With unequal numbers of trials, a subject's difference between conditions is skewed when there
    is none, which flipped signs would take for an effect. So a contrast is tested against zero on
    its ``zscore``, whose null is symmetric.

    Examples
    --------
    >>> import xinfo
    >>> ds = xinfo.simulate.evoked_trials(subjects=6, channels=2, trials=8, response=0)
    >>> te = ds.infodyn.transfer_entropy(estimator="gaussian", test="trials")
    >>> float(te.infodyn.group_test().pvalue.sel(source="F3", target="P3")) == 1 / 2**6
    True
    """
    return run_group_test(result, dim, by, surrogates, correction, rng)
