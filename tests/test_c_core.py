"""Builds and runs the C unit tests, with checks for memory errors and undefined behaviour."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from pyblsm._softmax.engines.ep.tables import tables

ROOT = Path(__file__).resolve().parents[1]
CORE = ROOT / "csrc"
TESTS = ROOT / "tests" / "c"
COMPILER = [
    *("cc", "-std=c11", "-O1", "-g1", "-Wall", "-Wextra", "-Werror"),
    *("-fsanitize=address,undefined", "-fno-sanitize-recover=all"),
    *("-I", CORE, "-I", np.get_include()),
]


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr


def has_avx512():
    command = ["cc", "-march=native", "-dM", "-E", "-x", "c", "-"]
    return "__AVX512F__" in subprocess.run(command, input="", capture_output=True, text=True).stdout


@pytest.fixture(scope="session")
def core_objects(tmp_path_factory):
    folder = tmp_path_factory.mktemp("core")

    def compile_source(source):
        # Sources in different folders may share a name.
        target = folder / "-".join(source.relative_to(CORE).with_suffix(".o").parts)
        # Sanitizers take most of the compile time, and find nothing in code that cannot run.
        cannot_run = source.stem.endswith("avx512") and not has_avx512()
        flags = ["-fno-sanitize=all"] if cannot_run else []
        run(*COMPILER, *flags, "-c", source, "-o", target)
        return target

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(compile_source, sorted(CORE.rglob("*.c"))))


@pytest.mark.slow
@pytest.mark.parametrize("source", sorted(TESTS.rglob("test_*.c")), ids=lambda source: source.stem)
def test_c_program_passes(source, core_objects, tmp_path):
    program = tmp_path / source.stem
    run(*COMPILER, "-I", TESTS, source, *core_objects, "-lm", "-o", program)
    tables().tofile(tmp_path / "tables")
    run(program, tmp_path / "tables")
