/* Builds one set of kernels. Its includer defines LANES, KERNELS, KERNELS_NAME and TARGET, and
 * may define NATIVE to name the processor's own max, min and sqrt. */
#include "arrays.h"
#include "passes.h"
#include "softmax.h"

const blsm_kernels KERNELS = {
    .name = KERNELS_NAME,
    .lanes = LANES,
    .exp = exp_array,
    .normal = normal_array,
    .cauchy = cauchy_array,
    .exponential = exponential_array,
    .add_softmax = add_softmax,
    .enter = enter,
    .descend = descend,
    .ascend = ascend,
};
