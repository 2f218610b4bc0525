import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference predictions."""
    folder = Path(os.environ.get("PYBLSM_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the data sets are absent; set PYBLSM_DATA to their folder")
    return folder


@pytest.fixture(params=["slice", "hybrid"])
def sampler(request):
    return request.param


@pytest.fixture(params=["gaussian", "cauchy"])
def family(request):
    return request.param
