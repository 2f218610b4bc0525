/* The position's keys at step t, from fine to coarse: min(t, 200), floor(3 log2 t), floor(log2 t),
 * and then the last symbol. The one setting is the longest training sequence, which bounds t. */
#include <math.h>

#include "nested/past.h"

#define LAST_SINGLE_STEP 200 /* later steps are only known roughly */

static void position_keys(const blsm_input *input, void *memory, const blsm_past *past, void *row)
{
    (void)memory;
    int32_t *keys = row, longest = input->integers[0];
    int32_t step = past->step < longest ? past->step : longest;
    int32_t thirds = step ? (int32_t)(3 * log2(step) + 1e-9) : 0;
    int32_t fine_to_coarse[] = {step < LAST_SINGLE_STEP ? step : LAST_SINGLE_STEP, thirds,
                                thirds / 3};
    for (int i = 0; i < 3; i++)
        keys[i] = step ? BLSM_FIRST_CODE + fine_to_coarse[i] : BLSM_UNSEEN;
    keys[3] = past->codes[past->length];
}

static const blsm_source position_source = {
    .name = "position", .looks_far = true, .at_case = position_keys};
