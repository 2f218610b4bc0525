"""How many threads a fit takes inside other people's parallel code, and what it leaves alone."""

import subprocess
import sys

import joblib
import pytest

COUNT = """
import multiprocessing, threading, joblib, numpy, pyblsm, warnings
from pyblsm._core import chain

def threads_used(_=None):
    seen, advance = set(), chain.advance
    chain.advance = lambda *a: seen.add(threading.get_ident()) or advance(*a)
    with warnings.catch_warnings(action="ignore"):
        pyblsm.SequenceModel(5, warmup=0, draws=1).fit(numpy.arange(9000) ** 2 % 1009 % 9)
    chain.advance = advance
    return len(seen)

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.apply(threads_used))
    print(*joblib.Parallel(joblib.cpu_count())(map(joblib.delayed(threads_used), range(2))))
"""


def run(code, folder):
    (folder / "script.py").write_text(code)
    return subprocess.check_output([sys.executable, folder / "script.py"], text=True).split()


@pytest.mark.slow
@pytest.mark.skipif(joblib.cpu_count() < 2, reason="it needs two cores")
def test_a_pool_gets_threads_and_joblibs_jobs_share_the_cores(tmp_path):
    in_a_pool, *in_jobs = map(int, run(COUNT, tmp_path))
    assert (in_a_pool > 1, in_jobs) == (True, [1, 1])


@pytest.mark.slow
def test_a_fit_leaves_the_start_method_free_and_a_bare_notebook_quiet(tmp_path):
    code = """
import multiprocessing, sys, types, warnings, pyblsm
kernel = types.SimpleNamespace(config={"IPKernelApp": {}})
sys.modules.update(ipykernel=kernel, IPython=types.SimpleNamespace(get_ipython=lambda: kernel))
sys.modules["ipywidgets"] = None
warnings.filterwarnings("error", "IProgress")
for progress in (False, "auto"):
    pyblsm.SequenceModel(1, chains=1, progress=progress).fit("abba")
print(multiprocessing.get_start_method(allow_none=True))
"""
    assert run(code, tmp_path) == ["None"]
