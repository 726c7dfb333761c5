/* The kernels that take a whole tile. */
#include "binding/arguments.h"
#include "binding/checks.h"
#include "entropy/syntax.h"
#include "prediction/reconstruction.h"
#include "rdo/hybrid.h"

CALL(choose_hybrid) {
    Arguments args = {tuple};
    const Loaded *loaded = take_loaded(&args);
    Tile tile = take_tile(&args, TO_FILL);
    Picture picture = take_picture(&args, loaded, &tile);
    Model *model = take_model(&args);
    Choice choice = {INPUT(&args, int16_t, tile.planes, tile.height, tile.width).data};
    require(choice.original && are_samples(choice.original, tile.planes * tile.height * tile.width),
            "a sample is out of range");
    for (int size = 0; size < SIZES; size++) {
        Array list =
            INPUT(&args, Shortlisted, tile.height / UNIT >> size, tile.width / UNIT >> size, ANY);
        choice.shortlists[size] = list.data, choice.lengths[size] = list.shape[2];
        require(list.shape[2] <= 256 &&
                    is_sound_shortlist(list.data, list.shape[0] * list.shape[1] * list.shape[2]),
                "a shortlisted map is out of range");
    }
    choice.presets = INPUT(&args, int32_t, 2, FIELDS(Preset)).data;
    require(
        choice.presets && is_sound_preset(choice.presets[0]) && is_sound_preset(choice.presets[1]),
        "a preset is out of range");
    choice.quantiser = take_quantiser(&args);
    choice.knee = take_int(&args, 1, 1 << 20), choice.estimate_weight = take_int(&args, 1, 255);
    choice.learning_rate = take_int(&args, 0, 4096);
    WITHOUT_GIL(choose_hybrid(picture, model, &choice));
    return finish(&args, true, 0);
}

CALL(reconstruct) {
    Arguments args = {tuple};
    const Loaded *loaded = take_loaded(&args);
    Tile tile = take_tile(&args, TO_READ);
    Picture picture = take_picture(&args, loaded, &tile);
    bool sound = false;
    WITHOUT_GIL(sound = reconstruct(&picture));
    return finish(&args, true, sound);
}

CALL(code_tile) {
    Arguments args = {tuple};
    const Loaded *loaded = take_loaded(&args);
    bool reading = take_int(&args, 0, 1);
    Tile tile = take_tile(&args, reading ? TO_FILL : TO_READ_AND_WRITE);
    Coder coder = {reading ? READ : WRITE, &loaded->tables, take_model(&args)};
    coder.rate = take_int(&args, 0, 4096);
    Array bytes = TAKE_ARRAY(&args, !reading, uint8_t, ANY);
    coder.bytes = bytes.data, coder.size = bytes.shape[0];
    int64_t *accounts = OUTPUT(&args, int64_t, ACCOUNTS).data;
    WITHOUT_GIL(code_tile(&coder, &tile); memcpy(accounts, coder.accounts, sizeof coder.accounts));
    return finish(&args, true, coder.position);
}

CALL(mark) {
    Arguments args = {tuple};
    take_loaded(&args);
    Tile tile = take_tile(&args, TO_READ);
    int8_t *marks = OUTPUT(&args, int8_t, MARKS, tile.height / 2, tile.width / 2).data;
    WITHOUT_GIL(mark(&tile, marks));
    return finish(&args, true, 0);
}
