# cython: boundscheck=False, wraparound=False
"""Splits totals element by element. The caller checks the values."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer
from numpy.random cimport bitgen_t

from .blsm cimport blsm_cauchy_split_cdf, blsm_cauchy_split_ppf, blsm_family, blsm_split
from .runtime cimport family_code

ctypedef double (*split_function)(double, double, double, double) noexcept nogil

cdef enum:
    SIGNAL_INTERVAL = 65536


cdef int allow_interrupt(Py_ssize_t i) except -1 nogil:
    if (i + 1) % SIGNAL_INTERVAL == 0:
        with gil:
            PyErr_CheckSignals()
    return 0


cdef evaluate(split_function function, const double[:, ::1] arguments):
    if arguments.shape[0] != 4:
        raise ValueError(f"the core needs 4 rows of arguments, not {arguments.shape[0]}.")
    result = np.empty(arguments.shape[1])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = function(arguments[0, i], arguments[1, i], arguments[2, i], arguments[3, i])
            allow_interrupt(i)
    return result


def cauchy_cdf(arguments):
    return evaluate(blsm_cauchy_split_cdf, arguments)


def cauchy_ppf(arguments):
    return evaluate(blsm_cauchy_split_ppf, arguments)


def sample(family, const double[:, ::1] arguments, bit_generator):
    if arguments.shape[0] != 3:
        raise ValueError(f"the core needs 3 rows of arguments, not {arguments.shape[0]}.")
    cdef blsm_family code = family_code(family)
    cdef bitgen_t *rng = <bitgen_t *>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
    result = np.empty(arguments.shape[1])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    with bit_generator.lock, nogil:
        for i in range(out.shape[0]):
            out[i] = blsm_split(code, arguments[0, i], arguments[1, i], arguments[2, i], rng)
            allow_interrupt(i)
    return result
