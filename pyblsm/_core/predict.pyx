"""Class probabilities from posterior draws."""

import numpy as np

from libc.stdint cimport uintptr_t

from .blsm cimport (
    blsm_draws, blsm_free_classes, blsm_matches, blsm_mcmc_kernels, blsm_mcmc_kernels_for,
    blsm_noise, blsm_predict,
)
from .runtime cimport Call, family_code, instruction_set_code


cdef class Predictor:
    cdef Call owner
    cdef blsm_draws draws
    cdef blsm_noise noise

    def __cinit__(self, family, n_groups, n_classes, values, scales, noise):
        self.owner = Call()
        n_stored, n_chains, n_scales = scales.shape
        n_free = blsm_free_classes(n_classes)
        cdef Py_ssize_t size = n_groups * n_free, draw, chain
        cdef float *start
        pointers = np.empty((n_stored, n_chains), np.uintp)
        cdef uintptr_t[:, ::1] view = pointers
        for draw in range(n_stored):
            start = <float *>self.owner.data(values[draw], np.float32, n_chains * size)
            for chain in range(n_chains):
                view[draw, chain] = <uintptr_t>(start + chain * size)

        self.draws.family = family_code(family)
        self.draws.n_classes = n_classes
        self.draws.order = n_scales - 1
        self.draws.n_draws = pointers.size
        self.draws.values = <const float **>self.owner.data(pointers, np.uintp, pointers.size)
        self.draws.scales = self.owner.doubles(scales, scales.size)
        self.noise.n_repeats = noise.n_repeats
        self.noise.variates = self.owner.doubles(
            noise.variates, pointers.size * noise.n_repeats * n_free
        )
        self.noise.n_tries = len(noise.tries)
        self.noise.tries = self.owner.doubles(noise.tries, 3 * self.noise.n_tries)
        self.noise.stride = noise.stride

    def predict(self, matches, bint each_draw, poll=None):
        cdef Call call = Call(poll)
        cdef const blsm_mcmc_kernels *kernels = blsm_mcmc_kernels_for(instruction_set_code())
        cdef blsm_matches rows
        rows.n_rows = len(matches.unseen)
        rows.first_whole = call.int64s(matches.first_whole, rows.n_rows + 1)
        rows.first_part = call.int64s(matches.first_part, rows.n_rows + 1)
        rows.whole = call.int32s(matches.whole, matches.first_whole[-1])
        rows.part = call.int32s(matches.part, matches.first_part[-1])
        rows.matched = call.int32s(matches.matched, matches.first_part[-1])
        rows.rest = call.int32s(matches.rest, matches.first_part[-1])
        rows.unseen = call.int32s(matches.unseen, rows.n_rows)
        rows.spans = call.spans(matches.spans)
        shape = (rows.n_rows, self.draws.n_classes)
        result = np.empty((*shape, self.draws.n_draws) if each_draw else shape)
        cdef double *out = call.doubles(result, result.size)
        with nogil:
            status = blsm_predict(
                &self.draws, &rows, &self.noise, kernels, each_draw, out, &call.monitor
            )
        call.check(status)
        return result
