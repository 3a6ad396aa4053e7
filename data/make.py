"""Writes the sample files: python data/make.py [FOLDER]"""

import sys
from pathlib import Path

from xinfo import simulate


def samples():
    return {
        "eeg.nc": simulate.evoked_trials(trials=40, conditions={"rest": 0.5, "task": 1.25}),
        "group.nc": simulate.evoked_trials(
            channels=4, trials=8, samples=60, subjects=12, groups={"control": 1.25, "patient": 0.25}
        ),
        "network.nc": simulate.nonlinear_network(trials=3),
        "automaton.nc": simulate.cellular_automaton(54, cells=100, samples=200),
    }


def write(folder):
    for name, data in samples().items():
        encoding = {
            key: {"zlib": True} | ({"dtype": "float32"} if variable.dtype.kind == "f" else {})
            for key, variable in data.data_vars.items()
        }
        if "subject" in data.dims:
            encoding["eeg"]["chunksizes"] = (1, *data.eeg.shape[1:])
            encoding["true_gain"]["chunksizes"] = (1,)
        data.to_netcdf(Path(folder, name), encoding=encoding)


if __name__ == "__main__":
    write(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent)
