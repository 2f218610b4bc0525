/* What one case does to its cavity: the derivatives of its log predictive, log Z, by the means.
 *
 * By hazard.h, Z is the integral of H_y' exp(-sum H) over the shift c. With v = 0 that is the
 * density of the log of a gamma variable of shape 1, and with large v it is nearly normal: a gamma
 * variable of large shape. So the rule is Gauss-Laguerre's, for the shape that has the integrand's
 * skew at its mode. It is exact at v = 0, where the scales' gradient is most delicate. */
#ifndef BLSM_EP_TILT_H
#define BLSM_EP_TILT_H

#include "hazard.h"

#define MAX_MODE_STEPS 40
#define CLOSE_TO_MODE 0.5f /* standard deviations */

typedef struct {
    vector mode, sd, skew;
} shift_shape;

/* At the mode, the total rate equals the slope of log H_y'. Newton's method on the logarithms of
 * the two is exact where they are exponentials. Each lane stops by itself. */
INLINE shift_shape find_mode(const hazard_curve *curves, size_t n_classes, integers response,
                             vector start, hazard *room)
{
    shift_shape shape = {start, splat(1), splat(1)};
    bits found = {0};
    for (int i = 0; i < MAX_MODE_STEPS && !all_lanes(found); i++) {
        vector rate = {0}, rise = {0};
        hazard own = {{0}, {0}, {0}};
        all_hazards(curves, n_classes, shape.mode, room);
        for (size_t k = 0; k < n_classes; k++) {
            hazard now = room[k];
            bits is_response = (bits)(response == (int32_t)k);
            rate += now.rate;
            rise += now.rise;
            own.total += only(is_response, now.total);
            own.rate += only(is_response, now.rate);
            own.rise += only(is_response, now.rise);
        }
        /* The curvature of log H_y stands in for that of log H_y', which is near it. */
        vector pull = own.rise / own.rate, log_slope = own.rate / own.total;
        vector bend = vmax(log_slope * (log_slope - pull), splat(0)), growth = rise / rate;
        vector step = vlog(pull / rate) / (growth + bend / pull);
        rise = growth * vmax(pull - bend * step, 0.1f * pull);
        vector variance = 1 / (rise + bend), sd = vsqrt(variance), share = rise * variance;
        /* Exponential hazards would give the skew growth * sd * share. These bend towards straight
         * lines as `growth` falls from 1, which takes some of it away. The factors are those
         * that leave least bias in the scales' gradient, for 2 to 200 equal classes. */
        vector skew = growth * sd * share * (1 - (2.1f - 1.8f * growth) * (1 - share));
        shape.mode = choose(found, shape.mode, shape.mode + step);
        shape.sd = choose(found, shape.sd, sd);
        shape.skew = choose(found, shape.skew, skew);
        found |= (bits)(vabs(step) < CLOSE_TO_MODE * sd);
    }
    return shape;
}

/* Returns log Z, and sets its slopes and the g whose J(g) is its curvature. `shift` holds a guess
 * at the mode, and gets the mode. `room` takes 2 * BLSM_NODES vectors a class.
 *
 * Given c, another class has the slope -H' and the curvature H'', which are averaged over c. With T
 * the sum of their H' and G that of their g, the response has the slope E T. Its curvature is the
 * covariance of T with minus its own slope given c, and equals G - var T. */
INLINE vector tilt(const blsm_ep_tables *tables, const hazard_curve *curves, size_t n_classes,
                   integers response, vector *shift, vector *slopes, vector *g, vector *room)
{
    shift_shape shape = find_mode(curves, n_classes, response, *shift, (hazard *)room);
    vector skew = vclamp(shape.skew, tables->skew_low, tables->skew_high) - 1;
    vector c[BLSM_NODES], totals[BLSM_NODES], other_rates[BLSM_NODES], weights[BLSM_NODES];
    vector own_rates[BLSM_NODES], own_slopes[BLSM_NODES];
    *shift = shape.mode;
    for (int j = 0; j < BLSM_NODES; j++) {
        c[j] = shape.mode + shape.sd * polynomial(tables->nodes[j], BLSM_SKEW_TERMS, skew);
        totals[j] = other_rates[j] = own_rates[j] = own_slopes[j] = splat(0);
    }
    for (size_t k = 0; k < n_classes; k++) {
        bits is_response = (bits)(response == (int32_t)k);
        vector *rates = room + k * 2 * BLSM_NODES, *rises = rates + BLSM_NODES;
        hazard at_nodes[BLSM_NODES];
        hazards_at(curves + k, 0, c, 1, BLSM_NODES, at_nodes);
        for (int j = 0; j < BLSM_NODES; j++) {
            hazard now = at_nodes[j];
            totals[j] += now.total;
            other_rates[j] += rates[j] = only(~is_response, now.rate);
            rises[j] = only(~is_response, now.rise);
            own_rates[j] += only(is_response, now.rate);
            own_slopes[j] += only(is_response, now.rise);
        }
    }
    vector z = {0}, mean_rate = {0}, covariance = {0}, variance = {0}, g_total = {0};
    for (int j = 0; j < BLSM_NODES; j++) {
        vector log_weight = polynomial(tables->log_weights[j], BLSM_SKEW_TERMS, skew);
        z += weights[j] = own_rates[j] * vexp(log_weight - (totals[j] - totals[0]));
        own_slopes[j] = own_slopes[j] / own_rates[j] - own_rates[j];
    }
    vector inverse = 1 / z;
    for (int j = 0; j < BLSM_NODES; j++)
        mean_rate += (weights[j] *= inverse) * other_rates[j];
    inverse = 1 / mean_rate; /* in these units, the squares cannot underflow */
    for (int j = 0; j < BLSM_NODES; j++) {
        vector deviation = other_rates[j] * inverse - 1;
        covariance -= weights[j] * deviation * (own_slopes[j] - own_slopes[BLSM_NODES / 2]);
        variance += weights[j] * deviation * deviation;
    }
    for (size_t k = 0; k < n_classes; k++) {
        const vector *rates = room + k * 2 * BLSM_NODES, *rises = rates + BLSM_NODES;
        vector slope = {0}, curvature = {0};
        for (int j = 0; j < BLSM_NODES; j++) {
            slope -= weights[j] * rates[j];
            curvature += weights[j] * rises[j];
        }
        slopes[k] = slope;
        g_total += g[k] = curvature;
    }
    vector own_g = g_total * inverse * covariance / vmax(variance, splat(1e-6f));
    for (size_t k = 0; k < n_classes; k++) {
        bits is_response = (bits)(response == (int32_t)k);
        slopes[k] += only(is_response, mean_rate);
        g[k] += only(is_response, own_g);
    }
    return vlog(z * shape.sd) - totals[0];
}

#endif
