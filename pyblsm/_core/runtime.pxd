from libc.stdint cimport int32_t, int64_t

from .blsm cimport blsm_family, blsm_instruction_set, blsm_monitor, blsm_spans


cdef class Call:
    cdef blsm_monitor monitor
    cdef object poll, error
    cdef list arrays

    cdef void *data(self, array, dtype, Py_ssize_t size) except? NULL
    cdef int32_t *int32s(self, array, Py_ssize_t size) except? NULL
    cdef int64_t *int64s(self, array, Py_ssize_t size) except? NULL
    cdef float *floats(self, array, Py_ssize_t size) except? NULL
    cdef double *doubles(self, array, Py_ssize_t size) except? NULL
    cdef blsm_spans spans(self, spans) except *
    cdef check(self, int status)


cdef blsm_instruction_set instruction_set_code() except -1
cdef blsm_family family_code(name) except -1
