from . cimport nested_c as c
from .blsm cimport blsm_arena
from .runtime cimport Call


cdef class Model:
    cdef c.blsm_nested_model model
    cdef Call held
    cdef list terms


cdef class Reader:
    cdef c.blsm_reader reader
    cdef blsm_arena arena
    cdef Model owner
    cdef c.blsm_nested_model *model
    cdef object codes
    cdef readonly int most_supposed

    cdef c.blsm_new_cases take(self, Call call, cases) except *
