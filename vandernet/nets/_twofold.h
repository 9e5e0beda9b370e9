/* Loops over twofold numbers: unevaluated sums high + low of two doubles, good to 2^-104.

   The sums and products are those of Dekker, "A floating-point technique for extending the
   available precision", 1971. They use no fused multiply-add, so all paths give the same bits. */
#ifndef VN_TWOFOLD_H
#define VN_TWOFOLD_H

#include "_dispatch.h"

typedef struct {
    double high, low;
} vn_twofold;

/* The leading 26 bits, so that the product of two halves is exact. */
VN_INLINE double vn_upper_half(double a) {
    double spread = 134217729.0 * a;
    return spread - (spread - a);
}

VN_INLINE vn_twofold vn_times(vn_twofold a, vn_twofold b) {
    double a1 = vn_upper_half(a.high), a2 = a.high - a1;
    double b1 = vn_upper_half(b.high), b2 = b.high - b1;
    vn_twofold product;
    product.high = a.high * b.high;
    product.low = (((a1 * b1 - product.high) + a1 * b2) + a2 * b1) + a2 * b2;
    product.low += a.high * b.low + a.low * b.high;
    return product;
}

VN_INLINE vn_twofold vn_plus(vn_twofold a, vn_twofold b) {
    double rounded = a.high + b.high, from_b = rounded - a.high;
    double rest = ((a.high - (rounded - from_b)) + (b.high - from_b)) + (a.low + b.low);
    vn_twofold sum;
    sum.high = rounded + rest;
    sum.low = rest - (sum.high - rounded);
    return sum;
}

/* An array of n twofold numbers holds their high parts, and then their low parts. */
VN_INLINE vn_twofold vn_entry(const double *x, size_t n, size_t i, double scale) {
    vn_twofold entry;
    entry.high = scale * x[i];
    entry.low = scale * x[n + i];
    return entry;
}

/* out = keep * out + c * x * y, where keep is 0 or a power of two, and y may be NULL for 1. */
VN_INLINE void vn_accumulate_body(double *__restrict out, double keep, double c,
                                  const double *__restrict x, const double *__restrict y,
                                  size_t n) {
    const vn_twofold factor = {c, 0};
    if (y) {
        for (size_t i = 0; i < n; i++) {
            vn_twofold term = vn_times(vn_entry(x, n, i, 1), vn_entry(y, n, i, 1));
            vn_twofold sum = vn_plus(vn_entry(out, n, i, keep), vn_times(term, factor));
            out[i] = sum.high;
            out[n + i] = sum.low;
        }
    } else {
        for (size_t i = 0; i < n; i++) {
            vn_twofold term = vn_times(vn_entry(x, n, i, 1), factor);
            vn_twofold sum = vn_plus(vn_entry(out, n, i, keep), term);
            out[i] = sum.high;
            out[n + i] = sum.low;
        }
    }
}
VN_DISPATCH(vn_accumulate, VN_TARGET_512,
            (double *out, double keep, double c, const double *x, const double *y, size_t n),
            (out, keep, c, x, y, n))

/* x = x * y. */
VN_INLINE void vn_multiply_body(double *__restrict x, const double *__restrict y, size_t n) {
    for (size_t i = 0; i < n; i++) {
        vn_twofold product = vn_times(vn_entry(x, n, i, 1), vn_entry(y, n, i, 1));
        x[i] = product.high;
        x[n + i] = product.low;
    }
}
VN_DISPATCH(vn_multiply, VN_TARGET_512, (double *x, const double *y, size_t n), (x, y, n))

/* x = x + c. */
VN_INLINE void vn_shift_body(double *x, double c, size_t n) {
    const vn_twofold constant = {c, 0};
    for (size_t i = 0; i < n; i++) {
        vn_twofold sum = vn_plus(vn_entry(x, n, i, 1), constant);
        x[i] = sum.high;
        x[n + i] = sum.low;
    }
}
VN_DISPATCH(vn_shift, VN_TARGET_512, (double *x, double c, size_t n), (x, c, n))

static vn_twofold vn_total(const double *x, size_t n) {
    vn_twofold sum = {0, 0};
    for (size_t i = 0; i < n; i++) sum = vn_plus(sum, vn_entry(x, n, i, 1));
    return sum;
}

#endif
