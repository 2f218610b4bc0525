#include "learnt.h"

#include "strata.h"

/* A fork that was not fitted knows nothing of the frozen cases, so its prior is kept narrow. They
 * all went left at the first, so a burst of new symbols says little of how common those are. */
#define UNFITTED_INTERCEPT(fork) ((fork) ? 1.0 : 0.1)
#define UNFITTED_PATTERNS 3.0

static uint64_t key_of(uint64_t hash, int32_t middle)
{
    return (hash + (uint64_t)middle * 0x9e3779b97f4a7c15u) | 1;
}

static uint64_t hash_of_case(const blsm_learnt *learnt, uint32_t number)
{
    return blsm_mix(~learnt->salt - ((uint64_t)number << 8));
}

static const blsm_slot *find(const blsm_learnt *learnt, uint64_t key)
{
    const blsm_slot *slot = blsm_table_find(learnt->recent, key);
    return slot ? slot : blsm_table_find(learnt->settled, key);
}

static void expect(const blsm_learnt *learnt, uint64_t key)
{
    if (learnt->recent->n_used)
        __builtin_prefetch(blsm_table_home(learnt->recent, key));
    if (learnt->settled->n_used)
        __builtin_prefetch(blsm_table_home(learnt->settled, key));
}

void blsm_find_trail(blsm_history self, const int32_t *keys)
{
    const blsm_scales *scales = &self.tree->scales;
    blsm_trail_step *steps = self.trail->steps;
    int32_t order = scales->order, n_frozen = self.path->n_shared, o = 0;
    steps[0] =
        (blsm_trail_step){.hash = blsm_mix(self.learnt->salt + 1), .variance = scales->by_order[0]};
    for (const int32_t *at = keys + order - 1; o < order && *at >= 0; o++) {
        steps[o + 1].hash = blsm_mix(steps[o].hash + (uint64_t)blsm_step_back(&at) + 1);
        steps[o + 1].total = blsm_variance_up_to(&self.path->variances, scales, o + 1);
        steps[o + 1].variance = steps[o + 1].total - steps[o].total;
        if (o >= n_frozen)
            expect(self.learnt, key_of(steps[o + 1].hash, 0));
    }
    self.trail->n_known = o;
    for (int32_t node = self.path->destination.node, i = self.path->destination.order; i >= 0; i--)
        steps[i].node = node, node = self.tree->trunk.parent[node];
    const blsm_slot *slot;
    for (o = n_frozen;
         o < self.trail->n_known && (slot = find(self.learnt, key_of(steps[o + 1].hash, 0)));)
        steps[++o].maker = slot->maker, steps[o].rest = slot->rest;
    self.trail->n_shared = o;
}

void blsm_expect_fork(blsm_history self, int32_t middle)
{
    for (int32_t o = 0; o <= self.trail->n_shared; o++)
        expect(self.learnt, key_of(self.trail->steps[o].hash, middle));
    expect(self.learnt,
           key_of(hash_of_case(self.learnt, self.learnt->recent->n_cases + 1), middle));
}

bool blsm_has_learnt(blsm_history self, int32_t middle)
{
    return find(self.learnt, key_of(self.trail->steps[0].hash, middle));
}

static double total_variance(blsm_history self)
{
    return blsm_variance_up_to(&self.path->variances, &self.tree->scales, self.tree->scales.order);
}

static double factor_of(blsm_history self, int32_t fork)
{
    int32_t fitted = self.learnt->fitted[fork];
    return fitted >= 0 ? self.tree->scales.by_fork[fitted]
                       : blsm_min(UNFITTED_PATTERNS / total_variance(self), 1);
}

static double variance_at(blsm_history self, int32_t fork, int32_t order, double factor)
{
    if (order)
        return self.trail->steps[order].variance * factor;
    return self.learnt->fitted[fork] >= 0 ? self.trail->steps[0].variance
                                          : UNFITTED_INTERCEPT(fork);
}

double blsm_unfitted_variance(blsm_history self, int32_t fork)
{
    return UNFITTED_INTERCEPT(fork) + blsm_min(UNFITTED_PATTERNS, total_variance(self));
}

/* A message, after an edge of this variance. */
static blsm_pair passed(blsm_pair message, double variance)
{
    return message * (1 / (1 + (float)variance * message[0]));
}

/* From order `o` on. Returns the first order that has none. */
static int32_t gather_frozen(blsm_history self, int32_t o, int32_t fitted, double factor)
{
    blsm_trail_step *steps = self.trail->steps;
    const blsm_path *path = self.path;
    for (; o <= path->destination.order; o++)
        steps[o].message =
            self.tree
                ->from_below[(size_t)steps[o].node * self.tree->trunk.n_forks + (size_t)fitted];
    int32_t top = path->destination.order;
    for (blsm_edge *edge = path->first; edge < path->end; top = edge++->order) {
        if (edge->order < o)
            continue;
        const blsm_pair *below = blsm_message_of(edge, fitted);
        if (!below)
            break;
        for (; o <= edge->order && o <= path->n_shared; o++) {
            double rest = blsm_max(edge->whole - (steps[o].total - steps[top].total), 0);
            steps[o].message = passed(*below, rest * factor);
        }
    }
    return o;
}

/* A learnt case has an entry at each of its shared patterns, so once a pattern has none, only the
 * frozen cases or its maker can have reached the fork. Returns the first order with no message. */
static int32_t gather(blsm_history self, int32_t fork, int32_t middle, double factor)
{
    blsm_trail_step *steps = self.trail->steps;
    int32_t o = 0, n_shared = self.trail->n_shared, fitted = self.learnt->fitted[fork];
    const blsm_slot *slot;
    for (; o <= n_shared && (slot = find(self.learnt, key_of(steps[o].hash, middle))); o++)
        steps[o].message = slot->message;
    if (o <= self.path->n_shared) {
        o = fitted < 0 ? o : gather_frozen(self, o, fitted, factor);
    } else if (o <= n_shared) {
        uint32_t maker = steps[o].maker;
        slot = find(self.learnt, key_of(hash_of_case(self.learnt, maker), middle));
        for (; slot && o <= n_shared && steps[o].maker == maker; o++)
            steps[o].message = passed(slot->message, steps[o].rest * factor);
    }
    for (int32_t empty = o; empty <= n_shared; empty++)
        steps[empty].message = (blsm_pair){0, 0};
    return o;
}

/* As in lookup.c, with a whole edge for each pattern. */
blsm_logit blsm_learnt_logit(blsm_history self, int32_t fork, int32_t middle)
{
    const blsm_trail_step *steps = self.trail->steps;
    double factor = factor_of(self, fork), mean = 0, variance = 0;
    int32_t n = gather(self, fork, middle, factor);
    n += !n; /* the intercept's variance counts even so */
    for (int32_t o = 0; o < n; o++) {
        double h = steps[o].message[0], s = steps[o].message[1];
        double own = variance_at(self, fork, o, factor), kept = 1 / (1 + own * h);
        mean += own * kept * (s - h * mean);
        variance = kept * (own + kept * variance);
    }
    return (blsm_logit){mean, variance + (total_variance(self) - steps[n - 1].total) * factor};
}

bool blsm_open_case(blsm_history self, size_t n_forks)
{
    blsm_table *table = self.learnt->recent;
    const blsm_trail *trail = self.trail;
    if (!blsm_table_reserve(table,
                            ((size_t)trail->n_shared + 2) * n_forks + (size_t)trail->n_known))
        return false;
    uint32_t maker = ++table->n_cases;
    double total = total_variance(self);
    for (int32_t o = trail->n_shared + 1; o <= trail->n_known; o++) {
        float rest = (float)(total - trail->steps[o].total);
        blsm_table_put(table,
                       (blsm_slot){key_of(trail->steps[o].hash, 0), .maker = maker, .rest = rest});
    }
    return true;
}

void blsm_add_message(blsm_history self, int32_t fork, int32_t middle, blsm_message message)
{
    double h = message.h, s = message.s;
    blsm_table *table = self.learnt->recent;
    const blsm_trail_step *steps = self.trail->steps;
    int32_t o = self.trail->n_shared;
    if (o < self.trail->n_known) {
        uint64_t key = key_of(hash_of_case(self.learnt, table->n_cases), middle);
        blsm_table_put(table, (blsm_slot){key, .message = {(float)h, (float)s}});
    }
    double factor = factor_of(self, fork);
    double kept = 1 / (1 + (total_variance(self) - steps[o].total) * factor * h);
    for (h *= kept, s *= kept; o >= 0; o--) { /* each pattern passes on the change in its message */
        double old_h = steps[o].message[0], old_s = steps[o].message[1];
        blsm_pair sum = {(float)(old_h + h), (float)(old_s + s)};
        blsm_table_put(table, (blsm_slot){key_of(steps[o].hash, middle), .message = sum});
        double own = variance_at(self, fork, o, factor);
        double before = 1 / (1 + own * old_h), after = 1 / (1 + own * (old_h + h));
        s = after * (s - own * h * before * old_s);
        h *= before * after;
    }
}
