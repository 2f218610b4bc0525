/* The vectors of AVX2. Without BLSM_WIDE_VECTORS there are none, and no kernels to compile. */
#include "instruction_set.h"

#ifdef BLSM_WIDE_VECTORS
#include "intrinsics.h"

#define VECTOR_BYTES 32
#define NAMED(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define NATIVE_SINGLE(operation) _mm256_##operation##_ps
#define NATIVE_DOUBLE(operation) _mm256_##operation##_pd
#endif
