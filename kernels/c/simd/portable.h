/* The vector operations in plain C, which defines them. */
#pragma once

/* a[2i]·b[2i] + a[2i+1]·b[2i+1] in lane i, for 16-bit a and b. */
INLINE Ints multiply_pairs(Ints a, Ints b) {
#if defined(__SSE2__) && LANES == 4 /* plain x86-64 has this, but no multiply of 32-bit lanes */
    return (Ints)__builtin_ia32_pmaddwd128((Shorts)a, (Shorts)b);
#else
    Ints a_low = (Ints)((Words)a << 16) >> 16, b_low = (Ints)((Words)b << 16) >> 16;
    return a_low * b_low + (a >> 16) * (b >> 16);
#endif
}
INLINE Ints dot_pairs(Ints sum, Ints a, Ints b) { return sum + multiply_pairs(a, b); }
INLINE Ints max_ints(Ints a, Ints b) { return b ^ ((a ^ b) & (a > b)); }
INLINE Ints min_ints(Ints a, Ints b) { return a ^ ((a ^ b) & (a > b)); }
INLINE Ints abs_ints(Ints a) { return max_ints(a, -a); }

/* Bit i is set where a[i] > b[i]. */
INLINE unsigned lanes_above(Ints a, Ints b) {
    Ints above = a > b;
    unsigned bits = 0;
    FOR_UNROLLED(int i = 0; i < LANES; i++) bits |= above[i] & 1 << i;
    return bits;
}

INLINE Ints widen(const int16_t *samples) {
    return __builtin_convertvector(*(const HalfShorts *)samples, Ints);
}

/* The lanes must fit 16 bits. */
INLINE HalfShorts narrow(Ints a) { return __builtin_convertvector(a, HalfShorts); }
