"""What the wrappers share: checked pointers, interruption, errors and the instruction set."""

import os

import numpy as np

cimport numpy as cnp

from .blsm cimport BLSM_NO_MEMORY, BLSM_STOPPED, BLSM_TOO_LARGE, blsm_fastest_instruction_set

from .._support.messages import OutOfMemoryError

cnp.import_array()


cdef extern from "Python.h":
    int PyErr_CheckSignals() except -1


cdef int should_stop(void *context) noexcept with gil:
    cdef Call call = <Call>context
    try:
        PyErr_CheckSignals()
        if call.poll is not None:
            call.poll()
    except BaseException as error:
        call.error = error
        return 1
    return 0


cdef class Call:
    """One call into C, which keeps its arrays alive. It stops on Ctrl-C or if `poll` raises."""

    def __cinit__(self, poll=None):
        self.poll = poll
        self.arrays = []
        self.monitor.should_stop = should_stop
        self.monitor.context = <void *>self

    cdef void *data(self, array, dtype, Py_ssize_t size) except? NULL:
        if array is None:
            return NULL
        cdef cnp.ndarray checked = array
        if not cnp.PyArray_ISALIGNED(checked):  # as an input can be after crossing a network
            checked = array.copy()
        if not (checked.dtype == dtype and cnp.PyArray_ISCARRAY_RO(checked)):
            raise TypeError(f"the core needs a contiguous array of {np.dtype(dtype)}.")
        if cnp.PyArray_SIZE(checked) != size:
            raise ValueError(f"the core needs an array of {size} entries, not {array.size}.")
        self.arrays.append(checked)
        return cnp.PyArray_DATA(checked)

    cdef int32_t *int32s(self, array, Py_ssize_t size) except? NULL:
        return <int32_t *>self.data(array, np.int32, size)

    cdef int64_t *int64s(self, array, Py_ssize_t size) except? NULL:
        return <int64_t *>self.data(array, np.int64, size)

    cdef float *floats(self, array, Py_ssize_t size) except? NULL:
        return <float *>self.data(array, np.float32, size)

    cdef double *doubles(self, array, Py_ssize_t size) except? NULL:
        return <double *>self.data(array, np.float64, size)

    cdef blsm_spans spans(self, spans) except *:
        cdef blsm_spans result
        result.n_spans = len(spans.base)
        result.base = self.int32s(spans.base, result.n_spans)
        result.order = self.int32s(spans.order, result.n_spans)
        result.count = self.doubles(spans.count, result.n_spans)
        return result

    cdef check(self, int status):
        if status == BLSM_STOPPED:
            raise self.error
        if status == BLSM_NO_MEMORY:
            raise OutOfMemoryError("out of memory. Use a lower order, fewer threads or less data.")
        if status == BLSM_TOO_LARGE:
            raise OverflowError("too many groups.")


# By blsm_instruction_set. Asking the processor is slow in a virtual machine, so it is asked once.
cdef list available = ["portable", "avx2", "avx512"][: blsm_fastest_instruction_set() + 1]


def instruction_sets():
    return available[::-1]


def instruction_set():
    name = os.environ.get("PYBLSM_SIMD") or available[-1]
    if name not in available:
        raise ValueError(
            f"PYBLSM_SIMD is {name!r}. Unset it, or choose one of {instruction_sets()}."
        )
    return name


cdef blsm_instruction_set instruction_set_code() except -1:
    return available.index(instruction_set())


cdef blsm_family family_code(name) except -1:
    return ("gaussian", "cauchy").index(name)
