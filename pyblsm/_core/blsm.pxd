"""The declarations of csrc/."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from numpy.random cimport bitgen_t


cdef extern from "runtime.h" nogil:
    enum:
        BLSM_NO_MEMORY
        BLSM_STOPPED
        BLSM_TOO_LARGE

    ctypedef struct blsm_arena:
        bint failed

    void *blsm_allocate(blsm_arena *, size_t, size_t)
    void blsm_arena_free(blsm_arena *)

    ctypedef struct blsm_monitor:
        int (*should_stop)(void *context) noexcept nogil
        void *context


cdef extern from "simd/instruction_set.h" nogil:
    ctypedef int blsm_instruction_set

    blsm_instruction_set blsm_fastest_instruction_set()


cdef extern from "ep/factors.h" nogil:
    enum:
        BLSM_MAX_FACTOR_DEPTH

    ctypedef struct blsm_runs:
        size_t n_runs
        int32_t depth
        const int32_t *low
        const int32_t *high
        const int32_t *symbols

    ctypedef struct blsm_factors:
        const double *own
        const double *carry
        double least
        const double *most

    ctypedef struct blsm_factor_slopes:
        double *own
        double *carry
        double *tails

    void blsm_run_variances(const blsm_runs *, const blsm_factors *, const double *tails,
                            float *out, size_t stride)
    void blsm_run_slopes(const blsm_runs *, const blsm_factors *, const double *tails,
                         const float *by_slot, const int32_t *slot, const blsm_factor_slopes *)
    void blsm_run_rates(const blsm_runs *, const blsm_factors *, const double *tails,
                        const blsm_factor_slopes *, size_t stride)


cdef extern from "ep/features.h" nogil:
    ctypedef struct blsm_features:
        size_t n_rows, n_entries, n_features, n_paired
        const int32_t *column
        const float *value

    ctypedef struct blsm_site_tree:
        int32_t n_groups, order
        const int32_t *parent
        const int32_t *first_leaf
        const int32_t *end_leaf
        const float *variance
        const int32_t *first_site
        const int32_t *row

    int blsm_feature_precision(const blsm_features *, const blsm_site_tree *, const float *h,
                               size_t n, double *paired, double *others, blsm_monitor *)
    enum: BLSM_CLASSES_AT_ONCE
    int blsm_feature_variances(const blsm_features *, const float *paired, const float *others,
                               float *out, blsm_monitor *)


cdef extern from "ep/layout.h" nogil:
    ctypedef struct blsm_ep_tree:
        int32_t n_groups, n_sites, lanes, chunk_sites
        const int32_t *parent
        const int32_t *first_leaf
        const int32_t *end_leaf
        const int32_t *first_site
        const float *weight

    ctypedef struct blsm_ep_layout:
        int32_t *slot_of_group
        int32_t *slot_of_site
        int32_t *chunks
        int32_t n_chunks

    int blsm_ep_lay_out(const blsm_ep_tree *, blsm_ep_layout *)


cdef extern from "ep/kernels.h" nogil:
    ctypedef struct blsm_ep_kernels:
        size_t lanes

    const blsm_ep_kernels *blsm_ep_kernels_for(blsm_instruction_set)


cdef extern from "ep/sweep.h" nogil:
    enum:
        BLSM_EP_MESSAGE_ROWS, BLSM_EP_BELIEF_ROWS, BLSM_EP_OFFSET_ROWS, BLSM_EP_TOTALS
        BLSM_HAZARD_TERMS, BLSM_SPREAD_TERMS, BLSM_NODES, BLSM_SKEW_TERMS
        BLSM_EP_UPDATE, BLSM_EP_FOLLOW, BLSM_EP_REFRESH

    ctypedef struct blsm_ep_tables:
        pass

    ctypedef struct blsm_ep_graph:
        size_t n_classes, n_inner, n_blocks
        const blsm_ep_tables *tables
        const int32_t *parent
        const int32_t *span
        const int32_t *group
        const int32_t *response
        const float *variances
        const float *weight
        float *gradient
        float *curvature
        float *messages
        float *beliefs
        float *offsets
        float *shift
        float *log_z
        float *change
        const uint8_t *absent

    ctypedef struct blsm_ep_descent:
        int task
        float damping, quantile

    ctypedef struct blsm_ep_stretch:
        const int32_t *chunks
        int32_t first, end

    void blsm_ep_clear_top(const blsm_ep_graph *, const blsm_ep_kernels *, const int32_t *chunks)
    int blsm_ep_up(const blsm_ep_graph *, const blsm_ep_kernels *, blsm_ep_stretch, float zoom,
                   blsm_monitor *)
    int blsm_ep_down(const blsm_ep_graph *, const blsm_ep_kernels *, blsm_ep_stretch,
                     blsm_ep_descent, double *totals, blsm_monitor *)
    void blsm_ep_move_offsets(const blsm_ep_graph *, const blsm_ep_kernels *, const float *means)
    void blsm_ep_sum_by_span(const blsm_ep_graph *, const blsm_ep_kernels *, double *sums)


cdef extern from "ep/queries.h" nogil:
    ctypedef struct blsm_ep_rows:
        const float *offsets
        size_t n_rows
        const int32_t *slot
        const float *matched
        const float *rest
        const float *unseen

    ctypedef struct blsm_ep_spread:
        size_t n_draws
        const float *matched
        const float *rest
        const float *unseen
        const float *normals
        const uint8_t *seen
        float z

    ctypedef struct blsm_ep_selection:
        size_t n_blocks, n_inner, n_wanted
        const int32_t *blocks
        const int32_t *parent
        const int32_t *span
        const int32_t *wanted

    ctypedef struct blsm_ep_draws:
        size_t n_draws, n_spans
        const uint64_t *keys
        const float *variances
        float noise
        float *values
        double *log_likelihood

    int blsm_ep_predict(const blsm_ep_graph *, const blsm_ep_kernels *, const blsm_ep_rows *,
                        double *out, blsm_monitor *)
    int blsm_ep_predict_draws(const blsm_ep_graph *, const blsm_ep_kernels *, const blsm_ep_rows *,
                              const blsm_ep_spread *, float *out, blsm_monitor *)
    int blsm_ep_score(const blsm_ep_graph *, const blsm_ep_kernels *, float quantile, float *out,
                      blsm_monitor *)
    void blsm_ep_find_seen(const blsm_ep_graph *, const blsm_ep_kernels *, uint8_t *seen)
    int blsm_ep_draw(const blsm_ep_graph *, const blsm_ep_kernels *, const blsm_ep_selection *,
                     const blsm_ep_draws *, blsm_monitor *)


cdef extern from "groups/tree.h" nogil:
    ctypedef struct blsm_histories:
        const int32_t *codes
        const int64_t *end
        const int32_t *length
        int32_t padding, n_cases, order

    ctypedef struct blsm_tree:
        int32_t n_groups, n_leaves
        int32_t *parent
        int32_t *min_order
        int32_t *max_order
        int32_t *example
        int32_t *first_leaf
        int32_t *end_leaf
        int32_t *leaf_of_case

    ctypedef struct blsm_tree_index:
        const int32_t *max_order
        const int32_t *example
        const int32_t *first_child
        const int32_t *children
        const int32_t *symbols

    int blsm_tree_build(const blsm_histories *, int32_t n_symbols, bint compress,
                        int32_t capacity, blsm_tree *, blsm_monitor *)
    int blsm_tree_follow(const blsm_histories *, const blsm_tree_index *, const blsm_histories *,
                         int32_t *group, int32_t *order, blsm_monitor *)


cdef extern from "groups/itemsets.h" nogil:
    ctypedef struct blsm_set_table:
        size_t width, n_sets, n_items, n_slots
        int32_t *items
        int64_t *end
        double *tallies
        int32_t *slots

    ctypedef struct blsm_rows:
        const int32_t *codes
        const double *sizes
        int32_t n_rows, n_columns, order, min_cases
        bint compress

    void blsm_set_table_free(blsm_set_table *)
    int blsm_itemsets_build(const blsm_rows *, int32_t max_groups, int32_t max_members,
                            blsm_set_table *groups, blsm_set_table *members, blsm_monitor *)
    int blsm_itemsets_match(const blsm_rows *, const blsm_set_table *groups, const int32_t *cases,
                            int32_t n_cases, blsm_set_table *found, blsm_monitor *)


cdef extern from "mcmc/hybrid/partitions.h" nogil:
    ctypedef struct blsm_partition_search:
        int32_t n_groups, n_leaves, n_columns, n_wholes
        const int32_t *first
        const int32_t *end
        const int32_t *members
        const int32_t *codes
        const int32_t *wholes
        const uint8_t *divisible
        const double *cases
        bint near

    int blsm_find_partitions(
        const blsm_partition_search *, size_t, blsm_set_table *, blsm_monitor *
    )


cdef extern from "model/model.h" nogil:
    ctypedef int blsm_family
    ctypedef int blsm_hyperprior_kind

    ctypedef struct blsm_spans:
        int32_t n_spans
        const int32_t *base
        const int32_t *order
        const double *count

    ctypedef struct blsm_hyperprior:
        blsm_hyperprior_kind kind
        double shape
        const double *location
        const double *trend

    ctypedef struct blsm_partitions:
        int32_t count
        const int32_t *groups
        const int64_t *end

    ctypedef struct blsm_model:
        int32_t n_groups, n_leaves, n_classes, order
        const double *counts
        const int32_t *first
        const int32_t *end
        const int32_t *parent
        const int32_t *members
        blsm_partitions partitions, near_partitions
        const int32_t *span
        blsm_spans spans
        blsm_family family
        blsm_hyperprior hyperprior

    ctypedef struct blsm_point:
        double *values
        double *log_scales

    size_t blsm_free_classes(int32_t n_classes)
    size_t blsm_n_values(const blsm_model *)


cdef extern from "model/split.h" nogil:
    double blsm_split(blsm_family, double total, double matched, double rest, bitgen_t *)
    double blsm_cauchy_split_cdf(double x, double total, double matched, double rest)
    double blsm_cauchy_split_ppf(double q, double total, double matched, double rest)


cdef extern from "mcmc/kernels.h" nogil:
    ctypedef struct blsm_mcmc_kernels:
        pass

    const blsm_mcmc_kernels *blsm_mcmc_kernels_for(blsm_instruction_set)


cdef extern from "mcmc/chain.h" nogil:
    enum:
        BLSM_VALUE_ROWS
        BLSM_SUM_ROWS
        BLSM_ORDER_ROWS

    ctypedef struct blsm_stepping:
        pass

    ctypedef struct blsm_tuning:
        float *by_value
        float *sums
        double *by_order
        blsm_stepping *stepping

    ctypedef struct blsm_chain:
        blsm_point point
        int64_t iteration, warmup
        bint hybrid
        blsm_tuning tuning

    ctypedef struct blsm_segment:
        int64_t n_iterations
        double *scales
        double *log_likelihood
        const uint8_t *store
        float *values

    int blsm_chain_advance(const blsm_model *, const blsm_mcmc_kernels *, blsm_chain *,
                           const blsm_segment *, bitgen_t *, blsm_monitor *)


cdef extern from "mcmc/predict.h" nogil:
    ctypedef struct blsm_matches:
        int32_t n_rows
        const int64_t *first_whole
        const int64_t *first_part
        const int32_t *whole
        const int32_t *part
        const int32_t *matched
        const int32_t *rest
        const int32_t *unseen
        blsm_spans spans

    ctypedef struct blsm_draws:
        blsm_family family
        int32_t n_classes, order
        int64_t n_draws
        const float **values
        const double *scales

    ctypedef struct blsm_noise:
        int32_t n_repeats
        const double *variates
        const double *tries
        int64_t n_tries, stride

    int blsm_predict(const blsm_draws *, const blsm_matches *, const blsm_noise *,
                     const blsm_mcmc_kernels *, bint each_draw, double *out, blsm_monitor *)
