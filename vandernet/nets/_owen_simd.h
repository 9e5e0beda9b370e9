/* Four of Owen's walks at once, a byte each. _widths.h includes this for each width of vector. */

#define VN_LOAD(from) VN_BITS(loadu)((const VN_INTS *)(from))
#define VN_MASKED(x, mask) VN_BITS(and)(x, VN_OP(set1_epi32)(mask))

/* Byte k of each lane is the byte of coins[k] that byte k of `at` names. */
VN_WIDE VN_INLINE VN_INTS VN_NAME(vn_pick)(const VN_INTS *coins, VN_INTS at) {
    return VN_WEAVE_8(
        VN_WEAVE_16(VN_OP(shuffle_epi8)(coins[0], at), VN_OP(shuffle_epi8)(coins[2], at)),
        VN_WEAVE_16(VN_OP(shuffle_epi8)(coins[1], at), VN_OP(shuffle_epi8)(coins[3], at)));
}

/* As vn_walks, for whole vectors. Returns how many words that was.

   The coins of a walk's last three levels share a byte, of which v & 7 picks three bits. Folded
   into a nibble they do not collide, so a second shuffle puts them in order. The coins of the
   first two levels are the top bits of other bytes. */
VN_WIDE static size_t VN_NAME(vn_walk_bytes)(uint32_t *top, size_t n, const uint32_t *root,
                                             const uint32_t *below) {
    const VN_INTS lane = VN_REPEAT(_mm_setr_epi32(0, 0x04040404, 0x08080808, 0x0C0C0C0C));
    const VN_INTS path = VN_REPEAT(_mm_setr_epi32(0x0E0E0B0B, 0x68683838, 0x0E0E0B0B, 0x68683838));
    const VN_INTS order = VN_REPEAT(_mm_setr_epi8(0, 1, 2, 3, 1, 1, 3, 3, 4, 5, 6, 7, 5, 5, 7, 7));
    size_t i;
    for (i = 0; i + VN_LANES <= n; i += VN_LANES) {
        const VN_INTS bits = VN_LOAD(top + i), tens = VN_WEAVE_16(bits, VN_OP(slli_epi32)(bits, 6));
        const VN_INTS v = VN_BITS(or)(VN_MASKED(tens, 0x001F001F),
                                      VN_MASKED(VN_OP(slli_epi32)(tens, 3), 0x1F001F00));
        const VN_INTS at = VN_BITS(or)(lane, VN_MASKED(VN_OP(srli_epi32)(v, 3), 0x03030303));
        VN_INTS coins[4], first, second, x;
        coins[0] = VN_LOAD(below + 2 * VN_OWEN_RUN + i);
        coins[1] = VN_LOAD(below + VN_OWEN_RUN + i);
        coins[2] = VN_LOAD(below + i);
        coins[3] = VN_LOAD(root + i);
        first = VN_NAME(vn_pick)(coins, VN_BITS(or)(lane, VN_OP(set1_epi8)(1)));
        second = VN_NAME(vn_pick)(coins, VN_MASKED(at, 0x0E0E0E0E));
        x = VN_BITS(and)(VN_NAME(vn_pick)(coins, at), VN_OP(shuffle_epi8)(path, v));
        x = VN_MASKED(VN_BITS(or)(x, VN_OP(srli_epi32)(x, 4)), 0x0F0F0F0F);
        x = VN_OP(shuffle_epi8)(order, x);
        x = VN_BITS(or)(x, VN_MASKED(VN_OP(srli_epi32)(first, 3), 0x10101010));
        x = VN_BITS(or)(x, VN_MASKED(VN_OP(srli_epi32)(second, 4), 0x08080808));
        x = VN_OP(maddubs_epi16)(x, VN_OP(set1_epi16)(1 | 32 << 8));
        x = VN_OP(madd_epi16)(x, VN_OP(set1_epi32)(1 | 1024 << 16));
        VN_BITS(storeu)((VN_INTS *)(top + i), VN_BITS(xor)(bits, x));
    }
    return i;
}
