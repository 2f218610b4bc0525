"""Expectation propagation: laying the tree out, sweeping it, and asking it questions."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t

from . cimport blsm as c
from .runtime cimport Call, instruction_set_code

MESSAGE_ROWS, BELIEF_ROWS, N_TOTALS = c.BLSM_EP_MESSAGE_ROWS, c.BLSM_EP_BELIEF_ROWS, c.BLSM_EP_TOTALS
HAZARD_TERMS, SPREAD_TERMS = c.BLSM_HAZARD_TERMS, c.BLSM_SPREAD_TERMS
N_NODES, SKEW_TERMS = c.BLSM_NODES, c.BLSM_SKEW_TERMS
OFFSET_ROWS = c.BLSM_EP_OFFSET_ROWS
UPDATE, FOLLOW, REFRESH = c.BLSM_EP_UPDATE, c.BLSM_EP_FOLLOW, c.BLSM_EP_REFRESH
MAX_FACTOR_DEPTH = c.BLSM_MAX_FACTOR_DEPTH


def lanes():
    return c.blsm_ep_kernels_for(instruction_set_code()).lanes


def lay_out(tree, first_site, weight, int32_t chunk_sites):
    cdef Call call = Call()
    cdef c.blsm_ep_tree given
    given.n_groups, given.n_sites = len(tree.parent), len(weight)
    given.parent = call.int32s(tree.parent, given.n_groups)
    given.first_leaf = call.int32s(tree.first_leaf, given.n_groups)
    given.end_leaf = call.int32s(tree.end_leaf, given.n_groups)
    given.first_site = call.int32s(first_site, tree.end_leaf[0] + 1)
    given.weight = call.floats(weight, given.n_sites)
    given.lanes, given.chunk_sites = lanes(), chunk_sites
    slot_of_group = np.empty(given.n_groups, np.int32)
    slot_of_site = np.empty(given.n_sites, np.int32)
    chunks = np.empty((given.n_sites // chunk_sites + 3, 2), np.int32)
    cdef c.blsm_ep_layout layout
    layout.slot_of_group = call.int32s(slot_of_group, given.n_groups)
    layout.slot_of_site = call.int32s(slot_of_site, given.n_sites)
    layout.chunks = call.int32s(chunks, chunks.size)
    with nogil:
        status = c.blsm_ep_lay_out(&given, &layout)
    call.check(status)
    return slot_of_group, slot_of_site, chunks[: layout.n_chunks + 1]


@cython.boundscheck(False)
cdef class FactoredRuns:
    cdef Call owner
    cdef c.blsm_runs runs
    cdef c.blsm_factors factors
    cdef Py_ssize_t n_symbols

    def __cinit__(self, runs, squares, double least, most):
        cdef Call call = Call()
        self.owner, self.n_symbols = call, squares.shape[1]
        self.runs.n_runs, self.runs.depth = len(runs.low), len(most) - 2
        self.runs.low = call.int32s(runs.low, self.runs.n_runs)
        self.runs.high = call.int32s(runs.high, self.runs.n_runs)
        self.runs.symbols = call.int32s(runs.symbols, len(runs.symbols))
        self.factors.own = call.doubles(squares[0], self.n_symbols)
        self.factors.carry = call.doubles(squares[1], self.n_symbols)
        self.factors.least, self.factors.most = least, call.doubles(most, len(most))

    def variances(self, const double[:, ::1] tails, float[:, :] out):
        cdef Py_ssize_t draw
        cdef size_t stride = out.strides[1] // sizeof(float)
        with nogil:
            for draw in range(tails.shape[0]):
                c.blsm_run_variances(
                    &self.runs, &self.factors, &tails[draw, 0], &out[draw, 0], stride
                )

    def slopes(self, const double[::1] tails, const float[::1] by_slot, const int32_t[::1] slots):
        result = np.zeros(2 * self.n_symbols + len(tails))
        cdef c.blsm_factor_slopes out = self.as_slopes(result)
        with nogil:
            c.blsm_run_slopes(&self.runs, &self.factors, &tails[0], &by_slot[0], &slots[0], &out)
        return result

    def rates(self, const double[::1] tails):
        result = np.zeros((self.runs.n_runs // 2, 2 * self.n_symbols + len(tails)))
        cdef c.blsm_factor_slopes out = self.as_slopes(result.ravel())
        c.blsm_run_rates(&self.runs, &self.factors, &tails[0], &out, result.shape[1])
        return result

    cdef c.blsm_factor_slopes as_slopes(self, double[::1] row) except *:
        return c.blsm_factor_slopes(&row[0], &row[self.n_symbols], &row[2 * self.n_symbols])


cdef c.blsm_ep_rows as_rows(Call call, slots, variances, offsets, size_t n_classes) except *:
    cdef c.blsm_ep_rows rows
    rows.n_rows = len(slots)
    rows.slot = call.int32s(slots, rows.n_rows)
    rows.matched = call.floats(variances[0], rows.n_rows)
    rows.rest = call.floats(variances[1], rows.n_rows)
    rows.unseen = call.floats(variances[2], rows.n_rows)
    rows.offsets = call.floats(offsets, rows.n_rows * n_classes * 2)
    return rows


cdef class Graph:
    cdef Call owner
    cdef c.blsm_ep_graph graph
    cdef const c.blsm_ep_kernels *kernels
    cdef const int32_t *chunks
    cdef double *totals
    cdef Py_ssize_t n_spans

    def __cinit__(self, layout, state, tables):
        cdef Call call = Call()
        cdef c.blsm_ep_graph *graph = &self.graph
        self.owner, self.n_spans = call, len(state.variances)
        self.kernels = c.blsm_ep_kernels_for(instruction_set_code())
        self.chunks = call.int32s(layout.chunks, layout.chunks.size)
        self.totals = call.doubles(state.totals, (len(layout.chunks) - 1) * N_TOTALS)
        graph.n_classes = state.messages.shape[1]
        graph.n_inner, graph.n_blocks = layout.chunks[-1]
        n_slots, n_inner = graph.n_blocks * self.kernels.lanes, graph.n_inner * self.kernels.lanes
        graph.tables = <c.blsm_ep_tables *>call.floats(tables, sizeof(c.blsm_ep_tables) // 4)
        graph.parent = call.int32s(layout.parent, n_slots)
        graph.span = call.int32s(layout.span, n_slots)
        graph.group = call.int32s(layout.group, n_slots)
        graph.response = call.int32s(layout.response, n_slots - n_inner)
        graph.weight = call.floats(layout.weight, n_slots - n_inner)
        graph.variances = call.floats(state.variances, layout.n_spans)
        graph.gradient = call.floats(state.gradient, n_slots)
        graph.curvature = call.floats(state.curvature, n_slots)
        graph.messages = call.floats(state.messages, n_slots * graph.n_classes * MESSAGE_ROWS)
        graph.beliefs = call.floats(state.beliefs, n_inner * graph.n_classes * BELIEF_ROWS)
        graph.offsets = call.floats(
            state.offsets, (n_slots - n_inner) * graph.n_classes * OFFSET_ROWS
        )
        graph.shift = call.floats(state.shift, n_slots - n_inner)
        graph.log_z = call.floats(state.log_z, n_slots - n_inner)
        graph.change = call.floats(state.change, n_slots - n_inner)
        graph.absent = <uint8_t *>call.data(state.absent, np.bool_, graph.n_classes)

    def clear_top(self):
        c.blsm_ep_clear_top(&self.graph, self.kernels, self.chunks)

    def up(self, float zoom, chunks, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_ep_stretch stretch = [self.chunks, chunks.start, chunks.stop]
        with nogil:
            status = c.blsm_ep_up(&self.graph, self.kernels, stretch, zoom, &call.monitor)
        call.check(status)

    def down(self, int task, float damping, chunks, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_ep_stretch stretch = [self.chunks, chunks.start, chunks.stop]
        cdef c.blsm_ep_descent descent = [task, damping, 0]
        with nogil:
            status = c.blsm_ep_down(
                &self.graph, self.kernels, stretch, descent, self.totals, &call.monitor
            )
        call.check(status)

    def move_offsets(self, means):
        cdef Call call = Call()
        n_sites = (self.graph.n_blocks - self.graph.n_inner) * self.kernels.lanes
        cdef float *given = call.floats(means, n_sites * self.graph.n_classes)
        with nogil:
            c.blsm_ep_move_offsets(&self.graph, self.kernels, given)

    def sum_by_span(self):
        sums = np.zeros((self.n_spans, 2))
        cdef double[:, ::1] view = sums
        c.blsm_ep_sum_by_span(&self.graph, self.kernels, &view[0, 0])
        return sums.T

    def predict(self, slots, variances=(None, None, None), offsets=None, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_ep_rows rows = as_rows(call, slots, variances, offsets, self.graph.n_classes)
        result = np.empty((rows.n_rows, self.graph.n_classes))
        cdef double *out = call.doubles(result, result.size)
        with nogil:
            status = c.blsm_ep_predict(&self.graph, self.kernels, &rows, out, &call.monitor)
        call.check(status)
        return result

    def scores(self, float quantile):
        cdef Call call = Call()
        result = np.zeros(self.graph.n_blocks * self.kernels.lanes, np.float32)
        cdef float *out = call.floats(result, result.size)
        with nogil:
            status = c.blsm_ep_score(&self.graph, self.kernels, quantile, out, &call.monitor)
        call.check(status)
        return result

    def seen(self):
        seen = np.zeros((self.graph.n_inner * self.kernels.lanes, self.graph.n_classes), np.uint8)
        cdef uint8_t[:, ::1] view = seen
        c.blsm_ep_find_seen(&self.graph, self.kernels, &view[0, 0])
        return seen

    def predict_draws(self, slots, variances, offsets, drawn, normals, seen, float z, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_ep_rows rows = as_rows(call, slots, variances, offsets, self.graph.n_classes)
        cdef c.blsm_ep_spread spread
        n_classes, lanes = self.graph.n_classes, self.kernels.lanes
        spread.n_draws, spread.z = normals.shape[1] // lanes * lanes, z
        spread.matched = call.floats(drawn[0], rows.n_rows * spread.n_draws)
        spread.rest = call.floats(drawn[1], rows.n_rows * spread.n_draws)
        spread.unseen = call.floats(drawn[2], rows.n_rows * spread.n_draws)
        spread.normals = call.floats(normals, (n_classes + 1) * spread.n_draws)
        spread.seen = <uint8_t *>call.data(seen, np.uint8, self.graph.n_inner * lanes * n_classes)
        result = np.empty((rows.n_rows, n_classes, spread.n_draws), np.float32)
        cdef float *out = call.floats(result, result.size)
        with nogil:
            status = c.blsm_ep_predict_draws(
                &self.graph, self.kernels, &rows, &spread, out, &call.monitor
            )
        call.check(status)
        return result

    def draw(self, selection, keys, variances, float noise, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_ep_selection chosen
        chosen.n_blocks, chosen.n_wanted = len(selection.blocks), len(selection.wanted)
        chosen.n_inner = np.searchsorted(selection.blocks, self.graph.n_inner)
        chosen.blocks = call.int32s(selection.blocks, chosen.n_blocks)
        chosen.parent = call.int32s(selection.parent, chosen.n_blocks * self.kernels.lanes)
        chosen.span = call.int32s(selection.span, chosen.n_blocks * self.kernels.lanes)
        chosen.wanted = call.int32s(selection.wanted, chosen.n_wanted)
        values = np.empty((len(keys), chosen.n_wanted, self.graph.n_classes), np.float32)
        log_likelihood = np.empty(len(keys))
        cdef c.blsm_ep_draws draws
        draws.n_draws, draws.n_spans, draws.noise = len(keys), variances.shape[1], noise
        draws.keys = <uint64_t *>call.data(keys, np.uint64, draws.n_draws)
        draws.variances = call.floats(variances, draws.n_draws * draws.n_spans)
        draws.values = call.floats(values, values.size)
        draws.log_likelihood = call.doubles(log_likelihood, draws.n_draws)
        with nogil:
            status = c.blsm_ep_draw(&self.graph, self.kernels, &chosen, &draws, &call.monitor)
        call.check(status)
        return values, log_likelihood
