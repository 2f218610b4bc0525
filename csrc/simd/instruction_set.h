/* The instruction sets that kernels are compiled for, and the choice among them at run time.
 *
 * An engine's kernels are a struct of function pointers, of which each set has its own. A source
 * for each set includes that set's header (portable.h, avx2.h or avx512.h), and then a header that
 * defines the struct under the name NAMED(its type). ep/kernels/ is an example. */
#ifndef BLSM_INSTRUCTION_SET_H
#define BLSM_INSTRUCTION_SET_H

/* On Windows GCC misaligns the wide vectors that it spills (its bug 54412), so it gets none. */
#if defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32))
#define BLSM_WIDE_VECTORS
#endif

#define BLSM_MAX_LANES 8 /* of doubles */

/* Slowest first. A processor that can run one can run those before it. */
typedef enum { BLSM_PORTABLE, BLSM_AVX2, BLSM_AVX512 } blsm_instruction_set;

blsm_instruction_set blsm_fastest_instruction_set(void);

#ifdef BLSM_WIDE_VECTORS
#define BLSM_BY_SET(name) &name##_portable, &name##_avx2, &name##_avx512
#else
#define BLSM_BY_SET(name) &name##_portable
#endif

/* Declares each set's kernels of this type, and a function that picks among them: for
 * blsm_ep_kernels, it is blsm_ep_kernels_for(set). The processor must be able to run the set. */
#define BLSM_DECLARE_KERNELS(type)                                                                 \
    extern const type type##_portable, type##_avx2, type##_avx512;                                 \
    static inline const type *type##_for(blsm_instruction_set set)                                 \
    {                                                                                              \
        const type *by_set[] = {BLSM_BY_SET(type)};                                                \
        return by_set[set];                                                                        \
    }

#endif
