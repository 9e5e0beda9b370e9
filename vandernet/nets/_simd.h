/* The inner loops of points in characteristic 2, once for each path of _cpu.h. */
#ifndef VN_SIMD_H
#define VN_SIMD_H

#include "_dispatch.h"
#include "_floats.h"

/* What a left-aligned 64-bit fraction is turned into. */
enum {
    VN_WORD,           /* the integer, shifted right */
    VN_DOUBLE,         /* its leading 52 bits */
    VN_DOUBLE_53,      /* its leading 53 bits */
    VN_DOUBLE_CENTRED, /* the centre of its cell of width 2^-52: never 0 or 1 */
    VN_FLOAT,          /* VN_DOUBLE_53 rounded to nearest, but below 1 */
    VN_FLOAT_CENTRED,  /* VN_DOUBLE_CENTRED rounded down, which keeps it in its boxes */
    VN_READY           /* the word is the bits of a double already: that, less `constant` */
};

#define VN_EMIT(type, value)                                                    \
    for (done = 0; done < count; done += period) {                              \
        type *__restrict to = (type *)out + done;                               \
        const uint64_t *__restrict from = table + done;                         \
        const size_t n = count - done < period ? count - done : period;         \
        for (run = 0; run + 32 <= n; run += 32) {                               \
            for (i = 0; i < 32 * sizeof(type); i += 64)                         \
                vn_prefetch((void *)((uintptr_t)(to + run) + VN_AHEAD + i));    \
            for (i = 0; i < 32; i++) {                                          \
                const uint64_t x = from[run + i] ^ tile[run + i];               \
                to[run + i] = value;                                            \
            }                                                                   \
        }                                                                       \
        for (i = run; i < n; i++) {                                             \
            const uint64_t x = from[i] ^ tile[i];                               \
            to[i] = value;                                                      \
        }                                                                       \
    }                                                                           \
    break

/* A short tile stays in the vector registers, which saves one of the two loads for each store.
   A processor with two address units, such as AMD's Zen 1, waits for those. Without AVX2 the
   registers hold less, and a tile that overflows them is slower than a long one. */
VN_INLINE int vn_can_hold(size_t period) {
    return period % 4 == 0 && period >= 24 && period <= (vn_path == VN_PORTABLE ? 32 : 44);
}

/* VN_READY for such a tile. `period` must be a literal, so that the inner loops unroll. */
VN_INLINE void vn_emit_held(double *__restrict to, const uint64_t *__restrict from, size_t count,
                            const uint64_t *__restrict tile, size_t period, double constant) {
    size_t i;
    for (; count >= period; count -= period, to += period, from += period) {
        for (i = 0; i < period * sizeof(double); i += 64)
            vn_prefetch((const void *)((uintptr_t)to + VN_AHEAD + i));
        for (i = 0; i < period; i++) to[i] = vn_as_double(from[i] ^ tile[i]) - constant;
    }
    for (i = 0; i < count; i++) to[i] = vn_as_double(from[i] ^ tile[i]) - constant;
}
#define VN_HELD(words) \
    case words: vn_emit_held((double *)out, table, count, tile, words, constant); return

VN_INLINE void vn_emit_body(void *out, const uint64_t *table, size_t count,
                            const uint64_t *__restrict tile, size_t period, int form, int shift,
                            double constant) {
    size_t done, run, i;
    if (form == VN_READY) switch (period) {
        VN_HELD(24); VN_HELD(28); VN_HELD(32); VN_HELD(36); VN_HELD(40); VN_HELD(44);
    }
    switch (form) {
    case VN_WORD: VN_EMIT(uint64_t, x >> shift);
    case VN_DOUBLE: VN_EMIT(double, vn_one_plus(x) - 1.0);
    case VN_DOUBLE_53: VN_EMIT(double, vn_double_53(x));
    case VN_DOUBLE_CENTRED: VN_EMIT(double, vn_centred(x));
    case VN_FLOAT: VN_EMIT(float, vn_float_nearest(vn_double_53(x)));
    case VN_READY: VN_EMIT(double, vn_as_double(x) - constant);
    default: VN_EMIT(float, vn_float_down(vn_centred(x)));
    }
}

/* out[i] = table[i] ^ tile[i % period], in the given form. It waits for memory, and
   AVX-512 makes it slower. */
VN_DISPATCH(vn_emit, VN_TARGET,
            (void *out, const uint64_t *table, size_t count, const uint64_t *tile, size_t period,
             int form, int shift, double constant),
            (out, table, count, tile, period, form, shift, constant))

#endif
