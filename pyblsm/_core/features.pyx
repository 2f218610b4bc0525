"""The precision of the covariates' coefficients, and the variance of their sums."""

import numpy as np

from . cimport blsm as c
from .runtime cimport Call

CLASSES_AT_ONCE = c.BLSM_CLASSES_AT_ONCE


cdef c.blsm_features as_features(Call call, features) except *:
    cdef c.blsm_features result
    result.n_rows, result.n_entries = features.columns.shape
    result.n_features, result.n_paired = features.space.n_features, features.space.n_paired
    result.column = call.int32s(features.columns, features.columns.size)
    result.value = call.floats(features.values, features.columns.size)
    return result


def add_precision(features, tree, variances, first_site, rows, h, paired, others, poll=None):
    cdef Call call = Call(poll)
    cdef c.blsm_features given = as_features(call, features)
    cdef c.blsm_site_tree sites
    sites.n_groups, sites.order = len(tree.parent), tree.order
    sites.parent = call.int32s(tree.parent, sites.n_groups)
    sites.first_leaf = call.int32s(tree.first_leaf, sites.n_groups)
    sites.end_leaf = call.int32s(tree.end_leaf, sites.n_groups)
    sites.variance = call.floats(variances, sites.n_groups)
    sites.first_site = call.int32s(first_site, tree.end_leaf[0] + 1)
    sites.row = call.int32s(rows, first_site[-1])
    cdef size_t n = h.shape[1]
    cdef size_t width = n * given.n_features, n_paired = n * given.n_paired
    cdef float *c_h = call.floats(h, given.n_rows * n)
    cdef double *c_paired = call.doubles(paired, features.space.n_branches * n_paired * width)
    cdef double *c_others = call.doubles(others, (width - n_paired) ** 2)
    with nogil:
        status = c.blsm_feature_precision(&given, &sites, c_h, n, c_paired, c_others, &call.monitor)
    call.check(status)


def variances(features, paired, others, poll=None):
    cdef Call call = Call(poll)
    cdef c.blsm_features given = as_features(call, features)
    result = np.empty((given.n_rows, CLASSES_AT_ONCE), np.float32)
    n_rows = features.space.n_branches * given.n_paired
    cdef float *c_paired = call.floats(paired, n_rows * given.n_features * CLASSES_AT_ONCE)
    cdef float *c_others = call.floats(others, (given.n_features - given.n_paired) ** 2 * CLASSES_AT_ONCE)
    cdef float *out = call.floats(result, result.size)
    with nogil:
        status = c.blsm_feature_variances(&given, c_paired, c_others, out, &call.monitor)
    call.check(status)
    return result
