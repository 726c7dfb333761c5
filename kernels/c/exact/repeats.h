/* Pixels that repeat an earlier one: flat areas, a same-size map, and familiar neighbourhoods. */
#pragma once
#include "exact/canvas.h"

enum { LONGEST_STREAK = 255 };

INLINE int streak_class(int streak) { return (streak > 0) + (streak > 4) + (streak > 24); }

INLINE bool is_flat(const uint64_t *at, ptrdiff_t up) {
    uint64_t west = at[-1];
    return !((west ^ at[-up]) | (west ^ at[-up - 1]) | (west ^ at[-up + 1]) | (west ^ at[-2]) |
             (west ^ at[-2 * up]));
}

/* The map goes on from the neighbour where it has been right for longer. */
INLINE MatchState inherited(const MatchState *at) {
    return at[-1].streak > at[-PITCH].streak ? at[-1] : at[-PITCH];
}

/* Try each distinct colour that the sources suggest, except the western one if it is `refused`. */
INLINE Origin code_candidates(Canvas *c, ptrdiff_t place, ptrdiff_t x, MatchState *match,
                              bool refused, HashEntry **entries, uint64_t *colour) {
    ExactModel *model = c->group.model;
    const uint64_t *at = c->colours + place;
    ptrdiff_t up = c->stride;
    uint64_t w = at[-1], n = at[-up], nw = at[-up - 1], ne = at[-up + 1];
    uint64_t key = hashed(hashed(0, w), n);
    entries[2] = look_up(c, 2, key);
    key = hashed(hashed(key, nw), ne);
    entries[1] = look_up(c, 1, key);
    const ptrdiff_t farther[] = {2, 2 * up, up + 2, up - 2, 2 * up + 1, 2 * up - 1, 3, 3 * up};
    FOR_UNROLLED(int i = 0; i < 8; i++) key = hashed(key, at[-farther[i]]);
    entries[0] = look_up(c, 0, key);
    if (!match->streak && entries[0]->place)
        *match = (MatchState){place - entries[0]->place, .streak = 1};

    const int places[SOURCES] = {match->streak ? place - match->distance : 0,
                                 entries[0]->place,
                                 entries[1]->place,
                                 entries[2]->place,
                                 place - 1,
                                 place - up,
                                 place - up + 1};
    uint64_t candidates[SOURCES];
    FOR_UNROLLED(int i = 0; i < SOURCES; i++) candidates[i] = c->colours[places[i]];
    int left = 0;
    FOR_UNROLLED(int i = 0; i < SOURCES; i++)
        left |= (places[i] && !(refused && candidates[i] == w)) << i;
    const MatchState *matches = matches_at(c, x);
    int shape = (w == n) | (w == nw) << 1 | (n == nw) << 2 | (n == ne) << 3 | (w == at[-2]) << 4 |
                (n == at[-2 * up]) << 5;
    for (int rank = refused; left; rank++) {
        uint64_t candidate = candidates[__builtin_ctz(left)];
        int agreeing = 0;
        FOR_UNROLLED(int i = 0; i < SOURCES; i++) agreeing |= (candidates[i] == candidate) << i;
        agreeing &= left, left &= ~agreeing;
        int trust[1 + NEIGHBOURHOODS] = {agreeing & 1 ? streak_class(match->streak >> 1) : 0};
        FOR_UNROLLED(int i = 0; i < NEIGHBOURHOODS; i++)
            trust[i + 1] = agreeing >> (i + 1) & 1 ? entries[i]->hits : 0;
        Context context = CONTEXT(
            model->agreement[agreeing], model->trust[trust[0]][trust[1]][trust[2]][trust[3]],
            model->origins[matches[-1].origin][matches[-PITCH].origin][matches[-PITCH + 1].origin]
                          [matches[-PITCH - 1].origin][agreeing < 16],
            model->shape[shape][agreeing >> 4], model->support[left & 15][agreeing & 15]);
        if (code_repeat_flag(c, context, rank, *colour == candidate)) {
            *colour = candidate;
            return rank ? LATER_CANDIDATE : FIRST_CANDIDATE;
        }
    }
    return PREDICTED;
}
