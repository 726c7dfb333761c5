/* The residual's levels: coded diagonal by diagonal from the lowest frequency, each in the light
 * of those before it, with a flag after each non-zero one to say whether it was the last. */
#pragma once
#include "coder.h"

enum { END_LANE = BRACKETS - 1 };

/* 0, 1, 2, 3, 4-5, 6-7, 8-11, 12-15, ...: two classes an octave. */
INLINE int grade(int value, int most) {
    int octave = log2_of(value | 2);
    return MIN(2 * octave - 2 + (value >> (octave - 1)), most);
}

/* What the contexts know of a block. Rows are diagonals; index y + 2 is the level in row y. */
typedef struct {
    Model *model;
    int plane, side, size, heading, transform, neighbours;
    int32_t *by_step;
    const int16_t *first; /* the first chroma plane's levels, when this is the second */
    int first_stride;
    int diagonal, top, bottom, recent, agreement;
    int16_t current[CELL + 4], previous[CELL + 4], before[CELL + 4], wide[CELL + 4];
    int32_t *by_busy, *by_recent, *by_transform;
} Scan;

/* Move to the next diagonal; false after the last. */
INLINE bool next_diagonal(Scan *s) {
    int d = ++s->diagonal, sum = 0;
    if (d > 2 * s->side - 2) return false;
    for (int y = s->top; y <= s->bottom; y++) sum += s->current[y + 2];
    s->recent = s->recent / 2 + 2 * sum;
    /* Along the two axes, the one neighbour that there is stands in for the missing one. */
    s->current[1] = s->current[2], s->wide[1] = s->wide[2];
    if (d < s->side) s->current[d + 2] = s->current[d + 1], s->wide[d + 2] = s->wide[d + 1];
    int16_t wide[CELL];
    for (int y = 0; y < CELL; y++)
        wide[y] = (3 * (s->wide[y + 2] + s->wide[y + 1]) + 32 * (s->current[y + 2] + s->current[y + 1])) >> 3;
    memcpy(s->wide + 2, wide, sizeof wide);
    memcpy(s->before, s->previous, sizeof s->before);
    memcpy(s->previous, s->current, sizeof s->before);
    memset(s->current, 0, sizeof s->current);
    s->top = MAX(0, d - s->side + 1), s->bottom = MIN(d, s->side - 1);

    int far = grade(d, 11);
    s->by_busy = s->model->level_by_busy[s->plane][s->size][far][s->neighbours];
    s->by_recent = s->model->level_by_recent[s->plane][s->size][far / 2][grade(s->recent, 15)];
    s->by_transform = s->model->level_by_transform[s->plane][s->transform][s->size > 1][far];
    return true;
}

/* The context of the level in row y. The first two rows depend on the quantiser: for the odd
 * one, they lie ODD_NEAR and ODD_WIDE further on. */
enum { ODD_NEAR = 4 * 16 * ROW, ODD_WIDE = SIDES * 16 * ROW };

INLINE Context level_context(const Scan *s, int y, int odd) {
    Model *m = s->model;
    int d = s->diagonal, x = d - y, p = s->plane;
    int left = s->previous[y + 2], up = s->previous[y + 1];
    int near = 2 * (left + up) + s->before[y] + s->before[y + 1] + s->before[y + 2];
    int32_t *last;
    if (s->first) {
        const int16_t *first = s->first + y * s->first_stride + x;
        int around = (x + 1 < s->side ? abs(first[1]) : 0) + (y + 1 < s->side ? abs(first[s->first_stride]) : 0) +
                     (x ? abs(first[-1]) : 0) + (y ? abs(first[-s->first_stride]) : 0);
        last = m->level_by_first[MIN(abs(*first), 3)][grade(around, 11)];
    } else {
        last = m->level_by_heading[p][s->heading][s->size][(y > 0) + (2 * y >= x) + (y > 2 * x) + !x];
    }
    return CONTEXT(m->level_by_near[p][odd][(d > 0) + (d > 2) + (d > 7)][grade(near, 15)],
                   m->level_by_wide[p][odd][s->size][grade(s->wide[y + 2] >> 1, 15)],
                   m->level_by_pair[p][s->transform == IDENTITY][y ? x > 0 : 2][MIN(left, 3)][MIN(up, 3)],
                   m->level_by_place[p][s->size][grade(y, 7)][grade(x, 7)], last, s->by_busy,
                   s->by_recent, s->by_transform, s->by_step);
}

INLINE void note_level(Scan *s, int y, int magnitude) { s->current[y + 2] = MIN(magnitude, 63); }

INLINE int sign_of(int value) { return (value > 0) - (value < 0); }

/* Signs are raw, but for two cases with a pattern: the second chroma plane tends to follow or to
 * oppose the first, and untransformed samples tend to follow their neighbours. */
INLINE bool code_sign(Coder *c, Scan *s, int y, const int16_t *level, int stride, int magnitude) {
    int x = s->diagonal - y, first = s->first ? s->first[y * s->first_stride + x] : 0;
    if (first) {
        Context context = CONTEXT(s->model->sign_by_first[s->agreement + 2][MIN(abs(first), 3) - 1]);
        int differs = code_flag(c, context, MIN(magnitude, 3), (*level < 0) != (first < 0));
        s->agreement = clamp(s->agreement + 1 - 2 * differs, -2, 2);
        return differs ^ (first < 0);
    }
    if (s->transform != IDENTITY) return code_raw(c, 1, *level < 0);
    int left = x ? sign_of(level[-1]) : 0, up = y ? sign_of(level[-stride]) : 0;
    return code_flag(c, CONTEXT(s->model->sign_by_near[left + 1]), up + 1, *level < 0);
}

/* Code a block that has a non-zero level. When reading, it must start as zeros. */
INLINE void code_levels_as(Coder *shared, Direction direction, Scan *s, int16_t *levels, int stride, int count) {
    Coder local = *shared, *c = &local; /* a copy can live in registers */
    c->direction = direction;
    for (int state = 0; next_diagonal(s);)
        for (int y = s->top; y <= s->bottom; y++) {
            int16_t *level = levels + y * stride + s->diagonal - y;
            Context context = level_context(s, y, state & 1);
            int magnitude = code_magnitude(c, context, direction == READ ? 0 : abs(*level));
            state = TRANSITIONS[state][magnitude & 1];
            if (!magnitude) continue;
            note_level(s, y, magnitude);
            *level = code_sign(c, s, y, level, stride, magnitude) ? -magnitude : magnitude;
            if (code_flag(c, context, END_LANE + (magnitude > 1), !--count)) goto done;
        }
done:
    *shared = local;
}

static void code_levels(Coder *c, Scan *s, int16_t *levels, int stride) {
    if (c->direction == READ) return code_levels_as(c, READ, s, levels, stride, 0);
    int count = 0;
    for (int y = 0; y < s->side; y++)
        for (int x = 0; x < s->side; x++) count += levels[y * stride + x] != 0;
    code_levels_as(c, WRITE, s, levels, stride, count);
}

/* How much residual a block has for its area, from 0 for none to 7. */
static int busy_of(const int16_t *levels, int stride, int side) {
    int sum = 0;
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++) sum += abs(levels[y * stride + x]);
    return sum ? clamp(log2_of(sum) + 3 - 2 * size_class(side), 1, 7) : 0;
}
