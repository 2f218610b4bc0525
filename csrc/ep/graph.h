/* Expectation propagation (Minka, 2001) on the grouping tree: its state, and what is done to it.
 *
 * Under the Gaussian family a group's path sums are its parent's plus normal noise of variance V.
 * Each distinct (leaf, covariates, response) is a *site*, whose likelihood is replaced by a
 * Gaussian. Belief propagation then gives the posterior in a pass up and a pass down, and each
 * Gaussian is refitted to its *cavity*: the posterior without one of its cases. docs/internals.md has
 * the outline.
 *
 * A *node* is an inner group or a site. A leaf with a single site is that site, and the sites of
 * other leaves hang from them with V = 0. Nodes are laid out in blocks, one in each vector lane,
 * parents first (see layout.h). Block 0 holds a parent for the root and for the empty slots, which
 * is known to be at 0. Everything is in single precision. */
#ifndef BLSM_EP_GRAPH_H
#define BLSM_EP_GRAPH_H

#include "runtime.h"

/* The rows that a block has for each class. A message is the Gaussian that a node's cases put on
 * its path sums (see gaussians.h), with its slope taken at the parent's mean. A site's is that of
 * one case. */
enum { BLSM_EP_PRECISION, BLSM_EP_SLOPE, BLSM_EP_MESSAGE_ROWS };
/* Going up, the last two sum the children's slopes and diagonals. Going down, they become the
 * change in the mean and the diagonal of the posterior's precision. */
enum { BLSM_EP_MEAN, BLSM_EP_MOVED, BLSM_EP_DIAGONAL, BLSM_EP_BELIEF_ROWS };

/* What covariates add to a site's logits: its mean and variance. A site's message stays a function
 * of the path sums alone. Its *pull* is the slope of all its copies at the posterior's mean. */
enum { BLSM_EP_OFFSET, BLSM_EP_OFFSET_VARIANCE, BLSM_EP_PULL, BLSM_EP_OFFSET_ROWS };

enum { BLSM_HAZARD_TERMS = 8, BLSM_SPREAD_TERMS = 8, BLSM_NODES = 5, BLSM_SKEW_TERMS = 6 };

/* Polynomials, lowest power first, for the integrals of hazard.h and tilt.h. */
typedef struct {
    float z_low, z_high, skew_low, skew_high; /* where they hold */
    float hazard[BLSM_HAZARD_TERMS][BLSM_SPREAD_TERMS];
    float nodes[BLSM_NODES][BLSM_SKEW_TERMS], log_weights[BLSM_NODES][BLSM_SKEW_TERMS];
} blsm_ep_tables;

typedef struct {
    size_t n_classes, n_inner, n_blocks; /* the inner groups' blocks come before the sites' */
    const blsm_ep_tables *tables;
    /* By slot, which is block x lane. */
    const int32_t *parent; /* a slot */
    const int32_t *span;   /* where its V is in `variances`; entry 0 is 0 */
    const int32_t *group;  /* or -1 */
    const float *variances;
    float *gradient, *curvature; /* of the log evidence, by V */
    float *messages;             /* blocks x classes x rows x lanes */
    float *beliefs;              /* likewise, for the inner blocks */
    float *offsets;              /* likewise, for the sites' blocks; or NULL */
    /* By slot, counted from the first site's. */
    const int32_t *response;
    const float *weight;
    float *shift;          /* where the last integral over the shift had its mode */
    float *log_z, *change; /* the leave-one-out log predictive, and its last change */
    const uint8_t *absent; /* by class: whether no case has it */
} blsm_ep_graph;

typedef enum {
    BLSM_EP_UPDATE,  /* move the means, and refit the sites */
    BLSM_EP_FOLLOW,  /* with offsets: only move the means, and work out the pulls */
    BLSM_EP_REFRESH, /* only work out the variances, as prediction needs */
    BLSM_EP_SCORE    /* for blsm_ep_score alone, since it puts the scores in `gradient` */
} blsm_ep_task;

typedef struct {
    blsm_ep_task task;
    float damping;  /* UPDATE: the share of its step that a site takes */
    float quantile; /* SCORE: an interval's half width, in standard deviations */
} blsm_ep_descent;

/* New histories, each by the last node that it enters. The variances are those of that node's
 * patterns that it matches and does not, and of its patterns that training lacks. */
typedef struct {
    size_t n_rows;
    const int32_t *slot;
    const float *matched, *rest, *unseen;
    const float *offsets; /* rows x classes x (mean, variance), or NULL */
} blsm_ep_rows;

/* What draws of the rows' probabilities need, for intervals from the normal score -z to z. */
typedef struct {
    size_t n_draws;                       /* a multiple of the lanes */
    const float *matched, *rest, *unseen; /* rows x draws */
    const float *normals;                 /* (classes + 1) x draws */
    const uint8_t *seen;                  /* inner slots x classes: whether a case of it is there */
    float z;
} blsm_ep_spread;

/* One block's turn in a draw of the whole tree. Path sums are blocks x classes x lanes. */
typedef struct {
    uint64_t key; /* with a group's number, settles its random numbers */
    float noise;  /* 1, or 0 for the mean */
    const float *variances;
    const int32_t *span;   /* by lane: an entry of `variances` */
    const float *sums;     /* of the blocks drawn so far */
    const int32_t *parent; /* by lane: a slot of `sums` */
    float *own_sums, *values;
} blsm_ep_turn;

#endif
