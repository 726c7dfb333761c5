/* The exact coder. */
#include "binding/arguments.h"

/* Returns the stream's length. */
static PyObject *write_or_read_group(PyObject *tuple, bool reads) {
    Arguments args = {.tuple = tuple};
    const Dsp *dsp = take_dsp(&args);
    Array samples = TAKE_ARRAY(&args, reads, int32_t, ANY, ANY, ANY);
    Group group = {samples.data, samples.shape[0], .height = samples.shape[1],
                   .width = samples.shape[2]};
    bool fits =
        require(group.planes >= 1 && group.planes <= 3 && MIN(group.height, group.width) >= 1 &&
                    MAX(group.height, group.width) <= GROUP_SIDE,
                "a group has the wrong shape");
    group.top = take_int(&args, 0, (1 << SAMPLE_BITS) - 1);
    group.skipped = INPUT(&args, uint8_t, group.height, group.width).data;
    group.has_repeats = take_int(&args, 0, 1);
    group.model = OUTPUT(&args, int32_t, FIELDS(ExactModel)).data;
    Array stream = TAKE_ARRAY(&args, !reads, uint8_t, ANY);
    uint32_t largest = 0;
    for (int i = 0; fits && !reads && i < group.planes * group.height * group.width; i++)
        largest = MAX(largest, (uint32_t)group.samples[i]);
    require(largest <= (uint32_t)group.top, "a sample is out of range");

    Coder coder = {reads ? READ : WRITE, &TABLES, .bytes = stream.data, .size = stream.shape[0]};
    bool had_memory = true;
    WITHOUT_GIL(had_memory = dsp->code_group(&group, &coder));
    require(reads || coder.position <= coder.size, "the stream does not fit its array");
    return finish(&args, had_memory, coder.position);
}

CALL(write_group) { return write_or_read_group(tuple, false); }
CALL(read_group) { return write_or_read_group(tuple, true); }
