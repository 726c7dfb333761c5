/* The header chunk, and the tiles that follow from it. */
#include "container/file.h"

static bool require_possible(bool condition, const char *field, FracError *error) {
    return condition || CORRUPT(error, "the header gives an impossible %s", field);
}

static void take_coding(FracFile *file, Fields *f) {
    Header *h = &file->header;
    if (file->info.mode == FRAC_CLASSIC) {
        h->block = take_byte(f), h->step = take_number(f);
        h->window = take_byte(f) ? take_number(f) : -1;
    } else if (file->info.mode == FRAC_EXACT) {
        h->grid = take_double(f), file->info.max_error = take_double(f);
    } else {
        h->qstep = take_number(f);
        if (file->info.mode == FRAC_FRACTAL && !(h->tools & FRACTAL_RESIDUAL_TOOL))
            h->spacing = take_byte(f);
    }
}

static bool is_value_of(FracType type, double value) {
    return value >= least_of(type) && value <= most_of(type) && value == (int)value;
}

static bool check_values(FracFile *file, int type, bool is_deep, FracError *error) {
    FracInfo *info = &file->info;
    double low = file->header.low, high = file->header.high;
    if (!require_possible(
            type <= FRAC_FLOAT32 && is_deep == (type != FRAC_UINT8 && type != FRAC_INT8), "dtype",
            error))
        return false;
    info->type = type;
    bool is_valid = __builtin_isfinite(low) && __builtin_isfinite(high) && low <= high;
    if (type != FRAC_FLOAT32)
        is_valid &=
            is_value_of(type, low) && is_value_of(type, high) && is_value_of(type, info->nodata);
    return require_possible(is_valid, "range of values", error);
}

static bool check_grid(const FracFile *file, FracError *error) {
    double step = file->header.grid, bound = file->info.max_error;
    bool is_valid = step > 0 && step <= 0x1p128 && bound >= 0 && __builtin_isfinite(bound);
    if (file->info.type != FRAC_FLOAT32)
        is_valid = is_valid && step <= MAX_WHOLE_STEP && step == (int)step;
    return require_possible(is_valid, "grid", error);
}

static bool check_settings(const FracFile *file, FracError *error) {
    const Header *h = &file->header;
    if (file->info.mode == FRAC_CLASSIC)
        return require_possible(h->block >= 2 && h->block <= MAX_BLOCK &&
                                    !(h->block & (h->block - 1)) && h->step && h->step % 2 == 0,
                                "pool", error);
    bool is_maps_alone = file->info.mode == FRAC_FRACTAL && !(h->tools & FRACTAL_RESIDUAL_TOOL);
    return require_possible(h->qstep >= MIN_QSTEP && h->qstep <= MAX_QSTEP, "quantiser step",
                            error) &&
           require_possible(!is_maps_alone || (h->spacing && h->spacing % 2 == 0), "pool", error);
}

/* No checksum covers the version, so it must be the one that the tools call for. */
static bool check_coding(FracFile *file, FracError *error) {
    const char *fault = "set of tools for its version";
    int mode = file->info.mode, version = uses_exact_coder(file) ? EXACT_VERSION : 0;
    if (mode == FRAC_EXACT && file->header.tools == EXACT_TOOL)
        return check_grid(file, error) &&
               require_possible(file->info.version == version, fault, error);
    for (const KnownCoding *k = KNOWN_CODINGS; k < KNOWN_CODINGS + KNOWN_CODING_COUNT; k++) {
        if (k->mode != mode || k->tools != (file->header.tools & ~EXACT_TOOL)) continue;
        file->header.trained = k->trained;
        return check_settings(file, error) &&
               require_possible(file->info.version == MAX(version, k->version), fault, error);
    }
    return require_possible(false, fault, error);
}

/* By the highest value if unsigned, and by the range if signed. */
static int bit_depth_of(const FracFile *file) {
    const Header *h = &file->header;
    if (file->info.type == FRAC_FLOAT32) return 32;
    int top = uses_exact_coder(file) ? h->high - h->low * is_signed(file->info.type) : h->span[1];
    return log2_of(top | 255) + 1;
}

static int64_t parts_of(const FracFile *file, int64_t length) {
    return file->info.mode == FRAC_CLASSIC ? 1 : MAX(1, (length + TILE_SIDE / 2) / TILE_SIDE);
}

bool read_header(FracFile *file, FracBytes payload, FracError *error) {
    FracInfo *info = &file->info;
    Header *h = &file->header;
    Fields fields = fields_of(payload), *f = &fields;
    h->tools = take_number(f);
    int kind = take_byte(f), is_deep = kind & 1, type = is_deep ? FRAC_UINT16 : FRAC_UINT8;
    if (!has_fault(f) && (h->tools & ~ALL_TOOLS || kind >> 4 > FRAC_EXACT))
        return TOO_NEW(error, "a mode or coding tool");
    info->mode = kind >> 4, info->channels = 1 + (kind >> 2 & 3), info->has_channel_axis = kind & 2;
    info->type = type, info->width = take_number(f), info->height = take_number(f);
    h->span[0] = is_deep ? take_unsigned(f, 2) : 0,
    h->span[1] = is_deep ? take_unsigned(f, 2) : 255;
    take_coding(file, f);
    if (uses_exact_coder(file)) {
        type = take_byte(f), h->low = take_float(f), h->high = take_float(f);
        if ((info->has_nodata = take_byte(f))) info->nodata = take_float(f);
    }
    if (!is_finished(f)) return CORRUPT(error, "the header is malformed" ADVICE);
    if (!require_possible(info->width && info->height, "size", error) ||
        !require_possible(info->has_channel_axis || info->channels == 1, "shape", error) ||
        !require_possible(h->span[1] - h->span[0] >= 255, "span of values", error) ||
        (uses_exact_coder(file) && !check_values(file, type, is_deep, error)) ||
        !check_coding(file, error))
        return false;
    info->sample_size = info->type == FRAC_FLOAT32 ? 4 : 1 + is_deep;
    info->bit_depth = bit_depth_of(file);
    file->rows = parts_of(file, info->height), file->columns = parts_of(file, info->width);
    return true;
}

static int64_t tile_edge(int64_t index, int64_t count, int64_t length) {
    return MIN(round_up(length * index / count, SUPERBLOCK), length);
}

static int64_t part_at(int64_t position, int64_t count, int64_t length) {
    int64_t index = clamp64((position + 1) * count / length, 0, count - 1);
    while (index && tile_edge(index, count, length) > position) index--;
    return index;
}

Box tiles_over(const FracFile *file, Box box) {
    int64_t width = file->info.width, height = file->info.height;
    return (Box){part_at(box.left, file->columns, width), part_at(box.top, file->rows, height),
                 part_at(box.right - 1, file->columns, width) + 1,
                 part_at(box.bottom - 1, file->rows, height) + 1};
}

Box area_of(const FracFile *file, Box tiles) {
    int64_t width = file->info.width, height = file->info.height;
    return (Box){
        tile_edge(tiles.left, file->columns, width), tile_edge(tiles.top, file->rows, height),
        tile_edge(tiles.right, file->columns, width), tile_edge(tiles.bottom, file->rows, height)};
}
