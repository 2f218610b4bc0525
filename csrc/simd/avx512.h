/* The vectors of AVX-512. Without BLSM_WIDE_VECTORS there are none, and no kernels to compile. */
#include "instruction_set.h"

#ifdef BLSM_WIDE_VECTORS
#include "intrinsics.h"

#define VECTOR_BYTES 64
#define NAMED(name) name##_avx512
#define TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#define NATIVE_SINGLE(operation) _mm512_##operation##_ps
#define NATIVE_DOUBLE(operation) _mm512_##operation##_pd
#endif
