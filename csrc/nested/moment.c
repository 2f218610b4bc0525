#include "moment.h"

static const float decays[BLSM_MEAN_WAITS] = {0.70710678f, 0.95760328f};

void blsm_advance(blsm_moment *moment, double wait, double clock, double unit)
{
    moment->clock = clock;
    moment->age += isnan(wait) ? 0 : wait;
    moment->age_size = (float)log1p(moment->age / unit);
    if (isnan(wait))
        return;
    float size = (float)log1p(wait / unit);
    for (int lag = BLSM_LAST_WAITS - 1; lag; lag--)
        moment->sizes[lag] = moment->sizes[lag - 1];
    moment->sizes[0] = size;
    for (int i = 0; i < BLSM_MEAN_WAITS; i++) {
        float old = moment->weights[i] ? moment->means[i] : size;
        moment->weights[i] = decays[i] * moment->weights[i] + 1;
        moment->means[i] = old + (size - old) / moment->weights[i];
    }
}

void blsm_trace_moments(const double *waits, const double *clocks, const int64_t *lengths,
                        size_t n_sequences, bool from_start, double unit, blsm_moment *moments)
{
    for (size_t sequence = 0, event = 0; sequence < n_sequences; sequence++) {
        blsm_moment moment = blsm_first_moment(from_start);
        for (size_t end = event + (size_t)lengths[sequence]; event < end; event++) {
            moments[event] = moment;
            blsm_advance(&moment, waits[event], clocks ? clocks[event] : NAN, unit);
        }
    }
}
