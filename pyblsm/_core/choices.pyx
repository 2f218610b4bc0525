# cython: boundscheck=False
"""The nested model's choices, their terms' rows, and their messages to each term."""

import numpy as np

from libc.stdint cimport int8_t, int32_t

from . cimport nested_c as c
from .forest cimport as_input, as_symbol_tree, integral, room_for
from .runtime cimport Call, instruction_set_code

UNIT = c.BLSM_UNIT


def number_choices(tree, responses, case_weights, next_by_fork, numbers, weights, owners):
    cdef Call call = Call()
    cdef c.blsm_symbol_tree symbols = as_symbol_tree(call, tree)
    n = len(responses)
    c.blsm_number_choices(
        &symbols,
        call.int32s(responses, n),
        call.doubles(case_weights, n),
        n,
        call.int32s(next_by_fork, len(tree.middle)),
        call.int32s(numbers, len(numbers)),
        call.floats(weights, len(weights)),
        call.int32s(owners, len(weights)),
    )


def compute_rows(term, tree, cases, choices, rows, poll=None):
    cdef Call call = Call(poll)
    cdef c.blsm_input input = as_input(call, term)
    cdef c.blsm_symbol_tree symbols = as_symbol_tree(call, tree)
    cdef c.blsm_training_cases own = [
        len(cases.offsets),
        call.int32s(cases.codes, len(cases.codes)),
        call.int32s(cases.offsets, len(cases.offsets)),
        cases.longest,
        call.int32s(choices, np.size(choices)),
    ]
    cdef char *out = <char *>call.data(rows, term.dtype, rows.size)
    cdef size_t stride = rows.shape[1] * rows.itemsize
    with nogil:
        status = c.blsm_compute_rows(&input, &symbols, own, out, stride, &call.monitor)
    call.check(status)


def invert(float[:, :, ::1] matrices):
    cdef const c.blsm_nested_kernels *kernels = c.blsm_nested_kernels_for(instruction_set_code())
    with nogil:
        kernels.invert(&matrices[0, 0, 0], matrices.shape[0], matrices.shape[1])


cdef class Messages:
    cdef const c.blsm_nested_kernels *kernels
    cdef const int32_t[::1] start
    cdef const float[::1] weight
    cdef readonly float[:, ::1] messages, cavities

    def __init__(self, start, weight):
        self.kernels = c.blsm_nested_kernels_for(instruction_set_code())
        self.start, self.weight = start, weight
        self.messages, self.cavities = np.zeros((2, len(weight), 2), np.float32)

    cdef c.blsm_segments segments(self, size_t first, size_t end) noexcept nogil:
        return c.blsm_segments(end - first, &self.start[first], &self.weight[0])

    cdef c.blsm_cavities together(self, Call call, others) except *:
        cdef size_t n = len(others) + 1
        cdef const c.blsm_pair **found = <const c.blsm_pair **>room_for(call, n * sizeof(void *))
        cdef Messages term
        for number, term in enumerate([self, *others]):
            found[<size_t>number] = <c.blsm_pair *>&term.cavities[0, 0]
        return [n, found]

    def refit(self, others, float damping, double[::1] residuals, size_t first, size_t end):
        cdef Call call = Call()
        cdef c.blsm_cavities cavities = self.together(call, others)
        cdef c.blsm_down_pass down = [False, damping, integral(), NULL]
        with nogil:
            self.kernels.refit(
                self.segments(first, end), &cavities, &down,
                <c.blsm_pair *>&self.messages[0, 0], &residuals[first],
            )

    def score(self, others, double[::1] logs, size_t first, size_t end):
        cdef Call call = Call()
        cdef c.blsm_cavities cavities = self.together(call, others)
        cdef const c.blsm_quad *table = integral()
        with nogil:
            self.kernels.score(self.segments(first, end), &cavities, table, &logs[first])


cdef class ToTree(Messages):
    cdef const int32_t[::1] site

    def __init__(self, start, weight, site):
        super().__init__(start, weight)
        self.site = site

    def add_up(self, float[:, ::1] totals, size_t first, size_t end):
        with nogil:
            c.blsm_add_up_messages(
                self.segments(first, end), &self.site[0], <c.blsm_pair *>&self.messages[0, 0],
                <c.blsm_pair *>&totals[0, 0],
            )

    def gather(self, const float[:, ::1] beliefs, size_t first, size_t end):
        with nogil:
            self.kernels.gather_cavities(
                self.segments(first, end), &self.site[0], <c.blsm_pair *>&beliefs[0, 0],
                <c.blsm_pair *>&self.messages[0, 0], <c.blsm_pair *>&self.cavities[0, 0],
            )


cdef class ToRegression(Messages):
    cdef c.blsm_regression term
    cdef Call held
    cdef readonly object sets
    cdef readonly size_t width

    def __init__(self, start, weight, rows, row, sets, moved):
        super().__init__(start, weight)
        cdef Call held = Call()
        self.held, self.sets, self.width, n = held, sets, rows.shape[1], len(weight)
        self.term = [
            self.width,
            <int8_t *>held.data(rows, np.int8, rows.size),
            held.int32s(row, n),
            held.int32s(sets, len(start) - 1),
            <c.blsm_pair *>&self.messages[0, 0],
            <c.blsm_pair *>&self.cavities[0, 0],
            held.floats(np.zeros(n, np.float32), n),
            held.floats(moved, n),
            held.floats(None if row is None else np.zeros(n, np.float32), n),
        ]

    cdef c.blsm_regression since(self, size_t first) noexcept nogil:
        cdef c.blsm_regression term = self.term
        term.set += first
        return term

    def slopes(self, float[:, ::1] slopes, size_t first, size_t end):
        cdef c.blsm_regression term = self.since(first)
        with nogil:
            self.kernels.slopes(self.segments(first, end), &term, &slopes[first, 0])

    def move(self, const float[:, ::1] directions, double[::1] bends, size_t first, size_t end):
        cdef c.blsm_regression term = self.since(first)
        with nogil:
            self.kernels.move(self.segments(first, end), &term, &directions[0, 0], &bends[first])

    def step(self, const float[::1] steps, size_t first, size_t end):
        cdef c.blsm_regression term = self.since(first)
        with nogil:
            self.kernels.step(self.segments(first, end), &term, &steps[0])

    def precision(
        self, const int32_t[::1] sets, const int32_t[::1] owner, const float[::1] ticket,
        const float[::1] share, float[:, :, ::1] precisions, double[:, ::1] totals, size_t first,
        size_t end,
    ):
        cdef c.blsm_regression term = self.term
        cdef c.blsm_sample sample = [&owner[0], &ticket[0], &share[0]]
        cdef float[::1] scratch = np.empty(2 * c.BLSM_ROWS_AT_ONCE * self.width, np.float32)
        term.set = &sets[first]
        with nogil:
            self.kernels.precision(
                self.segments(first, end), &term, &sample, &precisions[0, 0, 0], &totals[0, 0],
                &scratch[0],
            )

    def leverage(
        self, const float[:, :, ::1] covariances, const float[::1] typical, size_t first, size_t end
    ):
        cdef c.blsm_regression term = self.since(first)
        cdef float[::1] scratch = np.empty(2 * c.BLSM_ROWS_AT_ONCE * self.width, np.float32)
        with nogil:
            self.kernels.leverage(
                self.segments(first, end), &term, &covariances[0, 0, 0], &typical[0], &scratch[0]
            )
