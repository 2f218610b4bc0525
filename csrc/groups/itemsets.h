/* Groups the patterns of unordered columns. A pattern fixes the values of some columns.
 *
 * A walk decides for each column in turn whether a pattern fixes it, and narrows the set of
 * matching rows as it goes. A column on which all those rows agree changes nothing, so both choices
 * are followed at once and only counted. Sets of one row thus cost no search at any order. */
#ifndef BLSM_ITEMSETS_H
#define BLSM_ITEMSETS_H

#include "set_table.h"

/* The distinct training rows. */
typedef struct {
    const int32_t *codes; /* columns x rows, not negative */
    const double *sizes;  /* the total weight of the cases that each row stands for */
    int32_t n_rows, n_columns, order, min_cases;
    bool compress;
} blsm_rows;

/* Fills `groups`, which starts as {0}. Set g is group g's rows, and its tally the group's patterns
 * of each order. The first group has every row. Without compression the sets are the patterns
 * themselves, as column, code, column, code..., and `members` holds their rows.
 * Gives BLSM_TOO_LARGE once the groups or their members pass the limits, or the walk has taken
 * many times the work that listing `max_members` would. */
int blsm_itemsets_build(const blsm_rows *rows, int32_t max_groups, int32_t max_members,
                        blsm_set_table *groups, blsm_set_table *members, blsm_monitor *monitor);

/* Fills `found`, which starts as {0}, with a set {row, group} for each group that a row of `cases`
 * (rows x columns) meets, and a tally of the patterns that it matches. Its patterns that training
 * lacks are under group -1, and those under `min_cases` nowhere. */
int blsm_itemsets_match(const blsm_rows *rows, const blsm_set_table *groups, const int32_t *cases,
                        int32_t n_cases, blsm_set_table *found, blsm_monitor *monitor);

#endif
