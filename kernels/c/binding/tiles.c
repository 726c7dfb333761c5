/* The kernels that take a whole tile. */
#include "binding/arguments.h"
#include "binding/checks.h"
#include "entropy/syntax.h"
#include "prediction/reconstruction.h"
#include "rdo/hybrid.h"
#include "rdo/condensation.h"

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
                    is_sound_shortlist(list.data, list.shape[0] * list.shape[1] * list.shape[2]),
                "a shortlisted map is out of range");
    }
    options.quantiser = take_quantiser(args);
    options.estimator.knee = take_int(args, 1, 1 << 20);
    options.estimator.weight = take_int(args, 1, 255);
    if (!is_visual(tile)) return options;
    Array tolerances =
        INPUT(args, int8_t, layers_of(tile), SIZES, tile->height / UNIT, tile->width / UNIT);
    options.tolerances = tolerances.data;
    require(are_tolerances(tolerances.data,
                           tolerances.shape[0] * SIZES * tolerances.shape[2] * tolerances.shape[3]),
            "a tolerance is out of range");
    return options;
}

/* The planes of a tile with a condensation term. */
static Picture take_planes(Arguments *args, const Loaded *loaded, const Tile *tile, bool written) {
    require(is_fractal(tile), "the tile is not of fractal mode");
    Array planes = TAKE_ARRAY(args, written, int16_t, tile->planes, tile->height, tile->width);
    return (Picture){tile, &loaded->tables, &loaded->dsp, .samples = planes.data};
}

CALL(choose_hybrid) {
    Arguments args = {.tuple = tuple};
    const Loaded *loaded = take_loaded(&args);
    Tile tile = take_tile(&args, TO_FILL);
    Picture picture = take_picture(&args, loaded, &tile);
    Model *model = take_model(&args);
    Options options = take_options(&args, &tile);
    const Preset *presets = INPUT(&args, int32_t, 2, FIELDS(Preset)).data;
    require(presets && is_sound_preset(presets[0]) && is_sound_preset(presets[1]),
            "a preset is out of range");
    int learning_rate = take_int(&args, 0, 4096);
    WITHOUT_GIL(choose_hybrid(picture, model, &options, presets, learning_rate));
    return finish(&args, true, 0);
}

CALL(revise) {
    Arguments args = {.tuple = tuple};
    const Loaded *loaded = take_loaded(&args);
    Tile tile = take_tile(&args, TO_READ), out = tile;
    Picture picture = take_planes(&args, loaded, &tile, false);
    Model *model = INPUT(&args, int32_t, FIELDS(Model)).data; /* pricing does not write it */
    Options options = take_options(&args, &tile);
    const MapPreset *preset = INPUT(&args, int32_t, FIELDS(MapPreset)).data;
    Round round = {.layer = take_int(&args, 0, layers_of(&tile) - 1)};
    if (require(preset && is_sound_map_preset(*preset), "a preset is out of range"))
        round.preset = *preset;
    int rows = tile.height / UNIT, columns = tile.width / UNIT;
    out.levels = OUTPUT(&args, int16_t, tile.planes, tile.height, tile.width).data;
    out.ranges = OUTPUT(&args, Range, layers_of(&tile), rows, columns).data;
    if (take_int(&args, 0, 1)) {
        round.moved = INPUT(&args, int16_t, rows, columns).data;
        round.tolerance = take_int(&args, -1, PEAK);
    }
    WITHOUT_GIL(revise(picture, model, &options, &round, &out));
    return finish(&args, true, 0);
}

CALL(attract) {
    Arguments args = {.tuple = tuple};
    const Loaded *loaded = take_loaded(&args);
    Tile tile = take_tile(&args, TO_READ);
    Picture picture = take_planes(&args, loaded, &tile, true);
    int layer = take_int(&args, 0, layers_of(&tile) - 1), sweeps = take_int(&args, 0, MAX_SWEEPS);
    Watch watch = {0};
    if (take_int(&args, 0, 1)) {
        watch.original = take_original(&args, &tile);
        watch.errors = OUTPUT(&args, int64_t, sweeps).data;
        watch.moved = OUTPUT(&args, int16_t, tile.height / UNIT, tile.width / UNIT).data;
    }
    Outcome outcome = DRAWN;
    WITHOUT_GIL(outcome = attract(&picture, layer, sweeps, watch.original ? &watch : NULL));
    return finish(&args, outcome != NO_MEMORY, outcome == DRAWN);
}

CALL(reconstruct) {
    Arguments args = {.tuple = tuple};
    const Loaded *loaded = take_loaded(&args);
    Tile tile = take_tile(&args, TO_READ);
    Picture picture = take_picture(&args, loaded, &tile);
    bool sound = false;
    WITHOUT_GIL(sound = reconstruct(&picture));
    return finish(&args, true, sound);
}

CALL(code_tile) {
    Arguments args = {.tuple = tuple};
    const Loaded *loaded = take_loaded(&args);
    bool reading = take_int(&args, 0, 1);
    Tile tile = take_tile(&args, reading ? TO_FILL : TO_READ_AND_WRITE);
    Coder coder = {reading ? READ : WRITE, &loaded->tables, .model = take_model(&args)};
    coder.rate = take_int(&args, 0, 4096);
    Array bytes = TAKE_ARRAY(&args, !reading, uint8_t, ANY);
    coder.bytes = bytes.data, coder.size = bytes.shape[0];
    int64_t *accounts = OUTPUT(&args, int64_t, ACCOUNTS).data;
    WITHOUT_GIL(code_tile(&coder, &tile); memcpy(accounts, coder.accounts, sizeof coder.accounts));
    return finish(&args, true, coder.position);
}

CALL(mark) {
    Arguments args = {.tuple = tuple};
    take_loaded(&args);
    Tile tile = take_tile(&args, TO_READ);
    int8_t *marks = OUTPUT(&args, int8_t, MARKS, tile.height / 2, tile.width / 2).data;
    WITHOUT_GIL(mark(&tile, marks));
    return finish(&args, true, 0);
}
