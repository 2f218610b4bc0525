/* Finds a term's source, as the wrappers do. */
#include <string.h>

#include "nested/kernels.h"

static inline const blsm_source *source_named(const blsm_nested_kernels *kernels, const char *name)
{
    const blsm_source *const *source = kernels->sources;
    while (strcmp((*source)->name, name))
        source++;
    return *source;
}
