# cython: boundscheck=False
"""The nested model's choices, their terms' rows, and each term's passes over them."""

import numpy as np

from libc.stdint cimport int8_t, int32_t

from . cimport nested_c as c
from .forest cimport as_input, as_moments, as_symbol_tree, integral
from .runtime cimport Call, instruction_set_code

UNIT = c.BLSM_UNIT


def number_choices(tree, const int32_t[::1] ranks, int32_t[::1] next_by_fork, numbers, owners):
    cdef Call call = Call()
    cdef c.blsm_symbol_tree symbols = as_symbol_tree(call, tree)
    cdef int32_t[::1] by_case = numbers, by_choice = owners
    with nogil:
        c.blsm_number_choices(
            &symbols, &ranks[0], ranks.shape[0], &next_by_fork[0], &by_case[0], &by_choice[0]
        )


def compute_rows(term, tree, cases, rows, starts=None, choices=None, poll=None):
    cdef Call call = Call(poll)
    cdef c.blsm_input input = as_input(call, term)
    cdef c.blsm_symbol_tree symbols = as_symbol_tree(call, tree)
    cdef c.blsm_training_cases own = [
        len(cases.offsets),
        call.int32s(cases.codes, len(cases.codes)),
        call.int32s(cases.offsets, len(cases.offsets)),
        cases.longest,
        call.int32s(starts, len(cases.offsets)),
        call.int32s(choices, np.size(choices)),
        as_moments(call, cases.moments, len(cases.offsets)),
    ]
    cdef char *out = <char *>call.data(rows, term.dtype, rows.size)
    cdef size_t stride = rows.shape[1] * rows.itemsize
    with nogil:
        status = c.blsm_compute_rows(&input, &symbols, own, out, stride, &call.monitor)
    call.check(status)


def release_memory():
    c.blsm_release_memory()


def invert(float[:, :, ::1] matrices):
    cdef const c.blsm_nested_kernels *kernels = c.blsm_nested_kernels_for(instruction_set_code())
    with nogil:
        kernels.invert(&matrices[0, 0, 0], matrices.shape[0], matrices.shape[1])


cdef class Passes:
    cdef const c.blsm_nested_kernels *kernels
    cdef c.blsm_choices choices
    cdef Call held

    cdef Call hold(self, choices):
        cdef Call held = Call()
        self.held, n = held, len(choices.owner)
        self.kernels = c.blsm_nested_kernels_for(instruction_set_code())
        self.choices = [
            0,
            NULL,
            held.int32s(choices.owner, n),
            held.floats(choices.weight, len(choices.order)),
            <c.blsm_pair *>held.floats(choices.cavities, 2 * n),
            held.floats(choices.leverage, len(choices.leverage)),
            held.floats(choices.scratch, n),
            integral(),
        ]
        return held

    cdef c.blsm_choices within(self, const int32_t[:, ::1] segments) noexcept:
        cdef c.blsm_choices some = self.choices
        some.n_segments, some.segments = segments.shape[0], <c.blsm_fork_segment *>&segments[0, 0]
        return some


cdef class Scoring(Passes):
    def __init__(self, choices):
        self.hold(choices)

    def score(self, segments, double[::1] logs):
        cdef c.blsm_choices some = self.within(segments)
        with nogil:
            self.kernels.score(&some, &logs[0])


cdef class ToTree(Passes):
    cdef c.blsm_links links

    def __init__(self, choices, site, at_sites):
        cdef Call held = self.hold(choices)
        n = len(choices.owner)
        self.links = [
            held.int32s(site, n),
            <c.blsm_pair *>held.floats(np.zeros(2 * n, np.float32), 2 * n),
            <c.blsm_pair *>held.floats(at_sites, at_sites.size),
        ]

    def refit(self, float damping, segments, double[::1] residuals):
        cdef c.blsm_choices some = self.within(segments)
        with nogil:
            self.kernels.refit(&some, &self.links, damping, &residuals[0])

    def add_up(self, segments):
        cdef c.blsm_choices some = self.within(segments)
        with nogil:
            c.blsm_add_up_messages(&some, &self.links)

    def add_cavities(self, float sign, segments):
        cdef c.blsm_choices some = self.within(segments)
        with nogil:
            self.kernels.add_cavities(&some, &self.links, sign)


cdef class ToRegression(Passes):
    cdef c.blsm_regression term

    def __init__(self, choices, rows, bint by_choice, sets):
        cdef Call held = self.hold(choices)
        self.term = [
            rows.shape[1],
            <int8_t *>held.data(rows, np.int8, rows.size),
            by_choice,
            held.int32s(sets, len(sets)),
        ]

    def slopes(self, segments, float[:, ::1] slopes):
        cdef c.blsm_choices some = self.within(segments)
        with nogil:
            self.kernels.slopes(&some, &self.term, &slopes[0, 0])

    def diagonals(self, segments, float[:, ::1] diagonals):
        cdef c.blsm_choices some = self.within(segments)
        with nogil:
            self.kernels.diagonals(&some, &self.term, &diagonals[0, 0])

    def products(
        self, const int32_t[::1] pool, const float[::1] ticket, const float[::1] share,
        float[:, :, ::1] products, segments,
    ):
        cdef c.blsm_choices some = self.within(segments)
        cdef c.blsm_sample sample = [&pool[0], &ticket[0], &share[0]]
        cdef float[::1] room = np.empty(2 * c.BLSM_ROWS_AT_ONCE * self.term.width, np.float32)
        with nogil:
            self.kernels.products(&some, &self.term, &sample, &products[0, 0, 0], &room[0])

    def move(self, const float[:, ::1] directions, segments, double[::1] curvatures):
        cdef c.blsm_choices some = self.within(segments)
        with nogil:
            self.kernels.move(&some, &self.term, &directions[0, 0], &curvatures[0])

    def step(self, const float[::1] steps, segments):
        cdef c.blsm_choices some = self.within(segments)
        with nogil:
            self.kernels.step(&some, &self.term, &steps[0])
