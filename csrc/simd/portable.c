/* The vectors that every 64-bit processor has: SSE2 on x86-64 and NEON on aarch64. */
#define VECTOR_BYTES 16
#define NAMED(name) blsm_portable_##name
#define KERNELS_NAME "portable"
#define TARGET

#if defined(__x86_64__)
#include <immintrin.h>
#ifdef SINGLE
#define NATIVE(operation) _mm_##operation##_ps
#else
#define NATIVE(operation) _mm_##operation##_pd
#endif
#elif defined(__aarch64__)
#include <arm_neon.h>
#ifdef SINGLE
#define NATIVE(operation) v##operation##q_f32
#else
#define NATIVE(operation) v##operation##q_f64
#endif
#endif

#include "table.h"
