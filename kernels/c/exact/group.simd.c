/* A group's pixels in order: each is skipped, a repeat, or predicted. */
#include "exact/repeats.h"
#include "exact/residuals.h"

/* After the first sample, the last colour that began alike is a candidate. */
APART uint64_t code_predicted(Canvas *c, int y, ptrdiff_t x, uint64_t wanted) {
    ptrdiff_t place = (y + BORDER) * c->stride + x + BORDER;
    if (!c->predicted) begin_stretch(c, y, x & -STRETCH);
    c->predicted |= 1 << (x & (STRETCH - 1));
    uint64_t colour = 0;
    FOR_UNROLLED(int plane = 0; plane < 3; plane++) {
        if (plane == c->group.planes) break;
        int sample = sample_of(wanted, plane);
        bool is_known = false;
        HashEntry *entry = plane && c->group.has_repeats
                               ? look_up(c, NEIGHBOURHOODS + plane - 1, hashed(0, colour))
                               : NULL;
        if (entry && entry->place) {
            int candidate = sample_of(c->colours[entry->place], plane);
            const MatchState *matches = matches_at(c, x);
            int lane = 3 * matches[-1].origin + matches[-PITCH].origin;
            is_known = code_repeat_flag(c, CONTEXT(c->group.model->recall[plane - 1][entry->hits]),
                                        lane, sample == candidate);
            if (is_known) sample = candidate;
        }
        if (entry) update_entry(entry, place, is_known);
        sample = code_sample(c, plane, y, x, sample_of(colour, 0), sample, is_known);
        colour |= (uint64_t)sample << SAMPLE_BITS * plane;
    }
    return colour;
}

INLINE uint64_t code_pixel(Canvas *c, int y, ptrdiff_t x, uint64_t colour) {
    ptrdiff_t up = c->stride, place = (y + BORDER) * up + x + BORDER;
    const uint64_t *at = c->colours + place;
    MatchState *matches = matches_at(c, x), match = inherited(matches);
    bool is_mapped_away = match.streak && at[-match.distance] != at[-1];
    bool is_plain = is_flat(at, up) && !is_mapped_away;
    if (is_plain) {
        int32_t *row =
            c->group.model
                ->flat[matches[-1].origin][matches[-PITCH].origin][matches[-PITCH + 1].origin];
        int lane = 4 * streak_class(match.streak) + 2 * (at[-up + 2] == at[-1]) +
                   (at[-up + 3] == at[-1] && at[-3] == at[-1] && at[-3 * up] == at[-1]);
        if (code_repeat_flag(c, CONTEXT(row), lane, colour == at[-1])) {
            *matches = (MatchState){match.distance, match.streak, FIRST_CANDIDATE};
            return at[-1];
        }
    }
    if (!c->group.has_repeats) {
        matches->origin = PREDICTED;
        return code_predicted(c, y, x, colour);
    }
    HashEntry *entries[NEIGHBOURHOODS];
    Origin origin = code_candidates(c, place, x, &match, is_plain, entries, &colour);
    if (origin == PREDICTED) colour = code_predicted(c, y, x, colour);
    FOR_UNROLLED(int i = 0; i < NEIGHBOURHOODS; i++)
        update_entry(entries[i], place,
                     entries[i]->place && c->colours[entries[i]->place] == colour);
    bool goes_on = match.streak && at[-match.distance] == colour;
    *matches =
        (MatchState){match.distance, goes_on ? MIN(match.streak + 1, LONGEST_STREAK) : 0, origin};
    return colour;
}

/* With an empty one on each side. */
INLINE int stretches_across(int width) { return (width + STRETCH - 1) / STRETCH + 2; }

INLINE void set_pixel(Canvas *c, uint64_t *row, ptrdiff_t x, uint64_t colour) {
    row[x] = colour;
    FOR_UNROLLED(int plane = 0; plane < 3; plane++)
        c->histories[plane].values[VALUES + x] =
            sample_of(colour, plane) - (plane ? sample_of(colour, 0) : 0);
}

INLINE void code_group_row(Canvas *c, int y, Stretch *stretches) {
    const Group *group = &c->group;
    ptrdiff_t up = c->stride, width = group->width;
    int planes = group->planes;
    size_t area = (size_t)group->height * width;
    uint64_t *row = c->colours + (y + BORDER) * up + BORDER;
    int32_t *samples = group->samples + y * width;
    const uint8_t *skipped = group->skipped + y * width;
    bool writes = c->coder.action == WRITE;
    for (int i = 1; i <= BORDER; i++) set_pixel(c, row, -i, row[-up]);
    for (ptrdiff_t left = 0; left < width; left += STRETCH) {
        for (int plane = 0; plane < planes; plane++)
            c->stretches[plane] = stretches + plane * stretches_across(width) + left / STRETCH + 1;
        c->predicted = 0;
        for (ptrdiff_t x = left; x < MIN(left + STRETCH, width); x++) {
            uint64_t colour = 0;
            if (skipped[x]) {
                colour = row[x - (y && (!x || skipped[x - 1]) ? up - 1 : 1)];
            } else {
                for (int plane = 0; writes && plane < planes; plane++)
                    colour |= (uint64_t)samples[plane * area + x] << SAMPLE_BITS * plane;
                colour = code_pixel(c, y, x, colour);
            }
            set_pixel(c, row, x, colour);
        }
        if (y && c->predicted) end_stretch(c, left);
    }
    for (int i = 0; i < BORDER; i++) set_pixel(c, row, width + i, row[width - 1]);
    for (int plane = 0; !writes && plane < planes; plane++)
        for (ptrdiff_t x = 0; x < width; x++) samples[plane * area + x] = sample_of(row[x], plane);
}

/* The first row also gives its colours to the border above. */
APART void leave_row(Canvas *c, int y) {
    int width = c->group.width, up = c->stride;
    for (int i = 0; !y && i < BORDER; i++)
        memcpy(c->colours + i * up, c->colours + BORDER * up, up * sizeof *c->colours);
    for (int plane = 0; plane < c->group.planes; plane++)
        scroll_history(&c->histories[plane], width, !y);
    memcpy(matches_at(c, 0) - PITCH, matches_at(c, 0), width * sizeof(MatchState));
    memset(matches_at(c, 0), 0, width * sizeof(MatchState));
}

/* Clears only what a group of this width reads, so that a small one is cheap. */
APART void start_canvas(Canvas *c, const Group *group) {
    c->group = *group;
    c->stride = group->width + 2 * BORDER;
    c->value_shift = MAX(log2_of(group->top | 1) - 4, 0);
    for (int plane = 0; plane < group->planes; plane++) {
        clear_history(&c->histories[plane], group->width);
        for (int i = 0; i < TERM_COUNT; i++) c->terms[plane][i] = term_of(c->histories, plane, i);
    }
    memset(c->sums, 0, sizeof c->sums);
    memset(matches_at(c, -1), 0, (group->width + 2) * sizeof(MatchState));
    memset(matches_at(c, -1) - PITCH, 0, (group->width + 2) * sizeof(MatchState));
}

bool KERNEL(code_group)(const Group *group, Coder *coder) {
    int area = (group->width + 2 * BORDER) * (group->height + BORDER);
    int hash_bits = MIN(log2_of(group->height * group->width) + 2, 16);
    size_t fit_bytes = group->planes * stretches_across(group->width) * sizeof(Stretch);
    Canvas *c = allocate(sizeof *c);
    Stretch *stretches = allocate(fit_bytes);
    uint64_t *colours = calloc(area, sizeof *colours);
    HashEntry *entries =
        calloc(group->has_repeats ? (NEIGHBOURHOODS + 2) << hash_bits : 1, sizeof *entries);
    bool had_memory = c && stretches && colours && entries;
    if (had_memory) {
        memset(stretches, 0, fit_bytes);
        start_canvas(c, group);
        c->hash_bits = hash_bits, c->colours = colours, c->entries = entries;
        c->coder = *coder;
        start_coder(&c->coder);
        for (int y = 0; y < group->height; y++) {
            code_group_row(c, y, stretches);
            leave_row(c, y);
        }
        if (c->coder.action == WRITE) flush_coder(&c->coder);
        *coder = c->coder;
    }
    release(c), release(stretches), free(colours), free(entries);
    return had_memory;
}
