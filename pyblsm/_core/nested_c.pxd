"""The declarations of csrc/nested/."""

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from .blsm cimport blsm_arena, blsm_instruction_set, blsm_monitor


cdef extern from "nested/sweep.h" nogil:
    enum:
        BLSM_MAX_FACTORED
        BLSM_MAX_PATH
        BLSM_NO_PAST
        BLSM_UP
        BLSM_DOWN
        BLSM_ROWS_AT_ONCE
        BLSM_UNIT

    ctypedef struct blsm_pair:
        pass

    ctypedef struct blsm_quad:
        pass

    ctypedef struct blsm_code_factors:
        pass

    ctypedef struct blsm_derivatives:
        pass

    ctypedef struct blsm_keys:
        const int32_t *codes
        int32_t n_codes, order

    ctypedef struct blsm_symbol_tree:
        int32_t n_symbols
        const int32_t *symbol_at
        const int32_t *rank_of
        const int32_t *middle
        const int32_t *path_length
        const float *shares
        int32_t n_new

    ctypedef struct blsm_branch:
        int32_t fork, low, high

    ctypedef struct blsm_neighbours:
        int32_t n_columns
        const int64_t *start
        const int32_t *column
        const float *count
        const double *size

    ctypedef struct blsm_scales:
        int32_t order, factor_depth
        const float *by_order
        const float *beyond
        const blsm_code_factors *by_code
        const float *by_fork

    ctypedef struct blsm_evidence:
        blsm_derivatives *by_order
        blsm_derivatives *by_own
        blsm_derivatives *by_carry
        blsm_derivatives *by_fork

    ctypedef struct blsm_patterns:
        size_t n_leaves

    ctypedef struct blsm_forest:
        blsm_patterns patterns
        size_t n_roots, n_nodes, n_sites
        int32_t *leaf_offset
        int32_t *fork
        int32_t *first_site
        int32_t *node_parent
        uint16_t *node_order
        int32_t *site_parent
        int32_t *site_leaf
        float *site_weight
        blsm_pair *messages
        double residual

    ctypedef struct blsm_shard_cases:
        size_t n
        const int32_t *offsets
        const double *weights
        int32_t prefix
        int32_t *sorted
        int32_t *leaves
        const int32_t *responses

    ctypedef struct blsm_down_pass:
        bint learns
        float damping
        const blsm_quad *table

    ctypedef struct blsm_source:
        const char *name

    ctypedef struct blsm_input:
        const blsm_source *source
        int32_t width
        const int32_t *integers
        const float *numbers

    ctypedef struct blsm_fork_segment:
        pass

    ctypedef struct blsm_choices:
        size_t n_segments
        const blsm_fork_segment *segments
        const int32_t *owner
        const float *weight
        blsm_pair *cavities
        const float *leverage
        float *scratch
        const blsm_quad *table

    ctypedef struct blsm_links:
        const int32_t *site
        blsm_pair *messages
        blsm_pair *at_sites

    ctypedef struct blsm_regression:
        size_t width
        const int8_t *rows
        bint by_choice
        const int32_t *set

    ctypedef struct blsm_sample:
        const int32_t *pool
        const float *ticket
        const float *share

    ctypedef struct blsm_members:
        size_t n
        const int32_t *ranks
        const int32_t *leaves
        const int32_t *starts
        const int32_t *numbers

    ctypedef struct blsm_nested_kernels:
        const blsm_source *const *sources
        void score(const blsm_choices *, double *) nogil
        void refit(const blsm_choices *, const blsm_links *, float, double *) nogil
        void add_cavities(const blsm_choices *, const blsm_links *, float) nogil
        void slopes(const blsm_choices *, const blsm_regression *, float *) nogil
        void diagonals(const blsm_choices *, const blsm_regression *, float *) nogil
        void products(
            const blsm_choices *, const blsm_regression *, const blsm_sample *, float *, float *
        ) nogil
        void move(const blsm_choices *, const blsm_regression *, const float *, double *) nogil
        void step(const blsm_choices *, const blsm_regression *, const float *) nogil
        void invert(float *, size_t, size_t) nogil

    void blsm_release_memory()
    void blsm_number_choices(
        const blsm_symbol_tree *, const int32_t *, size_t, int32_t *, int32_t *, int32_t *
    )
    int blsm_find_sites(
        const blsm_forest *, const blsm_symbol_tree *, blsm_members, int32_t, int32_t *,
        blsm_monitor *,
    )
    void blsm_add_up_messages(const blsm_choices *, const blsm_links *)
    const blsm_nested_kernels *blsm_nested_kernels_for(blsm_instruction_set)
    int blsm_grow_symbol_tree(
        const blsm_neighbours *, blsm_branch, int, uint64_t, int32_t *, int32_t *, blsm_monitor *
    )
    bint blsm_list_forks(const int32_t *, int32_t, int32_t *)
    int blsm_forest_init(
        blsm_forest *, const blsm_keys *, int32_t, const blsm_symbol_tree *, blsm_shard_cases,
        blsm_monitor *,
    )
    void blsm_forest_free(blsm_forest *)
    size_t blsm_forest_size(const blsm_forest *)
    size_t blsm_scratch_size(const blsm_forest *)
    void blsm_start_messages(blsm_forest *)
    void blsm_forest_up(blsm_forest *, const blsm_scales *, const blsm_nested_kernels *, void *)
    void blsm_add_messages(const blsm_forest *, double *)
    void blsm_forest_down(
        blsm_forest *, const blsm_scales *, const blsm_pair *, const blsm_down_pass *,
        const blsm_nested_kernels *, void *,
    )
    void blsm_add_evidence(const blsm_forest *, int32_t, const blsm_evidence *)


cdef extern from "nested/predict.h" nogil:
    enum:
        BLSM_INTEGRAL_SIZE
        BLSM_NO_TRIE

    ctypedef struct blsm_moment:
        pass

    ctypedef struct blsm_trunk:
        size_t n_nodes, n_forks, n_codes
        const int32_t *parent
        const int32_t *code
        const int32_t *route

    ctypedef struct blsm_leaves:
        size_t n_leaves, n_entries
        int32_t *offset
        int32_t *size
        int32_t *fork
        blsm_pair *message

    ctypedef struct blsm_trie:
        pass

    ctypedef struct blsm_frozen_tree:
        blsm_scales scales
        blsm_trunk trunk
        const blsm_pair *belief
        const blsm_trie *tries
        const blsm_pair *from_below

    ctypedef struct blsm_coefficients:
        const int32_t *set
        const float *means
        const float *variances

    ctypedef struct blsm_term:
        const blsm_frozen_tree *tree
        blsm_coefficients coefficients

    ctypedef struct blsm_logit:
        double mean, variance

    ctypedef struct blsm_slot:
        pass

    ctypedef struct blsm_table:
        blsm_slot *slots
        size_t n_slots, n_used
        uint32_t n_cases

    ctypedef struct blsm_learnt:
        const blsm_table *settled
        blsm_table *recent
        uint64_t salt
        const int32_t *fitted

    ctypedef struct blsm_scores:
        double *log_probabilities
        uint8_t *hits
        double *p_values
        int32_t *likeliest
        int32_t other

    ctypedef struct blsm_offer:
        const int32_t *n_offered
        const int32_t *marks
        int32_t mark

    ctypedef struct blsm_reached:
        pass

    ctypedef struct blsm_nested_model:
        blsm_symbol_tree tree
        const blsm_quad *table
        const blsm_nested_kernels *kernels
        size_t n_terms
        const blsm_input *inputs
        const blsm_term *terms
        blsm_logit of_new
        const blsm_frozen_tree *counts
        blsm_learnt learnt

    ctypedef struct blsm_new_cases:
        size_t n
        const int32_t *codes
        const int32_t *offsets
        size_t n_supposed
        const int32_t *supposed
        const int32_t *steps
        const char *const *rows
        const blsm_moment *moments

    ctypedef struct blsm_training_cases:
        size_t n
        const int32_t *codes
        const int32_t *offsets
        int32_t longest
        const int32_t *starts
        const int32_t *choices
        const blsm_moment *moments

    ctypedef struct blsm_reader:
        pass

    void blsm_reader_init(blsm_reader *, blsm_arena *, const blsm_nested_model *, int32_t, int32_t)
    void blsm_keep_logits(blsm_reader *, blsm_arena *)
    int blsm_compute_rows(
        const blsm_input *, const blsm_symbol_tree *, blsm_training_cases, char *, size_t,
        blsm_monitor *,
    )
    size_t blsm_count_entries(const blsm_forest *)
    void blsm_list_leaves(const blsm_forest *, const blsm_leaves *)
    int blsm_trie_init(
        blsm_trie *, const blsm_leaves *, const blsm_keys *, const blsm_scales *, size_t, int32_t,
        blsm_monitor *,
    )
    void blsm_trie_free(blsm_trie *)
    void blsm_add_root_messages(const blsm_trie *, double *)
    void blsm_tabulate_integral(blsm_quad *)
    double blsm_choice_log_odds(const blsm_quad *, double, double)
    void blsm_deal_cases(
        const blsm_trunk *, const int32_t *, const int32_t *, size_t, size_t, int64_t *, int32_t *
    )
    int blsm_solve_trunk(
        const blsm_trunk *, const blsm_scales *, const uint8_t *, int, double *, blsm_pair *,
        const blsm_evidence *,
    )
    int blsm_nested_scores(
        blsm_reader *, const blsm_new_cases *, const int32_t *, const double *, blsm_scores,
        blsm_monitor *,
    )
    int blsm_nested_top(
        blsm_reader *, const blsm_new_cases *, const int32_t *, bint, size_t, int32_t *, double *,
        blsm_monitor *,
    )
    bint blsm_table_reserve(blsm_table *, size_t)
    bint blsm_table_add(blsm_table *, const blsm_slot *, size_t, size_t)
    void blsm_table_free(blsm_table *)
    bint blsm_stand_before(blsm_reader *, const blsm_new_cases *, size_t, blsm_monitor *)
    void blsm_take_rows(blsm_reader *, const blsm_new_cases *, size_t, bint)
    void blsm_fill_row(blsm_reader *, double *)
    void blsm_find_top(blsm_reader *, blsm_offer, blsm_reached *, size_t, int32_t *, double *)
    double blsm_push(blsm_reader *, int32_t, double, double, double)
    int blsm_nested_rows(blsm_reader *, const blsm_new_cases *, double *, blsm_monitor *)
    int blsm_nested_intervals(
        blsm_reader *, const blsm_new_cases *, double, const double *, size_t, double *,
        blsm_monitor *,
    )
    int blsm_nested_parts(
        blsm_reader *, const blsm_new_cases *, const int32_t *, double *, blsm_monitor *
    )


cdef extern from "nested/simulate.h" nogil:
    enum:
        BLSM_PERIODS

    ctypedef struct blsm_bins:
        int32_t n
        const double *edges
        double grain, tail, unit

    ctypedef struct blsm_event_model:
        blsm_reader *symbols
        blsm_reader *waits
        const blsm_bins *bins
        int32_t end

    ctypedef struct blsm_request:
        size_t n_rows, n_draws
        int32_t most_steps
        double within
        const double *silences
        bint shows_endings
        const int64_t *seeds
        const int32_t *limits
        size_t most_cut_short

    ctypedef struct blsm_futures:
        int32_t *lengths
        double *sums
        size_t n_events, room
        int32_t *classes
        double *times

    void blsm_trace_moments(
        const double *, const double *, const int64_t *, size_t, bint, double, blsm_moment *
    )
    int blsm_wait_scores(
        blsm_reader *, const blsm_bins *, const blsm_new_cases *, const double *, const double *,
        double *, double *, blsm_monitor *,
    )
    int blsm_wait_quantiles(
        const blsm_event_model *, const blsm_new_cases *, const blsm_new_cases *, const double *,
        size_t, double *, blsm_monitor *,
    )
    int blsm_simulate(
        const blsm_event_model *, const blsm_new_cases *, const blsm_new_cases *,
        const blsm_request *, blsm_futures *, blsm_monitor *,
    )
    void blsm_futures_free(blsm_futures *)


cdef extern from "nested/candidates.h" nogil:
    ctypedef struct blsm_candidate:
        pass

    int blsm_find_candidates(
        const blsm_keys *, const int32_t *, const double *, size_t, int32_t, int32_t *,
        blsm_candidate *, size_t *, blsm_monitor *,
    )
