/* The vectors that every 64-bit processor has: SSE2 on x86-64 and NEON on aarch64. */
#define VECTOR_BYTES 16
#define NAMED(name) name##_portable
#define TARGET

#if defined(__x86_64__)
#include <immintrin.h>
#define NATIVE_SINGLE(operation) _mm_##operation##_ps
#define NATIVE_DOUBLE(operation) _mm_##operation##_pd
#elif defined(__aarch64__)
#include <arm_neon.h>
#define NATIVE_SINGLE(operation) v##operation##q_f32
#define NATIVE_DOUBLE(operation) v##operation##q_f64
#endif
