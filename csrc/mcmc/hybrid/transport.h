/* Coordinates in which the posterior of the groups' values is close to a standard normal,
 * whatever the scales are. The Hamiltonian move runs in them.
 *
 * Let x be a group's path sums (its values plus its ancestors') and y its parent's. Warm-up sums
 * up the data under the group as a Gaussian pseudo-likelihood,
 *
 *     exp sum_k [ b_k (x_k - c) - h_k (x_k - c)^2 / 2 ],
 *
 * with *precisions* h and *pulls* b. The shift c is free, because a softmax ignores it. With prior
 * variances V_k, put w_k = 1 / (1 + V_k h_k), e_k = b_k - h_k y_k, A = sum h_k w_k and
 * B = sum w_k e_k. Then
 *
 *     c = -B / A + z_c / sqrt(A),    value_k = V_k w_k (e_k + h_k c) + sqrt(V_k w_k) z_k
 *
 * would make every z standard normal if the pseudo-likelihood were the real one. A value with
 * little data is thus non-centred, and one with much data keeps its path sum as the scales and
 * its ancestors move. The real density and the Jacobian are used, so h and b affect only speed.
 * c is an auxiliary variable, normal given x; with two classes it is 0.
 *
 * A Cauchy value is normal given its mixing factor. But where the data cannot bound it, or is
 * scant, it is *loose*: value = width * sinh(sinh_factor * z), which crosses the heavy tails
 * quickly. A loose value has h = b = 0. Its h marks it, and its sinh factor is stored in b's place.
 *
 * Groups are laid out in blocks, one in each vector lane: level by level, with the leaves last.
 * A pass then reads memory in order, and finds parents and children close by. Groups that form no
 * tree are all inner groups without a parent.
 *
 * On centring, non-centring and what lies between, see Papaspiliopoulos, Roberts and Skold (2007),
 * "A general framework for the parametrization of hierarchical models". On sampling through a
 * fitted triangular map to a standard normal, see Parno and Marzouk (2018), "Transport map
 * accelerated Markov chain Monte Carlo". */
#ifndef BLSM_TRANSPORT_H
#define BLSM_TRANSPORT_H

#include "model/model.h"

/* What a pass keeps of each class of a block, and of the block as a whole: a vector each. */
enum { BLSM_PATH_SUM, BLSM_SLOPE, BLSM_VALUE, BLSM_STRETCH, BLSM_CELL_SIZE };
enum { BLSM_SUMMARY_SIZE = 5 };

typedef struct {
    const blsm_model *model;
    size_t lanes, n_free;
    size_t n_rows; /* coordinates of a group: its free classes, and c if it has one */
    size_t n_blocks,
        n_inner; /* block 0 is an empty parent for the roots; then inner; then leaves */
    /* By slot (block x lane). A slot that only fills its block has group -1 and span 0. */
    int32_t *group, *span;
    size_t *parent;             /* where the parent's first path sum is in `cells` */
    uint8_t *has_tight;         /* by block */
    float *pseudo;              /* blocks x free classes x (h, b or sinh factor) x lanes */
    double *counts;             /* leaf blocks x (free classes, then the total) x lanes */
    float *quick_counts;        /* the same, in single precision */
    float *mixing;              /* Cauchy: blocks x free classes x lanes, the square roots */
    float *position, *momentum; /* blocks x rows x lanes */
    /* Room for a pass in either precision. */
    void *cells, *summaries; /* for the inner blocks, and one more that the leaves share */
    void *weights;           /* free classes x lanes */
    double *widths, *slopes; /* by span: input, and the derivative by log width^2 */
} blsm_transport;

/* What a pass does once it knows the force: kick the momentum, then drift. */
typedef struct {
    /* momentum += kick * force + spring * position; position += drift * momentum. These are
     * shears, which keep volume however their factors are rounded. blsm_hamiltonian_move
     * derives the spring. */
    float kick, spring, drift;
    bool measure;         /* whether to work out the log density */
    double *values;       /* if not NULL, gets the groups' values */
    const double *slopes; /* where there is no tree: the log-likelihood's, by the values */
    double log_density, log_likelihood; /* added to */
} blsm_pass;

void blsm_transport_init(blsm_transport *self, const blsm_model *model, size_t lanes,
                         blsm_arena *arena);

/* Takes h, and b or the sinh factors, each groups x free classes. */
void blsm_transport_tune(blsm_transport *self, const float *precision, const float *pull_or_factor);

/* Takes the Cauchy values' mixing factors, groups x free classes. */
void blsm_transport_mix(blsm_transport *self, const double *mixing);

/* Where a slot's entry is, in an array of blocks x `n_rows` x lanes. */
static inline size_t blsm_slot_index(const blsm_transport *self, size_t slot, size_t n_rows,
                                     size_t row)
{
    size_t lane = slot & (self->lanes - 1);
    return (slot - lane) * n_rows + row * self->lanes + lane;
}

#endif
