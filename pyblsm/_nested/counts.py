"""How many training cases took each side of each fork, after each short pattern.

They are a tree term with no variance, whose nodes so add up their leaves' messages unchanged.
See csrc/nested/unknown.h for their use.
"""

import numpy as np

from .._core import nested as core
from .cases import Keys
from .frozen_tree import FrozenTree
from .scales import Scales
from .shards import Shards
from .symbol_tree import SymbolTree
from .trunk import Trunk

DEEPEST = 8  # pattern
_SAMPLE = 2**18  # cases


def count_sides(keys: Keys, weights: np.ndarray | None, tree: SymbolTree) -> core.Tree:
    if (n := len(keys.offsets)) > _SAMPLE:
        some = np.sort(np.random.default_rng(0).choice(n, _SAMPLE, replace=False))
        keys = keys._replace(offsets=keys.offsets[some])
        weights = None if weights is None else weights[some]
    trunk = Trunk.of_one_shard(keys)
    shards = Shards(keys, tree, trunk, weights, 1)
    shards.hold()  # a site's first message is its weight times (0.1, -0.2) or (0.1, 0.2)
    h, s = shards.messages.T
    shards.messages[:] = np.column_stack([s < 0, s > 0]) * 10 * h[:, None]
    factors = np.zeros(keys.n_codes)
    scales = Scales(
        np.full(keys.order + 1, -np.inf), factors, factors, np.zeros(len(tree.middle)), 0
    )
    no_cases = keys._replace(offsets=keys.offsets[:0])
    trie = FrozenTree(no_cases, scales, trunk, shards.take_leaves([0])).build_tries([0], 1)[0]
    trie.add_messages(totals := np.zeros((len(tree.middle), 2)))
    counts = core.Tree(scales.prior, trunk, totals.astype(np.float32))
    counts.add(0, trie)
    return counts
