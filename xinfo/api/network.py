"""The inference of a network."""

from collections.abc import Iterable
from typing import Unpack

import xarray as xr

from xinfo.analyses.network.inference import find_network
from xinfo.api.searches import SearchOptions
from xinfo.api.signatures import Selection, public
from xinfo.engine.recording import Data
from xinfo.engine.timeline import Duration


@public
def infer_network(
    data: Data | None = None,
    *,
    source: Selection = None,
    target: Selection = None,
    max_history: int = 5,
    delay: int | Duration | Iterable[int | Duration] = range(1, 6),
    alpha: float = 0.05,
    test: object = "auto",
    surrogates: int = 199,
    **options: Unpack[SearchOptions],
) -> xr.Dataset:
    """Find the direct links and their lags, by multivariate transfer entropy.

    For each target, this selects its own past; adds the source lag that tells the most, while it
    passes a maximum-statistic test; prunes those that later ones made redundant; and tests the
    set as a whole. Then it controls the false discovery rate over targets (Faes et al. 2011;
    Lizier and Rubinov 2012; Novelli et al. 2019).

    Parameters
    ----------
    {parameters}
    source : label, list, dict, name or array, optional
        The possible sources; by default, every channel. A dict names groups, each one joint
        variable. A link is direct only with respect to these.
    max_history : int
        The target's own past is chosen from the lags 1 to this.
    delay : int, duration or list
        The lags at which each source is tried.
    alpha : float
        The level of each test, and the false discovery rate over targets.
    test : str or null
        ``"auto"`` shifts the sources of one record and shuffles their trials otherwise. Any
        surrogate test of `transfer_entropy` can be named, such as ``"shift"``.
    surrogates : int
        The most surrogates to draw for each test.
    dim : str or tuple of str, optional
        The dims whose samples are pooled; by default, time and trial. ``"time"`` gives one network
        per trial.
    window : slice, optional
        The time labels of the targets' presents. Their pasts may lie before it.

    Returns
    -------
    xarray.Dataset
        Over ``source`` and ``target``: ``linked``; ``value``, the transfer entropy from the
        source's selected lags given all else selected, so 0 without a link; ``pvalue``, which is at
        most ``alpha`` just where there is a link; ``n_samples``; and ``flags``. Where a pair could
        not be judged, ``value`` and ``pvalue`` are NaN and a flag says why. ``selected`` also has
        the dim ``lag``, and its diagonal is the target's own past.

    Examples
    --------
    >>> import xinfo
    >>> chain = xinfo.simulate.autoregressive_network([("a", "b", 2, 0.5), ("b", "c", 1, 0.4)])
    >>> network = chain.infodyn.infer_network(estimator="gaussian")
    >>> network.infodyn.edges()[["source", "target", "delay"]]
      source target  delay
    0      a      b      2
    1      b      c      1
    """
    search = {"source": source, "target": target, "max_history": max_history, "delay": delay}
    tests = {"alpha": alpha, "test": test, "surrogates": surrogates}
    return find_network(data, {**search, **tests, **options})
