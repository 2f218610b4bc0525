"""The nested model's predictions. Each fills the arrays that it is given."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int32_t, uint8_t
from numpy.random cimport bitgen_t

from . cimport nested_c as c
from .forest cimport Forest, Prior, as_keys, as_symbol_tree, as_trunk, integral
from .runtime cimport Call


cdef c.blsm_tree_term as_tree_term(Call held, term) except *:
    cdef Prior prior = term.prior
    cdef Forest forest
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


cdef c.blsm_new_cases as_cases(Call call, cases) except *:
    n = len(cases.places)
    return [n, call.int32s(cases.codes, len(cases.codes)), call.int32s(cases.places, n)]


cdef class Model:
    cdef c.blsm_nested_model model
    cdef Call held

    def __cinit__(self, tree, history):
        self.held = Call()
        self.model = [as_symbol_tree(self.held, tree), integral(), as_tree_term(self.held, history)]

    def scores(self, cases, responses, logs, hits, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = as_cases(call, cases)
        cdef int32_t *given = call.int32s(responses, new.n)
        cdef double *out = call.doubles(logs, new.n)
        cdef uint8_t *c_hits = <uint8_t *>call.data(hits, np.bool_, new.n)
        with nogil:
            status = c.blsm_nested_scores(&self.model, &new, given, out, c_hits, &call.monitor)
        call.check(status)

    def top(self, cases, classes, probabilities, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = as_cases(call, cases)
        cdef size_t n = min(classes.shape[1], self.model.tree.n_symbols)
        cdef int32_t *numbers = call.int32s(classes, new.n * n)
        cdef double *out = call.doubles(probabilities, new.n * n)
        with nogil:
            status = c.blsm_nested_top(&self.model, &new, n, numbers, out, &call.monitor)
        call.check(status)

    def rows(self, cases, probabilities, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = as_cases(call, cases)
        cdef double *out = call.doubles(probabilities, new.n * self.model.tree.n_symbols)
        with nogil:
            status = c.blsm_nested_rows(&self.model, &new, out, &call.monitor)
        call.check(status)

    def intervals(self, cases, double level, draws, bounds, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = as_cases(call, cases)
        cdef size_t n = draws.shape[1]
        cdef double *normals = call.doubles(draws, c.BLSM_MAX_PATH * n)
        cdef double *out = call.doubles(bounds, 2 * new.n * self.model.tree.n_symbols)
        with nogil:
            status = c.blsm_nested_intervals(
                &self.model, &new, level, normals, n, out, &call.monitor
            )
        call.check(status)

    def generate(self, cases, bit_generator):
        cdef Call call = Call()
        cdef c.blsm_new_cases new = as_cases(call, cases)
        cdef bitgen_t *rng = <bitgen_t *>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
        with bit_generator.lock, nogil:
            status = c.blsm_nested_generate(
                &self.model, &new, <int32_t *>new.codes, rng, &call.monitor
            )
        call.check(status)

    def parts(self, cases, responses, squares, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = as_cases(call, cases)
        cdef int32_t *given = call.int32s(responses, new.n)
        cdef double *out = call.doubles(squares, new.n * self.model.history.keys.order)
        with nogil:
            status = c.blsm_nested_parts(&self.model, &new, given, out, &call.monitor)
        call.check(status)
