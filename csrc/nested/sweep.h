/* A shard's two visits in a sweep, and all that crosses its boundary.
 *
 * After blsm_forest_up, its messages go to the trunk. The trunk's beliefs come back to
 * blsm_forest_down, and then its share of the evidence goes to whoever learns the scales. */
#ifndef BLSM_NESTED_SWEEP_H
#define BLSM_NESTED_SWEEP_H

#include "kernels.h"

/* The bytes of `scratch` that a visit needs. */
size_t blsm_scratch_size(const blsm_forest *forest);

/* Gives each site the message of a logit near 0. */
void blsm_start_messages(blsm_forest *forest);

void blsm_forest_up(blsm_forest *forest, const blsm_scales *scales,
                    const blsm_nested_kernels *kernels, void *scratch);

/* `from_below` is the row of the trunk's node above the shard. */
void blsm_add_messages(const blsm_forest *forest, double *from_below);

/* `above` is that node's beliefs. */
void blsm_forest_down(blsm_forest *forest, const blsm_scales *scales, const blsm_pair *above,
                      const blsm_down_pass *pass, const blsm_nested_kernels *kernels,
                      void *scratch);

void blsm_add_evidence(const blsm_forest *forest, int32_t order, const blsm_evidence *evidence);

#endif
