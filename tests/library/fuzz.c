/* libFuzzer's target for frac_open and frac_decode: see `make fuzz-lib`.
 *
 * An input is a file and then two bytes that choose the request. Its checksums and its length are
 * mended, so that damage reaches the parsers behind them. Each picture is decoded twice, on other
 * instructions, threads and sources, and must come out the same. */
#include "container/file.h"
#include "simd/dsp.h"

enum { MOST_PIXELS = 1 << 14 };

static void put_checksum(uint8_t *at, uint32_t checksum) {
    for (int i = 0; i < 4; i++) at[i] = checksum >> (24 - 8 * i);
}

static void mend_stream(FracBytes stream) {
    uint8_t *content;
    size_t size;
    inflate_stream(stream, 4 * MOST_PIXELS, &content, &size);
    uint32_t low = 1, high = 0;
    for (size_t i = 0; i < size; i++) low = (low + content[i]) % 65521, high = (high + low) % 65521;
    if (stream.size >= 4) put_checksum((uint8_t *)stream.data + stream.size - 4, high << 16 | low);
    free(content);
}

static void mend_chunks(uint8_t *bytes, size_t size) {
    Fields fields = fields_of((FracBytes){bytes, size});
    take_bytes(&fields, 5);
    for (int tag = 0; tag != 'T';) {
        const uint8_t *start = fields.at;
        tag = take_byte(&fields);
        FracBytes payload = take_bytes(&fields, take_number(&fields));
        uint8_t *checksum = (uint8_t *)take_bytes(&fields, 4).data;
        if (!checksum) return;
        if (tag && strchr("cextgl", tag)) mend_stream(payload);
        put_checksum(checksum, checksum_of((FracBytes){start, checksum - start}, 0));
    }
}

/* In the index that was read. The last tile takes whatever bytes are left. */
static void mend_tiles(FracFile *file, const uint8_t *bytes) {
    if (!file->index) return;
    IndexEntry *end = file->index + file->rows * file->columns;
    uint64_t present = file->source.size - file->first_tile;
    if (end[-1].start > present) return;
    end->start = present;
    if (!has_exact_part(file) || end[-1].colour_size > present - end[-1].start)
        end[-1].colour_size = present - end[-1].start;
    for (IndexEntry *entry = file->index; entry < end; entry++) {
        FracBytes tile = {bytes + file->first_tile + entry->start, entry[1].start - entry->start};
        size_t stream = entry->colour_size + 1;
        if (!uses_exact_coder(file) && tile.size > stream)
            mend_stream((FracBytes){tile.data + stream, tile.size - stream});
        entry->checksum = checksum_of(tile, 0);
    }
}

static bool read_memory(void *bytes, uint64_t offset, void *buffer, size_t count) {
    return memcpy(buffer, (uint8_t *)bytes + offset, count);
}

static FracJob decoded(FracSource source, const uint8_t *bytes, int dice, FracSettings settings) {
    FracFile *file;
    FracJob job = {0};
    if (frac_open(source, &file, &job.error)) return job;
    if (dice >> 8 & 7) mend_tiles(file, bytes);
    const FracInfo *info = frac_info(file);
    FracRequest *r = &job.request;
    r->max_pixels = MOST_PIXELS, r->reduction = dice & 4 ? 1 << (dice & 3) : 1;
    r->partial = dice & 8, r->has_iterations = (dice >> 4 & 7) == 7, r->iterations = dice >> 14;
    if (dice & 128) {
        r->region.left = info->width / 2, r->region.top = info->height / 3;
        r->region.right = r->region.left + info->width / 3 % 64 + 1;
        r->region.bottom = r->region.top + info->height / 2 % 64 + 1;
    }
    if (!frac_prepare(file, r, &job.image, &job.error)) {
        job.image.pixels = malloc(job.image.stride * job.image.height);
        frac_decode(file, r, &job.image, &settings, &job.error);
    }
    frac_close(file);
    return job;
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    static Dsp paths[MAX_PATHS];
    static int path_count;
    if (!path_count) path_count = usable_paths(paths);
    if (size < 3) return 0;
    size -= 2;
    int dice = input[size] | input[size + 1] << 8;
    uint8_t *bytes = memcpy(malloc(size), input, size);
    if (dice >> 8 & 15) mend_chunks(bytes, size);

    FracSettings plain = {.instruction_set = paths[(dice >> 12 & 3) % path_count].name};
    FracJob first = decoded((FracSource){bytes, .size = size}, bytes, dice, plain);
    if (checksum_of((FracBytes){input, size}, dice) % 8 == 0) {
        FracSource source = {.size = size, .read = read_memory, .context = bytes};
        FracJob second = decoded(source, bytes, dice, (FracSettings){.threads = 3});
        if (strcmp(first.error.message, second.error.message) ||
            (!first.error.status && memcmp(first.image.pixels, second.image.pixels,
                                           first.image.stride * first.image.height)))
            abort();
        free(second.image.pixels);
    }
    free(first.image.pixels), free(bytes);
    return 0;
}
