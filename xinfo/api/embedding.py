"""The choice of an embedding."""

from typing import Literal, Unpack

import xarray as xr

from xinfo.analyses.embedding import choose_embedding
from xinfo.api.searches import SearchOptions
from xinfo.api.signatures import Selection, public
from xinfo.engine.recording import Data


@public
def select_embedding(
    data: Data | None = None,
    *,
    channel: Selection = None,
    criterion: Literal["ais", "ragwitz", "bic"] = "ais",
    max_history: int = 8,
    max_tau: int = 1,
    **options: Unpack[SearchOptions],
) -> xr.Dataset:
    """Choose how many past values of each channel to use, and how far apart.

    Every ``history`` and ``tau`` up to the limits is scored. Of equal scores, the shorter history
    wins, and then the smaller spacing.

    Parameters
    ----------
    {parameters}
    criterion : {"ais", "ragwitz", "bic"}
        ``"ais"`` takes the most active information storage, less the estimator's bias (Garland et
        al. 2016). ``"ragwitz"`` takes the least error in predicting the present from its nearest
        pasts (Ragwitz and Kantz 2002), with KSG's ``neighbors`` and ``theiler``. ``"bic"`` takes
        the least BIC of a linear autoregression, or of a Markov chain if the estimator counts.
    max_history : int
        The most past values to try.
    max_tau : int
        The widest spacing to try.
    dim : str or tuple of str, optional
        The dims whose samples are pooled; by default, time and trial. ``"time"`` gives one choice
        per trial.
    window : slice, optional
        The time labels of the presents to use. Their pasts may lie before it.

    Returns
    -------
    xarray.Dataset
        ``history``, ``tau`` and ``flags`` over ``channel``, and ``score`` over ``channel``,
        ``candidate_history`` and ``candidate_tau``. A choice at the limit of the search is flagged
        ``short_history``. A channel with no score gets 1 and 1, and a flag that says why.

    Examples
    --------
    >>> import xinfo
    >>> ds = xinfo.simulate.autoregressive_network([], channels=2, memory=[0.3, 0, 0.4])
    >>> chosen = ds.infodyn.select_embedding(criterion="bic", max_tau=3)
    >>> chosen.history.values, chosen.tau.values
    (array([2, 2]), array([2, 2]))
    >>> te = ds.infodyn.transfer_entropy(history=chosen.history, tau=chosen.tau)
    """
    search = {"criterion": criterion, "max_history": max_history, "max_tau": max_tau}
    return choose_embedding(data, {"channel": channel, **search, **options})
