"""Numbers the words or cells of a text, with no Python object for each."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t

from .._support.messages import OutOfMemoryError


cdef extern from "text/vocabulary.h" nogil:
    ctypedef struct blsm_vocabulary:
        char *spellings
        size_t *starts
        size_t n_words

    void blsm_vocabulary_free(blsm_vocabulary *)
    int64_t blsm_number_words(blsm_vocabulary *, const uint8_t *, size_t, const uint8_t *, int32_t *)


cdef class Vocabulary:
    """Each of the bytes in `ends` ends a word. The empty word is number 0."""

    cdef blsm_vocabulary table
    cdef uint8_t ends_word[256]

    def __cinit__(self, bytes ends):
        for end in ends:
            self.ends_word[end] = 1
        self.number(ends[:1])

    def __dealloc__(self):
        blsm_vocabulary_free(&self.table)

    def number(self, bytes text):
        numbers = np.empty(len(text) + 1, np.int32)
        cdef int32_t[::1] view = numbers
        n_words = blsm_number_words(&self.table, text, len(text), self.ends_word, &view[0])
        if n_words < 0:
            raise OutOfMemoryError("out of memory. Use a part of the file.")
        return numbers[:n_words].copy()

    def spellings(self):
        size = self.table.starts[self.table.n_words] - 1
        return self.table.spellings[:size].decode("utf-8", "surrogatepass")
