"""The nested model's predictions. Each fills the arrays that it is given."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from . cimport nested_c as c
from .blsm cimport BLSM_NO_MEMORY, BLSM_STOPPED, blsm_allocate, blsm_arena_free
from .forest cimport (
    Prior, as_input, as_keys, as_leaves, as_moments, as_symbol_tree, as_trunk, integral, room_for
)
from .runtime cimport Call, instruction_set_code


cdef class Trie:
    cdef c.blsm_trie trie
    cdef Call held

    def __cinit__(self, keys, leaves, Prior prior, int prefix, poll=None):
        cdef Call call = Call(poll)
        self.held = Call()
        cdef c.blsm_keys histories = as_keys(self.held, keys)
        cdef c.blsm_leaves given = as_leaves(
            self.held, keys.offsets, leaves.sizes, leaves.forks, leaves.messages
        )
        with nogil:
            status = c.blsm_trie_init(
                &self.trie, &given, &histories, &prior.scales, prior.n_forks, prefix, &call.monitor
            )
        if status == c.BLSM_NO_TRIE:
            raise ValueError("the model is damaged: a shard's leaves make no tree. Fit it again.")
        call.check(status)

    def __dealloc__(self):
        c.blsm_trie_free(&self.trie)

    def add_messages(self, double[:, ::1] from_below):
        c.blsm_add_root_messages(&self.trie, &from_below[0, 0])


cdef class Term:
    cdef c.blsm_term term
    cdef Call held


cdef class Tree(Term):
    cdef c.blsm_frozen_tree tree
    cdef readonly set lacking

    def __cinit__(self, Prior prior, trunk, beliefs, from_below=None):
        cdef Call held = Call()
        held.arrays.append(prior)
        self.tree = [
            prior.scales,
            as_trunk(held, trunk, prior.n_forks),
            <c.blsm_pair *>held.floats(beliefs, 2 * len(trunk.route) * prior.n_forks),
            <c.blsm_trie *>room_for(held, trunk.n_shards * sizeof(c.blsm_trie)),
            <c.blsm_pair *>held.floats(from_below, beliefs.size),
        ]
        self.held, self.term.tree, self.lacking = held, &self.tree, set(range(trunk.n_shards))

    def add(self, size_t shard, Trie trie not None):
        if shard in self.lacking:
            self.held.arrays.append(trie)
            (<c.blsm_trie *>self.tree.tries)[shard] = trie.trie
            self.lacking.remove(shard)


cdef class Regression(Term):
    def __cinit__(self, sets, means, variances):
        self.held = Call()
        self.term.coefficients = [
            self.held.int32s(sets, len(sets)),
            self.held.floats(means, means.size),
            self.held.floats(variances, means.size),
        ]


cdef class Table:
    cdef c.blsm_table table

    def __cinit__(self, *sources, size_t n_more=0, uint32_t n_cases=0):
        cdef Table other
        cdef const int64_t[:, ::1] given
        cdef const c.blsm_slot *slots
        cdef size_t n_slots, n_used
        cdef bint ok = c.blsm_table_reserve(&self.table, sum(map(len, sources)) + n_more)
        for source in filter(len, sources):
            if isinstance(source, Table):
                other = source
                slots, n_slots, n_used = other.table.slots, other.table.n_slots, other.table.n_used
            else:
                given = source
                slots, n_slots, n_used = <c.blsm_slot *>&given[0, 0], len(source), len(source)
            with nogil:
                ok = ok and c.blsm_table_add(&self.table, slots, n_slots, n_used)
        Call().check(0 if ok else BLSM_NO_MEMORY)
        self.table.n_cases = n_cases

    def __dealloc__(self):
        c.blsm_table_free(&self.table)

    def __len__(self):
        return self.table.n_used

    @property
    def n_cases(self):
        return self.table.n_cases

    def to_array(self):
        slots = np.asarray(<int64_t[:self.table.n_slots, :2]><int64_t *>self.table.slots)
        return slots[slots[:, 0] != 0]


cdef class Model:
    def __cinit__(self, tree, terms, posteriors, Tree counts=None, learnt=None):
        cdef Call held = Call()
        cdef size_t n = len(terms)
        cdef c.blsm_input *inputs = <c.blsm_input *>room_for(held, n * sizeof(c.blsm_input))
        cdef c.blsm_term *listed = <c.blsm_term *>room_for(held, n * sizeof(c.blsm_term))
        cdef Term posterior
        for number in range(n):
            posterior = posteriors[number]
            inputs[number], listed[number] = as_input(held, terms[number]), posterior.term
        held.arrays += [*posteriors, counts, learnt]
        self.held, self.terms = held, list(terms)
        self.model.tree, self.model.table = as_symbol_tree(held, tree), integral()
        self.model.kernels = c.blsm_nested_kernels_for(instruction_set_code())
        self.model.n_terms, self.model.inputs, self.model.terms = n, inputs, listed
        self.model.of_new.mean, self.model.of_new.variance = tree.logit_of_new
        self.model.counts = NULL if counts is None else &counts.tree
        if learnt is not None:
            self.model.learnt = [
                &(<Table?>learnt.settled).table,
                &(<Table?>learnt.recent).table,
                learnt.salt,
                held.int32s(learnt.fitted, len(tree.middle)),
            ]


cdef class Reader:
    def __cinit__(self, Model model, cases, int most_supposed=0, int n_ahead=0):
        self.owner, self.model = model, &model.model
        self.codes, self.most_supposed = cases.codes, most_supposed
        longest = cases.longest + n_ahead
        c.blsm_reader_init(&self.reader, &self.arena, self.model, longest, most_supposed)
        if n_ahead and not self.arena.failed:
            c.blsm_keep_logits(&self.reader, &self.arena)
        Call().check(BLSM_NO_MEMORY if self.arena.failed else 0)

    def __dealloc__(self):
        blsm_arena_free(&self.arena)

    cdef c.blsm_new_cases take(self, Call call, cases) except *:
        cdef size_t n_terms = self.model.n_terms
        cdef const char **rows = <const char **>room_for(call, n_terms * sizeof(char *))
        n = len(cases.offsets)
        for number in range(n_terms):
            term = self.owner.terms[number]
            if term.source is None:
                rows[number] = <char *>call.data(term.rows(cases), term.dtype, n * term.width)
        n_supposed = 0 if cases.supposed is None else cases.supposed.shape[1]
        assert cases.codes is self.codes and n_supposed <= self.most_supposed
        return [
            n,
            call.int32s(cases.codes, len(cases.codes)),
            call.int32s(cases.offsets, n),
            n_supposed,
            call.int32s(cases.supposed, n * n_supposed),
            call.int32s(cases.steps, n),
            rows,
            as_moments(call, cases.moments, n),
        ]

    def scores(self, int other, cases, responses, lessons, logs, hits, p_values, likeliest, poll):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef int32_t *given = call.int32s(responses, new.n)
        cdef double *weights = call.doubles(lessons, new.n)
        assert lessons is None or self.model.learnt.recent != NULL
        cdef c.blsm_scores out = [
            call.doubles(logs, new.n),
            <uint8_t *>call.data(hits, np.bool_, new.n),
            call.doubles(p_values, new.n),
            call.int32s(likeliest, new.n),
            other,
        ]
        with nogil:
            status = c.blsm_nested_scores(&self.reader, &new, given, weights, out, &call.monitor)
        call.check(status)

    def top(self, n_offered, bint excludes_seen, cases, classes, probabilities, poll):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef size_t n = classes.shape[1]
        cdef int32_t *offered = call.int32s(n_offered, self.model.tree.n_symbols + 1)
        cdef int32_t *numbers = call.int32s(classes, new.n * n)
        cdef double *out = call.doubles(probabilities, new.n * n)
        with nogil:
            status = c.blsm_nested_top(
                &self.reader, &new, offered, excludes_seen, n, numbers, out, &call.monitor
            )
        call.check(status)

    def rows(self, cases, probabilities, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef double *out = call.doubles(probabilities, new.n * self.model.tree.n_symbols)
        with nogil:
            status = c.blsm_nested_rows(&self.reader, &new, out, &call.monitor)
        call.check(status)

    def intervals(self, cases, double level, draws, bounds, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef size_t n = draws.shape[1]
        cdef double *normals = call.doubles(draws, c.BLSM_MAX_PATH * n)
        cdef double *out = call.doubles(bounds, 2 * new.n * self.model.tree.n_symbols)
        with nogil:
            status = c.blsm_nested_intervals(
                &self.reader, &new, level, normals, n, out, &call.monitor
            )
        call.check(status)

    def parts(self, cases, responses, squares, poll=None):
        cdef Call call = Call(poll)
        cdef c.blsm_new_cases new = self.take(call, cases)
        cdef int32_t *given = call.int32s(responses, new.n)
        n_parts = self.model.inputs[0].width + self.model.n_terms - 1
        cdef double *out = call.doubles(squares, new.n * n_parts)
        with nogil:
            status = c.blsm_nested_parts(&self.reader, &new, given, out, &call.monitor)
        call.check(status)


cdef class Cursor(Reader):
    """Its short calls keep the GIL, so two threads cannot be in one at once."""

    cdef c.blsm_new_cases next
    cdef Call held
    cdef c.blsm_reached *heap
    cdef readonly int room

    def stand(self, cases):
        cdef Call call = Call()
        self.heap = <c.blsm_reached *>blsm_allocate(
            &self.arena, self.model.tree.n_symbols, sizeof(c.blsm_reached)
        )
        call.check(BLSM_NO_MEMORY if self.arena.failed else 0)
        self.held, self.next, self.room = call, self.take(call, cases), cases.longest - len(cases.codes)
        with nogil:
            is_there = c.blsm_stand_before(&self.reader, &self.next, 0, &call.monitor)
        call.check(0 if is_there else BLSM_STOPPED)

    def take_rows(self, cases):
        cdef Call call = Call()
        self.next, self.held = self.take(call, cases), call
        c.blsm_take_rows(&self.reader, &self.next, 0, False)

    def push(self, int32_t code, double wait, double clock, double unit):
        assert self.room > 0
        self.room -= 1
        log_probability = c.blsm_push(&self.reader, code, wait, clock, unit)
        c.blsm_take_rows(&self.reader, &self.next, 0, True)
        return log_probability

    def row(self):
        cdef double[::1] row = np.empty(self.model.tree.n_symbols)
        c.blsm_fill_row(&self.reader, &row[0])
        return row.base

    def top_here(self, n_offered, size_t n):
        cdef Call call = Call()
        classes, probabilities = np.empty(n, np.int32), np.empty(n)
        cdef c.blsm_offer offer = [call.int32s(n_offered, self.model.tree.n_symbols + 1), NULL, 0]
        c.blsm_find_top(
            &self.reader, offer, self.heap, n, call.int32s(classes, n), call.doubles(probabilities, n)
        )
        return classes, probabilities
