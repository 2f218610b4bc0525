#include "kernels.h"

#ifdef BLSM_WIDE_VECTORS
#include "intrinsics.h"

#define VECTOR_BYTES 64
#define NAMED(name) blsm_avx512_##name
#define KERNELS_NAME "avx512"
#define TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#ifdef SINGLE
#define NATIVE(operation) _mm512_##operation##_ps
#else
#define NATIVE(operation) _mm512_##operation##_pd
#endif

#include "table.h"
#endif
