"""The nested model's times: moments, waits and simulated futures."""

import numpy as np

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from . cimport nested_c as c
from .forest cimport as_moments
from .nested cimport Reader
from .runtime cimport Call

from .forest import MOMENT

PERIODS = c.BLSM_PERIODS


def trace_moments(waits, clocks, lengths, bint from_start, double unit):
    cdef Call call = Call()
    cdef size_t n = len(waits), n_sequences = len(lengths)
    assert lengths.sum() == n
    moments = np.empty(n, MOMENT)
    cdef double *c_waits = call.doubles(waits, n)
    cdef double *c_clocks = call.doubles(clocks, n)
    cdef int64_t *c_lengths = call.int64s(lengths.astype(np.int64), n_sequences)
    cdef c.blsm_moment *out = as_moments(call, moments, n)
    with nogil:
        c.blsm_trace_moments(c_waits, c_clocks, c_lengths, n_sequences, from_start, unit, out)
    return moments


cdef class EventReader:
    cdef c.blsm_event_model model
    cdef c.blsm_bins bins
    cdef Reader symbols, waits
    cdef Call held

    def __cinit__(self, Reader symbols, Reader waits, bins, int end):
        self.symbols, self.waits, self.held = symbols, waits, Call()
        self.model.symbols, self.model.end = NULL if symbols is None else &symbols.reader, end
        if waits is not None:
            n = waits.model.tree.n_symbols
            self.bins = [n, self.held.doubles(bins.edges, n - 1), bins.grain, bins.tail, bins.unit]
            self.model.waits, self.model.bins = &waits.reader, &self.bins

    def scores(self, cases, waits, lessons, log_densities, p_values, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.waits.take(call, cases)
        cdef double *given = call.doubles(waits, new.n)
        cdef double *weights = call.doubles(lessons, new.n)
        assert lessons is None or self.waits.model.learnt.recent != NULL
        cdef double *logs = call.doubles(log_densities, new.n)
        cdef double *chances = call.doubles(p_values, new.n)
        with nogil:
            status = c.blsm_wait_scores(
                self.model.waits, &self.bins, &new, given, weights, logs, chances, &call.monitor
            )
        call.check(status)

    def quantiles(self, cases, levels, quantiles, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.symbols.take(call, cases)
        cdef c.blsm_new_cases of_waits = self.waits.take(call, cases)
        cdef size_t n = len(levels)
        cdef double *given = call.doubles(levels, n)
        cdef double *out = call.doubles(quantiles, new.n * n)
        with nogil:
            status = c.blsm_wait_quantiles(
                &self.model, &new, &of_waits, given, n, out, &call.monitor
            )
        call.check(status)

    def simulate(self, cases, horizon, silences, bint shows_endings, seeds, limits, sums, poll):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.symbols.take(call, cases)
        cdef c.blsm_new_cases of_waits = new
        if self.waits is not None:
            of_waits = self.waits.take(call, cases)
        n, lengths = len(seeds), np.zeros((len(seeds), horizon.n_draws), np.int32)
        cdef c.blsm_request request = [
            new.n // n,
            horizon.n_draws,
            horizon.steps,
            horizon.within,
            call.doubles(silences, n),
            shows_endings,
            call.int64s(seeds, n),
            call.int32s(limits, c.BLSM_PERIODS),
            horizon.most_cut_short,
        ]
        n_sums = horizon.steps * self.symbols.model.tree.n_symbols
        cdef c.blsm_futures found = [
            call.int32s(lengths, lengths.size), call.doubles(sums, n_sums), 0, 0, NULL, NULL
        ]
        with nogil:
            status = c.blsm_simulate(&self.model, &new, &of_waits, &request, &found, &call.monitor)
        try:
            call.check(status)
            classes, times = np.empty(found.n_events, np.int32), np.empty(found.n_events)
            if found.n_events:
                memcpy(call.int32s(classes, found.n_events), found.classes, classes.nbytes)
                memcpy(call.doubles(times, found.n_events), found.times, times.nbytes)
        finally:
            c.blsm_futures_free(&found)
        return lengths, classes, times
