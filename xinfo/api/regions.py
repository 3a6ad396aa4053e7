"""Measures between regions of many channels."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal, get_args

import xarray as xr

from xinfo.analyses.interregional import run_interregional
from xinfo.api.passing import measure_with
from xinfo.api.signatures import Selection, public
from xinfo.engine.recording import Data

PairMeasure = Literal["transfer_entropy", "mutual_information"]


@public
def interregional(
    data: Data | None = None,
    *,
    regions: Mapping[Hashable, Selection],
    measure: PairMeasure = "transfer_entropy",
    subset_size: int = 2,
    subsets: int = 100,
    **options: Any,
) -> xr.Dataset:
    """The mean of a measure between small subsets of two regions (Lizier et al. 2011).

    It sees what a few channels carry jointly, without the samples that whole regions would need.

    Parameters
    ----------
    {parameters}
    regions : dict
        Each region's name and its channels.
    measure : {"transfer_entropy", "mutual_information"}
        What is averaged.
    subset_size : int
        How many channels of each region form one joint variable.
    subsets : int
        The most pairs of subsets to average over. If there are more, this many different ones
        are drawn, depending only on ``rng`` and the two regions' channels.
    **options
        The measure's own. ``source`` and ``target`` name regions, and ``given=...`` is every
        channel outside the two. ``history="bic"`` is the longest that any channel of the target
        needs. A test gives every pair of subsets the same surrogates, so none is analytic.

    Returns
    -------
    xarray.Dataset
        The measure's variables, with regions on ``source`` and ``target``. ``n_samples`` is the
        least, and ``flags`` the union, over the pairs of subsets.

    Examples
    --------
    >>> import xinfo
    >>> ds = xinfo.simulate.evoked_trials(response=0)
    >>> regions = {"front": ["F3", "F4", "Cz"], "back": ["P3", "P4", "Oz"]}
    >>> result = ds.infodyn.interregional(regions=regions, estimator="gaussian", test="trials")
    >>> float(result.pvalue.sel(source="front", target="back"))
    0.005
    """
    definition = measure_with(interregional, measure, get_args(PairMeasure), options)
    return run_interregional(definition, data, regions, subset_size, subsets, options)
