/* What Cython cannot say: bit intrinsics and the run-time choice of instructions.

   There are three paths, which give the same bits: plain C; x86-64 with AVX2, FMA and
   PCLMULQDQ; and that with AVX-512F and BW, for odd bases and Owen's scramble. Setting
   VANDERNET_CPU to "portable" or "avx2" before the import caps the choice. */
#ifndef VN_CPU_H
#define VN_CPU_H

/* The kernels need 128-bit products and 64-bit intrinsics, and x87 would round differently. */
#if !defined(__SIZEOF_INT128__) && !defined(_WIN64)
#error "vandernet needs a 64-bit platform; install a 64-bit Python"
#endif

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(_MSC_VER) && !defined(__clang__)
#define VN_MSVC 1
#include <intrin.h>
#define VN_INLINE static __forceinline
#define VN_TARGET
#define VN_TARGET_512
#else
#define VN_INLINE static inline __attribute__((always_inline))
#define VN_TARGET __attribute__((target("avx2,fma,pclmul")))
#define VN_TARGET_512 __attribute__((target("avx512f,avx512bw")))
#endif

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define VN_X86 1
#include <immintrin.h>
#ifndef VN_MSVC
#include <cpuid.h>
#endif
#endif

enum { VN_PORTABLE, VN_AVX2, VN_AVX512 };

/* Each extension module has its own copy, set by vn_detect() on import. */
static int vn_path = VN_PORTABLE;

static inline int vn_detect(void) {
#ifdef VN_X86
    const char *cap = getenv("VANDERNET_CPU");
    const unsigned leaf1 = 1u << 1 | 1u << 12 | 1u << 27 | 1u << 28; /* PCLMUL, FMA, OSXSAVE, AVX */
    const unsigned avx512 = 1u << 16 | 1u << 30;                     /* F, BW */
    unsigned a, b, c, d;
    if (cap && !strcmp(cap, "portable")) return 0;
#ifdef VN_MSVC
    {
        int r[4];
        __cpuid(r, 0);
        if (r[0] < 7) return 0;
        __cpuid(r, 1);
        if (((unsigned)r[2] & leaf1) != leaf1) return 0;
        __cpuidex(r, 7, 0);
        b = (unsigned)r[1];
        a = (unsigned)_xgetbv(0);
    }
#else
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & leaf1) != leaf1) return 0;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 0;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
#endif
    /* b has the CPU's features, and a the registers that the system saves. */
    if (!(b >> 5 & 1) || (a & 0x06) != 0x06) return 0;
    vn_path = VN_AVX2;
    if (cap && !strcmp(cap, "avx2")) return vn_path;
    if ((b & avx512) == avx512 && (a & 0xE0) == 0xE0) vn_path = VN_AVX512;
#endif
    return vn_path;
}

/* Trailing and leading zero bits of x != 0; the high word of a product. */
#ifdef VN_MSVC
VN_INLINE int vn_ctz(uint64_t x) { unsigned long i; _BitScanForward64(&i, x); return (int)i; }
VN_INLINE int vn_clz(uint64_t x) { unsigned long i; _BitScanReverse64(&i, x); return 63 - (int)i; }
VN_INLINE uint64_t vn_mulhi(uint64_t a, uint64_t b) { return __umulh(a, b); }
#else
VN_INLINE int vn_ctz(uint64_t x) { return __builtin_ctzll(x); }
VN_INLINE int vn_clz(uint64_t x) { return __builtin_clzll(x); }
VN_INLINE uint64_t vn_mulhi(uint64_t a, uint64_t b) {
    return (uint64_t)((unsigned __int128)a * b >> 64);
}
#endif

#if !defined(VN_MSVC)
#define vn_prefetch(address) __builtin_prefetch(address)
#elif defined(VN_X86)
#define vn_prefetch(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
#else
#define vn_prefetch(address) ((void)(address))
#endif

/* Draw number i of the SplitMix64 stream that starts at key. */
VN_INLINE uint64_t vn_hash(uint64_t key, uint64_t i) {
    uint64_t z = key + i * UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
    return z ^ z >> 31;
}

/* Product in F_2[x]/(f), deg f = 64 - shift. Scaled by x^shift the modulus has degree
   64 whatever f is: low is its lower 64 bits, and barrett those of x^128 divided by it. */
#ifdef VN_X86
VN_TARGET static inline uint64_t vn_binary_mul_fast(uint64_t a, uint64_t b, uint64_t low,
                                                    uint64_t barrett, int shift) {
    __m128i k = _mm_set_epi64x((long long)barrett, (long long)low);
    __m128i x = _mm_clmulepi64_si128(_mm_cvtsi64_si128((long long)(a << shift)),
                                     _mm_cvtsi64_si128((long long)b), 0x00);
    __m128i quotient = _mm_xor_si128(x, _mm_clmulepi64_si128(x, k, 0x11));
    x = _mm_xor_si128(x, _mm_clmulepi64_si128(quotient, k, 0x01));
    return (uint64_t)_mm_cvtsi128_si64(x) >> shift;
}
#endif

static inline uint64_t vn_binary_mul(uint64_t a, uint64_t b, uint64_t low, uint64_t barrett,
                                     int shift) {
    uint64_t x = 0;
#ifdef VN_X86
    if (vn_path) return vn_binary_mul_fast(a, b, low, barrett, shift);
#endif
    (void)barrett;
    for (a <<= shift; b; b >>= 1) {
        x ^= a & (0 - (b & 1));
        a = a << 1 ^ (low & (0 - (a >> 63)));
    }
    return x >> shift;
}

#endif
