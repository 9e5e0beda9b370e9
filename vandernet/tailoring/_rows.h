/* The passes of _rows.pyx over its tables. Every path rounds alike: the same
   single-precision operations in the same order, none of them fused. */
#ifndef VN_ROWS_H
#define VN_ROWS_H

#include "_dispatch.h"

enum { VN_SMOOTH = 3 };

typedef struct {
    float *F[VN_SMOOTH], *S, *D, *cost;
} vn_tables;

/* What the row that is added weighs in F and in D, and what the next row's cost weighs. */
typedef struct {
    float w[VN_SMOOTH], cw[VN_SMOOTH], rho, next_cw[VN_SMOOTH], next_rho;
    int replay; /* if set, neither D nor the costs are wanted, and may be left as they are */
} vn_step;

/* The lower index of pair number p, among the pairs {x, x ^ u} with u's top bit `top`. */
VN_INLINE size_t vn_lower(size_t p, size_t top) { return p + (p & (0 - top)); }

static void vn_add_row_portable(vn_tables t, vn_step s, size_t u, size_t first, size_t last) {
    /* For u = 0 each entry is its own partner, and a pair is two neighbours. */
    const size_t top = u ? (size_t)1 << (63 - vn_clz(u)) : 1, apart = u ? u : 1;
    size_t p;
    int i;
    for (p = first; p < last; p++) {
        const size_t x = vn_lower(p, top), y = x ^ apart;
        const float sx = (t.S[x] + t.S[x ^ u]) * 0.5f, sy = (t.S[y] + t.S[y ^ u]) * 0.5f;
        float dx = t.D[x] + s.rho * t.S[x ^ u], dy = t.D[y] + s.rho * t.S[y ^ u];
        float cx = s.next_rho * sx, cy = s.next_rho * sy;
        t.S[x] = sx, t.S[y] = sy;
        for (i = 0; i < VN_SMOOTH; i++) {
            float *f = t.F[i];
            const float fx = f[x] + s.w[i] * f[x ^ u], fy = f[y] + s.w[i] * f[y ^ u];
            dx += s.cw[i] * f[x ^ u], dy += s.cw[i] * f[y ^ u];
            f[x] = fx, f[y] = fy;
            cx += s.next_cw[i] * fx, cy += s.next_cw[i] * fy;
        }
        t.D[x] = dx, t.D[y] = dy;
        t.cost[x] = cx, t.cost[y] = cy;
    }
}

#ifdef VN_X86
/* For u >= 8. The partners of a vector are another vector, in the order of u's low bits. */
VN_TARGET static void vn_add_row_avx2(vn_tables t, vn_step s, size_t u, size_t first, size_t last) {
    const size_t top = (size_t)1 << (63 - vn_clz(u));
    const __m256i order = _mm256_xor_si256(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7),
                                           _mm256_set1_epi32((int)(u & 7)));
    size_t p;
    int i;
#define VN_SUM(a, w, b) _mm256_add_ps(a, _mm256_mul_ps(_mm256_set1_ps(w), b))
#define VN_TURN(a) _mm256_permutevar8x32_ps(a, order)
    for (p = first; s.replay && p < last; p += 8) {
        const size_t x = vn_lower(p, top), y = x ^ (u & ~(size_t)7);
        const __m256 sum = _mm256_add_ps(_mm256_loadu_ps(t.S + x), VN_TURN(_mm256_loadu_ps(t.S + y)));
        const __m256 mean = _mm256_mul_ps(sum, _mm256_set1_ps(0.5f));
        _mm256_storeu_ps(t.S + x, mean);
        _mm256_storeu_ps(t.S + y, VN_TURN(mean));
        for (i = 0; i < VN_SMOOTH; i++) {
            const __m256 fx = _mm256_loadu_ps(t.F[i] + x), fy = _mm256_loadu_ps(t.F[i] + y);
            _mm256_storeu_ps(t.F[i] + x, VN_SUM(fx, s.w[i], VN_TURN(fy)));
            _mm256_storeu_ps(t.F[i] + y, VN_SUM(fy, s.w[i], VN_TURN(fx)));
        }
    }
    for (; p < last; p += 8) {
        const size_t x = vn_lower(p, top), y = x ^ (u & ~(size_t)7);
        __m256 a = _mm256_loadu_ps(t.S + x), b = VN_TURN(_mm256_loadu_ps(t.S + y));
        const __m256 mean = _mm256_mul_ps(_mm256_add_ps(a, b), _mm256_set1_ps(0.5f));
        __m256 cx = _mm256_mul_ps(_mm256_set1_ps(s.next_rho), mean), cy = VN_TURN(cx);
        __m256 dx = VN_SUM(_mm256_loadu_ps(t.D + x), s.rho, b);
        __m256 dy = VN_SUM(_mm256_loadu_ps(t.D + y), s.rho, VN_TURN(a));
        _mm256_storeu_ps(t.S + x, mean);
        _mm256_storeu_ps(t.S + y, VN_TURN(mean));
        for (i = 0; i < VN_SMOOTH; i++) {
            const __m256 fx = _mm256_loadu_ps(t.F[i] + x), fy = _mm256_loadu_ps(t.F[i] + y);
            const __m256 to_x = VN_TURN(fy), to_y = VN_TURN(fx);
            a = VN_SUM(fx, s.w[i], to_x), b = VN_SUM(fy, s.w[i], to_y);
            dx = VN_SUM(dx, s.cw[i], to_x), dy = VN_SUM(dy, s.cw[i], to_y);
            _mm256_storeu_ps(t.F[i] + x, a);
            _mm256_storeu_ps(t.F[i] + y, b);
            cx = VN_SUM(cx, s.next_cw[i], a), cy = VN_SUM(cy, s.next_cw[i], b);
        }
        _mm256_storeu_ps(t.D + x, dx);
        _mm256_storeu_ps(t.D + y, dy);
        _mm256_storeu_ps(t.cost + x, cx);
        _mm256_storeu_ps(t.cost + y, cy);
    }
#undef VN_SUM
#undef VN_TURN
}
#endif

/* Add the row u on the pairs from first to last, which are multiples of 8 or the ends. */
static void vn_add_row(vn_tables t, vn_step s, size_t u, size_t first, size_t last) {
#ifdef VN_X86
    if (vn_path && u >= 8) {
        vn_add_row_avx2(t, s, u, first, last);
        return;
    }
#endif
    vn_add_row_portable(t, s, u, first, last);
}

/* Positive floats are ordered as their bits are, and those are linear between powers of 2. */
VN_INLINE int32_t vn_bits(float x) { int32_t y; memcpy(&y, &x, 4); return y; }
VN_INLINE float vn_float(int32_t x) { float y; memcpy(&y, &x, 4); return y; }
VN_INLINE int32_t vn_min(int32_t a, int32_t b) { return a < b ? a : b; }

VN_INLINE void vn_add_logarithm_body(float *__restrict cost, const float *__restrict smaller,
                                     size_t n, float least, float scale) {
    const int32_t one = vn_bits(1.0f), floor = vn_bits(least);
    size_t x;
    for (x = 0; x < n; x++) {
        const int32_t c = vn_bits(cost[x]);
        const float t = vn_float(c > floor ? c : floor) * scale;
        const float logarithm = (float)(vn_bits(1.0f + t) - one) * (1.0f / 8388608.0f);
        const int32_t small = -(int32_t)(vn_bits(t) < one); /* there 1 + t would round t away */
        cost[x] = vn_float((vn_bits(t) & small) | (vn_bits(logarithm) & ~small)) + smaller[x];
    }
}

VN_INLINE void vn_least_body(const float *cost, size_t n, float *out) {
    int32_t least = INT32_MAX;
    size_t x;
    for (x = 0; x < n; x++) least = vn_min(least, vn_bits(cost[x]));
    *out = vn_float(least);
}

/* cost = L(1 + scale * max(cost, least)) + smaller, where L is log2 drawn straight between
   the powers of 2. */
VN_DISPATCH(vn_add_logarithm, VN_TARGET,
            (float *cost, const float *smaller, size_t n, float least, float scale),
            (cost, smaller, n, least, scale))

VN_DISPATCH(vn_least, VN_TARGET, (const float *cost, size_t n, float *out), (cost, n, out))

#endif
