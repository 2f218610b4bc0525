/* Two lanes, which every 64-bit processor has: SSE2 on x86-64 and NEON on aarch64. */
#define LANES 2
#define KERNELS blsm_portable_kernels
#define KERNELS_NAME "portable"
#define TARGET

#if defined(__x86_64__)
#include <immintrin.h>
#define NATIVE(operation) _mm_##operation##_pd
#elif defined(__aarch64__)
#include <arm_neon.h>
#define NATIVE(operation) v##operation##q_f64
#endif

#include "table.h"
