/* A file's outline: signature, version, checksummed chunks up to the tile index, then tiles. */
#include "container/file.h"

enum { SIGNATURE_SIZE = 4, CHECKSUM_SIZE = 4, TAGS = 128 };
static const char SIGNATURE[] = "\211FRC", KNOWN_TAGS[] = "HTcextgdpwln";

uint32_t checksum_of(FracBytes bytes, uint32_t earlier) {
    uint32_t crc = ~earlier;
    size_t i = 0;
    for (uint64_t word; i + 8 <= bytes.size; i += 8) {
        memcpy(&word, bytes.data + i, 8), word ^= crc, crc = 0;
        FOR_UNROLLED(int j = 0; j < 8; j++) crc ^= CRC_STEPS[7 - j][word >> 8 * j & 255];
    }
    for (; i < bytes.size; i++) crc = CRC_STEPS[0][(crc ^ bytes.data[i]) & 255] ^ crc >> 8;
    return ~crc;
}

bool fetch(const FracSource *source, uint64_t offset, uint64_t count, Fetched *fetched,
           FracError *error) {
    if (!source->read) {
        *fetched = (Fetched){{(const uint8_t *)source->bytes + offset, count}, NULL};
        return true;
    }
    uint8_t *copy = allocate_array(count, 1, error);
    if (!copy) return false;
    if (count && !source->read(source->context, offset, copy, count)) {
        release(copy);
        return fail(error, FRAC_READ_FAILED, "the file could not be read");
    }
    *fetched = (Fetched){{copy, count}, copy};
    return true;
}

/* Up to `most` bytes from where the headers have been read so far. */
static bool peek(const FracFile *file, uint8_t *buffer, size_t most, FracBytes *bytes,
                 FracError *error) {
    Fetched fetched;
    size_t count = MIN(most, file->source.size - file->first_tile);
    *bytes = (FracBytes){buffer, count};
    if (!count) return true;
    if (!fetch(&file->source, file->first_tile, count, &fetched, error)) return false;
    memcpy(buffer, fetched.bytes.data, count);
    release(fetched.copy);
    return true;
}

static bool ends_early(FracError *error) {
    return CORRUPT(error, "the file ends inside its header" ADVICE);
}

static bool read_version(FracFile *file, FracError *error) {
    uint8_t buffer[SIGNATURE_SIZE + 1];
    FracBytes start;
    if (!peek(file, buffer, sizeof buffer, &start, error)) return false;
    if (!start.size) return CORRUPT(error, "the file is empty");
    if (memcmp(buffer, SIGNATURE, MIN(start.size, SIGNATURE_SIZE)))
        return CORRUPT(error, "this is not a .frac file");
    if (start.size < sizeof buffer) return ends_early(error);
    int version = file->info.version = buffer[SIGNATURE_SIZE];
    if (!version) return CORRUPT(error, "the format version is damaged" ADVICE);
    file->first_tile = sizeof buffer;
    return version <= LATEST_VERSION || TOO_NEW(error, "format version %d", version);
}

/* The caller releases the payload's copy in any case. */
static bool read_chunk(FracFile *file, int *tag, Fetched *payload, FracError *error) {
    uint8_t buffer[1 + LONGEST_NUMBER];
    FracBytes start;
    if (!peek(file, buffer, sizeof buffer, &start, error)) return false;
    Fields fields = fields_of(start);
    *tag = take_byte(&fields);
    size_t size = take_number(&fields);
    if (fields.is_short) return ends_early(error);
    if (fields.is_malformed) return CORRUPT(error, "the header is malformed" ADVICE);
    if (size > MAX_CHUNK_BYTES)
        return OVER_LIMIT(error, "a chunk has %s bytes; the format's limit is %s",
                          grouped(size).text, grouped(MAX_CHUNK_BYTES).text);
    start.size -= fields.left;
    uint64_t offset = file->first_tile + start.size;
    if (size + CHECKSUM_SIZE > file->source.size - offset) return ends_early(error);
    if (!fetch(&file->source, offset, size + CHECKSUM_SIZE, payload, error)) return false;
    file->first_tile = offset + size + CHECKSUM_SIZE;
    fields = fields_of(payload->bytes);
    payload->bytes = take_bytes(&fields, size);
    return checksum_of(payload->bytes, checksum_of(start, 0)) ==
               take_unsigned(&fields, CHECKSUM_SIZE) ||
           CORRUPT(error, "the header is damaged" ADVICE);
}

static bool is_known(int tag) { return tag && strchr(KNOWN_TAGS, tag); }

static bool check_tag(int tag, const FracBytes chunks[TAGS], FracError *error) {
    if (chunks['H'].data ? is_known(tag) && chunks[tag].data : tag != 'H')
        return CORRUPT(error, "the chunks are repeated or out of order");
    if (is_known(tag) || (tag >= 'a' && tag <= 'z')) return true;
    return tag >= 'A' && tag <= 'Z' ? TOO_NEW(error, "a chunk of kind '%c'", tag)
                                    : TOO_NEW(error, "a chunk of kind %d", tag);
}

static bool read_chunks(FracFile *file, FracBytes chunks[TAGS], uint8_t *copies[TAGS],
                        FracError *error) {
    for (int i = 0; i < MAX_CHUNKS; i++) {
        Fetched payload = {0};
        int tag = 0;
        bool is_valid = read_chunk(file, &tag, &payload, error) && check_tag(tag, chunks, error);
        if (is_valid && is_known(tag))
            chunks[tag] = payload.bytes, copies[tag] = payload.copy;
        else
            release(payload.copy);
        if (!is_valid || tag == 'T') return is_valid;
    }
    return OVER_LIMIT(error, "the file has more than %d chunks, the format's limit", MAX_CHUNKS);
}

/* One that does not fit is reported later, so that a picture over the limit is called that. */
static bool read_index(FracFile *file, FracBytes payload, FracError *error) {
    uint64_t count = file->rows * file->columns, start = 0;
    if (count > payload.size / (1 + CHECKSUM_SIZE)) return true;
    IndexEntry *index = allocate_array(count + 1, sizeof *index, error);
    if (!index) return false;
    Fields fields = fields_of(payload);
    for (IndexEntry *entry = index; entry < index + count; entry++) {
        entry->start = start;
        start += entry->colour_size = take_number(&fields);
        if (has_exact_part(file)) start += take_number(&fields);
        entry->checksum = take_unsigned(&fields, CHECKSUM_SIZE);
    }
    index[count].start = start;
    if (is_finished(&fields))
        file->index = index;
    else
        release(index);
    return true;
}

static bool read_headers(FracFile *file, FracError *error) {
    FracBytes chunks[TAGS] = {0};
    uint8_t *copies[TAGS] = {0};
    bool is_valid = read_version(file, error) && read_chunks(file, chunks, copies, error) &&
                    read_header(file, chunks['H'], error) &&
                    (!chunks['n'].size || CORRUPT(error, "the header is malformed" ADVICE)) &&
                    read_metadata(file, chunks, error) && read_index(file, chunks['T'], error);
    file->info.is_nodata_guessed = chunks['n'].data && uses_exact_coder(file);
    for (const char *tag = KNOWN_TAGS; *tag; tag++) release(copies[(int)*tag]);
    return is_valid;
}

bool check_outline(const FracFile *file, bool partial, uint64_t *stray_bytes, FracError *error) {
    if (!file->index) return CORRUPT(error, "the tile index does not fit the image's size");
    int count = file->rows * file->columns, cut = 0;
    uint64_t present = file->source.size - file->first_tile, length = file->index[count].start;
    *stray_bytes = present > length ? present - length : 0;
    if (partial || present == length) return true;
    if (*stray_bytes)
        return CORRUPT(error, "%s stray bytes follow the last tile", grouped(*stray_bytes).text);
    while (file->index[cut].start <= present) cut++;
    return CORRUPT(error, "the file ends inside tile %d of %d" ADVICE, cut, count);
}

FracStatus frac_open(FracSource source, FracFile **opened, FracError *error) {
    FracError ignored;
    if (!error) error = &ignored;
    *error = (FracError){0};
    FracFile *file = calloc(1, sizeof *file);
    if (file) file->source = source;
    if (!file)
        no_memory(error);
    else if (source.size && !source.bytes && !source.read)
        fail(error, FRAC_BAD_REQUEST, "the source has neither bytes nor a read function");
    else
        read_headers(file, error);
    if (error->status) frac_close(file);
    *opened = error->status ? NULL : file;
    return error->status;
}

const FracInfo *frac_info(const FracFile *file) { return &file->info; }

void frac_close(FracFile *file) {
    if (!file) return;
    for (int i = 0; i < KEPT_METADATA; i++) free(file->metadata[i]);
    release(file->index);
    free(file);
}
