from . cimport nested_c as c
from .runtime cimport Call


cdef class Forest:
    cdef c.blsm_forest forest
    cdef const c.blsm_nested_kernels *kernels
    cdef Call held


cdef class Prior:
    cdef c.blsm_scales scales
    cdef size_t n_codes, n_forks
    cdef Call held


cdef const c.blsm_quad *integral() except NULL
cdef c.blsm_keys as_keys(Call call, keys) except *
cdef c.blsm_symbol_tree as_symbol_tree(Call call, tree) except *
cdef c.blsm_trunk as_trunk(Call call, trunk, size_t n_forks) except *
cdef c.blsm_input as_input(Call call, term) except *
cdef c.blsm_moment *as_moments(Call call, moments, size_t n) except? NULL
cdef void *room_for(Call call, size_t n_bytes) except NULL
cdef c.blsm_leaves as_leaves(Call call, offsets, sizes, forks, messages) except *
