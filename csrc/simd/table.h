/* Builds one set of kernels, or with SINGLE defined those in single precision. The includer
 * defines VECTOR_BYTES, NAMED, KERNELS_NAME and TARGET, and may define NATIVE to name the
 * processor's own max, min and sqrt. */
#include "passes.h"

#ifdef SINGLE
#include "ep/passes.h"
#include "ep/predict.h"

const blsm_ep_kernels NAMED(ep) = {LANES, ep_up, ep_down, ep_predict, ep_predict_draws, ep_draw};
const blsm_passes NAMED(quick_passes) = {descend, ascend};
#else
#include "arrays.h"
#include "enter.h"

extern const blsm_ep_kernels NAMED(ep);
extern const blsm_passes NAMED(quick_passes);
static const blsm_passes precise_passes = {descend, ascend};

const blsm_kernels NAMED(kernels) = {
    .name = KERNELS_NAME,
    .lanes = BLOCK_LANES,
    .exp = exp_array,
    .normal = normal_array,
    .cauchy = cauchy_array,
    .exponential = exponential_array,
    .add_softmax = add_softmax,
    .enter = enter,
    .quick = &NAMED(quick_passes),
    .precise = &precise_passes,
    .ep = &NAMED(ep),
};
#endif
