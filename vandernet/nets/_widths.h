/* Include the header VN_KERNELS twice: for AVX2, and for AVX-512. It is written in these names. */

#define VN_LANES (sizeof(VN_INTS) / sizeof(uint32_t))

#define VN_NAME(name) name##_avx2
#define VN_WIDE VN_TARGET
#define VN_INTS __m256i
#define VN_HALF_INTS __m128i
#define VN_DOUBLES __m256d
#define VN_OP(op) _mm256_##op
#define VN_BITS(op) _mm256_##op##_si256
#define VN_HALF(op) _mm_##op
#define VN_AS_DOUBLES(x) _mm256_castsi256_pd(x)
#define VN_LOW(x) _mm256_castsi256_si128(x)
#define VN_HIGH(x) _mm256_extracti128_si256(x, 1)
#define VN_REPEAT(x) _mm256_broadcastsi128_si256(x)
/* The even elements of a with the odd ones of b, in bytes and in pairs of bytes. */
#define VN_WEAVE_8(a, b) _mm256_blendv_epi8(a, b, _mm256_set1_epi16(INT16_MIN))
#define VN_WEAVE_16(a, b) _mm256_blend_epi16(a, b, 0xAA)
#include VN_KERNELS

#undef VN_NAME
#undef VN_WIDE
#undef VN_INTS
#undef VN_HALF_INTS
#undef VN_DOUBLES
#undef VN_OP
#undef VN_BITS
#undef VN_HALF
#undef VN_AS_DOUBLES
#undef VN_LOW
#undef VN_HIGH
#undef VN_REPEAT
#undef VN_WEAVE_8
#undef VN_WEAVE_16

#define VN_NAME(name) name##_avx512
#define VN_WIDE VN_TARGET_512
#define VN_INTS __m512i
#define VN_HALF_INTS __m256i
#define VN_DOUBLES __m512d
#define VN_OP(op) _mm512_##op
#define VN_BITS(op) _mm512_##op##_si512
#define VN_HALF(op) _mm256_##op
#define VN_AS_DOUBLES(x) _mm512_castsi512_pd(x)
#define VN_LOW(x) _mm512_castsi512_si256(x)
#define VN_HIGH(x) _mm512_extracti64x4_epi64(x, 1)
#define VN_REPEAT(x) _mm512_broadcast_i32x4(x)
#define VN_WEAVE_8(a, b) _mm512_mask_blend_epi8(UINT64_C(0xAAAAAAAAAAAAAAAA), a, b)
#define VN_WEAVE_16(a, b) _mm512_mask_blend_epi16(0xAAAAAAAA, a, b)
#include VN_KERNELS

/* The names stay defined, so a module may include this only once. */
