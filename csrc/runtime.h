/* What every part of the core shares: error codes, memory, and a way to be stopped. */
#ifndef BLSM_RUNTIME_H
#define BLSM_RUNTIME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BLSM_PI 3.14159265358979323846

enum { BLSM_NO_MEMORY = -1, BLSM_STOPPED = -2, BLSM_TOO_LARGE = -3 };

/* Owns a set of allocations. A failure is remembered, so a run of them needs one check.
 * Starts as {0}. */
typedef struct {
    void *newest;
    bool failed;
} blsm_arena;

/* Zeroed and aligned to a cache line. NULL if the size overflows or memory runs out. */
void *blsm_allocate(blsm_arena *arena, size_t count, size_t size);
void blsm_arena_free(blsm_arena *arena);

/* Gives the system back what has been freed. glibc otherwise keeps it for the thread that had it.
 */
void blsm_release_memory(void);

#define BLSM_NEW(arena, type, count) ((type *)blsm_allocate(arena, (size_t)(count), sizeof(type)))

/* Asks now and then whether to give up. With `should_stop` NULL it never stops. */
typedef struct {
    int (*should_stop)(void *context);
    void *context;
    int64_t work;
    bool stopped;
} blsm_monitor;

/* Notes `work` steps of a few nanoseconds each, and returns whether to give up. */
static inline bool blsm_stopped_after(blsm_monitor *monitor, int64_t work)
{
    monitor->work += work;
    if (monitor->work > 10000000 && monitor->should_stop && !monitor->stopped) {
        monitor->work = 0;
        monitor->stopped = monitor->should_stop(monitor->context);
    }
    return monitor->stopped;
}

/* Frees the arena, and returns the error code of the work that used it. */
static inline int blsm_finish(blsm_arena *arena, const blsm_monitor *monitor)
{
    blsm_arena_free(arena);
    return arena->failed ? BLSM_NO_MEMORY : monitor->stopped ? BLSM_STOPPED : 0;
}

/* Unlike fmax and fmin, these compile to one instruction. */
static inline double blsm_max(double a, double b) { return a > b ? a : b; }
static inline double blsm_min(double a, double b) { return a < b ? a : b; }

static inline double blsm_clamp(double x, double low, double high)
{
    return blsm_min(blsm_max(x, low), high);
}

#endif
