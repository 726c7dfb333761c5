/* The operations of portable.h in 64-bit ARM's NEON. */
#pragma once
#include <arm_neon.h>

INLINE Ints multiply_pairs(Ints a, Ints b) {
    int32x4_t low = vmull_s16(vget_low_s16((int16x8_t)a), vget_low_s16((int16x8_t)b));
    return (Ints)vpaddq_s32(low, vmull_high_s16((int16x8_t)a, (int16x8_t)b));
}
INLINE Ints dot_pairs(Ints sum, Ints a, Ints b) { return sum + multiply_pairs(a, b); }
INLINE Ints abs_ints(Ints a) { return (Ints)vabsq_s32((int32x4_t)a); }
INLINE Ints max_ints(Ints a, Ints b) { return (Ints)vmaxq_s32((int32x4_t)a, (int32x4_t)b); }
INLINE Ints min_ints(Ints a, Ints b) { return (Ints)vminq_s32((int32x4_t)a, (int32x4_t)b); }
INLINE unsigned lanes_above(Ints a, Ints b) {
    return vaddvq_s32((int32x4_t)((a > b) & (Ints){1, 2, 4, 8}));
}
INLINE Ints widen(const int16_t *samples) { return (Ints)vmovl_s16(vld1_s16(samples)); }
INLINE HalfShorts narrow(Ints a) { return (HalfShorts)vmovn_s32((int32x4_t)a); }
