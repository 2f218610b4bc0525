"""The commands, their flags and their help."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from .._support import choices
from . import values
from .commands import ALIASES, COMMANDS, PLOTS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pyblsm: error: {message}. See '{self.prog} --help'.\n")


class _Weights(argparse.Action):
    """Either kind is a column that the readers take as weights."""

    def __call__(self, parser: Any, namespace: Any, column: Any, flag: Any = None) -> None:
        if namespace.weights is not None and namespace.is_survey != ("survey" in flag):
            parser.error("pass --weights or --survey-weight, and not both")
        namespace.weights, namespace.is_survey = column, "survey" in flag


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version  # slow to import

        print(f"pyblsm {version('pyblsm')}")
        parser.exit()


def _argument(*names: str, **options: Any) -> Callable[[Any], None]:
    """What adds this argument to a parser."""
    return lambda parser: parser.add_argument(*names, **options)


_MODEL = _argument("model", metavar="MODEL", help="a saved model")
_DATA = _argument(
    "data",
    metavar="FILE",
    nargs="+",
    help="text, FASTA, tables or logs, packed or not; - is standard input",
)
_OUTPUT = _argument("-o", "--output", metavar="MODEL", required=True, help="the file to save")
_LEVEL = _argument(
    "--level", type=values.level, default=0.9, help="of the intervals (default: 0.9)"
)
_UNKNOWN = _argument(
    "--handle-unknown",
    choices=choices.UNKNOWNS,
    help="for symbols that the model lacks, in scores",
)
_CHECKPOINTS = _argument(
    "--checkpoint-every", type=values.seconds, default=60, metavar="SECONDS", help="default: 60"
)
_TIMED = _argument(
    "--timed", action="store_true", help="use the times in --time too, with the nested model"
)
_QUANTILES = _argument(
    "--quantiles",
    type=values.levels,
    default=[0.1, 0.5, 0.9],
    metavar="A,B",
    help="default: 0.1,0.5,0.9",
)
_REACH = _argument("--reach", type=values.items, metavar="A,B", help="states whose chance to give")
_WITHIN = _argument("--within", metavar="TIME", help="how far ahead in time, such as 30days")
_LEARN = _argument(
    "--learn", action="store_true", help="learn each symbol once it is scored; nothing is saved"
)
_CONTEXT = _argument("--context", metavar="FILE", help="what came before a single sequence")
_FRAGMENT = _argument("--fragment", action="store_true", help="the data starts in mid-sequence")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the data (a model remembers how its own was read)")
    add = group.add_argument
    add("--format", choices=choices.FORMATS, help="text is one sequence, and lines one a line")
    add("--tokens", choices=choices.TOKENS, help="the symbols of plain text (default: characters)")
    add("--columns", metavar="A:B", help="a table's columns: FIRST:LAST, or names with commas")
    add("--state", metavar="COLUMN", help="holds one symbol a row, read downwards")
    add("--id", type=values.items, metavar="A,B", help="the columns that name a row's sequence")
    add("--time", metavar="A,B", help="the columns that order a sequence's rows: numbers or dates")
    add("--time-format", metavar="FORMAT", help="such as %%d/%%m/%%Y, or elapsed for [[H:]M:]S")
    add(
        "--where",
        type=values.condition,
        action="append",
        metavar="COLUMN=A,B",
        help="only those rows; repeat it for more columns, or give '' for all rows",
    )
    add("--until", metavar="COLUMN", help="for spells: the last time of the row's state")
    add("--step", type=values.step, help="the time between symbols, such as 1, 15min or month")
    add(
        "--separator", help="splits each cell of one column into a sequence: '>', or '' for letters"
    )
    parser.set_defaults(is_survey=False)
    weights: dict[str, Any] = {"metavar": "COLUMN", "action": _Weights, "dest": "weights"}
    add("--weights", **weights, help="how many copies each sequence or row counts as")
    add("--survey-weight", "--survey-weights", **weights, help="or sampling weights, of any scale")
    add("--covariates", metavar="A:B", help="their columns, written like --columns")
    add("--earlier", type=values.items, metavar="A,B", help="columns known only after their event")
    add("--group", metavar="COLUMN", help="whose each sequence is")
    add("--ends", type=values.items, metavar="A,B", help="states that close a case; others run on")
    add("--idle", metavar="TIME", help="a wait that starts a new sequence, such as 30min")
    either = group.add_mutually_exclusive_group().add_argument
    either("--now", metavar="TIME", help="when the log was taken (default: its last time)")
    either("--as-of", metavar="TIME", help="read the log as it stood then, such as 2024-01-31")
    add("--sheet", help="of a workbook")
    add("--encoding", help="needed only for code pages other than Windows-1252")
    add("--delimiter", help="between cells (default: detect commas, semicolons and tabs)")
    add("--header", action=argparse.BooleanOptionalAction, help="whether a table names its columns")
    add(
        "--missing",
        type=values.items,
        metavar="A,B",
        help="symbols that are missing (default: NA and such, in tables)",
    )
    add(
        "--case",
        choices=choices.CASES,
        help="keep states that differ only in case apart, or lower it",
    )


def _add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--json", dest="style", action="store_const", const="json", help="print JSON")
    add("--csv", dest="style", action="store_const", const="csv", help="print CSV")


def _add_context(parser: argparse.ArgumentParser) -> None:
    _CONTEXT(parser)
    _FRAGMENT(parser)
    parser.add_argument(
        "--response", dest="observed", metavar="COLUMN", help="what a classifier predicts"
    )


def _add_prefix(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--prefix", default="", help="symbols to continue; part longer ones by spaces or commas")
    add("--covariates", metavar="A=1,B=x", help="their values, if the model has any")


def _add_offer(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--exclude", metavar="A,B", help="symbols to leave out, or seen for the sequence's own")
    add("--candidates", metavar="A,B", help="the only symbols to offer")


def _add_futures(parser: argparse.ArgumentParser) -> None:
    _WITHIN(parser)
    add = parser.add_argument
    add("--steps", type=values.positive, help="how many events ahead (default: until the end)")
    _FRAGMENT(parser)
    add("--seed", type=values.count, help="makes the result repeatable")


def _add_fit(parser: argparse.ArgumentParser) -> None:
    _DATA(parser)
    _OUTPUT(parser)
    add = parser.add_argument_group("the model").add_argument
    add(
        "--model",
        choices=choices.MODELS,
        default="auto",
        dest="kind",
        help="default: auto, which is softmax unless that is too large; nested predicts best",
    )
    add("--order", type=int, help="symbols of history (default: 10), or columns in a pattern")
    add(
        "--prior", choices=choices.PRIORS, help="default: gaussian; adaptive mostly predicts better"
    )
    add(
        "--alphabet",
        type=values.alphabet,
        metavar="A,B",
        help="every symbol or class that may occur",
    )
    add(
        "--effects",
        type=values.items,
        metavar="A,B",
        help="none, or any of position, recent, repeats, time (nested) and lags (softmax)",
    )
    add("--end", action="store_true", default=None, help="model where the sequences stop")
    add("--min-count", type=int, metavar="N", help="merge rarer and unknown symbols into <other>")
    add("--response", metavar="COLUMN", help="predict this column from the others, oldest first")
    add("--interactions", action="store_true", help="with --response: the columns are unordered")
    add("--min-cases", type=int, help="with --interactions: leave out rarer patterns")
    add = parser.add_argument_group("fitting").add_argument
    add("--sampler", choices=choices.SAMPLERS, help="default: auto, which is ep for large data")
    add("--chains", type=int, help="default: 4")
    add("--warmup", type=int, help="iterations a chain (default: by the size of the problem)")
    add("--draws", type=int, help="kept by each chain (default: likewise)")
    add("--thin", type=int, help="iterations a draw (default: 1)")
    add("--jobs", type=int, dest="n_jobs", metavar="N", help="threads (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="a Dask cluster's, for the nested model or chains")
    add(
        "--seed",
        type=values.count,
        dest="random_state",
        metavar="N",
        help="makes the fit repeatable",
    )
    add("--max-memory", type=values.size, metavar="SIZE", help="for stored draws (default: 1G)")
    _CHECKPOINTS(parser)
    add("--continue", dest="proceed", action="store_true", help="take up a fit that was stopped")


def build_parser() -> argparse.ArgumentParser:
    root = _Parser(
        prog="pyblsm",
        description="Predict the next symbol from a long history, with Bayesian logistic models.",
        epilog="For example: pyblsm fit genome.fasta -o dna.blsm; pyblsm rules dna.blsm",
        allow_abbrev=False,
    )
    root.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = root.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str,
        examples: list[str],
        *parts: Callable[[argparse.ArgumentParser], None],
    ) -> Callable[..., argparse.Action]:
        module, summary = COMMANDS[name]
        parser = commands.add_parser(
            name,
            aliases=ALIASES.get(name, []),
            help=summary,
            description=summary,
            epilog="examples:" + "".join(f"\n  pyblsm {name} {e}" for e in examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # else a new flag could break a script
        )
        parser.set_defaults(command=(module, name), context=None, observed=None, fragment=False)
        for part in parts:
            part(parser)
        return parser.add_argument

    examples = [
        "genome.fasta --order 12 -o dna.blsm",
        "clicks.txt --format lines --tokens words --model nested --order 5 -o clicks.blsm",
        "careers.csv --columns Jul.93:Jun.99 -o careers.blsm",
        "careers.csv --columns Jul.93:Jun.99 --survey-weight weight --covariates male -o c.blsm",
        "log.csv --id case --time timestamp --state activity -o log.blsm",
        "log.csv --id case --time timestamp --state activity --timed --ends paid -o log.blsm",
        "genes.csv --response disease --interactions --order 3 -o genes.blsm",
    ]
    command("fit", examples, _add_fit, _TIMED, _UNKNOWN, _add_reading, _add_output)

    for name in ("rules", "patterns"):
        add = command(name, ["dna.blsm -n 10"], _MODEL, _add_output, _LEVEL)
        add("-n", type=values.count, default=20, help="how many (default: 20)")
        if name == "rules":
            add("--min-order", type=values.positive, default=1, help="leave out shorter patterns")

    add = command("compare", ["song.txt --order 12"], _DATA, _TIMED, _add_reading, _add_output)
    add("--order", type=int, help="of the two models (default: 10)")
    add("--folds", type=int, default=5, help="how many parts are held out in turn (default: 5)")
    add("--alphabet", type=values.alphabet, metavar="A,B", help="every symbol that may occur")
    add("--end", action="store_true", default=None, help="model where the sequences stop")
    add("--min-count", type=int, metavar="N", help="merge rarer and unknown symbols into <other>")
    add("--jobs", type=int, dest="n_jobs", metavar="N", help="threads (default: all cores)")
    add("--seed", type=values.count, dest="random_state", default=0, help="default: 0")

    examples = ["songs.csv --id song --state syllable --group bird --label treatment"]
    add = command("contrast", examples, _DATA, _add_reading, _add_output)
    add("--label", required=True, metavar="COLUMN", help="says which kind each sequence is")
    add("--order", type=int, default=3, help="of the longest patterns (default: 3)")
    add("-n", type=values.count, default=20, help="how many rows (default: 20)")
    add("--end", action="store_true", help="also compare where the sequences stop")
    add("--seed", type=values.count, dest="random_state", default=0, help="default: 0")
    add("-o", "--output", metavar="PICTURE", help="also plot them, in a .png, .pdf or .svg file")

    examples = ["clicks.blsm today.csv", "song.blsm end.txt --context start.txt"]
    command("update", examples, _MODEL, _DATA, _CONTEXT, _add_reading, _add_output)

    add = command("resume", ["dna.blsm --draws 1000"], _MODEL, _CHECKPOINTS, _add_output)
    add("--draws", type=int, required=True, help="how many more, for each chain")
    add("--jobs", type=int, dest="n_jobs", metavar="N", help="chains at once (default: as fitted)")

    add = command("save", ["dna.blsm --max-memory 10M -o small.blsm"], _MODEL, _OUTPUT)
    add("--max-memory", type=values.size, metavar="SIZE", help="for stored draws")

    command("loo", ["dna.blsm --json"], _MODEL, _add_output)

    on_data = _MODEL, _DATA, _add_context, _add_reading
    examples = ["dna.blsm other.fasta", "song.blsm end.txt --context start.txt --json"]
    command("evaluate", examples, *on_data, _UNKNOWN, _LEARN, _add_output)
    add = command("surprises", ["log.blsm today.csv -n 20"], *on_data, _LEARN, _add_output)
    add("-n", type=values.count, help="only the N most surprising (default: all, in order)")
    command("score_samples", ["log.blsm log.csv --csv"], *on_data, _UNKNOWN, _add_output)
    command("gap_proba", ["careers.blsm gappy.csv"], *on_data, _add_output)
    add = command("impute", ["careers.blsm gappy.csv --seed 1 --csv"], *on_data, _add_output)
    add("--seed", type=values.count, help="makes the result repeatable")

    command("predict_wait", ["log.blsm log.csv --csv"], *on_data, _QUANTILES, _add_output)
    command("evaluate_waits", ["log.blsm later.csv"], *on_data, _add_output)

    on_futures = _MODEL, _DATA, _add_futures, _add_reading, _add_output
    examples = [
        "log.blsm log.csv --reach paid --within 30days",
        "log.blsm log.csv --now 2024-07-01",
    ]
    command("outlook", examples, *on_futures, _REACH, _QUANTILES)
    add = command("simulate", ["log.blsm log.csv -n 10 --seed 1 --csv"], *on_futures)
    add("-n", type=values.positive, default=100, help="futures for each sequence (default: 100)")

    examples = ["song.blsm --prefix 0201 --steps 8", "careers.blsm careers.csv --steps 12 --csv"]
    add = command("forecast", examples, _MODEL, _FRAGMENT, _add_reading, _add_output)
    add("data", metavar="FILE", nargs="*", help="sequences, each of which is continued")
    add("--prefix", help="or symbols to continue, as for generate, with --covariates A=1,B=x")
    add("--steps", type=values.count, default=10, help="how far ahead (default: 10)")

    examples = ["dna.blsm other.fasta --csv", "song.blsm song.txt --next --top 3"]
    add = command("predict", examples, *on_data, _add_output, _LEVEL)
    add("--next", action="store_true", help="only the symbol after the end of each sequence")
    add("--intervals", action="store_true", help="add credible bounds on each probability")
    add(
        "--top",
        type=values.positive,
        metavar="N",
        help="only the N likeliest symbols (default: 5, for a nested model of over 50)",
    )

    examples = ["words.blsm --prefix 'once upon' -n 3"]
    add = command("suggest", examples, _MODEL, _add_prefix, _add_offer, _add_output)
    add("-n", type=values.positive, default=5, help="how many symbols (default: 5)")
    add("--fragment", action="store_true", help="the prefix starts in mid-sequence")

    examples = ["clicks.blsm today.csv -n 3 --exclude seen --csv"]
    on_ends = _MODEL, _DATA, _FRAGMENT, _add_reading
    add = command("recommend", examples, *on_ends, _add_offer, _add_output)
    add("-n", type=values.positive, default=10, help="symbols for each sequence (default: 10)")

    examples = ["clicks.blsm today.csv -n 5 --last"]
    add = command("evaluate_ranking", examples, *on_data, _add_offer, _add_output)
    add("-n", type=values.positive, default=10, help="suggestions that count (default: 10)")
    add("--last", action="store_true", help="score only the last symbol of each sequence")

    examples = ["song.blsm -n 200 --seed 1", "dna.blsm --prefix ATG"]
    add = command("generate", examples, _MODEL, _add_prefix, _add_output)
    add("-n", type=values.count, default=100, help="how many symbols (default: 100)")
    add("--seed", type=values.count, help="makes the result repeatable")

    command("factors", ["song.blsm --csv"], _MODEL, _add_output, _LEVEL)

    add = command("symbol_tree", ["words.blsm --depth 4"], _MODEL, _add_output)
    add("--depth", type=values.count, default=3, help="forks from the root (default: 3)")

    examples = ["careers.blsm --reference sex=female", "careers.blsm --csv"]
    add = command("covariates", examples, _MODEL, _add_output, _LEVEL)
    add("-n", type=values.count, help="only the N clearest (default: 20, but all in CSV and JSON)")
    add(
        "--reference",
        type=values.items,
        metavar="A=x,B=y",
        help="levels to compare the others with",
    )

    command("summary", ["dna.blsm --json"], _MODEL, _add_output, _LEVEL)

    examples = ["tree dna.blsm -o tree.png", "surprise dna.blsm other.fasta -o surprise.pdf"]
    add = command("plot", examples, _add_context, _add_reading, _REACH, _WITHIN)
    add("kind", choices=PLOTS, metavar="KIND", help=", ".join(PLOTS))
    add("model", metavar="MODEL", help="a saved model; for compression, the data itself")
    add("data", metavar="FILE", nargs="?", help="data, or for compare_medians a second model")
    add("-o", "--output", metavar="PICTURE", required=True, help="a .png, .pdf or .svg file")
    add("-n", type=values.count, help="how many rows, for the plots that have them")
    add("--prefix", help="for forecast: symbols to continue, as for generate")
    add("--steps", type=values.count, help="for forecast (default: 20) and outlook")
    add("--sequence", metavar="ID", help="for outlook and forecast: which of the file's sequences")
    add("--order", type=int, help="for compression: the highest order")
    add("--min-order", type=values.positive, help="for rules: leave out shorter patterns")
    add("--depth", type=values.count, help="for symbol_tree: forks from the root (default: 4)")
    add("--quantity", help="for trace and autocorrelation: a row of the summary, such as sigma_2")
    add("--pattern", help="or a pattern, written like generate's --prefix, or as COLUMN=VALUE,...")
    add("--class", dest="response", metavar="CLASS", help="with --pattern: whose coefficient")
    return root
