"""Access to third-party data, which is kept beside the project and never in it."""

from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared"
DATA = Path(__file__).parent / "data"


def shared_file(name):
    """The path of a third-party file; skips the test when it is absent."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"third-party file {name} is not beside the project")
    return path
