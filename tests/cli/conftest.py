from pathlib import Path

import pytest

from pyblsm._cli import main

from oracle import SHORT


@pytest.fixture
def as_row():
    """What `evaluate --json` prints."""
    return lambda scores: scores._asdict() | {"perplexity": scores.perplexity}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("dna.fa").write_text(">a\nacgtac\ngtac\n>b\nACGA\n")
    Path("one.txt").write_text("ACGTA\n")
    Path("t.csv").write_text(
        "id,x,y,z\n" + "".join(f"{i},=1+1,b,=1+1\n{i}b,b,b,b\n" for i in range(9))
    )

    def run(command, status=0):
        assert main(command.split()) == status
        output = capsys.readouterr()
        run.stderr = output.err
        return output.err if status else output.out

    run(f"fit dna.fa -o dna.blsm --order 2 {SHORT}")
    return run
