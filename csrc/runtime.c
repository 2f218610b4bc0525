#include "runtime.h"

#include <stdlib.h>

#define CACHE_LINE 64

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
    *block = arena->newest;
    arena->newest = block;
    char *start = (char *)(block + 1);
    return start + CACHE_LINE - (uintptr_t)start % CACHE_LINE;
}

void blsm_arena_free(blsm_arena *arena)
{
    while (arena->newest) {
        void **block = arena->newest;
        arena->newest = *block;
        free(block);
    }
}
