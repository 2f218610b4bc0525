"""What importing costs, and where it works."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pyblsm

PACKAGE = Path(pyblsm.__file__).parent


def python(code, *flags, **options):
    return subprocess.run(
        [sys.executable, *flags, "-c", code], capture_output=True, text=True, **options
    )


def test_the_help_imports_no_heavy_library():
    result = python(
        "import sys; from pyblsm._cli import main; main(['fit', '--help']); "
        "print({'numpy', 'pandas', 'sklearn'} & set(sys.modules))"
    )
    assert result.stdout.endswith("set()\n")


def test_every_public_name_is_there():
    assert set(pyblsm.__all__) <= set(dir(pyblsm))
    assert all(getattr(pyblsm, name) is not None for name in pyblsm.__all__)
    assert not hasattr(pyblsm, "absent")


def test_ctrl_c_while_the_libraries_load_is_quiet():
    result = python(
        "import signal, sys; from pyblsm._cli import main\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def press(event, arguments):\n"
        "    if event == 'import' and arguments[0] == 'pandas':\n"
        f"        signal.raise_signal({signal.SIGINT})\n"
        "sys.addaudithook(press); sys.exit(main(['summary', 'model.blsm']))"
    )
    assert (result.returncode, result.stderr) == (130, "")


def test_a_clone_gives_way_to_the_installed_package_or_explains_itself(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "pyblsm", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    use = "import pyblsm.splitting; print(pyblsm.splitting.__file__)"
    result = python(f"import sys; sys.path.append({str(PACKAGE.parent)!r}); {use}", cwd=tmp_path)
    assert Path(result.stdout.strip()).parent == PACKAGE
    assert "Run 'pip install .'" in python(use, "-S", "-E", cwd=tmp_path).stderr
