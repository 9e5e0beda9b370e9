/* The inner loops of points in odd characteristic. */
#ifndef VN_ODD_H
#define VN_ODD_H

#include <math.h>

#include "_dispatch.h"
#include "_floats.h"

VN_INLINE size_t vn_item_size(int form) { return form >= VN_RATIO_FLOAT ? 4 : 8; }

/* A little short, so that no point rounds up to 1, and nothing need be compared. */
VN_INLINE double vn_cell(double scale) { return (1 - 4 * VN_ULP) / scale; }

VN_INLINE double vn_ratio(uint64_t word, double scale) {
    const double x = vn_convert(word) / scale;
    return x < 1 - VN_ULP ? x : 1 - VN_ULP;
}

VN_INLINE float vn_ratio_float(uint64_t word, double scale) {
    double x = vn_ratio(word, scale);
    if (vn_as_word(x) << 35 == UINT64_C(1) << 63) { /* rounded onto a tie between floats */
        const double residual = fma(-x, scale, vn_convert(word));
        x *= 1 + 4 * VN_ULP * ((residual > 0) - (residual < 0));
    }
    return vn_float_nearest(x);
}

VN_INLINE void vn_odd_convert_body(void *out, const uint64_t *__restrict words, size_t n, int form,
                                   double scale) {
    const double cell = vn_cell(scale);
    double *const doubles = (double *)out;
    float *const floats = (float *)out;
    size_t i;
    if (form == VN_INTEGER)
        memcpy(out, words, n * sizeof(uint64_t));
    else if (form == VN_RATIO)
        for (i = 0; i < n; i++) doubles[i] = vn_ratio(words[i], scale);
    else if (form == VN_CENTRE)
        for (i = 0; i < n; i++) doubles[i] = (vn_convert(words[i]) + 0.5) * cell;
    else if (form == VN_RATIO_FLOAT)
        for (i = 0; i < n; i++) floats[i] = vn_ratio_float(words[i], scale);
    else
        for (i = 0; i < n; i++) floats[i] = vn_float_down((vn_convert(words[i]) + 0.5) * cell);
}

VN_DISPATCH(vn_odd_convert, VN_TARGET,
            (void *out, const uint64_t *words, size_t n, int form, double scale),
            (out, words, n, form, scale))

/* The vector kernels take bundles of 16 coordinates. For each of its limbs a bundle has three
   planes, and a plane has 32 bits for each coordinate. ByteNet in _odd.pyx says what they hold. */
#define VN_BUNDLE 16
#define VN_PLANES 3
#define VN_LIMB (VN_PLANES * VN_BUNDLE)

/* Coordinates whose limbs are found before any is stored. Fewer leave the processor waiting for one
   long chain of steps, and with more the divisions no longer overlap the shuffles. */
#define VN_RUN 64

typedef struct {
    int p;
    int limbs;           /* 1 or 2 */
    int byte, pair;      /* the base of a byte, and that of a pair of bytes: powers of p */
    double scale;
    uint8_t look[3][16]; /* the tables of the byte shuffles */
} vn_bytes;

#ifdef VN_X86
#define VN_KERNELS "_odd_simd.h"
#include "_widths.h"

#define vn_add_bundles (vn_path == VN_AVX512 ? vn_add_avx512 : vn_add_avx2)
#define vn_emit_bundles (vn_path == VN_AVX512 ? vn_emit_rows_avx512 : vn_emit_rows_avx2)
#else /* the portable path makes no ByteNet */
#define vn_add_bundles(...) abort()
#define vn_emit_bundles(...) (abort(), 0)
#endif

#endif
