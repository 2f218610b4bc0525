/* The history's keys: the last `width` symbols. The opening stands for any before the first. */
#include "nested/past.h"

static void history_keys(const blsm_input *input, void *memory, const blsm_past *past, void *row)
{
    (void)memory;
    int32_t *keys = row;
    for (int32_t i = 0, at = past->length - input->width + 1; i < input->width; i++, at++)
        keys[i] = past->codes[at > 0 ? at : 0];
}

static const blsm_source history_source = {.name = "history", .at_case = history_keys};
