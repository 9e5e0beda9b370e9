/* Digitwise sums of bundles. _widths.h includes this once for each width of vector. */

#define VN_PLANE(limb, k) VN_BITS(loadu)((const VN_INTS *)((limb) + (k) * VN_BUNDLE))
#define VN_PUT(limb, k, x) VN_BITS(storeu)((VN_INTS *)((limb) + (k) * VN_BUNDLE), x)
#define VN_TERMS const VN_NAME(vn_constants) *c, const uint32_t *a, const uint32_t *b

/* A vn_bytes as vectors, which stay in the registers. */
typedef struct {
    VN_INTS look[3], p;
    VN_INTS bytes, pairs; /* the weights of two neighbours: 1 and their base */
    VN_INTS last_plane;   /* its weight, where no shuffle gives it */
    VN_INTS limb;         /* the base of a limb */
    VN_DOUBLES limb_double, scale, cell;
} VN_NAME(vn_constants);

VN_WIDE VN_INLINE void VN_NAME(vn_prepare)(VN_NAME(vn_constants) *c, const vn_bytes *x) {
    int k;
    for (k = 0; k < 3; k++) c->look[k] = VN_REPEAT(_mm_loadu_si128((const __m128i *)x->look[k]));
    c->p = VN_OP(set1_epi8)((char)x->p);
    c->bytes = VN_OP(set1_epi16)((short)(1 | x->byte << 8));
    c->pairs = VN_OP(set1_epi32)(1 | x->pair << 16);
    c->last_plane = VN_OP(set1_epi16)((short)(x->p == 7 ? x->byte * x->byte : x->p));
    c->limb = VN_OP(set1_epi32)(x->pair * x->pair);
    c->limb_double = VN_OP(set1_pd)(x->pair * x->pair);
    c->scale = VN_OP(set1_pd)(x->scale);
    c->cell = VN_OP(set1_pd)(vn_cell(x->scale));
}

/* For p = 3, the values of the bytes of a + b: those of a and b, less what the digits that wrap
   lose. A digit wraps if it is at least 1 in one term and 2 in the other. */
VN_WIDE VN_INLINE VN_INTS VN_NAME(vn_ternary_bytes)(VN_TERMS) {
    const VN_INTS wraps = VN_BITS(or)(VN_BITS(and)(VN_PLANE(a, 0), VN_PLANE(b, 1)),
                                      VN_BITS(and)(VN_PLANE(a, 1), VN_PLANE(b, 0)));
    const VN_INTS fifth = VN_OP(shuffle_epi8)(c->look[1], VN_OP(srli_epi16)(wraps, 4));
    const VN_INTS loss = VN_OP(add_epi8)(VN_OP(shuffle_epi8)(c->look[0], wraps), fifth);
    return VN_OP(sub_epi8)(VN_OP(add_epi8)(VN_PLANE(a, 2), VN_PLANE(b, 2)), loss);
}

/* For p > 3, the digits of plane k of a + b. Less p, a sum below p wraps to a large byte. */
VN_WIDE VN_INLINE VN_INTS VN_NAME(vn_digits)(VN_TERMS, int k) {
    const VN_INTS sum = VN_OP(add_epi8)(VN_PLANE(a, k), VN_PLANE(b, k));
    return VN_OP(min_epu8)(sum, VN_OP(sub_epi8)(sum, c->p));
}

/* For p = 5 and 7, where a sum is below 16: those digits times p^power, in one shuffle. */
VN_WIDE VN_INLINE VN_INTS VN_NAME(vn_placed)(VN_TERMS, int k, int power) {
    return VN_OP(shuffle_epi8)(c->look[power], VN_OP(add_epi8)(VN_PLANE(a, k), VN_PLANE(b, k)));
}

/* The value of a limb of a + b: from digits to bytes, to pairs of bytes, to 32 bits. */
VN_WIDE VN_INLINE VN_INTS VN_NAME(vn_limb)(VN_TERMS, int p) {
    VN_INTS x, last;
    if (p == 3) {
        x = VN_OP(maddubs_epi16)(VN_NAME(vn_ternary_bytes)(c, a, b), c->bytes);
    } else if (p <= 7) {
        x = VN_OP(add_epi8)(VN_NAME(vn_placed)(c, a, b, 0, 0), VN_NAME(vn_placed)(c, a, b, 1, 1));
        last = VN_NAME(vn_placed)(c, a, b, 2, p == 5 ? 2 : 0);
        x = VN_OP(maddubs_epi16)(p == 5 ? VN_OP(add_epi8)(x, last) : x, c->bytes);
        if (p == 7) x = VN_OP(add_epi16)(x, VN_OP(mullo_epi16)(last, c->last_plane));
    } else { /* only the first factor of maddubs may pass 127, as 13^2 does */
        x = VN_OP(maddubs_epi16)(c->bytes, VN_NAME(vn_digits)(c, a, b, 0));
        last = VN_OP(maddubs_epi16)(c->bytes, VN_NAME(vn_digits)(c, a, b, 1));
        x = VN_OP(add_epi16)(x, VN_OP(mullo_epi16)(last, c->last_plane));
    }
    return VN_OP(madd_epi16)(x, c->pairs);
}

VN_WIDE VN_INLINE void VN_NAME(vn_add_ternary)(VN_TERMS, uint32_t *out) {
    const VN_INTS a1 = VN_PLANE(a, 0), a2 = VN_PLANE(a, 1);
    const VN_INTS b1 = VN_PLANE(b, 0), b2 = VN_PLANE(b, 1);
    const VN_INTS one_and_two = VN_BITS(xor)(VN_BITS(and)(a1, b2), VN_BITS(and)(a2, b1));
    VN_PUT(out, 2, VN_NAME(vn_ternary_bytes)(c, a, b));
    VN_PUT(out, 0, VN_BITS(xor)(VN_BITS(or)(a1, b1), one_and_two));
    /* A sum is 2 if one term is 2 and the other 0, or if neither is 2 and neither 0. */
    VN_PUT(out, 1, VN_BITS(xor)(VN_BITS(or)(a2, b2), VN_BITS(and)(a1, b1)));
}

/* out = a + b, for rows of so many bundles. `out` may be either term. */
VN_WIDE static void VN_NAME(vn_add)(const vn_bytes *x, uint32_t *out, const uint32_t *a,
                                    const uint32_t *b, size_t bundles) {
    const size_t size = bundles * x->limbs * VN_LIMB;
    const int p = x->p;
    VN_NAME(vn_constants) c;
    size_t limb, i;
    int k;
    VN_NAME(vn_prepare)(&c, x);
    for (limb = 0; limb < size; limb += VN_LIMB) {
        for (i = limb; i < limb + VN_BUNDLE; i += VN_LANES) {
            if (p == 3)
                VN_NAME(vn_add_ternary)(&c, a + i, b + i, out + i);
            else
                for (k = 0; k < VN_PLANES; k++)
                    VN_PUT(out + i, k, VN_NAME(vn_digits)(&c, a + i, b + i, k));
        }
    }
}

/* Store half a vector of coordinates from their limbs, as vn_odd_convert would. A lane of `ties`
   becomes INT32_MIN where vn_ratio_float would have to break a tie. */
VN_WIDE VN_INLINE void VN_NAME(vn_store)(const VN_NAME(vn_constants) *c, char *out,
                                         VN_HALF_INTS low, VN_HALF_INTS high, int limbs, int form,
                                         VN_INTS *ties) {
    VN_INTS bits;
    VN_DOUBLES y;
    if (form == VN_INTEGER) {
        bits = VN_OP(cvtepu32_epi64)(low);
        if (limbs == 2)
            bits = VN_OP(add_epi64)(bits, VN_OP(mul_epu32)(VN_OP(cvtepu32_epi64)(high), c->limb));
        VN_BITS(storeu)((VN_INTS *)out, bits);
        return;
    }
    y = VN_OP(cvtepi32_pd)(low);
    /* Fused, this rounds once, as the conversion of the whole integer does. */
    if (limbs == 2) y = VN_OP(fmadd_pd)(VN_OP(cvtepi32_pd)(high), c->limb_double, y);
    if (form == VN_CENTRE || form == VN_CENTRE_FLOAT)
        y = VN_OP(mul_pd)(VN_OP(add_pd)(y, VN_OP(set1_pd)(0.5)), c->cell);
    else
        y = VN_OP(div_pd)(y, c->scale);
    bits = VN_BITS(castpd)(y);
    if (form == VN_CENTRE) {
        VN_OP(storeu_pd)((double *)out, y);
    } else if (form == VN_RATIO) {
        VN_OP(storeu_pd)((double *)out, VN_OP(min_pd)(y, VN_OP(set1_pd)(1 - VN_ULP)));
    } else if (form == VN_CENTRE_FLOAT) { /* a float drops 29 bits */
        y = VN_AS_DOUBLES(VN_BITS(and)(bits, VN_REPEAT(_mm_set1_epi64x(-(1 << 29)))));
        VN_HALF(storeu_ps)((float *)out, VN_OP(cvtpd_ps)(y));
    } else { /* at a tie those are 100...0, which no exponent here looks like */
        *ties = VN_OP(min_epi32)(*ties, VN_OP(slli_epi32)(bits, 3));
        VN_HALF(storeu_ps)((float *)out, VN_HALF(min_ps)(VN_OP(cvtpd_ps)(y),
                                                         VN_HALF(set1_ps)(VN_FLOAT_BELOW_ONE)));
    }
}

/* The last three arguments must be literals, so that the loops do not test them. */
VN_WIDE VN_INLINE int VN_NAME(vn_rows)(const VN_NAME(vn_constants) *c, char *out,
                                       const uint32_t *table, const uint32_t *offset, size_t rows,
                                       size_t length, int form, int p, int limbs) {
    const size_t item = vn_item_size(form), size = limbs * VN_LIMB, top = size - VN_LIMB;
    VN_INTS ties = VN_BITS(setzero)();
    int32_t lanes[VN_LANES];
    VN_HALF_INTS low[2 * VN_RUN / VN_LANES], high[2 * VN_RUN / VN_LANES];
    size_t done, halves, i, j;
    for (; rows; rows--, out += length * item) {
        const uint32_t *term = offset;
        for (done = 0; done < length; done += VN_RUN) {
            char *const to = out + done * item;
            halves = 0;
            for (i = 0; i < VN_RUN && done + i < length; i += VN_BUNDLE) {
                for (j = 0; j < VN_BUNDLE * item; j += 64)
                    vn_prefetch((void *)((uintptr_t)to + i * item + j + VN_AHEAD));
                for (j = 0; j < VN_BUNDLE; j += VN_LANES, halves += 2) {
                    const VN_INTS x = VN_NAME(vn_limb)(c, table + j, term + j, p);
                    const VN_INTS y = VN_NAME(vn_limb)(c, table + top + j, term + top + j, p);
                    VN_BITS(storeu)((VN_INTS *)(low + halves), x);
                    VN_BITS(storeu)((VN_INTS *)(high + halves), y);
                }
                table += size;
                term += size;
            }
            for (i = 0; i < halves; i += 2)
                for (j = i; j < i + 2; j++)
                    VN_NAME(vn_store)(c, to + j * VN_LANES / 2 * item, low[j], high[j], limbs, form,
                                      &ties);
        }
    }
    VN_BITS(storeu)((VN_INTS *)lanes, ties);
    for (j = 0; j < VN_LANES; j++)
        if (lanes[j] == INT32_MIN) return 0;
    return 1;
}

#define VN_ROWS(form, p, limbs) \
    VN_NAME(vn_rows)(&c, (char *)out, table, offset, rows, length, form, p, limbs)
#define VN_ROWS_IN_BASE(form, p) (x->limbs == 1 ? VN_ROWS(form, p, 1) : VN_ROWS(form, p, 2))
#define VN_ROWS_IN_FORM(form)                                                            \
    (x->p == 3   ? VN_ROWS_IN_BASE(form, 3) : x->p == 5 ? VN_ROWS_IN_BASE(form, 5)       \
     : x->p == 7 ? VN_ROWS_IN_BASE(form, 7) : VN_ROWS_IN_BASE(form, 11) /* 13 too */)

/* Write each row of the table plus the offset, `length` coordinates apart but in whole bundles.
   Returns 0 if a float met a tie, which one in 2^29 does; the output is then not final. */
VN_WIDE static int VN_NAME(vn_emit_rows)(const vn_bytes *x, void *out, const uint32_t *table,
                                         const uint32_t *offset, size_t rows, size_t length,
                                         int form) {
    VN_NAME(vn_constants) c;
    VN_NAME(vn_prepare)(&c, x);
    switch (form) {
    case VN_INTEGER: return VN_ROWS_IN_FORM(VN_INTEGER);
    case VN_RATIO: return VN_ROWS_IN_FORM(VN_RATIO);
    case VN_CENTRE: return VN_ROWS_IN_FORM(VN_CENTRE);
    case VN_RATIO_FLOAT: return VN_ROWS_IN_FORM(VN_RATIO_FLOAT);
    default: return VN_ROWS_IN_FORM(VN_CENTRE_FLOAT);
    }
}
