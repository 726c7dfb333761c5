/* What a tile stores exactly: blocks for the exact coder (formats/exact.md), or deflated alpha. */
#include "container/parts.h"

typedef struct {
    Fields fields;
    const Dsp *dsp;
    Box tile;
    FracError *error;
} BlockReader;

typedef struct {
    int32_t least, top;
    bool has_palette;
} GroupStart;

static bool cut_short(BlockReader *r) {
    return CORRUPT(r->error, "a block of exact samples is cut short");
}

/* A palette's top is below `palette_limit`. */
static bool take_group_start(BlockReader *r, int palette_limit, GroupStart *start) {
    start->least = take_unsigned(&r->fields, 4), start->top = take_number(&r->fields);
    start->has_palette = start->top && take_byte(&r->fields);
    if (has_fault(&r->fields)) return cut_short(r);
    if (start->top >> SAMPLE_BITS || (start->has_palette && start->top >= palette_limit))
        return CORRUPT(r->error, "a block of exact samples has an impossible range or palette");
    return true;
}

/* Fills the group's samples. */
static bool take_stream(BlockReader *r, Group group) {
    if (!group.top) {
        memset(group.samples, 0, sizeof(int32_t) * group.planes * group.height * group.width);
        return true;
    }
    group.has_repeats = take_byte(&r->fields);
    FracBytes stream = take_bytes(&r->fields, take_number(&r->fields));
    if (has_fault(&r->fields)) return cut_short(r);
    if (!(group.model = allocate_array(1, sizeof *group.model, r->error))) return false;
    start_model(group.model, sizeof *group.model, EXACT_LOGITS);
    Coder coder = {READ, &TABLES, .bytes = (uint8_t *)stream.data, .size = stream.size,
                   .skips_costs = true};
    bool had_memory = r->dsp->code_group(&group, &coder);
    release(group.model);
    return had_memory || no_memory(r->error);
}

/* It is stored as the gaps between its values: their high 16 bits, and then their low ones. */
static bool take_palette(BlockReader *r, int top, uint32_t *palette) {
    static const uint8_t none_skipped[GROUP_SIDE];
    memset(palette, 0, (top + 1) * sizeof *palette);
    for (int shift = 16; shift >= 0; shift -= 16)
        for (int first = 0; first < top; first += GROUP_SIDE) {
            int32_t row[GROUP_SIDE], length = MIN(GROUP_SIDE, top - first);
            GroupStart start;
            if (!take_group_start(r, 0, &start) ||
                !take_stream(r, (Group){row, 1, 1, length, start.top, .skipped = none_skipped}))
                return false;
            for (int i = 0; i < length; i++)
                palette[1 + first + i] += ((uint32_t)row[i] + start.least) << shift;
        }
    for (int i = 0; i < top; i++) palette[i + 1] += palette[i];
    return true;
}

/* Which pixels a block leaves out. */
typedef enum { SKIP_NONE, SKIP_ALL_EXCEPTIONS, SKIP_ALL_ORDINARY } Skipping;

typedef struct {
    int channels;
    Skipping skipping;
    const int32_t *exceptions;
    int32_t **numbers; /* allocated by the first group that is not all zeros */
} BlockTarget;

static void mark_skipped(const BlockReader *r, const BlockTarget *t, Box part, uint8_t *skipped) {
    if (!t->exceptions) return (void)memset(skipped, 0, width_of(part) * height_of(part));
    for (int64_t y = part.top; y < part.bottom; y++)
        for (int64_t x = part.left; x < part.right; x++) {
            const int32_t *pixel = t->exceptions + (y * width_of(r->tile) + x) * t->channels;
            int count = 0;
            for (int c = 0; c < t->channels; c++) count += pixel[c] != 0;
            *skipped++ = count == (t->skipping == SKIP_ALL_EXCEPTIONS ? t->channels : 0);
        }
}

static void place_group(const BlockReader *r, const BlockTarget *t, Box part,
                        const int32_t *samples, const uint32_t *palette, uint32_t least) {
    for (int plane = 0; plane < t->channels; plane++) {
        int channel = t->channels == 3 && plane < 2 ? 1 - plane : plane; /* green comes first */
        for (int64_t y = part.top; y < part.bottom; y++) {
            int32_t *out =
                *t->numbers + (y * width_of(r->tile) + part.left) * t->channels + channel;
            for (int x = 0; x < width_of(part); x++, samples++)
                out[x * t->channels] = least + (palette ? palette[*samples] : (uint32_t)*samples);
        }
    }
}

static bool take_group(BlockReader *r, const BlockTarget *t, Box part) {
    int area = width_of(part) * height_of(part), size = t->channels * area;
    GroupStart start;
    if (!take_group_start(r, size, &start)) return false;
    if (!start.top && !start.least) return true;
    if (!*t->numbers) {
        uint64_t count = (uint64_t)width_of(r->tile) * height_of(r->tile) * t->channels;
        if (!(*t->numbers = allocate_array(count, sizeof(int32_t), r->error))) return false;
        memset(*t->numbers, 0, count * sizeof(int32_t));
    }
    int colours = start.has_palette ? start.top + 1 : 0;
    int32_t *samples = allocate_array(size + colours + area / 4 + 1, sizeof *samples, r->error);
    if (!samples) return false;
    uint32_t *palette = colours ? (uint32_t *)samples + size : NULL;
    uint8_t *skipped = (uint8_t *)(samples + size + colours);
    mark_skipped(r, t, part, skipped);
    Group group = {samples,        t->channels, height_of(part),
                   width_of(part), start.top,   .skipped = skipped};
    bool is_valid = (!palette || take_palette(r, start.top, palette)) && take_stream(r, group);
    if (is_valid) place_group(r, t, part, samples, palette, start.least);
    release(samples);
    return is_valid;
}

/* Only `classic` mode's one tile can be more than one group. */
static bool take_block(BlockReader *r, BlockTarget target) {
    int64_t width = width_of(r->tile), height = height_of(r->tile);
    int64_t columns = (width - 1) / GROUP_SIDE + 1, rows = (height - 1) / GROUP_SIDE + 1;
    for (int64_t y = 0; y < rows; y++)
        for (int64_t x = 0; x < columns; x++) {
            Box part = {width * x / columns, height * y / rows, width * (x + 1) / columns,
                        height * (y + 1) / rows};
            if (!take_group(r, &target, part)) return false;
        }
    return true;
}

static bool finish_blocks(BlockReader *r) {
    return !r->fields.left || CORRUPT(r->error, "stray bytes follow a block of exact samples");
}

static bool has_any(const int32_t *numbers, size_t count) {
    for (size_t i = 0; numbers && i < count; i++)
        if (numbers[i]) return true;
    return false;
}

/* Sums wrap at 32 bits here, and at the type's own size when the pixels are made. */
static void sum_alpha(const uint8_t *bytes, int size, int order, Box tile, uint32_t *alpha) {
    int64_t width = width_of(tile);
    for (int64_t y = 0; y < height_of(tile); y++) {
        uint32_t sum = 0;
        for (int64_t x = 0; x < width; x++, bytes += size, alpha++) {
            sum = (order ? sum : 0) + (size == 1 ? bytes[0] : bytes[0] << 8 | bytes[1]);
            *alpha = sum + (order == 2 && y ? alpha[-width] : 0);
        }
    }
}

static bool read_plain_alpha(const FracFile *file, Box tile, FracBytes payload, int32_t **alpha,
                             FracError *error) {
    Fields fields = fields_of(payload);
    int order = take_byte(&fields), sample_size = file->info.sample_size;
    uint64_t count = width_of(tile) * height_of(tile);
    uint8_t *bytes;
    size_t size;
    Inflation outcome = inflate_stream(take_bytes(&fields, fields.left),
                                       MIN(count * sample_size, SIZE_MAX), &bytes, &size);
    bool is_valid = outcome == INFLATED && size == count * sample_size && order <= 2;
    if (!is_valid)
        outcome == NO_ROOM ? no_memory(error) : CORRUPT(error, "the alpha channel is damaged");
    else if ((is_valid = (*alpha = allocate_array(count, sizeof **alpha, error))))
        sum_alpha(bytes, sample_size, order, tile, (uint32_t *)*alpha);
    free(bytes);
    return is_valid;
}

bool read_exact_part(const FracFile *file, const Dsp *dsp, Box tile, FracBytes payload,
                     ExactSamples *s, FracError *error) {
    if (!uses_exact_coder(file)) return read_plain_alpha(file, tile, payload, &s->alpha, error);
    BlockReader r = {fields_of(payload), dsp, tile, error};
    int colours = colours_of(file);
    if (!take_block(&r, (BlockTarget){colours, SKIP_NONE, NULL, &s->exceptions})) return false;
    if (has_any(s->exceptions, width_of(tile) * height_of(tile) * colours) &&
        !take_block(&r, (BlockTarget){colours, SKIP_ALL_ORDINARY, s->exceptions, &s->colour}))
        return false;
    return (!has_alpha(file) || take_block(&r, (BlockTarget){1, SKIP_NONE, NULL, &s->alpha})) &&
           finish_blocks(&r);
}

bool read_indices(const FracFile *file, const Dsp *dsp, Box tile, FracBytes payload,
                  ExactSamples *s, FracError *error) {
    BlockReader r = {fields_of(payload), dsp, tile, error};
    BlockTarget target = {colours_of(file), SKIP_ALL_EXCEPTIONS, s->exceptions, &s->indices};
    return take_block(&r, target) && finish_blocks(&r);
}

void release_exact_samples(ExactSamples *s) {
    release(s->exceptions), release(s->colour), release(s->alpha), release(s->indices);
    *s = (ExactSamples){0};
}
