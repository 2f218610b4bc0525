"""Builds the C core as one static library, and a thin extension module for each wrapper."""

from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup


def files(folder: str, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path(folder).rglob(pattern))


SOURCES = files("csrc", "*.c")
HEADERS = files("csrc", "*.h")
INCLUDES = ["csrc", np.get_include()]
# No -march: wider instruction sets are chosen at run time, so that one wheel runs everywhere.
FLAGS = ["-std=c11", "-O3", "-fno-math-errno", "-ffp-contract=fast", "-fvisibility=hidden"]
FLAGS += ["-falign-functions=64"]  # else a hot loop's speed depends on where the linker puts it

core = {"sources": SOURCES, "include_dirs": INCLUDES, "cflags": FLAGS, "obj_deps": {"": HEADERS}}
wrappers = [
    Extension(
        f"pyblsm._core.{Path(source).stem}",
        [source],
        include_dirs=INCLUDES,
        depends=SOURCES + HEADERS,
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=["-O1", "-g0"],
        extra_link_args=["-lm"],
    )
    for source in files("pyblsm/_core", "*.pyx")
]

setup(
    libraries=[("blsm", core)],
    ext_modules=cythonize(wrappers, build_dir="build/cython", language_level=3),
)
