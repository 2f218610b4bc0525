"""What the wrappers share: checked pointers, interruption, errors and the instruction set."""

import os

import numpy as np

cimport numpy as cnp

from .blsm cimport BLSM_NO_MEMORY, BLSM_STOPPED, BLSM_TOO_LARGE, blsm_available_kernels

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
            raise MemoryError("out of memory. Use a lower order, fewer threads or less data.")
        if status == BLSM_TOO_LARGE:
            raise OverflowError("too many groups.")


# Asking the processor is slow in a virtual machine, so it is asked once.
cdef dict available = {}
while blsm_available_kernels(len(available)):
    name = blsm_available_kernels(len(available)).name.decode()
    available[name] = <size_t>blsm_available_kernels(len(available))


def instruction_sets():
    return list(available)


def instruction_set():
    return kernels().name.decode()


cdef const blsm_kernels *kernels() except NULL:
    names = instruction_sets()
    name = os.environ.get("PYBLSM_SIMD") or names[0]
    if name not in names:
        raise ValueError(f"PYBLSM_SIMD is {name!r}. Unset it, or choose one of {names}.")
    return <const blsm_kernels *><size_t>available[name]


cdef blsm_family family_code(name) except -1:
    return ("gaussian", "cauchy").index(name)
