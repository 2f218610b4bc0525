import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyblsm import START, ContextClassifier, SequenceModel, datasets
from pyblsm._softmax.groups.tree import ContextTree, Histories

from oracle import QUICK, brute_force_groups, suffixes

ONE_STEP = {**QUICK, "chains": 1, "warmup": 0, "draws": 1}


@st.composite
def tables(draw):
    n_columns, n_symbols = draw(st.integers(1, 6)), draw(st.integers(1, 4))
    row = st.lists(st.integers(0, n_symbols - 1), min_size=n_columns, max_size=n_columns)
    rows = st.lists(row, min_size=1, max_size=25)
    return draw(rows), draw(rows), draw(st.integers(0, n_columns))


def assert_groups_are(model, X, order, compress):
    groups = brute_force_groups(X, order)
    assert model.n_patterns_ == sum(map(len, groups.values()))
    expected = {
        (run[0], len(run[0]), len(run[-1]), len(cases))
        for cases, patterns in groups.items()
        for run in ([sorted(patterns, key=len)] if compress else [[p] for p in patterns])
    }
    assert model.n_groups_ == len(expected)
    assert set(model.groups().itertuples(index=False, name=None)) == expected


@given(tables(), st.booleans())
def test_groups_equal_brute_force(table, compress):
    X, _, order = table
    model = ContextClassifier(order, classes=[0, 1], compress=compress, **ONE_STEP)
    assert_groups_are(model.fit(X, [0] * len(X)), X, order, compress)


@given(st.lists(st.text("abc", max_size=12), max_size=4), st.integers(0, 6), st.booleans())
def test_groups_of_sequences_equal_brute_force(texts, order, compress):
    sequences = [list(text) for text in ["ab", *texts]]
    X = [([START] * order + s)[i : i + order] for s in sequences for i in range(len(s))]
    model = SequenceModel(order, compress=compress, **ONE_STEP).fit(sequences)
    assert_groups_are(model, X, order, compress)


@given(tables(), st.booleans())
def test_a_match_accounts_for_each_pattern_once(table, compress):
    X, X_new, _ = table
    order = len(X[0])
    tree = ContextTree(Histories.of_rows(np.array(X, np.int32)), compress)
    keys, key_of_row = tree.distinct(Histories.of_rows(np.array(X_new, np.int32)))
    matches = tree.match(keys)

    def orders(span):
        return [matches.spans.order[span], *orders(matches.spans.base[span])] if span else []

    for row, key in zip(X_new, key_of_row, strict=True):
        found = []
        for group in matches.whole[matches.first_whole[key] : matches.first_whole[key + 1]]:
            found += tree.patterns(group)
        for i in range(matches.first_part[key], matches.first_part[key + 1]):
            patterns = list(tree.patterns(matches.part[i]))
            assert orders(matches.matched[i]) + orders(matches.rest[i]) == list(map(len, patterns))
            found += patterns[: len(orders(matches.matched[i]))]
        seen = {pattern for case in X for pattern in suffixes(case, order)}
        assert found == [pattern for pattern in suffixes(row, order) if pattern in seen]
        assert orders(matches.unseen[key]) == list(range(len(found), order + 1))


def test_the_papers_example_has_five_groups():
    assert (
        ContextClassifier(**ONE_STEP).fit([[1, 2, 1], [2, 1, 2], [1, 1, 2]], "aba").n_groups_ == 5
    )


@pytest.mark.parametrize(
    ("name", "order", "n_groups", "n_patterns"),
    [
        ("alice-vco-1k", 10, 1325, 2433),
        ("alice-vco-1k", 20, 1847, 11973),
        ("pewee", 20, 394, 2107),
        ("alice-letters-10k", 10, 13610, 50778),
        ("alice-vco-20k", 20, 36042, 158428),
    ],
)
def test_counts_on_real_data(shared, name, order, n_groups, n_patterns):
    text = (shared / "data" / "splits" / f"{name}.train").read_text().strip()
    model = ContextClassifier(**ONE_STEP).fit(*datasets.windows(text, order))
    assert (model.n_groups_, model.n_patterns_) == (n_groups, n_patterns)


def test_a_sequence_is_never_copied_into_a_matrix():
    sequence = np.random.default_rng(0).integers(2, size=5000)
    tracemalloc.start()
    SequenceModel(2000, prior="gaussian", **ONE_STEP).fit(sequence)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 2000 / 2  # half a byte for each cell of the matrix
