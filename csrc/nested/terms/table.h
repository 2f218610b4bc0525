/* The sources of the terms' rows, which are compiled with each instruction set's kernels. */
#include "history.h"
#include "position.h"
#include "recent.h"
#include "repeats.h"
#include "time.h"

static const blsm_source *const sources[] = {
    &history_source,   &position_source,     &recent_source, &repeats_source,
    &time_keys_source, &time_columns_source, NULL,
};
