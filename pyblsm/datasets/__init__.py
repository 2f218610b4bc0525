"""Data to try things on: the paper's two kinds of sequence, the tutorials', and windows."""

import re
from collections.abc import Hashable, Sequence
from numbers import Integral
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._support.random import RandomState, as_generator
from ._examples import make_careers, make_clicks, make_invoices, make_visits, python_manual

__all__ = [
    "letters",
    "make_careers",
    "make_clicks",
    "make_hmm",
    "make_invoices",
    "make_visits",
    "python_manual",
    "vowel_consonant",
    "windows",
]

_SUCCESSORS = {2: 3, 3: 8, 8: 6, 6: 4, 4: 2, 1: 5, 5: 7, 7: 1}
_SUCCESSOR_PROBABILITY = 0.95
_USUAL_SYMBOL_PROBABILITY = 0.95
_LETTER_KINDS = str.maketrans({c: "V" if c in "aeiou" else "C" for c in ascii_lowercase})


def make_hmm(n_sequences: int, length: int, random_state: RandomState = None) -> NDArray[np.int64]:
    """Draw sequences of 1s and 2s from a hidden Markov model like that of Li and Neal (2007).

    The model is a reconstruction: the paper gives its transitions in a diagram that was not
    available, so results will resemble the paper's without matching them.

    There are 8 hidden states, all equally likely at the start. With probability 0.95 a state moves
    along its cycle, 2→3→8→6→4→2 or 1→5→7→1, and otherwise to any of the other 7 states, itself
    included. Even states emit 1 and odd states emit 2, with probability 0.95.

    Parameters
    ----------
    n_sequences : int
        The number of independent sequences. The paper has 500 for training and 5,000 for testing.
    length : int
        The number of symbols in each. The paper has 21.
    random_state : int, Generator or RandomState, optional
        The source of randomness.

    Returns
    -------
    ndarray of shape (n_sequences, length)
        One sequence a row.

    Examples
    --------
    >>> make_hmm(500, 21, random_state=0).shape
    (500, 21)
    """
    _check_count("n_sequences", n_sequences)
    _check_count("length", length)
    rng = as_generator(random_state)
    n_states = len(_SUCCESSORS)
    successor = np.array([_SUCCESSORS[state] for state in range(1, n_states + 1)])
    sequences = np.empty((n_sequences, length), np.int64)
    states = rng.integers(1, n_states + 1, n_sequences)
    for position in range(length):
        usual = rng.random(n_sequences) < _USUAL_SYMBOL_PROBABILITY
        sequences[:, position] = np.where((states % 2 == 0) == usual, 1, 2)
        # Counting on from the successor by 1 to 7 reaches each other state equally often.
        strays = rng.random(n_sequences) >= _SUCCESSOR_PROBABILITY
        detour = strays * rng.integers(1, n_states, n_sequences)
        states = (successor[states - 1] + detour - 1) % n_states + 1
    return sequences


def letters(text: str) -> str:
    """Reduce text to the letters a–z, with one ``_`` for each run of other characters.

    Parameters
    ----------
    text : str
        Capitals become small letters. Digits and accented letters count as other characters.

    Returns
    -------
    str
        A sequence over at most 27 symbols.

    Examples
    --------
    >>> letters("Oh dear! Oh dear!")
    'oh_dear_oh_dear_'
    """
    if not isinstance(text, str):
        raise ValueError(
            f"text must be a str; got {type(text).__name__}. Read, decode or join it first."
        )
    return re.sub("[^a-z]+", "_", text.lower())


def vowel_consonant(text: str) -> str:
    """Reduce text to vowels ``V`` and consonants ``C``, with one ``_`` for each run of the rest.

    Parameters
    ----------
    text : str
        Read as by `letters`. The vowels are a, e, i, o and u, in either case.

    Returns
    -------
    str
        A sequence over at most 3 symbols, as in the paper's experiment on English text.

    Examples
    --------
    >>> vowel_consonant("Oh dear! Oh dear!")
    'VC_CVVC_VC_CVVC_'
    """
    return letters(text).translate(_LETTER_KINDS)


def windows(
    sequence: Sequence[Any] | np.ndarray | pd.Series, order: int
) -> tuple[np.ndarray, np.ndarray]:
    """Turn a sequence into cases: one for each symbol that has a full history.

    Parameters
    ----------
    sequence : str, list, ndarray or Series
        One sequence of more than ``order`` symbols. A ``str`` has a symbol per character.
    order : int
        The length of each history.

    Returns
    -------
    X : ndarray of shape (len(sequence) - order, order)
        One history a row, oldest symbol first.
    y : ndarray of shape (len(sequence) - order,)
        The symbol after each history. Both arrays are copies, and hold Python objects if no other
        dtype would keep the symbols' types.

    Examples
    --------
    >>> X, y = windows("abcd", 2)
    >>> X.tolist(), y.tolist()
    ([['a', 'b'], ['b', 'c']], ['c', 'd'])
    """
    _check_count("order", order)
    symbols = _as_array(sequence)
    if len(symbols) <= order:
        raise ValueError(
            f"a window of order {order} needs {order + 1} symbols, and the sequence has "
            f"{len(symbols)}. Lower order, or pass a longer sequence."
        )
    cases = sliding_window_view(symbols, order + 1)
    return cases[:, :-1].copy(), cases[:, -1].copy()


def _check_count(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise ValueError(f"{name} is {value!r}. Pass an integer of at least 0.")


def _as_array(sequence: Any) -> np.ndarray:
    if getattr(sequence, "ndim", 1) != 1:
        raise ValueError(
            f"sequence has {sequence.ndim} dimensions. Pass one flat sequence at a time."
        )
    if isinstance(getattr(sequence, "dtype", None), np.dtype):
        return np.asarray(sequence)
    if not (isinstance(sequence, Sequence) or hasattr(sequence, "tolist")):
        raise ValueError(
            f"sequence is of type {type(sequence).__name__}. Pass a str, list, array or Series."
        )
    symbols = sequence.tolist() if hasattr(sequence, "tolist") else list(sequence)
    types = set(map(type, symbols))
    if not all(issubclass(kind, Hashable) for kind in types):
        raise ValueError(
            "sequence holds containers, not symbols. Pass one flat sequence at a time."
        )
    # Left to itself, NumPy would turn [1, "a"] into text, unpack tuples and round huge integers.
    if len(types) == 1 and np.isscalar(symbols[0]):
        array = np.array(symbols)
        if types <= {array.dtype.type, type(array.item(0))} and array.tolist() == symbols:
            return array
    return np.fromiter(symbols, object, len(symbols))
