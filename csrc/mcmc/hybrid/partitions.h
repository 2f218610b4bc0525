/* Finds the partitions (see model/model.h) among groups that fix some unordered columns. */
#ifndef BLSM_PARTITIONS_H
#define BLSM_PARTITIONS_H

#include "groups/set_table.h"

typedef struct {
    int32_t n_groups, n_leaves, n_columns, n_wholes;
    const int32_t *first, *end, *members; /* each group's leaves, in increasing order */
    const int32_t *codes;                 /* columns x leaves, not negative */
    const int32_t *wholes;                /* the groups to partition, most important first */
    const uint8_t *divisible;             /* by group: whether it is worth trying each column */
    const double *cases;                  /* by leaf */
    bool near;                            /* whether to find the near partitions instead */
} blsm_partition_search;

/* Fills `found`, which starts as {0}, with a set {whole, parts...} for each column that divides a
 * whole into groups, and for each whole that has the same leaves as an earlier group. Stops once
 * they hold `max_items` entries. */
int blsm_find_partitions(const blsm_partition_search *search, size_t max_items,
                         blsm_set_table *found, blsm_monitor *monitor);

#endif
