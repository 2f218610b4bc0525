/* One instruction set's kernels of the nested model. */
#define SINGLE
#include "nested/passes.h"

#define KERNELS                                                                                    \
    {                                                                                              \
        .up = nested_up, .down = nested_down                                                       \
    }

const blsm_nested_kernels NAMED(blsm_nested_kernels) = KERNELS;
