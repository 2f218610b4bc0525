"""Do the paper's findings hold? Runs its two experiments, and draws its eight result figures.

Finished runs are kept under the output folder, so the same command continues after a stop.
"""

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path
from pydoc_data.topics import topics

import joblib
from tqdm import tqdm

import pyblsm

import paper_figures as figures
from common import Cases, hmm_cases, print_table, read_split, text_cases
from paper_runs import FAMILIES, FULL, QUICK, TRACED_ORDER, Plan, Results, Run, carry_out, list_runs


def problems(plan: Plan) -> dict[str, Cases]:
    if plan is QUICK:
        text = pyblsm.datasets.vowel_consonant(topics["execmodel"])[:3930]
    else:
        text = "".join(read_split("alice-vco-1k") or ())
    return {"HMM": hmm_cases()} | ({"text": text_cases(text)} if text else {})


def exhibits(plan: Plan, names: list[str], folder: Path) -> Iterator[tuple[str, figures.Exhibit]]:
    for name in names:
        for draw in (figures.compression, figures.autocorrelations, figures.predictions):
            yield f"{name.lower()}-{draw.__name__}", draw(Results(name, plan, folder))
    if "text" in names:
        models = [
            pyblsm.load(Run("text", TRACED_ORDER, f, "traced").path(folder)) for f in FAMILIES
        ]
        yield "text-medians", figures.medians(*models)
        yield "text-traces", figures.traces(*models)


def finish_runs(plan: Plan, cases: dict[str, Cases], folder: Path, n_jobs: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    runs = list_runs(plan, list(cases))
    left = [run for run in runs if not run.path(folder).exists()]
    finished = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)(
        joblib.delayed(carry_out)(run, plan, cases[run.data], folder) for run in left
    )
    list(tqdm(finished, "fits", len(runs), initial=len(runs) - len(left)))


def reproduce(plan: Plan, cases: dict[str, Cases], out: Path, n_jobs: int = -1) -> None:
    folder = out / f"runs-{plan.name}"
    finish_runs(plan, cases, folder, n_jobs)
    with (out / "tables.md").open("w", encoding="utf-8") as file, contextlib.redirect_stdout(file):
        for name, exhibit in exhibits(plan, list(cases), folder):
            exhibit.figure.savefig(out / f"{name}.png", dpi=90)
            print_table(f"## {name}", exhibit.header, exhibit.rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for the figures and tables")
    parser.add_argument("--quick", action="store_true", help="a reduced run that needs no data")
    arguments = parser.parse_args()
    plan = QUICK if arguments.quick else FULL
    reproduce(plan, problems(plan), arguments.out)
    print(f"The figures and tables.md are in {arguments.out}.")


if __name__ == "__main__":
    main()
