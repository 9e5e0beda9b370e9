/* Floats from words, in steps that a compiler can vectorise. */
#ifndef VN_FLOATS_H
#define VN_FLOATS_H

#include "_cpu.h"

/* In an odd base, what an integer below its scale p^digits is turned into. */
enum {
    VN_INTEGER,      /* itself */
    VN_RATIO,        /* it over the scale, rounded to nearest, but below 1 */
    VN_CENTRE,       /* the centre of its cell: never 0 or 1 */
    VN_RATIO_FLOAT,  /* as VN_RATIO, in single precision and rounded only once */
    VN_CENTRE_FLOAT  /* VN_CENTRE rounded down, which keeps it in its boxes */
};

#define VN_ULP (1.0 / 9007199254740992.0) /* 2^-53 */
#define VN_FLOAT_BELOW_ONE (1.0f - 1.0f / 16777216.0f)

VN_INLINE double vn_as_double(uint64_t x) { double y; memcpy(&y, &x, 8); return y; }
VN_INLINE uint64_t vn_as_word(double x) { uint64_t y; memcpy(&y, &x, 8); return y; }

/* Under the exponent of 1.0, the fraction is one exact subtraction from its value. */
VN_INLINE double vn_one_plus(uint64_t x) { return vn_as_double(x >> 12 | vn_as_word(1.0)); }
VN_INLINE double vn_centred(uint64_t x) { return vn_one_plus(x) - (1.0 - VN_ULP); }
VN_INLINE double vn_double_53(uint64_t x) {
    return vn_one_plus(x) - 1.0 + vn_as_double((0 - (x >> 11 & 1)) & vn_as_word(VN_ULP));
}
/* (double)x by halves, each under an exponent of its own, since AVX2 cannot convert. */
VN_INLINE double vn_convert(uint64_t x) {
    const double unit = 4503599627370496.0, high = unit * 4294967296.0; /* 2^52, 2^84 */
    return vn_as_double(x >> 32 | vn_as_word(high)) - (high + unit)
         + vn_as_double((x & 0xFFFFFFFF) | vn_as_word(unit));
}
VN_INLINE float vn_float_down(double x) { return (float)vn_as_double(vn_as_word(x) >> 29 << 29); }
VN_INLINE float vn_float_nearest(double x) {
    const float y = (float)x;
    return y < VN_FLOAT_BELOW_ONE ? y : VN_FLOAT_BELOW_ONE;
}

/* Stores wait for their cache lines. Fetching those 2 KiB ahead makes a large output
   faster than a plain fill, or than streaming stores. */
#define VN_AHEAD 2048

#endif
