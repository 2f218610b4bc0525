"""The nested model's predictions. Each fills the arrays that it is given."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int8_t, int32_t, uint8_t
from numpy.random cimport bitgen_t

from . cimport nested_c as c
from .blsm cimport BLSM_NO_MEMORY, blsm_arena, blsm_arena_free
from .forest cimport Forest, Prior, as_design, as_keys, as_symbol_tree, as_trunk, integral
from .runtime cimport Call, instruction_set_code


cdef c.blsm_tree_term as_tree_term(Call held, term) except *:
    cdef Prior prior = term.scales.prior
    cdef Forest forest
    term = term.shards
    n = len(term.forests)
    cdef const c.blsm_forest **forests = <const c.blsm_forest **>held.data(
        np.empty(n, np.uintp), np.uintp, n
    )
    for number, forest in enumerate(term.forests):
        forests[<size_t>number] = &forest.forest
    held.arrays += [prior, *term.forests]
    return [
        as_keys(held, term.keys),
        prior.scales,
        as_trunk(held, term.trunk, prior.n_forks),
        <c.blsm_pair *>held.floats(term.beliefs, 2 * len(term.trunk.route) * prior.n_forks),
        forests,
    ]


cdef c.blsm_coefficients as_coefficients(Call held, term, n_forks) except *:
    if term is None:
        return [0, NULL, NULL, NULL]
    return [
        term.means.shape[1],
        held.int32s(term.group, n_forks),
        held.floats(term.means, term.means.size),
        held.floats(term.variances, term.means.size),
    ]


cdef class Model:
    cdef c.blsm_nested_model model  # which starts as zeros
    cdef Call held

    def __cinit__(self, tree, design, terms):
        cdef Call held = Call()
        self.held, n_forks = held, len(tree.middle)
        self.model.tree, self.model.table = as_symbol_tree(held, tree), integral()
        self.model.kernels = c.blsm_nested_kernels_for(instruction_set_code())
        self.model.design = as_design(held, design, tree)
        self.model.history = as_tree_term(held, terms["history"])
        if design.longest:
            self.model.position = as_tree_term(held, terms["position"])
        self.model.repeats = as_coefficients(held, terms.get("repeats"), n_forks)
        self.model.recent = as_coefficients(held, terms.get("recent"), n_forks)
        self.model.covariates = as_coefficients(held, terms.get("covariates"), n_forks)


cdef class Reader:
    cdef c.blsm_reader reader
    cdef blsm_arena arena
    cdef Model owner
    cdef c.blsm_nested_model *model
    cdef object codes
    cdef readonly int most_supposed

    def __cinit__(self, Model model, cases, int most_supposed=0):
        self.owner, self.model = model, &model.model
        self.codes, self.most_supposed = cases.codes, most_supposed
        c.blsm_reader_init(&self.reader, &self.arena, self.model, cases.longest, most_supposed)
        Call().check(BLSM_NO_MEMORY if self.arena.failed else 0)

    def __dealloc__(self):
        blsm_arena_free(&self.arena)

    cdef c.blsm_new_cases take(self, Call call, cases) except *:
        n, width = len(cases.places), self.model.covariates.width
        n_supposed = 0 if cases.supposed is None else cases.supposed.shape[1]
        assert cases.codes is self.codes and n_supposed <= self.most_supposed
        return [
            n,
            call.int32s(cases.codes, len(cases.codes)),
            call.int32s(cases.places, n),
            n_supposed,
            call.int32s(cases.supposed, n * n_supposed),
            call.int32s(cases.steps, n),
            <int8_t *>call.data(cases.covariates, np.int8, n * width),
        ]

    def scores(self, cases, responses, logs, hits, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef int32_t *given = call.int32s(responses, new.n)
        cdef double *out = call.doubles(logs, new.n)
        cdef uint8_t *c_hits = <uint8_t *>call.data(hits, np.bool_, new.n)
        with nogil:
            status = c.blsm_nested_scores(&self.reader, &new, given, out, c_hits, &call.monitor)
        call.check(status)

    def top(self, cases, classes, probabilities, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef size_t n = min(classes.shape[1], self.model.tree.n_symbols)
        cdef int32_t *numbers = call.int32s(classes, new.n * n)
        cdef double *out = call.doubles(probabilities, new.n * n)
        with nogil:
            status = c.blsm_nested_top(&self.reader, &new, n, numbers, out, &call.monitor)
        call.check(status)

    def rows(self, cases, probabilities, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef double *out = call.doubles(probabilities, new.n * self.model.tree.n_symbols)
        with nogil:
            status = c.blsm_nested_rows(&self.reader, &new, out, &call.monitor)
        call.check(status)

    def intervals(self, cases, double level, draws, bounds, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef size_t n = draws.shape[1]
        cdef double *normals = call.doubles(draws, c.BLSM_MAX_PATH * n)
        cdef double *out = call.doubles(bounds, 2 * new.n * self.model.tree.n_symbols)
        with nogil:
            status = c.blsm_nested_intervals(
                &self.reader, &new, level, normals, n, out, &call.monitor
            )
        call.check(status)

    def generate(self, cases, bit_generator):
        cdef Call call = Call()
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef bitgen_t *rng = <bitgen_t *>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
        with bit_generator.lock, nogil:
            status = c.blsm_nested_generate(
                &self.reader, &new, <int32_t *>new.codes, rng, &call.monitor
            )
        call.check(status)

    def parts(self, cases, responses, squares, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef int32_t *given = call.int32s(responses, new.n)
        n_parts = self.model.history.keys.order + c.BLSM_N_EFFECTS
        cdef double *out = call.doubles(squares, new.n * n_parts)
        with nogil:
            status = c.blsm_nested_parts(&self.reader, &new, given, out, &call.monitor)
        call.check(status)
