#include "slice.h"

#define MAX_STEPS 50
/* By now the interval has shrunk to x itself, unless the density is NaN. */
#define MAX_SHRINKS 2000

double blsm_slice(blsm_log_density log_density, const void *context, double x, double step,
                  bitgen_t *rng)
{
    double level = log_density(x, context) - blsm_exponential(rng);
    double left = x - step * blsm_uniform(rng), right = left + step;
    int to_left = (int)(MAX_STEPS * blsm_uniform(rng)), to_right = MAX_STEPS - 1 - to_left;
    while (to_left-- > 0 && log_density(left, context) > level)
        left -= step;
    while (to_right-- > 0 && log_density(right, context) > level)
        right += step;

    for (int i = 0; i < MAX_SHRINKS; i++) {
        double proposal = left + (right - left) * blsm_uniform(rng);
        if (proposal == x || log_density(proposal, context) > level)
            return proposal;
        if (proposal < x)
            left = proposal;
        else
            right = proposal;
    }
    return x;
}
