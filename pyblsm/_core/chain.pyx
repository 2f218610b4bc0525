"""Advances one chain by a segment, and finds the partitions that it trades along."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset
from numpy.random cimport bitgen_t

from .blsm cimport (
    BLSM_ORDER_ROWS, BLSM_SUM_ROWS, BLSM_VALUE_ROWS, blsm_chain, blsm_chain_advance,
    blsm_find_partitions, blsm_mcmc_kernels, blsm_mcmc_kernels_for, blsm_model, blsm_n_values,
    blsm_partition_search, blsm_partitions, blsm_segment, blsm_set_table, blsm_set_table_free,
    blsm_stepping, blsm_tuning,
)
from .runtime cimport Call, family_code, instruction_set_code

VALUE_ROWS, SUM_ROWS, ORDER_ROWS = BLSM_VALUE_ROWS, BLSM_SUM_ROWS, BLSM_ORDER_ROWS
N_SCALARS = sizeof(blsm_stepping) // sizeof(double)


cdef blsm_partitions as_partitions(Call call, partitions) except *:
    cdef blsm_partitions result
    groups, end = partitions or (None, None)
    result.count = 0 if end is None else len(end)
    result.groups = call.int32s(groups, end[-1] if result.count else 0)
    result.end = call.int64s(end, result.count)
    return result


cdef blsm_model as_model(Call call, target) except *:
    cdef blsm_model model
    design, hyperprior = target.design, target.hyperprior
    model.n_groups = len(design.span)
    model.n_leaves, model.n_classes = design.counts.shape
    model.order = len(hyperprior.location) - 1
    model.counts = call.doubles(design.counts, design.counts.size)
    model.first = call.int32s(design.first, model.n_groups)
    model.end = call.int32s(design.end, model.n_groups)
    model.parent = call.int32s(design.parent, model.n_groups)
    model.members = call.int32s(design.members, design.end[-1])
    model.partitions = as_partitions(call, design.partitions)
    model.near_partitions = as_partitions(call, design.near_partitions)
    model.span = call.int32s(design.span, model.n_groups)
    model.spans = call.spans(design.spans)
    model.family = family_code(target.family)
    model.hyperprior.kind = hyperprior.kind
    model.hyperprior.shape = hyperprior.shape
    model.hyperprior.location = call.doubles(hyperprior.location, model.order + 1)
    model.hyperprior.trend = call.doubles(hyperprior.trend, model.order + 1)
    return model


cdef blsm_tuning as_tuning(Call call, tuning, const blsm_model *model, bint learns) except *:
    cdef blsm_tuning result
    n_values = blsm_n_values(model)
    result.by_value = <float *>call.data(tuning.by_value, np.float32, VALUE_ROWS * n_values)
    result.sums = <float *>call.data(tuning.sums, np.float32, learns * SUM_ROWS * n_values)
    result.by_order = call.doubles(tuning.by_order, ORDER_ROWS * (model.order + 1))
    result.stepping = <blsm_stepping *>call.doubles(tuning.scalars, N_SCALARS)
    return result


def find_partitions(design, rows, wholes, divisible, size_t max_items, bint near):
    cdef Call call = Call()
    cdef blsm_partition_search search
    search.n_groups, search.n_wholes = len(design.span), len(wholes)
    search.n_columns, search.n_leaves = rows.codes.shape
    search.first = call.int32s(design.first, search.n_groups)
    search.end = call.int32s(design.end, search.n_groups)
    search.members = call.int32s(design.members, design.end[-1])
    search.codes = call.int32s(rows.codes, rows.codes.size)
    search.cases = call.doubles(rows.sizes, search.n_leaves)
    search.near = near
    search.wholes = call.int32s(wholes, search.n_wholes)
    search.divisible = <uint8_t *>call.data(divisible, np.bool_, search.n_groups)
    cdef blsm_set_table found
    memset(&found, 0, sizeof(found))
    try:
        with nogil:
            status = blsm_find_partitions(&search, max_items, &found, &call.monitor)
        call.check(status)
        groups, end = np.empty(found.n_items, np.int32), np.empty(found.n_sets, np.int64)
        if found.n_sets:
            memcpy(call.int32s(groups, found.n_items), found.items, groups.nbytes)
            memcpy(call.int64s(end, found.n_sets), found.end, end.nbytes)
    finally:
        blsm_set_table_free(&found)
    return groups, end


def advance(target, plan, state, store, poll=None):
    cdef Call call = Call(poll)
    cdef blsm_model model = as_model(call, target)
    cdef const blsm_mcmc_kernels *kernels = blsm_mcmc_kernels_for(instruction_set_code())
    cdef bitgen_t *rng = <bitgen_t *>PyCapsule_GetPointer(state.rng.capsule, "BitGenerator")

    cdef blsm_chain chain
    chain.point.values = call.doubles(state.values, blsm_n_values(&model))
    chain.point.log_scales = call.doubles(state.log_scales, model.order + 1)
    chain.iteration = state.iteration
    chain.warmup = plan.warmup
    chain.hybrid = state.tuning is not None
    if chain.hybrid:
        chain.tuning = as_tuning(call, state.tuning, &model, plan.learns_at(state.iteration))

    cdef blsm_segment segment
    segment.n_iterations = len(store)
    scales = np.empty((len(store), model.order + 1))
    log_likelihood = np.empty(len(store))
    values = np.empty((np.count_nonzero(store), *state.values.shape), np.float32)
    segment.scales = call.doubles(scales, scales.size)
    segment.log_likelihood = call.doubles(log_likelihood, len(store))
    segment.store = <uint8_t *>call.data(store, np.bool_, len(store))
    segment.values = <float *>call.data(values, np.float32, values.size)
    with nogil:
        status = blsm_chain_advance(&model, kernels, &chain, &segment, rng, &call.monitor)
    call.check(status)
    state.iteration = chain.iteration
    return scales, log_likelihood, values
