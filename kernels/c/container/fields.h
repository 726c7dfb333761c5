/* The plain fields of formats/frac.md, read from memory. */
#pragma once
#include "container/errors.h"

/* After a fault, all that is read is 0, so one check can follow a run of fields. */
typedef struct {
    const uint8_t *at;
    size_t left;
    bool is_short, is_malformed;
} Fields;

INLINE Fields fields_of(FracBytes bytes) { return (Fields){bytes.data, bytes.size, false, false}; }
INLINE bool has_fault(const Fields *f) { return f->is_short || f->is_malformed; }
INLINE bool is_finished(const Fields *f) { return !has_fault(f) && !f->left; }

INLINE FracBytes take_bytes(Fields *f, size_t count) {
    if (!has_fault(f) && count > f->left) f->is_short = true;
    if (has_fault(f)) return (FracBytes){0};
    f->at += count, f->left -= count;
    return (FracBytes){f->at - count, count};
}

/* Big-endian. */
INLINE uint64_t take_unsigned(Fields *f, int size) {
    FracBytes bytes = take_bytes(f, size);
    uint64_t value = 0;
    for (size_t i = 0; i < bytes.size; i++) value = value << 8 | bytes.data[i];
    return value;
}

INLINE int take_byte(Fields *f) { return take_unsigned(f, 1); }

enum { LONGEST_NUMBER = 5 };

INLINE int32_t take_number(Fields *f) {
    uint64_t value = 0;
    for (int i = 0; i < LONGEST_NUMBER; i++) {
        int byte = take_byte(f);
        if (has_fault(f)) return 0;
        value |= (uint64_t)(byte & 127) << 7 * i;
        if (byte > 127) continue;
        if (value > INT32_MAX || (i && !byte)) break;
        return value;
    }
    f->is_malformed = true;
    return 0;
}

INLINE float float_of(int32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE int32_t bits_of(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

INLINE float take_float(Fields *f) { return float_of(take_unsigned(f, 4)); }

INLINE double take_double(Fields *f) {
    uint64_t bits = take_unsigned(f, 8);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}
