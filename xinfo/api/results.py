"""What can be done with a result."""

import os

import xarray as xr

from xinfo.api.signatures import public
from xinfo.engine.run import run_lazy


@public
def save(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write the result to a file. A lazy result is computed in one pass as it is written.

    An earlier file of that name is replaced only when the new one is complete.

    Parameters
    ----------
    path : str or path
        The suffix picks the format: ``.nc``, ``.zarr``, ``.csv`` or ``.mat``. The first two are
        written piece by piece, so the result need not fit in memory.
    """
    from xinfo.io.save import save

    save(result, path, run_lazy)
