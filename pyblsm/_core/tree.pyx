"""Builds the grouping tree, and follows new histories down it."""

import numpy as np

from libc.stdint cimport int32_t

from .blsm cimport blsm_histories, blsm_tree, blsm_tree_build, blsm_tree_follow, blsm_tree_index
from .runtime cimport Call


cdef blsm_histories as_histories(Call call, histories) except *:
    cdef blsm_histories result
    result.n_cases = len(histories.end)
    result.codes = call.int32s(histories.codes, histories.codes.size)
    result.end = call.int64s(histories.end, result.n_cases)
    result.length = call.int32s(histories.length, result.n_cases)
    result.padding = histories.padding
    result.order = histories.order
    return result


def build(histories, bint compress, int32_t capacity):
    cdef Call call = Call()
    cdef blsm_histories c_histories = as_histories(call, histories)
    cdef int32_t n_symbols = histories.codes.max(initial=max(histories.padding, 0)) + 1
    cdef blsm_tree tree
    columns = np.empty((6, capacity), np.int32)
    leaf_of_case = np.empty(c_histories.n_cases, np.int32)
    tree.parent = call.int32s(columns[0], capacity)
    tree.min_order = call.int32s(columns[1], capacity)
    tree.max_order = call.int32s(columns[2], capacity)
    tree.example = call.int32s(columns[3], capacity)
    tree.first_leaf = call.int32s(columns[4], capacity)
    tree.end_leaf = call.int32s(columns[5], capacity)
    tree.leaf_of_case = call.int32s(leaf_of_case, c_histories.n_cases)
    with nogil:
        status = blsm_tree_build(&c_histories, n_symbols, compress, capacity, &tree, &call.monitor)
    call.check(status)
    if tree.n_groups > capacity:
        raise OverflowError(f"there are {tree.n_groups} groups, and room for {capacity}.")
    return columns[:, : tree.n_groups].copy(), leaf_of_case


def follow(tree, queries):
    cdef Call call = Call()
    cdef blsm_histories training = as_histories(call, tree.histories)
    cdef blsm_histories c_queries = as_histories(call, queries)
    cdef blsm_tree_index index
    n_groups = len(tree.parent)
    index.max_order = call.int32s(tree.max_order, n_groups)
    index.example = call.int32s(tree.example, n_groups)
    index.first_child = call.int32s(tree.children.first, n_groups + 1)
    index.children = call.int32s(tree.children.groups, n_groups - 1)
    index.symbols = call.int32s(tree.children.symbols, n_groups - 1)
    group, order = np.empty((2, c_queries.n_cases), np.int32)
    cdef int32_t *c_group = call.int32s(group, c_queries.n_cases)
    cdef int32_t *c_order = call.int32s(order, c_queries.n_cases)
    with nogil:
        status = blsm_tree_follow(&training, &index, &c_queries, c_group, c_order, &call.monitor)
    call.check(status)
    return group, order
