#define _DEFAULT_SOURCE /* for madvise */
#include "runtime.h"

#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

#define CACHE_LINE 64
#define HUGE_PAGE ((uintptr_t)1 << 21)

/* Sweeping a large array in small pages spends much of its time on finding them. */
static void ask_for_huge_pages(void *block, size_t size)
{
#ifdef MADV_HUGEPAGE
    uintptr_t start = ((uintptr_t)block + HUGE_PAGE - 1) & -HUGE_PAGE;
    uintptr_t end = ((uintptr_t)block + size) & -HUGE_PAGE;
    if (start < end)
        madvise((void *)start, end - start, MADV_HUGEPAGE);
#else
    (void)block;
    (void)size;
#endif
}

void *blsm_allocate(blsm_arena *arena, size_t count, size_t size)
{
    /* Each block opens with a pointer to the one before. */
    size_t header = sizeof(void *) + CACHE_LINE;
    void **block = NULL;
    if (!arena->failed && count <= (PTRDIFF_MAX - header) / size)
        block = calloc(1, header + count * size);
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    ask_for_huge_pages(block, count * size);
    *block = arena->newest;
    arena->newest = block;
    char *start = (char *)(block + 1);
    return start + CACHE_LINE - (uintptr_t)start % CACHE_LINE;
}

void blsm_release_memory(void)
{
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

void blsm_arena_free(blsm_arena *arena)
{
    while (arena->newest) {
        void **block = arena->newest;
        arena->newest = *block;
        free(block);
    }
}
