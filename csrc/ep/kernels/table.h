/* One instruction set's kernels of the deterministic fit. */
#define SINGLE
#include "ep/kernels.h"
#include "ep/passes.h"
#include "ep/predict.h"

const blsm_ep_kernels NAMED(blsm_ep_kernels) = {
    .lanes = LANES,
    .up = ep_up,
    .down = ep_down,
    .predict = ep_predict,
    .predict_draws = ep_predict_draws,
    .draw = ep_draw,
};
