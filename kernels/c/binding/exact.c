/* The exact coder. */
#include "binding/arguments.h"

/* Reads if the first argument is true. Returns the stream's length. */
CALL(code_piece) {
    Arguments args = {.tuple = tuple};
    const Loaded *loaded = take_loaded(&args);
    bool reads = take_int(&args, 0, 1);
    Array samples = TAKE_ARRAY(&args, reads, int32_t, ANY, ANY, ANY);
    Piece piece = {samples.data, samples.shape[0], .height = samples.shape[1],
                   .width = samples.shape[2]};
    bool fits =
        require(piece.planes >= 1 && piece.planes <= 3 && MIN(piece.height, piece.width) >= 1 &&
                    MAX(piece.height, piece.width) <= PIECE_SIDE,
                "a piece has the wrong shape");
    piece.top = take_int(&args, 0, (1 << SAMPLE_BITS) - 1);
    piece.skipped = INPUT(&args, uint8_t, piece.height, piece.width).data;
    piece.has_repeats = take_int(&args, 0, 1);
    piece.model = OUTPUT(&args, int32_t, FIELDS(ExactModel)).data;
    Array stream = TAKE_ARRAY(&args, !reads, uint8_t, ANY);
    uint32_t largest = 0;
    for (int i = 0; fits && !reads && i < piece.planes * piece.height * piece.width; i++)
        largest = MAX(largest, (uint32_t)piece.samples[i]);
    require(largest <= (uint32_t)piece.top, "a sample is out of range");

    Coder coder = {reads ? READ : WRITE, &loaded->tables, .bytes = stream.data,
                   .size = stream.shape[0]};
    bool had_memory = true;
    WITHOUT_GIL(had_memory = loaded->dsp.code_piece(&piece, &coder));
    require(reads || coder.position <= coder.size, "the stream does not fit its array");
    return finish(&args, had_memory, coder.position);
}
