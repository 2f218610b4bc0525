from pathlib import Path

import pytest

from pyblsm.io import read_sequences


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, name="a.csv", **options):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sequences(name, **options)

    return read
