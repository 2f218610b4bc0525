/* One instruction set's kernels of the samplers. */
#include "arrays.h"
#include "mcmc/hybrid/enter.h"
#include "mcmc/hybrid/passes.h"
#include "mcmc/kernels.h"

extern const blsm_passes NAMED(blsm_quick_passes);
static const blsm_passes precise_passes = {descend, ascend};

const blsm_mcmc_kernels NAMED(blsm_mcmc_kernels) = {
    .lanes = BLOCK_LANES,
    .exp = exp_array,
    .normal = normal_array,
    .cauchy = cauchy_array,
    .exponential = exponential_array,
    .add_softmax = add_softmax,
    .enter = enter,
    .quick = &NAMED(blsm_quick_passes),
    .precise = &precise_passes,
};
