/* Owen's scramble in base 2, once for each path of _cpu.h. */
#ifndef VN_OWEN_H
#define VN_OWEN_H

#include "_dispatch.h"
#include "_floats.h"

/* Owen's scramble flips each bit by a coin that belongs to the bits above it.

   Five levels of that tree have 31 nodes, so one 32-bit hash of the prefix holds their
   coins, and eight coordinates fit a vector. Four such words cover 20 levels. Below them
   the coins along a run of zeros all come from one hash of the bits before the run, so a
   point with few digits is finished by a single hash. */
#define VN_OWEN_RUN 256

/* A permutation of 32-bit words, chosen by 64 bits of key. */
VN_INLINE uint32_t vn_coins(uint32_t x, uint32_t key, uint32_t tweak) {
    x = x * 0x9E3779B1u + key;
    x = (x ^ x >> 16) * 0x7FEB352Du + tweak;
    x = (x ^ x >> 15) * 0x846CA68Bu;
    return x ^ x >> 16;
}

/* The coins on the way to leaf v. The node above 2^k leaves, from leaf u on, has bit
   u + 2^(k - 1) - 1. */
VN_INLINE uint32_t vn_walk(uint32_t coins, uint32_t v) {
    return (coins >> 11 & 16) | (coins >> (v & 16) >> 4 & 8) | (coins >> (v & 24) >> 1 & 4)
         | (coins >> (v & 28) & 2) | (coins >> (v & 30) & 1);
}

#ifdef VN_X86
#define VN_KERNELS "_owen_simd.h"
#include "_widths.h"
#endif

/* Flip the low 20 bits of each of `top`. The coins of their first five levels are in `root`, and
   those of the others in the three runs of `below`. */
VN_INLINE void vn_walks(uint32_t *__restrict top, size_t n, const uint32_t *__restrict root,
                        const uint32_t *__restrict below) {
    size_t i = 0;
#ifdef VN_X86
    if (vn_path == VN_AVX512) i = vn_walk_bytes_avx512(top, n, root, below);
    if (vn_path == VN_AVX2) i = vn_walk_bytes_avx2(top, n, root, below);
#endif
    for (; i < n; i++)
        top[i] ^= vn_walk(root[i], top[i] >> 15) << 15 | vn_walk(below[i], top[i] >> 10) << 10
                | vn_walk(below[VN_OWEN_RUN + i], top[i] >> 5) << 5
                | vn_walk(below[2 * VN_OWEN_RUN + i], top[i]);
}

VN_INLINE void vn_owen_run(uint64_t *__restrict out, const uint64_t *__restrict table, size_t n,
                           const uint64_t *__restrict tile, const uint32_t *__restrict key,
                           const uint32_t *__restrict tweak, int centred) {
    uint32_t top[VN_OWEN_RUN], rest[VN_OWEN_RUN], flips[VN_OWEN_RUN], zeros[VN_OWEN_RUN];
    uint32_t coins[3 * VN_OWEN_RUN], used = 0, depth;
    size_t i;
    for (i = 0; i < n; i++) {
        const uint64_t word = table[i] ^ tile[i];
        top[i] = (uint32_t)(word >> 44) | 1u << 20; /* the 1 marks a prefix's length */
        used |= rest[i] = (uint32_t)(word >> 12);
    }
    for (i = 0; i < n; i += 8) vn_prefetch(out + i); /* they arrive during the hashes */
    for (i = 0; i < n; i++) { /* apart from the walks, to hide the multiplications' latency */
        coins[i] = vn_coins(top[i] >> 15, key[i], tweak[i]);
        coins[VN_OWEN_RUN + i] = vn_coins(top[i] >> 10, key[i], tweak[i]);
        coins[2 * VN_OWEN_RUN + i] = vn_coins(top[i] >> 5, key[i], tweak[i]);
        flips[i] = zeros[i] = vn_coins(top[i], key[i], tweak[i]);
    }
    vn_walks(top, n, tweak, coins);
    for (depth = 0; depth < 32 && used << depth; depth += 5) {
        for (i = 0; i < n; i++) { /* zeros[i] stands for the prefix, which may not fit 32 bits */
            const uint32_t v = rest[i] << depth >> 27, node = zeros[i] + 32 * depth;
            const uint32_t tree = vn_coins(node, key[i], tweak[i]);
            const uint32_t next = vn_coins(node + v, key[i], tweak[i]);
            const uint32_t ends_run = 0 - (uint32_t)(v != 0);
            /* The levels after the first 1 have left the run of zeros. */
            const uint32_t after = (v >> 1 | v >> 2 | v >> 3 | v >> 4) << 27 | ends_run >> 5;
            flips[i] ^= (flips[i] ^ (vn_walk(tree, v) << 27 | next >> 5) >> depth) & after >> depth;
            zeros[i] ^= (zeros[i] ^ next) & ends_run;
        }
    }
    if (centred) /* as vn_centred does; the mark lies under a 1 of the exponent */
        for (i = 0; i < n; i++) {
            const uint64_t bits = (uint64_t)(top[i] | 0x3FF00000) << 32 | (rest[i] ^ flips[i]);
            ((double *)out)[i] = vn_as_double(bits) - (1.0 - VN_ULP);
        }
    else
        for (i = 0; i < n; i++)
            out[i] = (uint64_t)top[i] << 44 | (uint64_t)(rest[i] ^ flips[i]) << 12
                   | ((table[i] ^ tile[i]) & 0xFFF);
}

VN_INLINE void vn_owen_body(void *out, const uint64_t *table, size_t count, const uint64_t *tile,
                            const uint32_t *keys, size_t d, int centred) {
    size_t done;
    for (done = 0; done < count; done += VN_OWEN_RUN) {
        const size_t n = count - done < VN_OWEN_RUN ? count - done : VN_OWEN_RUN, i = done % d;
        vn_owen_run((uint64_t *)out + done, table + done, n, tile + i, keys + i,
                    keys + d + VN_OWEN_RUN + i, centred);
    }
}

/* Scramble the leading 52 bits of table[i] ^ tile[i % d] by tree i % d, and write the words, or
   `centred` doubles. keys holds the trees' keys and then their tweaks. Each of those is repeated
   cyclically to d + VN_OWEN_RUN, and so is the tile, as far as `count` reaches. */
VN_DISPATCH(vn_owen, VN_TARGET_512,
            (void *out, const uint64_t *table, size_t count, const uint64_t *tile,
             const uint32_t *keys, size_t d, int centred),
            (out, table, count, tile, keys, d, centred))

#endif
