/* The kernels that take a whole tile. */
#include "binding/arguments.h"
#include "binding/checks.h"
#include "entropy/syntax.h"
#include "prediction/reconstruction.h"
#include "rdo/hybrid.h"
#include "rdo/fractal.h"

static const int16_t *take_original(Arguments *args, const Tile *tile) {
    const int16_t *original = INPUT(args, int16_t, tile->planes, tile->height, tile->width).data;
    require(original && are_samples(original, tile->planes * tile->height * tile->width),
            "a sample is out of range");
    return original;
}

static Options take_options(Arguments *args, const Tile *tile) {
    Options options = {.original = take_original(args, tile)};
    for (int size = 0; size < SIZES; size++) {
        Array list =
            INPUT(args, Shortlisted, tile->height / UNIT >> size, tile->width / UNIT >> size, ANY);
        options.shortlists[size] = list.data, options.lengths[size] = list.shape[2];
        require(list.shape[2] <= 256 &&
                    is_valid_shortlist(list.data, list.shape[0] * list.shape[1] * list.shape[2]),
                "a shortlisted map is out of range");
    }
    options.quantiser = take_quantiser(args);
    options.estimator.knee = take_int(args, 1, 1 << 20);
    options.estimator.weight = take_int(args, 1, 255);
    if (!is_visual(tile)) return options;
    Array aq_offsets =
        INPUT(args, int8_t, trees_of(tile), SIZES, tile->height / UNIT, tile->width / UNIT);
    options.aq_offsets = aq_offsets.data;
    require(are_aq_offsets(aq_offsets.data,
                           aq_offsets.shape[0] * SIZES * aq_offsets.shape[2] * aq_offsets.shape[3]),
            "an adaptive quantisation offset is out of range");
    return options;
}

static Coder take_coder(Arguments *args, Action action) {
    Coder coder = {action, &TABLES, .model = take_model(args)};
    coder.rate = take_int(args, 0, 4096);
    Array bytes = TAKE_ARRAY(args, action == WRITE, uint8_t, ANY);
    coder.bytes = bytes.data, coder.size = bytes.shape[0];
    return coder;
}

/* The planes of a `fractal` tile. */
static Picture take_planes(Arguments *args, const Dsp *dsp, const Tile *tile, bool written) {
    require(is_fractal(tile), "the tile is not of fractal mode");
    Array planes = TAKE_ARRAY(args, written, int16_t, tile->planes, tile->height, tile->width);
    return (Picture){tile, &TABLES, dsp, .samples = planes.data};
}

/* Returns the stream's length. */
CALL(choose_hybrid) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Tile tile = take_tile(&args, TO_FILL);
    Picture picture = take_picture(&args, dsp, &tile);
    Coder writer = take_coder(&args, WRITE);
    Options options = take_options(&args, &tile);
    const HybridPreset *presets = INPUT(&args, int32_t, 2, FIELDS(HybridPreset)).data;
    require(presets && is_valid_preset(presets[0]) && is_valid_preset(presets[1]),
            "a preset is out of range");
    const int64_t *budget = NULL;
    if (take_int(&args, 0, 1)) {
        budget = INPUT(&args, int64_t, superblocks_of(&tile)).data;
        require(budget && is_valid_budget(budget, superblocks_of(&tile)),
                "a budget is out of range");
    }
    WITHOUT_GIL(choose_hybrid(picture, &writer, &options, presets, budget));
    return finish(&args, true, writer.position);
}

CALL(revise) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Tile tile = take_tile(&args, TO_READ), out = tile;
    Picture picture = take_planes(&args, dsp, &tile, false);
    Model *model = INPUT(&args, int32_t, FIELDS(Model)).data; /* pricing does not write it */
    Options options = take_options(&args, &tile);
    const FractalPreset *preset = INPUT(&args, int32_t, FIELDS(FractalPreset)).data;
    Round round = {.tree = take_int(&args, 0, trees_of(&tile) - 1)};
    if (require(preset && is_valid_fractal_preset(*preset), "a preset is out of range"))
        round.preset = *preset;
    int rows = tile.height / UNIT, columns = tile.width / UNIT;
    out.levels = OUTPUT(&args, int16_t, tile.planes, tile.height, tile.width).data;
    out.ranges = OUTPUT(&args, Range, trees_of(&tile), rows, columns).data;
    if (take_int(&args, 0, 1)) {
        round.moved = INPUT(&args, int16_t, rows, columns).data;
        round.most_moved = take_int(&args, -1, PEAK);
    }
    WITHOUT_GIL(revise(picture, model, &options, &round, &out));
    return finish(&args, true, 0);
}

CALL(attract) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Tile tile = take_tile(&args, TO_READ);
    Picture picture = take_planes(&args, dsp, &tile, true);
    int tree = take_int(&args, 0, trees_of(&tile) - 1), sweeps = take_int(&args, 0, MAX_SWEEPS);
    Convergence convergence = {0};
    if (take_int(&args, 0, 1)) {
        convergence.original = take_original(&args, &tile);
        convergence.errors = OUTPUT(&args, int64_t, sweeps).data;
        convergence.moved = OUTPUT(&args, int16_t, tile.height / UNIT, tile.width / UNIT).data;
    }
    Outcome outcome = DECODED;
    WITHOUT_GIL(outcome =
                    attract(&picture, tree, sweeps, convergence.original ? &convergence : NULL));
    return finish(&args, outcome != NO_MEMORY, outcome == DECODED);
}

CALL(reconstruct_hybrid) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Tile tile = take_tile(&args, TO_READ);
    Picture picture = take_picture(&args, dsp, &tile);
    bool valid = false;
    WITHOUT_GIL(valid = reconstruct_hybrid(&picture));
    return finish(&args, true, valid);
}

/* Returns the stream's length. */
static PyObject *write_or_read_tile(PyObject *tuple, bool reading) {
    Arguments args = {.tuple = tuple};
    take_dsp(&args);
    Tile tile = take_tile(&args, reading ? TO_FILL : TO_READ_AND_WRITE);
    Coder coder = take_coder(&args, reading ? READ : WRITE);
    int64_t *accounts = OUTPUT(&args, int64_t, ACCOUNTS).data;
    WITHOUT_GIL(code_tile(&coder, &tile); memcpy(accounts, coder.accounts, sizeof coder.accounts));
    return finish(&args, true, coder.position);
}

CALL(write_tile) { return write_or_read_tile(tuple, false); }
CALL(read_tile) { return write_or_read_tile(tuple, true); }

CALL(side_info) {
    Arguments args = {.tuple = tuple};
    take_dsp(&args);
    Tile tile = take_tile(&args, TO_READ);
    int8_t *side_info =
        OUTPUT(&args, int8_t, SIDE_INFO_CHANNELS, tile.height / 2, tile.width / 2).data;
    WITHOUT_GIL(side_info_of(&tile, side_info));
    return finish(&args, true, 0);
}
