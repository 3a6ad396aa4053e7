"""False positives on real EEG: the sources come from other trials than the targets."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

import xinfo

_PAIRINGS = 20


@dataclass(frozen=True)
class HalfSplit:
    """Every pair of channels, under several pairings of the first half's trials with the last's."""

    path: Path
    function: str
    test: str

    @property
    def name(self):
        return f"EEG halves | {self.function} | {self.test}"

    def pvalues(self):
        with xr.open_dataset(self.path) as dataset:
            eeg = dataset.eeg.reset_coords(drop=True).drop_vars("trial").load()
        half = eeg.sizes["trial"] // 2
        early, late = eeg.isel(trial=slice(half)), eeg.isel(trial=slice(half, 2 * half))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xinfo.DataWarning)
            results = [
                getattr(xinfo, self.function)(
                    late,
                    source=early.roll(trial=pairing * half // _PAIRINGS),
                    estimator="gaussian",
                    test=self.test,
                    surrogates=39,
                    rng=pairing,
                )
                for pairing in range(_PAIRINGS)
            ]
        return np.concatenate([result.pvalue.values.ravel() for result in results])
