"""Groups the patterns of unordered columns, and matches new cases to the groups."""

import numpy as np

from libc.stdint cimport int32_t
from libc.string cimport memcpy

from .blsm cimport (
    blsm_itemsets_build, blsm_itemsets_match, blsm_rows, blsm_set_table, blsm_set_table_free,
)
from .runtime cimport Call


cdef copy_of(Call call, const void *source, shape, dtype):
    array = np.empty(shape, dtype)
    if array.size:
        memcpy(call.data(array, dtype, array.size), source, array.nbytes)
    return array


cdef class Table:
    """Owns a table of sets."""

    cdef blsm_set_table table

    def __dealloc__(self):
        blsm_set_table_free(&self.table)

    cdef arrays(self):
        cdef Call call = Call()
        return (
            copy_of(call, self.table.items, self.table.n_items, np.int32),
            copy_of(call, self.table.end, self.table.n_sets, np.int64),
            copy_of(call, self.table.tallies, (self.table.n_sets, self.table.width), np.float64),
            copy_of(call, self.table.slots, self.table.n_slots, np.int32),
        )


cdef blsm_rows as_rows(Call call, rows) except *:
    cdef blsm_rows result
    result.n_columns, result.n_rows = rows.codes.shape
    result.codes = call.int32s(rows.codes, rows.codes.size)
    result.sizes = call.doubles(rows.sizes, result.n_rows)
    result.order = rows.order
    result.min_cases = rows.min_cases
    result.compress = rows.compress
    return result


def build(rows, int32_t max_groups, int32_t max_members):
    cdef Call call = Call()
    cdef blsm_rows c_rows = as_rows(call, rows)
    cdef Table groups = Table(), members = Table()
    with nogil:
        status = blsm_itemsets_build(
            &c_rows, max_groups, max_members, &groups.table, &members.table, &call.monitor
        )
    call.check(status)
    keys = groups.arrays()
    return keys, keys if rows.compress else members.arrays()


def match(rows, keys, cases, poll=None):
    cdef Call call = Call(poll)
    cdef blsm_rows c_rows = as_rows(call, rows)
    cdef blsm_set_table groups
    groups.items = call.int32s(keys.items, keys.end[-1])
    groups.end = call.int64s(keys.end, len(keys.end))
    groups.n_slots = len(keys.slots)
    groups.slots = call.int32s(keys.slots, groups.n_slots)
    cdef int32_t n_cases = len(cases)
    cdef int32_t *c_cases = call.int32s(cases, len(cases) * len(rows.codes))
    cdef Table found = Table()
    with nogil:
        status = blsm_itemsets_match(
            &c_rows, &groups, c_cases, n_cases, &found.table, &call.monitor
        )
    call.check(status)
    pairs, _, counts, _ = found.arrays()
    return pairs[0::2], pairs[1::2], counts
