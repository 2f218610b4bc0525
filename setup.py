"""Builds the C core as one static library, and a thin extension module for each wrapper."""

import os
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_clib import build_clib
from setuptools.command.build_ext import build_ext

WINDOWS = sys.platform == "win32"


def files(folder: str, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path(folder).rglob(pattern))


def flags(*given: str) -> list[str]:
    """From GCC's spelling to the compiler's."""
    return [f"/clang:{flag}" for flag in given] if WINDOWS else list(given)


def choose_compiler(compiler: Any) -> None:
    """MSVC lacks the vector extensions, so clang-cl compiles in its place."""
    if compiler.compiler_type != "msvc":
        return
    if not compiler.initialized:
        compiler.initialize()
    llvm = os.path.join(os.environ.get("PROGRAMFILES", ""), "LLVM", "bin")
    compiler.cc = shutil.which("clang-cl") or shutil.which("clang-cl", path=llvm)
    if not compiler.cc:
        sys.exit("pyblsm needs clang-cl on Windows. Install LLVM, or install pyblsm from a wheel.")
    compiler.compile_options = [flag for flag in compiler.compile_options if flag != "/GL"]


class BuildCore(build_clib):
    def build_libraries(self, libraries: list[Any]) -> None:
        choose_compiler(self.compiler)
        super().build_libraries(libraries)


class BuildWrappers(build_ext):
    def build_extensions(self) -> None:
        choose_compiler(self.compiler)
        super().build_extensions()


SOURCES = files("csrc", "*.c")
HEADERS = files("csrc", "*.h")
INCLUDES = ["csrc", np.get_include()]
# No -march: wider instruction sets are chosen at run time, so that one wheel runs everywhere.
FLAGS = ["-std=c11", "-O3", "-fno-math-errno", "-ffp-contract=fast"]
FLAGS += [] if WINDOWS else ["-fvisibility=hidden"]
FLAGS += ["-falign-functions=64"]  # else a hot loop's speed depends on where the linker puts it

core = {
    "sources": SOURCES,
    "include_dirs": INCLUDES,
    "cflags": flags(*FLAGS),
    "obj_deps": {"": HEADERS},
}
wrappers = [
    Extension(
        f"pyblsm._core.{Path(source).stem}",
        [source],
        include_dirs=INCLUDES,
        depends=SOURCES + HEADERS,
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=flags("-O1", "-g0"),
        extra_link_args=[] if WINDOWS else ["-lm"],
    )
    for source in files("pyblsm/_core", "*.pyx")
]

setup(
    cmdclass={"build_clib": BuildCore, "build_ext": BuildWrappers},
    libraries=[("blsm", core)],
    ext_modules=cythonize(wrappers, build_dir="build/cython", language_level=3),
)
