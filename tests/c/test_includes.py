"""The check of the includes' direction, on small trees of files."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).with_name("check_includes.py")
HEADERS = ["runtime.h", "random.h", "simd/vector.h", "ep/graph.h", "mcmc/chain.h"]


def check(root, source, line):
    for name, text in [*((header, "") for header in HEADERS), (source, line)]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return subprocess.run([sys.executable, SCRIPT, root], capture_output=True, text=True)


def test_a_part_may_include_itself_those_below_and_the_system(tmp_path):
    names = '"ep/graph.h"', '"../graph.h"', '"simd/vector.h"', '"runtime.h"', "<math.h>"
    result = check(tmp_path, "ep/kernels/a.c", "".join(f"#include {name}\n" for name in names))
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize(
    ("source", "line", "fault"),
    [
        ("simd/a.h", '#include "ep/graph.h"', "a.h:1: simd may not include ep"),
        ("simd/a.h", '#include "random.h"', "simd may not include random"),
        ("ep/a.c", '#  include "../mcmc/chain.h"', "ep may not include mcmc"),
        ("runtime.c", "#include <simd/vector.h>", "runtime may not include simd"),
        ("simd/a.h", "#include KERNELS", "names no file"),
        ("other/a.c", "", "other is in no layer"),
    ],
)
def test_the_check_fails(tmp_path, source, line, fault):
    result = check(tmp_path, source, line)
    assert result.returncode == 1
    assert fault in result.stderr
