/* A piece's pixels in order: each is skipped, a repeat, or predicted. */
#include "exact/repeats.h"
#include "exact/residuals.h"

/* After the first sample, the last colour that began alike is offered. */
APART uint64_t code_predicted(Canvas *c, int y, int x, uint64_t wanted) {
    int place = (y + BORDER) * c->stride + x + BORDER;
    uint64_t colour = 0;
    for (int plane = 0; plane < c->piece.planes; plane++) {
        int sample = sample_of(wanted, plane);
        bool is_known = false;
        Memory *memory = plane && c->piece.has_repeats
                             ? look_up(c, NEIGHBOURHOODS + plane - 1, hashed(0, colour))
                             : NULL;
        if (memory && memory->place) {
            int offer = sample_of(c->colours[memory->place], plane);
            const Trail *trails = c->trails + place;
            int lane = 3 * trails[-1].origin + trails[-c->stride].origin;
            is_known = code_repeat_flag(c, CONTEXT(c->piece.model->recall[plane - 1][memory->hits]),
                                        lane, sample == offer);
            if (is_known) sample = offer;
        }
        if (memory) remember(memory, place, is_known);
        sample = code_sample(c, plane, y, x, sample_of(colour, 0), sample, is_known);
        colour |= (uint64_t)sample << SAMPLE_BITS * plane;
    }
    return colour;
}

INLINE void set_pixel(Canvas *c, int place, uint64_t colour) {
    c->colours[place] = colour;
    for (int plane = 0; plane < c->piece.planes; plane++)
        c->values[plane * c->area + place] =
            sample_of(colour, plane) - (plane ? sample_of(colour, 0) : 0);
}

INLINE uint64_t code_pixel(Canvas *c, int y, int x, uint64_t colour) {
    int up = c->stride, place = (y + BORDER) * up + x + BORDER;
    const uint64_t *at = c->colours + place;
    Trail *trails = c->trails + place, trail = inherited(trails, up);
    bool is_mapped_away = trail.streak && at[-trail.distance] != at[-1];
    bool is_plain = is_flat(at, up) && !is_mapped_away;
    if (is_plain) {
        int32_t *row =
            c->piece.model->flat[trails[-1].origin][trails[-up].origin][trails[-up + 1].origin];
        int lane = 4 * streak_class(trail.streak) + 2 * (at[-up + 2] == at[-1]) +
                   (at[-up + 3] == at[-1] && at[-3] == at[-1] && at[-3 * up] == at[-1]);
        if (code_repeat_flag(c, CONTEXT(row), lane, colour == at[-1])) {
            *trails = (Trail){trail.distance, trail.streak, FIRST_OFFER};
            return at[-1];
        }
    }
    if (!c->piece.has_repeats) {
        trails->origin = PREDICTED;
        return code_predicted(c, y, x, colour);
    }
    Memory *memories[NEIGHBOURHOODS];
    Origin origin = code_offers(c, place, &trail, is_plain, memories, &colour);
    if (origin == PREDICTED) colour = code_predicted(c, y, x, colour);
    for (int i = 0; i < NEIGHBOURHOODS; i++)
        remember(memories[i], place,
                 memories[i]->place && c->colours[memories[i]->place] == colour);
    bool goes_on = trail.streak && at[-trail.distance] == colour;
    *trails = (Trail){trail.distance, goes_on ? MIN(trail.streak + 1, LONGEST_STREAK) : 0, origin};
    return colour;
}

/* The border above takes its colours, and from now on the terms have cells to look at. */
APART void leave_first_row(Canvas *c) {
    int up = c->stride;
    for (int place = 0; place < BORDER * up; place++)
        set_pixel(c, place, c->colours[BORDER * up + place % up]);
    for (int plane = 0; plane < c->piece.planes; plane++)
        for (int i = 0; i < TERM_COUNT; i++) {
            const int *term = TERMS[plane][i];
            int start = (term[0] - plane) * c->area;
            c->offsets[plane][i][0] = start + term[1] * up + term[2];
            c->offsets[plane][i][1] = start + term[3] * up + term[4];
        }
}

static void code_piece_row(Canvas *c, int y) {
    const Piece *piece = &c->piece;
    int up = c->stride, start = (y + BORDER) * up + BORDER, width = piece->width;
    size_t area = (size_t)piece->height * width;
    int32_t *samples = piece->samples + y * width;
    for (int i = 1; i <= BORDER; i++) set_pixel(c, start - i, c->colours[start - up]);
    for (int x = 0; x < width; x++) {
        uint64_t colour = 0;
        if (piece->skipped[y * width + x]) {
            colour = c->colours[start + x -
                                (y && (!x || piece->skipped[y * width + x - 1]) ? up - 1 : 1)];
        } else {
            for (int plane = 0; plane < piece->planes && c->coder.action == WRITE; plane++)
                colour |= (uint64_t)samples[plane * area + x] << SAMPLE_BITS * plane;
            colour = code_pixel(c, y, x, colour);
        }
        set_pixel(c, start + x, colour);
        for (int plane = 0; plane < piece->planes; plane++) {
            if (c->coder.action == READ) samples[plane * area + x] = sample_of(colour, plane);
            if (c->seen[plane].count && (x % STRETCH == STRETCH - 1 || x == width - 1))
                absorb(c->stretches[plane] + x / STRETCH, &c->seen[plane]);
        }
    }
    for (int i = 0; i < BORDER; i++) set_pixel(c, start + width + i, c->colours[start + width - 1]);
    if (!y) leave_first_row(c);
}

bool KERNEL(code_piece)(const Piece *piece, Coder *coder) {
    int planes = piece->planes, stride = piece->width + 2 * BORDER,
        area = stride * (piece->height + BORDER);
    int stretches = (piece->width + STRETCH - 1) / STRETCH + 2;
    Canvas c = {.piece = *piece,
                .coder = *coder,
                .stride = stride,
                .area = area,
                .memory_bits = MIN(log2_of(piece->height * piece->width) + 2, 16)};
    c.colours = calloc(area, sizeof *c.colours);
    c.trails = calloc(area, sizeof *c.trails);
    c.values = calloc(planes * (2 * area + stride), sizeof *c.values);
    c.memories =
        calloc(piece->has_repeats ? (NEIGHBOURHOODS + 2) << c.memory_bits : 1, sizeof *c.memories);
    Stretch *all = calloc(planes * stretches, sizeof *all);
    bool had_memory = c.colours && c.trails && c.values && c.memories && all;
    if (had_memory) {
        c.errors = c.values + planes * area, c.columns = c.errors + planes * area;
        for (int plane = 0; plane < planes; plane++)
            c.stretches[plane] = all + plane * stretches + 1;
        start_coder(&c.coder);
        for (int y = 0; y < piece->height; y++) code_piece_row(&c, y);
        if (c.coder.action == WRITE) flush_coder(&c.coder);
        *coder = c.coder;
    }
    free(c.colours), free(c.trails), free(c.values), free(c.memories), free(all);
    return had_memory;
}
