import pytest

from pyblsm._nested import shards, trunk


@pytest.fixture(scope="module", params=["one shard", "many shards"])
def any_shards(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "many shards":
            patch.setattr(trunk, "SMALLEST_SHARD", 6)
            patch.setattr(shards, "_THREADED_SITES", 1)
        yield
