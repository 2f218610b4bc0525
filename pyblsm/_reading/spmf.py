"""SPMF's sequence databases: a sequence a line, in which -1 ends a step and -2 the sequence."""

import re

from .._support.warnings import warn

LINE = re.compile(r"(?m)^[^@#%\n].* -1 -2 *$")


def read_spmf(text: str) -> tuple[list[list[str]], list[int]]:
    """The sequences, and how many symbols each line holds."""
    names = {number: name.strip() for number, name in re.findall(r"(?mi)^@ITEM=(\d+)=(.*)", text)}
    sequences: list[list[str]] = []
    several, counts = None, [0] * (text.count("\n") + 1)
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := line.split()) or words[0][0] in "@#%":
            continue
        if words.pop() != "-2" or "-2" in words or re.search(r"[\[(:]", line):
            raise ValueError(
                f"line {number} is not a plain SPMF sequence, such as 1 -1 2 -1 -2. Correct it, "
                "and leave out any utilities."
            )
        sequences.append([])
        items: list[str] = []
        for word in [*words, "-1"]:
            if word == "-1" and items:
                sequences[-1].append(" ".join(sorted(items)))
                several = several or (len(items) > 1 and (number, sequences[-1][-1]))
                items = []
            elif word != "-1" and not re.fullmatch(r"<\d+>", word):  # which is a time
                items.append(names.get(word, word))
        counts[number - 1] = len(sequences[-1])
    if not any(sequences):
        raise ValueError("it has no sequences.")
    if several:
        warn(
            f"line {several[0]} has several items at the same time, {several[1]!r}. Each such "
            "set is read as one symbol."
        )
    return sequences, counts
