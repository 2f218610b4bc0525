/* A fork's symbols are ordered by the second singular vector of their neighbours' counts, scaled
 * as in correspondence analysis, and cut where the cases halve. Then, a few times over, each is
 * scored by which side's pooled counts explain its own better, and they are cut again. If that
 * does no better than chance, they are parted at random instead. */
#include "symbol_tree.h"

#include <math.h>
#include <string.h>

#include "sort.h"

#define POWER_STEPS 16
#define REFINEMENTS 5
#define DOUBT 4            /* counts, by which a neighbour is taken to favour neither side */
#define MOST_GAIN 4        /* nats, so that no one symbol decides */
#define GAIN_BY_CHANCE 0.8 /* nats a symbol */
#define COMMON 128         /* neighbours a symbol, of which each case has two */
#define FEWEST_JUDGED 64   /* symbols */

typedef struct {
    const blsm_neighbours *all;
    uint64_t seed;
    int32_t *symbol_at, *middle;
    blsm_monitor *monitor;
    /* The present fork's table, with only the columns that it uses. */
    int32_t n_rows, n_columns, *local_column, *used, *column;
    int64_t *start;
    float *count, *scaled, *by_column;
    double *row_total, *column_total, *on_right, *score;
    uint8_t *side;
    uint64_t *sorted, *spare;
} grower;

static void take_rows(grower *g, const int32_t *symbols)
{
    int64_t n = 0;
    g->n_columns = 0;
    for (int32_t row = 0; row < g->n_rows; row++) {
        g->start[row] = n;
        g->row_total[row] = 0.1;
        for (int64_t i = g->all->start[symbols[row]]; i < g->all->start[symbols[row] + 1]; i++) {
            int32_t *local = g->local_column + g->all->column[i];
            if (!*local) {
                g->column_total[g->n_columns] = 0;
                g->used[g->n_columns] = g->all->column[i];
                *local = ++g->n_columns;
            }
            g->column[n] = *local - 1;
            g->count[n] = g->all->count[i];
            g->row_total[row] += g->count[n];
            g->column_total[*local - 1] += g->count[n++];
        }
    }
    g->start[g->n_rows] = n;
    for (int32_t column = 0; column < g->n_columns; column++)
        g->local_column[g->used[column]] = 0;
}

static double sum(const double *values, int32_t n)
{
    double total = 0;
    for (int32_t i = 0; i < n; i++)
        total += values[i];
    return total;
}

/* Between -1 and 1. */
static double scramble(uint64_t x)
{
    for (int i = 0; i < 3; i++)
        x = (x ^ x >> 29) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    return (double)(x >> 11) * 0x1p-52 - 1;
}

/* The singular vector over the square roots of the rows' totals, which makes the first constant. */
static void score_by_singular_vector(grower *g, int32_t fork)
{
    double *score = g->score, total = sum(g->row_total, g->n_rows);
    double smoothing = 2 * sum(g->column_total, g->n_columns) / blsm_max(g->n_columns, 1);
    for (int32_t row = 0; row < g->n_rows; row++)
        score[row] = scramble(g->seed + ((uint64_t)fork << 32) + (uint64_t)row);
    for (int64_t i = 0; i < g->start[g->n_rows]; i++)
        g->scaled[i] = (float)(g->count[i] / (g->column_total[g->column[i]] + smoothing));
    for (int step = 0; step < POWER_STEPS; step++) {
        double mean = 0, largest = 1e-30;
        for (int32_t row = 0; row < g->n_rows; row++)
            mean += g->row_total[row] * score[row] / total;
        for (int32_t row = 0; row < g->n_rows; row++)
            largest = blsm_max(largest, fabs(score[row] - mean));
        memset(g->by_column, 0, (size_t)g->n_columns * sizeof(float));
        for (int32_t row = 0; row < g->n_rows; row++) {
            float value = (float)((score[row] - mean) / largest);
            for (int64_t i = g->start[row]; i < g->start[row + 1]; i++)
                g->by_column[g->column[i]] += g->scaled[i] * value;
        }
        for (int32_t row = 0; row < g->n_rows; row++) {
            float product = 0;
            for (int64_t i = g->start[row]; i < g->start[row + 1]; i++)
                product += g->count[i] * g->by_column[g->column[i]];
            score[row] = product / g->row_total[row];
        }
    }
}

/* Fills `on_right`, and returns its share of the counts. */
static double count_on_right(grower *g)
{
    memset(g->on_right, 0, (size_t)g->n_columns * sizeof(double));
    for (int32_t row = 0; row < g->n_rows; row++)
        for (int64_t i = g->start[row]; g->side[row] && i < g->start[row + 1]; i++)
            g->on_right[g->column[i]] += g->count[i];
    double total = sum(g->column_total, g->n_columns) + 1e-300;
    return blsm_clamp(sum(g->on_right, g->n_columns) / total, 1e-9, 1 - 1e-9);
}

/* A symbol's own counts are left out of its side's, or else none would ever move. */
static void score_by_sides(grower *g)
{
    double share = count_on_right(g), overall = log(share / (1 - share));
    for (int32_t row = 0; row < g->n_rows; row++) {
        double evidence = 0, side = g->side[row];
        for (int64_t i = g->start[row]; i < g->start[row + 1]; i++) {
            double own = g->count[i], right = g->on_right[g->column[i]];
            double left = g->column_total[g->column[i]] - right - own * (1 - side);
            double odds =
                (blsm_max(right - own * side, 0) + share) / (blsm_max(left, 0) + 1 - share);
            evidence += own * (logf((float)odds) - overall);
        }
        g->score[row] = evidence / g->row_total[row] + 0.05 * (side - 0.5);
    }
}

/* By how many nats each side's counts predict its symbols' neighbours better than all the counts
 * do, when a symbol's own are left out. */
static double gain_of_sides(grower *g)
{
    double share = count_on_right(g), gain = 0;
    for (int32_t row = 0; row < g->n_rows; row++) {
        double its_share = g->side[row] ? share : 1 - share, its_gain = 0;
        for (int64_t i = g->start[row]; i < g->start[row + 1]; i++) {
            double own = g->count[i], all = g->column_total[g->column[i]];
            double right = g->on_right[g->column[i]], same = g->side[row] ? right : all - right;
            double others = blsm_max(same - own, 0) / its_share;
            if (all > own)
                its_gain += own * logf((float)((others + DOUBT) / (all - own + DOUBT)));
        }
        gain += blsm_clamp(its_gain, -MOST_GAIN, MOST_GAIN);
    }
    return gain;
}

static uint32_t ordered_bits(float x)
{
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits >> 31 ? ~bits : bits | 1u << 31;
}

/* Sorts the rows by score, and returns how many go left. Symbols with no cases stay together at
 * the right, so that they take probability at one fork only. */
static int32_t cut(grower *g, const int32_t *symbols)
{
    const double *size = g->all->size;
    double total = 0, running = 0, least = INFINITY;
    for (int32_t row = 0; row < g->n_rows; row++) {
        uint64_t key = size[symbols[row]] > 0 ? ordered_bits((float)g->score[row]) : UINT32_MAX;
        g->sorted[row] = key << 32 | (uint32_t)row;
        total += size[symbols[row]];
    }
    blsm_sort_by_key(g->sorted, g->spare, (size_t)g->n_rows);
    int32_t n_left = g->n_rows / 2;
    for (int32_t i = 0; total > 0 && i + 1 < g->n_rows; i++) {
        double own = size[symbols[(uint32_t)g->sorted[i]]];
        running += own;
        if (own > 0 && fabs(running - total / 2) < least) {
            least = fabs(running - total / 2);
            n_left = i + 1;
        }
    }
    for (int32_t i = 0; i < g->n_rows; i++)
        g->side[(uint32_t)g->sorted[i]] = i >= n_left;
    return n_left;
}

/* Picking a side for each symbol can gain log 2 nats a symbol from noise alone, and shuffled data
 * gains up to 0.75. The fit would take that for knowledge. Common symbols lose little by it. */
static bool beats_chance(grower *g, const int32_t *symbols)
{
    cut(g, symbols);
    return sum(g->row_total, g->n_rows) > COMMON * g->n_rows ||
           gain_of_sides(g) > GAIN_BY_CHANCE * g->n_rows;
}

typedef enum { UNJUDGED, REAL, CHANCE } judgement;

/* `verdict` is that on the fork above, which a small branch takes over. */
static void grow(grower *g, blsm_branch branch, int levels, judgement verdict)
{
    if (blsm_is_symbol(branch) || !levels || g->monitor->stopped)
        return;
    int32_t *symbols = g->symbol_at + branch.low;
    g->n_rows = branch.high - branch.low;
    memset(g->score, 0, (size_t)g->n_rows * sizeof(double));
    if (g->n_rows > 2) {
        take_rows(g, symbols);
        score_by_singular_vector(g, branch.fork);
        for (int round = 0; round < REFINEMENTS; round++) {
            cut(g, symbols);
            score_by_sides(g);
        }
        if (verdict == UNJUDGED || g->n_rows >= FEWEST_JUDGED)
            verdict = beats_chance(g, symbols) ? REAL : CHANCE;
        for (int32_t row = 0; verdict == CHANCE && row < g->n_rows; row++)
            g->score[row] =
                scramble(~g->seed + ((uint64_t)branch.fork << 32) + (uint64_t)symbols[row]);
        blsm_stopped_after(g->monitor, 30 * (g->start[g->n_rows] + g->n_rows));
    }
    g->middle[branch.fork] = branch.low + cut(g, symbols);
    for (int32_t i = 0; i < g->n_rows; i++)
        g->spare[i] = (uint64_t)symbols[(uint32_t)g->sorted[i]];
    for (int32_t i = 0; i < g->n_rows; i++)
        symbols[i] = (int32_t)g->spare[i];
    for (int right = 0; right < 2; right++)
        grow(g, blsm_side_of(g->middle, branch, right), levels - 1, verdict);
}

int blsm_grow_symbol_tree(const blsm_neighbours *neighbours, blsm_branch branch, int levels,
                          uint64_t seed, int32_t *symbol_at, int32_t *middle, blsm_monitor *monitor)
{
    int64_t n_entries = 0;
    int32_t n = branch.high - branch.low, n_columns = neighbours->n_columns;
    for (int32_t rank = branch.low; rank < branch.high; rank++)
        n_entries += neighbours->start[symbol_at[rank] + 1] - neighbours->start[symbol_at[rank]];
    blsm_arena arena = {0};
    grower g = {
        .all = neighbours,
        .seed = seed,
        .symbol_at = symbol_at,
        .middle = middle,
        .monitor = monitor,
        .local_column = BLSM_NEW(&arena, int32_t, n_columns),
        .used = BLSM_NEW(&arena, int32_t, n_columns),
        .column = BLSM_NEW(&arena, int32_t, n_entries),
        .start = BLSM_NEW(&arena, int64_t, n + 1),
        .count = BLSM_NEW(&arena, float, n_entries),
        .scaled = BLSM_NEW(&arena, float, n_entries),
        .by_column = BLSM_NEW(&arena, float, n_columns),
        .row_total = BLSM_NEW(&arena, double, n),
        .column_total = BLSM_NEW(&arena, double, n_columns),
        .on_right = BLSM_NEW(&arena, double, n_columns),
        .score = BLSM_NEW(&arena, double, n),
        .side = BLSM_NEW(&arena, uint8_t, n),
        .sorted = BLSM_NEW(&arena, uint64_t, n),
        .spare = BLSM_NEW(&arena, uint64_t, n),
    };
    if (!arena.failed)
        grow(&g, branch, levels, UNJUDGED);
    return blsm_finish(&arena, monitor);
}

static bool list_branch(const int32_t *middle, blsm_branch branch, int32_t depth, int32_t *forks)
{
    if (blsm_is_symbol(branch))
        return true;
    int32_t *row = forks + 3 * branch.fork;
    row[0] = branch.low, row[1] = branch.high, row[2] = depth;
    return depth < BLSM_MAX_PATH && branch.low < middle[branch.fork] &&
           middle[branch.fork] < branch.high &&
           list_branch(middle, blsm_side_of(middle, branch, false), depth + 1, forks) &&
           list_branch(middle, blsm_side_of(middle, branch, true), depth + 1, forks);
}

bool blsm_list_forks(const int32_t *middle, int32_t n_symbols, int32_t *forks)
{
    return list_branch(middle, blsm_whole_tree(n_symbols), 0, forks);
}
