"""The manual leaves out no public name."""

from pathlib import Path

import xarray as xr

import xinfo

DOCS = Path(__file__).parents[2] / "docs"


def test_the_api_reference_lists_every_public_name():
    modules = {"nulls": xinfo.nulls, "simulate": xinfo.simulate}
    public = set(xinfo.__all__) - {*modules, "__version__"}
    public |= {f"{prefix}.{name}" for prefix, module in modules.items() for name in module.__all__}
    methods = {name for name in vars(xr.Dataset.infodyn) if not name.startswith("_")}
    public |= {f"Dataset.infodyn.{name}" for name in methods - public}
    assert public - set((DOCS / "api.rst").read_text(encoding="utf-8").split()) == set()
