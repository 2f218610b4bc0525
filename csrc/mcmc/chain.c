#include "chain.h"

#include <float.h>

#include "mcmc/hybrid/sampler.h"
#include "slice_sampler.h"

int blsm_chain_advance(const blsm_model *model, const blsm_mcmc_kernels *kernels, blsm_chain *chain,
                       const blsm_segment *segment, bitgen_t *rng, blsm_monitor *monitor)
{
    blsm_arena arena = {0};
    blsm_slice_sampler slice;
    blsm_hybrid_sampler hybrid;
    if (chain->hybrid)
        blsm_hybrid_sampler_init(&hybrid, model, kernels, &chain->tuning, &arena);
    else
        blsm_slice_sampler_init(&slice, model, kernels, &arena);

    double *scales = segment->scales;
    float *stored = segment->values;
    for (int64_t i = 0; i < segment->n_iterations && !arena.failed && !monitor->stopped; i++) {
        segment->log_likelihood[i] =
            chain->hybrid ? blsm_hybrid_sampler_step(&hybrid, chain->point, chain->iteration,
                                                     chain->warmup, rng, monitor)
                          : blsm_slice_sampler_step(&slice, chain->point, rng, monitor);
        chain->iteration++;
        blsm_stopped_after(monitor, 4 * blsm_pass_cost(model));
        for (int32_t o = 0; o <= model->order; o++)
            *scales++ = exp(chain->point.log_scales[o]);
        for (size_t j = 0, n = segment->store[i] ? blsm_n_values(model) : 0; j < n; j++)
            *stored++ = (float)blsm_clamp(chain->point.values[j], -FLT_MAX, FLT_MAX);
    }
    return blsm_finish(&arena, monitor);
}
