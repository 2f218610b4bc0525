# cython: boundscheck=False
"""The nested model's symbol tree, and its tree terms: the shards' forests and their trunk."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from . cimport nested_c as c
from .runtime cimport Call, instruction_set_code

MAX_FACTORED, MAX_PATH, NO_PAST = c.BLSM_MAX_FACTORED, c.BLSM_MAX_PATH, c.BLSM_NO_PAST
MOMENT = np.dtype([
    ("age", "f8"), ("clock", "f8"), ("age_size", "f4"),
    ("sizes", "f4", 3), ("means", "f4", 2), ("weights", "f4", 2),
])
assert MOMENT.itemsize == sizeof(c.blsm_moment)

cdef float[::1] table = np.empty(4 * c.BLSM_INTEGRAL_SIZE, np.float32)
c.blsm_tabulate_integral(<c.blsm_quad *>&table[0])


cdef const c.blsm_quad *integral() except NULL:
    return <c.blsm_quad *>&table[0]


def choice_log_odds(double mean, double variance):
    return c.blsm_choice_log_odds(integral(), mean, variance)


cdef c.blsm_keys as_keys(Call call, keys) except *:
    return [call.int32s(keys.codes, len(keys.codes)), keys.n_codes, keys.order]


cdef c.blsm_symbol_tree as_symbol_tree(Call call, tree) except *:
    n = len(tree.symbol_at)
    return [
        n,
        call.int32s(tree.symbol_at, n),
        call.int32s(tree.rank_of, n),
        call.int32s(tree.middle, n - 1),
        call.int32s(tree.path_length, n),
        call.floats(tree.shares.astype(np.float32), 2 * (n - 1)),
        tree.n_new,
    ]


cdef c.blsm_trunk as_trunk(Call call, trunk, size_t n_forks) except *:
    n_nodes, n_codes = trunk.route.shape
    return [
        n_nodes,
        n_forks,
        n_codes,
        call.int32s(trunk.parent, n_nodes),
        call.int32s(trunk.code, n_nodes),
        call.int32s(trunk.route, n_nodes * n_codes),
    ]


cdef c.blsm_leaves as_leaves(Call call, offsets, sizes, forks, messages) except *:
    n_leaves, n = len(offsets), len(forks)
    return [
        n_leaves,
        n,
        call.int32s(offsets, n_leaves),
        call.int32s(sizes, n_leaves),
        call.int32s(forks, n),
        <c.blsm_pair *>call.floats(messages, 2 * n),
    ]


cdef c.blsm_input as_input(Call call, term) except *:
    cdef const c.blsm_source *const *sources = c.blsm_nested_kernels_for(
        instruction_set_code()
    ).sources
    if term.source is None:
        return [NULL, term.width, NULL, NULL]
    while sources[0] != NULL and sources[0].name.decode() != term.source:
        sources += 1
    if sources[0] == NULL:
        raise ValueError(f"csrc/nested/terms/table.h lists no source {term.source!r}.")
    integers, numbers = map(np.array, term.settings(), (np.int32, np.float32))
    return [
        sources[0],
        term.width,
        call.int32s(integers, integers.size),
        call.floats(numbers, numbers.size),
    ]


cdef c.blsm_moment *as_moments(Call call, moments, size_t n) except? NULL:
    return <c.blsm_moment *>call.data(moments, MOMENT, n)


cdef void *room_for(Call call, size_t n_bytes) except NULL:
    """Zeros, which last as long as the call."""
    n = n_bytes // 8 + 1
    return call.data(np.zeros(n, np.int64), np.int64, n)


def grow_symbol_tree(table, sizes, branch, int levels, uint64_t seed, symbol_at, middle, poll=None):
    cdef Call call = Call(poll)
    n = len(sizes)
    cdef c.blsm_neighbours neighbours = [
        table.shape[1],
        call.int64s(table.indptr.astype(np.int64), n + 1),
        call.int32s(table.indices.astype(np.int32, copy=False), table.nnz),
        call.floats(table.data, table.nnz),
        call.doubles(sizes, n),
    ]
    cdef c.blsm_branch own = [branch[0], branch[1], branch[2]]
    cdef int32_t *symbols = call.int32s(symbol_at, n)
    cdef int32_t *middles = call.int32s(middle, n - 1)
    with nogil:
        status = c.blsm_grow_symbol_tree(
            &neighbours, own, levels, seed, symbols, middles, &call.monitor
        )
    call.check(status)


def list_forks(middle):
    cdef Call call = Call()
    n = len(middle)
    forks = np.empty((n, 3), np.int32)
    if not c.blsm_list_forks(call.int32s(middle, n), n + 1, call.int32s(forks, 3 * n)):
        raise ValueError("the forks do not make a tree")
    return forks


def deal_cases(trunk, keys, offsets):
    cdef Call call = Call()
    cdef c.blsm_trunk routes = as_trunk(call, trunk, 0)
    cdef size_t n = len(offsets), n_shards = trunk.n_shards
    ends, cases = np.empty(n_shards, np.int64), np.empty(n, np.int32)
    cdef const int32_t *codes = as_keys(call, keys).codes
    cdef int32_t *c_offsets = call.int32s(offsets, n)
    cdef int64_t *c_ends = call.int64s(ends, n_shards)
    cdef int32_t *c_cases = call.int32s(cases, n)
    with nogil:
        c.blsm_deal_cases(&routes, codes, c_offsets, n, n_shards, c_ends, c_cases)
    return np.split(cases, ends[:-1])


def find_candidates(keys, weights, size_t most, int min_order):
    cdef Call call = Call()
    cdef c.blsm_keys histories = as_keys(call, keys)
    cdef size_t n = len(keys.offsets)
    cases, found = np.empty(n, np.int32), np.empty((most, 6), np.int32)
    cdef int32_t *offsets = call.int32s(keys.offsets, n)
    cdef double *c_weights = call.doubles(weights, n)
    cdef int32_t *c_cases = call.int32s(cases, n)
    cdef c.blsm_candidate *out = <c.blsm_candidate *>call.int32s(found, found.size)
    with nogil:
        status = c.blsm_find_candidates(
            &histories, offsets, c_weights, n, min_order, c_cases, out, &most, &call.monitor
        )
    call.check(status)
    return cases, found[:most, :5]


cdef class Prior:
    def __cinit__(self, by_order, by_code, by_fork, int factor_depth):
        self.held, self.n_codes, self.n_forks = Call(), len(by_code), len(by_fork)
        n = len(by_order)
        beyond = np.cumsum(by_order * (np.arange(n) > factor_depth))
        self.scales = [
            n - 1,
            factor_depth,
            self.held.floats(by_order.astype(np.float32), n),
            self.held.floats(beyond.astype(np.float32), n),
            <c.blsm_code_factors *>self.held.floats(
                np.ascontiguousarray(by_code, np.float32), 2 * self.n_codes
            ),
            self.held.floats(by_fork.astype(np.float32), self.n_forks),
        ]


cdef c.blsm_evidence as_evidence(Call call, Prior prior, evidence) except *:
    cdef size_t n_orders = prior.scales.order + 1, n_codes = prior.n_codes
    cdef c.blsm_derivatives *first = <c.blsm_derivatives *>call.doubles(
        evidence, 2 * (n_orders + 2 * n_codes + prior.n_forks)
    )
    return [first, first + n_orders, first + n_orders + n_codes, first + n_orders + 2 * n_codes]


def solve_trunk(trunk, Prior prior, chosen, bint goes_up, from_below, beliefs, evidence):
    cdef Call call = Call()
    cdef c.blsm_trunk nodes = as_trunk(call, trunk, prior.n_forks)
    cdef c.blsm_evidence sums
    if evidence is not None:
        sums = as_evidence(call, prior, evidence)
    size = 2 * nodes.n_nodes * nodes.n_forks
    call.check(c.blsm_solve_trunk(
        &nodes,
        &prior.scales,
        <uint8_t *>call.data(chosen, np.bool_, nodes.n_nodes),
        goes_up * c.BLSM_UP | (beliefs is not None) * c.BLSM_DOWN,
        call.doubles(from_below, size),
        <c.blsm_pair *>call.floats(beliefs, size),
        NULL if evidence is None else &sums,
    ))


cdef class Forest:
    def __cinit__(self, keys, tree, offsets, weights, int prefix, members, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_keys histories = as_keys(call, keys)
        cdef c.blsm_symbol_tree symbols = as_symbol_tree(call, tree)
        cdef int32_t depth = keys.factor_depth
        n = len(offsets)
        cdef c.blsm_shard_cases cases = [
            n, call.int32s(offsets, n), call.doubles(weights, n), prefix, NULL, NULL,
            call.int32s(keys.responses, np.size(keys.responses)),
        ]
        if members is not None:
            cases.sorted = call.int32s(members, 2 * n)
            cases.leaves = cases.sorted + <size_t>n
        self.kernels = c.blsm_nested_kernels_for(instruction_set_code())
        with nogil:
            status = c.blsm_forest_init(
                &self.forest, &histories, depth, &symbols, cases, &call.monitor
            )
        call.check(status)

    def __dealloc__(self):
        c.blsm_forest_free(&self.forest)

    @property
    def n_sites(self):
        return self.forest.n_sites

    @property
    def n_bytes(self):
        return c.blsm_forest_size(&self.forest)

    @property
    def scratch_size(self):
        return c.blsm_scratch_size(&self.forest)

    @property
    def residual(self):
        return self.forest.residual

    def outline(self):
        cdef c.blsm_forest *f = &self.forest
        sites, nodes = range(f.first_site[f.n_roots]), range(f.n_nodes)
        return {
            "fork": [f.fork[r] for r in range(f.n_roots)],
            "node_parent": [f.node_parent[u] for u in nodes],
            "node_order": [f.node_order[u] for u in nodes],
            "site_parent": [f.site_parent[s] for s in sites],
            "site_offset": [f.leaf_offset[f.site_leaf[s]] for s in sites],
            "site_weight": [f.site_weight[s] for s in sites],
        }

    def find_sites(self, tree, ranks, leaves, starts, numbers, int32_t first, sites, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_symbol_tree symbols = as_symbol_tree(call, tree)
        n = len(ranks)
        cdef c.blsm_members cases = [
            n,
            call.int32s(ranks, n),
            call.int32s(leaves, n),
            call.int32s(starts, n),
            call.int32s(numbers, len(numbers)),
        ]
        cdef int32_t *out = call.int32s(sites, len(sites))
        with nogil:
            status = c.blsm_find_sites(&self.forest, &symbols, cases, first, out, &call.monitor)
        call.check(status)

    def hold(self, messages, bint start):
        self.held = Call()
        self.forest.messages = <c.blsm_pair *>self.held.floats(messages, 2 * self.forest.n_sites)
        if start:
            with nogil:
                c.blsm_start_messages(&self.forest)

    def up(self, Prior prior, float[::1] scratch):
        with nogil:
            c.blsm_forest_up(&self.forest, &prior.scales, self.kernels, &scratch[0])

    def add_messages(self, double[:, ::1] from_below):
        c.blsm_add_messages(&self.forest, &from_below[0, 0])

    def down(self, Prior prior, const float[:, ::1] above, down, float[::1] scratch):
        cdef c.blsm_down_pass how = [down.learns, down.damping, integral()]
        with nogil:
            c.blsm_forest_down(
                &self.forest, &prior.scales, <c.blsm_pair *>&above[0, 0], &how,
                self.kernels, &scratch[0],
            )

    def take_leaves(self):
        cdef Call call = Call()
        cdef size_t n_leaves = self.forest.patterns.n_leaves, n
        with nogil:
            n = c.blsm_count_entries(&self.forest)
        offsets, sizes, forks = (np.empty(size, np.int32) for size in (n_leaves, n_leaves, n))
        messages = np.empty((n, 2), np.float32)
        cdef c.blsm_leaves leaves = as_leaves(call, offsets, sizes, forks, messages)
        with nogil:
            c.blsm_list_leaves(&self.forest, &leaves)
        c.blsm_forest_free(&self.forest)
        return offsets, sizes, forks, messages

    def add_evidence(self, Prior prior, evidence):
        cdef Call call = Call()
        cdef c.blsm_evidence sums = as_evidence(call, prior, evidence)
        c.blsm_add_evidence(&self.forest, prior.scales.order, &sums)
