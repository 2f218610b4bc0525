"""In a clone, Python finds the source before the installed package, and without a compiled core."""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from importlib.util import module_from_spec


def is_built(package: str) -> bool:
    runtime = os.path.join(package, "_core", "runtime")
    return any(os.path.exists(runtime + suffix) for suffix in EXTENSION_SUFFIXES)


def give_way(package: str) -> None:
    """Import the installed pyblsm in place of this one."""
    for entry in sys.path:
        spec = PathFinder.find_spec("pyblsm", [entry])
        if spec and spec.origin and spec.loader and is_built(os.path.dirname(spec.origin)):
            for name in [name for name in sys.modules if name.startswith("pyblsm.")]:
                del sys.modules[name]
            sys.modules["pyblsm"] = module = module_from_spec(spec)
            spec.loader.exec_module(module)
            return
    raise ImportError(
        f"{package} is pyblsm's source, whose core is not compiled for this Python. Run "
        "'pip install .' in the folder above it, or 'pip install -e .' to work on the source."
    )
