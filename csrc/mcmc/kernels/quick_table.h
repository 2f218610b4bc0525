/* One instruction set's passes in single precision. A source has only one precision. */
#define SINGLE
#include "mcmc/hybrid/passes.h"
#include "mcmc/kernels.h"

const blsm_passes NAMED(blsm_quick_passes) = {descend, ascend};
