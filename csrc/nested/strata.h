/* Uniform numbers that are spread evenly, so that a few hundred futures do the work of thousands.
 *
 * A *cell* hands the k-th future that comes to it the k-th of van der Corput's points, shuffled and
 * scrambled as by Burley (2020). Each point alone is uniform, and other cells' are independent. So
 * as long as no future comes to a cell twice, each is an exact draw. */
#ifndef BLSM_NESTED_STRATA_H
#define BLSM_NESTED_STRATA_H

#include "runtime.h"

/* SplitMix64's (Steele, Lea and Flood, 2014). */
static inline uint64_t blsm_mix(uint64_t x)
{
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9u;
    x = (x ^ x >> 27) * 0x94d049bb133111ebu;
    return x ^ x >> 31;
}

static inline uint32_t blsm_reverse_bits(uint32_t x)
{
    x = (x & 0x55555555u) << 1 | (x >> 1 & 0x55555555u);
    x = (x & 0x33333333u) << 2 | (x >> 2 & 0x33333333u);
    return __builtin_bswap32((x & 0x0f0f0f0fu) << 4 | (x >> 4 & 0x0f0f0f0fu));
}

/* One to one, and each bit depends only on those below it. */
static inline uint32_t blsm_scramble(uint32_t x, uint64_t key)
{
    for (int round = 0; round < 2; round++, key = blsm_mix(key)) {
        x = (x + (uint32_t)key) * ((uint32_t)(key >> 32) | 1);
        x ^= x * 0x9e3779b6u;
        x ^= x * 0x85ebca6cu;
    }
    return x;
}

/* Strictly between 0 and 1. */
static inline double blsm_point(uint64_t seed, uint64_t cell, uint32_t k)
{
    uint64_t key = blsm_mix(seed + 0x9e3779b97f4a7c15u * (cell + 1)), other = blsm_mix(~key);
    uint32_t shuffled = blsm_reverse_bits(blsm_scramble(blsm_reverse_bits(k), key));
    uint32_t point = blsm_reverse_bits(blsm_scramble(shuffled, other));
    return (point + ((double)(blsm_mix(key + k) >> 44) + 0.5) * 0x1p-20) * 0x1p-32;
}

#endif
