/* The values that kernels index, divide or loop by. Any other can only make a result wrong. */
#pragma once
#include "format/tile.h"

INLINE bool within(int64_t value, int64_t least, int64_t most) {
    return least <= value && value <= most;
}
INLINE bool is_power_of_two(int value) { return value > 0 && !(value & (value - 1)); }
INLINE bool is_canvas(int length) {
    return within(length, 1, MAX_TILE) && length % CANVAS_MULTIPLE == 0;
}
INLINE bool block_fits(int64_t y, int64_t x, int64_t side, const ptrdiff_t shape[2]) {
    return y >= 0 && x >= 0 && y + side <= shape[0] && x + side <= shape[1];
}

bool are_samples(const int16_t *samples, ptrdiff_t count);
bool are_aq_offsets(const int8_t *aq_offsets, ptrdiff_t count);
bool is_valid_map(Map map, const ptrdiff_t shape[2]);
bool is_valid_range(const Tile *tile, int tree, Range range);
bool is_valid_tile(const Tile *tile);
bool is_valid_preset(HybridPreset preset);
bool is_valid_budget(const int64_t *budget, int count);
bool is_valid_fractal_preset(FractalPreset preset);
bool is_valid_shortlist(const Shortlisted *maps, ptrdiff_t count);
