/* The two inner loops of base-2 point generation, once for each path of _cpu.h. */
#ifndef VN_SIMD_H
#define VN_SIMD_H

#include "_cpu.h"

/* What a left-aligned 64-bit fraction is turned into. */
enum {
    VN_WORD,           /* the integer, shifted right */
    VN_DOUBLE,         /* its leading 52 bits */
    VN_DOUBLE_53,      /* its leading 53 bits */
    VN_DOUBLE_CENTRED, /* the centre of its cell of width 2^-52: never 0 or 1 */
    VN_FLOAT,          /* VN_DOUBLE_53 rounded to nearest, but below 1 */
    VN_FLOAT_CENTRED   /* VN_DOUBLE_CENTRED rounded down, which keeps it in its boxes */
};

#define VN_ULP (1.0 / 9007199254740992.0) /* 2^-53 */

VN_INLINE double vn_as_double(uint64_t x) { double y; memcpy(&y, &x, 8); return y; }
VN_INLINE uint64_t vn_as_word(double x) { uint64_t y; memcpy(&y, &x, 8); return y; }

/* Under the exponent of 1.0, the fraction is one exact subtraction from its value. */
VN_INLINE double vn_one_plus(uint64_t x) { return vn_as_double(x >> 12 | vn_as_word(1.0)); }
VN_INLINE double vn_centred(uint64_t x) { return vn_one_plus(x) - (1.0 - VN_ULP); }
VN_INLINE double vn_double_53(uint64_t x) {
    return vn_one_plus(x) - 1.0 + vn_as_double((0 - (x >> 11 & 1)) & vn_as_word(VN_ULP));
}
VN_INLINE float vn_float_down(double x) { return (float)vn_as_double(vn_as_word(x) >> 29 << 29); }
VN_INLINE float vn_float_nearest(double x) {
    const float below_one = 1.0f - 1.0f / 16777216.0f, y = (float)x;
    return y < below_one ? y : below_one;
}

#define VN_EMIT(type, value)                                              \
    for (done = 0; done < count; done += period) {                        \
        type *__restrict to = (type *)out + done;                         \
        const uint64_t *__restrict from = table + done;                   \
        const size_t n = count - done < period ? count - done : period;   \
        for (i = 0; i < n; i++) {                                         \
            const uint64_t x = from[i] ^ tile[i];                         \
            to[i] = value;                                                \
        }                                                                 \
    }                                                                     \
    break

VN_INLINE void vn_emit_body(void *out, const uint64_t *table, size_t count,
                            const uint64_t *__restrict tile, size_t period, int form, int shift) {
    size_t done, i;
    switch (form) {
    case VN_WORD: VN_EMIT(uint64_t, x >> shift);
    case VN_DOUBLE: VN_EMIT(double, vn_one_plus(x) - 1.0);
    case VN_DOUBLE_53: VN_EMIT(double, vn_double_53(x));
    case VN_DOUBLE_CENTRED: VN_EMIT(double, vn_centred(x));
    case VN_FLOAT: VN_EMIT(float, vn_float_nearest(vn_double_53(x)));
    default: VN_EMIT(float, vn_float_down(vn_centred(x)));
    }
}

/* Owen's scramble flips each bit by a coin that belongs to the bits above it.

   Six levels of that tree have 63 nodes, so one hash of the prefix holds their coins:
   level j's start at bit 64 - 2^(j + 1). vn_paths[v] marks the six on the way to v.
   Below level 18, the coins along a run of zeros all come from one hash of the bits
   before the run, so a point with few digits is finished by a single hash. */
static uint64_t vn_paths[64];

#define VN_COIN(j, v) (64 - (2 << (j)) + ((v) >> (6 - (j))))

static inline void vn_prepare_paths(void) {
    int v, j;
    for (v = 0; v < 64; v++)
        for (j = 0; j < 6; j++) vn_paths[v] |= (uint64_t)1 << VN_COIN(j, v);
}

VN_INLINE uint64_t vn_walk(uint64_t coins, uint64_t v) {
    uint64_t flips = 0;
    int j;
    for (j = 0; j < 6; j++) flips = flips << 1 | (coins >> VN_COIN(j, v) & 1);
    return flips;
}

#define VN_NODE(x, depth) ((uint64_t)1 << (depth) | (x) >> (64 - (depth)))
#define VN_ZEROS(key, x, depth) (vn_hash(key, VN_NODE(x, depth) | (uint64_t)1 << 63) >> (depth))

#define VN_OWEN(walk)                                                                     \
    size_t i, j = 0;                                                                      \
    for (i = 0; i < count; i++) {                                                         \
        const uint64_t x = words[i], key = keys[j];                                       \
        uint64_t flips = walk(key, x >> 58) << 58                                         \
                       | walk(vn_hash(key, VN_NODE(x, 6)), x >> 52 & 63) << 52            \
                       | walk(vn_hash(key, VN_NODE(x, 12)), x >> 46 & 63) << 46           \
                       | VN_ZEROS(key, x, 18);                                            \
        int depth;                                                                        \
        for (depth = 18; x << depth && depth < 54; depth += 6) {                          \
            const uint64_t v = x >> (58 - depth) & 63;                                    \
            if (v) { /* the levels after the first 1 have left the run of zeros */        \
                const uint64_t left = (UINT64_MAX >> vn_clz(v << (58 - depth))) >> 1;     \
                const uint64_t coins = vn_hash(key, VN_NODE(x, depth));                   \
                const uint64_t fresh = walk(coins, v) << (58 - depth)                     \
                                     | VN_ZEROS(key, x, depth + 6);                       \
                flips = (flips & ~left) | (fresh & left);                                 \
            }                                                                             \
        }                                                                                 \
        words[i] = x ^ flips;                                                             \
        if (++j == d) j = 0;                                                              \
    }

#ifdef VN_X86
#define vn_walk_fast(coins, v) ((uint64_t)_pext_u64(coins, vn_paths[v]))

VN_TARGET static void vn_emit_fast(void *out, const uint64_t *table, size_t count,
                                   const uint64_t *tile, size_t period, int form, int shift) {
    vn_emit_body(out, table, count, tile, period, form, shift);
}

VN_TARGET static void vn_owen_fast(uint64_t *words, size_t count, const uint64_t *keys, size_t d) {
    VN_OWEN(vn_walk_fast)
}
#endif

/* out[i] = table[i] ^ tile[i % period], in the given form. */
static void vn_emit(void *out, const uint64_t *table, size_t count, const uint64_t *tile,
                    size_t period, int form, int shift) {
#ifdef VN_X86
    if (vn_fast) { vn_emit_fast(out, table, count, tile, period, form, shift); return; }
#endif
    vn_emit_body(out, table, count, tile, period, form, shift);
}

/* Scramble left-aligned words in place; word i belongs to the tree keys[i % d]. */
static void vn_owen(uint64_t *words, size_t count, const uint64_t *keys, size_t d) {
#ifdef VN_X86
    if (vn_fast) { vn_owen_fast(words, count, keys, d); return; }
#endif
    { VN_OWEN(vn_walk) }
}

#endif
