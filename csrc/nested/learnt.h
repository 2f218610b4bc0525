/* What the history has learnt since it was frozen, by assumed-density filtering (Opper, 1998).
 *
 * At each fork, a pattern holds the sum of its children's messages. A new choice changes only those
 * on its own history's way. The changed ones are kept in hash tables, over the frozen arrays:
 *
 *     (pattern, fork): that sum, if the case shared the pattern with any earlier case;
 *     pattern:         if the frozen tree lacks it, the case that *made* it, and the *rest* of that
 *                      case's variance below it;
 *     (case, fork):    the case's own message, if it made any pattern.
 *
 * So a pattern that one case has to itself takes no entry for each fork. A fork is named by its
 * middle, which stays when new symbols join the tree. */
#ifndef BLSM_NESTED_LEARNT_H
#define BLSM_NESTED_LEARNT_H

#include "lookup.h"
#include "table.h"

typedef struct {
    /* The recent table hides the settled one, and only it is written to. It is NULL if the model
     * has not learnt on. */
    const blsm_table *settled;
    blsm_table *recent;
    uint64_t salt;         /* by which several models share the tables */
    const int32_t *fitted; /* by fork: its number in the frozen terms, or -1 if it was not fitted */
} blsm_learnt;

/* One of a history's patterns. */
typedef struct {
    uint64_t hash;
    double variance; /* of its own coefficient, before the fork's factor */
    double total;    /* and of all the shorter ones' but the intercept */
    int32_t node;    /* in the trunk */
    uint32_t maker;
    float rest;
    blsm_pair message; /* at the fork that was last asked for */
} blsm_trail_step;

/* The way that a history takes among the frozen and the learnt patterns. */
typedef struct {
    blsm_trail_step *steps; /* by order */
    int32_t n_known;        /* symbols, before any that matches nothing */
    int32_t n_shared;       /* with the nearest earlier case */
} blsm_trail;

typedef struct {
    double h, s; /* the precision and the slope */
} blsm_message;

/* All that makes the history's logits for one case. */
typedef struct {
    const blsm_learnt *learnt;
    const blsm_frozen_tree *tree;
    const blsm_path *path;
    blsm_trail *trail;
} blsm_history;

/* After blsm_find_path, with the same keys. */
void blsm_find_trail(blsm_history history, const int32_t *keys);

/* Asks memory for what a fork will need. */
void blsm_expect_fork(blsm_history history, int32_t middle);

/* Whether any learnt case reached the fork. */
bool blsm_has_learnt(blsm_history history, int32_t middle);

/* The history's logit. This leaves the fork's messages in the trail. */
blsm_logit blsm_learnt_logit(blsm_history history, int32_t fork, int32_t middle);

/* The variance that a fork which was not fitted gives the logit before any case. */
double blsm_unfitted_variance(blsm_history history, int32_t fork);

/* Learning a case: it is opened with room for so many forks, which returns false if memory ran out.
 * Each of those then gets the case's message, just after its logit was asked for. The trail is then
 * out of date. */
bool blsm_open_case(blsm_history history, size_t n_forks);
void blsm_add_message(blsm_history history, int32_t fork, int32_t middle, blsm_message message);

#endif
