#include "kernels.h"

#ifdef BLSM_WIDE_VECTORS
#include "intrinsics.h"

#define VECTOR_BYTES 32
#define NAMED(name) blsm_avx2_##name
#define KERNELS_NAME "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#ifdef SINGLE
#define NATIVE(operation) _mm256_##operation##_ps
#else
#define NATIVE(operation) _mm256_##operation##_pd
#endif

#include "table.h"
#endif
