"""No failure, kill or second command loses what was there."""

import errno
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import pyblsm

from oracle import SHORT, assert_same_draws


@contextmanager
def running(command, until):
    """Another process, which is killed when the block ends."""
    arguments = [sys.executable, "-m", "pyblsm", *command.split(), "--checkpoint-every", "0"]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        try:
            while not until():
                assert process.poll() is None
                time.sleep(0.02)
            yield
        finally:
            process.kill()


def test_a_checkpoint_that_cannot_be_written_is_a_warning(run, monkeypatch):
    replace = os.replace

    def full_for_checkpoints(source, target):
        if str(target).endswith(".checkpoint"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", full_for_checkpoints)
    run("fit dna.fa -o m --chains 1 --warmup 30000 --draws 9 --checkpoint-every 0")
    assert run.stderr.count("warning: cannot write the checkpoint m.checkpoint (No space") == 1
    assert pyblsm.load("m").draws_ == 9


@pytest.mark.slow
def test_a_killed_resume_keeps_its_draws(run):
    model, size = pyblsm.load("dna.blsm"), Path("dna.blsm").stat().st_size
    with running(
        "resume dna.blsm --draws 10000000", lambda: Path("dna.blsm").stat().st_size > size
    ):
        pass
    resumed = pyblsm.load("dna.blsm")
    assert_same_draws(resumed, model.resume(resumed.draws_ - model.draws_), "ACGT")


def test_continue_leaves_a_finished_fit_as_it_is(run):
    run("resume dna.blsm --draws 5")
    run(f"fit dna.fa -o dna.blsm --order 2 {SHORT} --continue")
    assert ("finished" in run.stderr, pyblsm.load("dna.blsm").draws_) == (True, 25)
    run(f"fit dna.fa -o dna.blsm --order 1 {SHORT} --continue")
    assert ("afresh" in run.stderr, pyblsm.load("dna.blsm").order) == (True, 1)


@pytest.mark.slow
def test_a_second_writer_is_refused_and_a_kill_leaves_nothing_for_good(run):
    before = set(os.listdir())
    with running("fit dna.fa -o m --chains 1 --warmup 999999999", Path("m.checkpoint").exists):
        for command in (f"fit dna.fa -o m {SHORT} --continue", "save dna.blsm -o m"):
            assert "another pyblsm is writing m" in run(command, 1)
    Path("m.checkpoint").rename(".m.checkpoint.0123abcd.tmp")  # as if it was killed while writing
    run(f"fit dna.fa -o m {SHORT}")
    assert set(os.listdir()) == before | {"m"}


def test_a_failed_plot_leaves_the_old_picture(run, monkeypatch):
    def fail_halfway(figure, renderer):
        raise ValueError("no such font")

    run("plot scales dna.blsm -o picture.svg")
    before = Path("picture.svg").read_bytes(), set(os.listdir())
    draw, calls = Figure.draw, []
    monkeypatch.setattr(
        Figure, "draw", lambda *a: fail_halfway(*a) if calls else calls.append(draw(*a))
    )
    assert "no such font" in run("plot trace dna.blsm -o picture.svg", 1)
    assert (Path("picture.svg").read_bytes(), set(os.listdir())) == before


@pytest.mark.parametrize("code", ["\x1b[2J", "\x9b2J", "\r", "\u202e"])
def test_a_symbols_codes_never_reach_the_terminal(run, monkeypatch, code):
    pyblsm.SequenceModel(1, draws=9).fit([[f"a{code}b", "c"] * 9]).save("m")
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True)
    for command in ("generate m --seed 0", "generate m --seed 0 --csv", "patterns m"):
        assert f"a{ascii(code)[1:-1]}b" in run(command)
    assert code not in run(f"summary absent{code.strip()}", 1)
