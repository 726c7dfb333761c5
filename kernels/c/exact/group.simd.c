/* A group's pixels in order: each is skipped, a repeat, or predicted. */
#include "exact/repeats.h"
#include "exact/residuals.h"

/* After the first sample, the last colour that began alike is a candidate. */
APART uint64_t code_predicted(Canvas *c, int y, int x, uint64_t wanted) {
    int place = (y + BORDER) * c->stride + x + BORDER;
    uint64_t colour = 0;
    for (int plane = 0; plane < c->group.planes; plane++) {
        int sample = sample_of(wanted, plane);
        bool is_known = false;
        HashEntry *entry = plane && c->group.has_repeats
                               ? look_up(c, NEIGHBOURHOODS + plane - 1, hashed(0, colour))
                               : NULL;
        if (entry && entry->place) {
            int candidate = sample_of(c->colours[entry->place], plane);
            const MatchState *matches = c->matches + place;
            int lane = 3 * matches[-1].origin + matches[-c->stride].origin;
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

INLINE void set_pixel(Canvas *c, int place, uint64_t colour) {
    c->colours[place] = colour;
    for (int plane = 0; plane < c->group.planes; plane++)
        c->values[plane * c->area + place] =
            sample_of(colour, plane) - (plane ? sample_of(colour, 0) : 0);
}

INLINE uint64_t code_pixel(Canvas *c, int y, int x, uint64_t colour) {
    int up = c->stride, place = (y + BORDER) * up + x + BORDER;
    const uint64_t *at = c->colours + place;
    MatchState *matches = c->matches + place, match = inherited(matches, up);
    bool is_mapped_away = match.streak && at[-match.distance] != at[-1];
    bool is_plain = is_flat(at, up) && !is_mapped_away;
    if (is_plain) {
        int32_t *row =
            c->group.model->flat[matches[-1].origin][matches[-up].origin][matches[-up + 1].origin];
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
    Origin origin = code_candidates(c, place, &match, is_plain, entries, &colour);
    if (origin == PREDICTED) colour = code_predicted(c, y, x, colour);
    for (int i = 0; i < NEIGHBOURHOODS; i++)
        update_entry(entries[i], place,
                     entries[i]->place && c->colours[entries[i]->place] == colour);
    bool goes_on = match.streak && at[-match.distance] == colour;
    *matches =
        (MatchState){match.distance, goes_on ? MIN(match.streak + 1, LONGEST_STREAK) : 0, origin};
    return colour;
}

/* The border above takes its colours, and from now on the terms have pixels to look at. */
APART void leave_first_row(Canvas *c) {
    int up = c->stride;
    for (int place = 0; place < BORDER * up; place++)
        set_pixel(c, place, c->colours[BORDER * up + place % up]);
    for (int plane = 0; plane < c->group.planes; plane++)
        for (int i = 0; i < TERM_COUNT; i++) {
            const int *term = TERMS[plane][i];
            int start = (term[0] - plane) * c->area;
            c->offsets[plane][i][0] = start + term[1] * up + term[2];
            c->offsets[plane][i][1] = start + term[3] * up + term[4];
        }
}

static void code_group_row(Canvas *c, int y) {
    const Group *group = &c->group;
    int up = c->stride, start = (y + BORDER) * up + BORDER, width = group->width;
    size_t area = (size_t)group->height * width;
    int32_t *samples = group->samples + y * width;
    for (int i = 1; i <= BORDER; i++) set_pixel(c, start - i, c->colours[start - up]);
    for (int x = 0; x < width; x++) {
        uint64_t colour = 0;
        if (group->skipped[y * width + x]) {
            colour = c->colours[start + x -
                                (y && (!x || group->skipped[y * width + x - 1]) ? up - 1 : 1)];
        } else {
            for (int plane = 0; plane < group->planes && c->coder.action == WRITE; plane++)
                colour |= (uint64_t)samples[plane * area + x] << SAMPLE_BITS * plane;
            colour = code_pixel(c, y, x, colour);
        }
        set_pixel(c, start + x, colour);
        for (int plane = 0; plane < group->planes; plane++) {
            if (c->coder.action == READ) samples[plane * area + x] = sample_of(colour, plane);
            if (c->seen[plane].count && (x % STRETCH == STRETCH - 1 || x == width - 1))
                absorb(c->stretches[plane] + x / STRETCH, &c->seen[plane]);
        }
    }
    for (int i = 0; i < BORDER; i++) set_pixel(c, start + width + i, c->colours[start + width - 1]);
    if (!y) leave_first_row(c);
}

bool KERNEL(code_group)(const Group *group, Coder *coder) {
    int planes = group->planes, stride = group->width + 2 * BORDER,
        area = stride * (group->height + BORDER);
    int stretches = (group->width + STRETCH - 1) / STRETCH + 2;
    Canvas c = {.group = *group,
                .coder = *coder,
                .stride = stride,
                .area = area,
                .hash_bits = MIN(log2_of(group->height * group->width) + 2, 16)};
    c.colours = calloc(area, sizeof *c.colours);
    c.matches = calloc(area, sizeof *c.matches);
    c.values = calloc(planes * (2 * area + stride), sizeof *c.values);
    c.entries =
        calloc(group->has_repeats ? (NEIGHBOURHOODS + 2) << c.hash_bits : 1, sizeof *c.entries);
    Stretch *all = calloc(planes * stretches, sizeof *all);
    bool had_memory = c.colours && c.matches && c.values && c.entries && all;
    if (had_memory) {
        c.errors = c.values + planes * area, c.columns = c.errors + planes * area;
        for (int plane = 0; plane < planes; plane++)
            c.stretches[plane] = all + plane * stretches + 1;
        start_coder(&c.coder);
        for (int y = 0; y < group->height; y++) code_group_row(&c, y);
        if (c.coder.action == WRITE) flush_coder(&c.coder);
        *coder = c.coder;
    }
    free(c.colours), free(c.matches), free(c.values), free(c.entries), free(all);
    return had_memory;
}
