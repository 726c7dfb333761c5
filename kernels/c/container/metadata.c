/* The chunks of metadata. */
#include "container/file.h"

enum { MAX_COLOURS = 256, MOST_PALETTE_BYTES = 5 * MAX_COLOURS + 3, CICP_SIZE = 4 };

static bool damaged(const char *name, FracError *error) {
    return CORRUPT(error, "the %s chunk is damaged", name);
}

static bool inflate_item(FracBytes payload, const char *name, size_t limit, uint8_t **kept,
                         FracBytes *item, FracError *error) {
    if (!payload.data) return true;
    Inflation outcome = inflate_stream(payload, limit, kept, &item->size);
    item->data = *kept;
    if (outcome == NO_ROOM) return no_memory(error);
    if (outcome == TOO_LONG && limit == MAX_METADATA_BYTES)
        return OVER_LIMIT(error, "%s is over the format's limit of %s bytes", name,
                          grouped(limit).text);
    return outcome == INFLATED || damaged(name, error);
}

/* Without surrogates, and with every character in its shortest form. */
static bool is_utf8(FracBytes text) {
    static const uint32_t LEAST[] = {0, 0x80, 0x800, 0x10000};
    for (size_t i = 0; i < text.size;) {
        uint32_t point = text.data[i++];
        if (point < 0x80) continue;
        size_t more = (point >= 0xc0) + (point >= 0xe0) + (point >= 0xf0);
        if (!more || point >= 0xf8 || more > text.size - i) return false;
        point &= 0x3f >> more;
        for (size_t end = i + more; i < end; i++) {
            if (text.data[i] >> 6 != 2) return false;
            point = point << 6 | (text.data[i] & 0x3f);
        }
        if (point < LEAST[more] || point > 0x10ffff || point >> 11 == 0xd800 >> 11) return false;
    }
    return true;
}

static bool check_text(FracBytes text, FracError *error) {
    size_t zeros = 0;
    for (size_t i = 0; i < text.size; i++) zeros += !text.data[i];
    if (zeros / 2 > MAX_TEXTS)
        return OVER_LIMIT(error, "text has more than %s keywords, the format's limit",
                          grouped(MAX_TEXTS).text);
    bool is_whole = zeros % 2 == 0 && (!text.size || !text.data[text.size - 1]);
    return (is_whole && is_utf8(text)) || damaged("text", error);
}

static bool read_dpi(FracBytes payload, double dpi[2], FracError *error) {
    if (!payload.data) return true;
    Fields fields = fields_of(payload);
    bool is_valid = true;
    for (int i = 0; i < 2; i++) {
        dpi[i] = take_double(&fields);
        is_valid &= dpi[i] > 0 && __builtin_isfinite(dpi[i]);
    }
    return (is_valid && is_finished(&fields)) || damaged("dpi", error);
}

static bool read_cicp(FracBytes payload, uint8_t **kept, FracBytes *cicp, FracError *error) {
    if (!payload.data) return true;
    if (payload.size != CICP_SIZE) return damaged("cicp", error);
    if (!(*kept = malloc(CICP_SIZE))) return no_memory(error);
    *cicp = (FracBytes){memcpy(*kept, payload.data, CICP_SIZE), CICP_SIZE};
    return true;
}

static bool read_white(FracBytes payload, uint16_t *white, FracError *error) {
    if (!payload.data) return true;
    Fields fields = fields_of(payload);
    *white = take_unsigned(&fields, 2);
    return (*white && is_finished(&fields)) || damaged("white", error);
}

/* From the whole of the chunk's content, which `palette` holds so far. */
static bool split_palette(FracMetadata *m, FracError *error) {
    m->palette_nodata = -1;
    if (!m->palette.data) return true;
    Fields fields = fields_of(m->palette);
    size_t count = take_byte(&fields) + 1;
    m->palette = take_bytes(&fields, 4 * count);
    if (take_byte(&fields)) m->palette_nodata = take_byte(&fields);
    FracBytes unused = m->palette_unused = take_bytes(&fields, fields.left);
    bool is_valid = !has_fault(&fields) && unused.size <= count;
    for (size_t i = 0; i < unused.size; i++) is_valid &= unused.data[i] < count;
    return is_valid || damaged("palette", error);
}

bool read_metadata(FracFile *file, const FracBytes chunks[128], FracError *error) {
    FracMetadata *m = &file->info.metadata;
    uint8_t **kept = file->metadata;
    const size_t most = MAX_METADATA_BYTES;
    return inflate_item(chunks['c'], "icc_profile", most, kept, &m->icc_profile, error) &&
           inflate_item(chunks['e'], "exif", most, kept + 1, &m->exif, error) &&
           inflate_item(chunks['x'], "xmp", most, kept + 2, &m->xmp, error) &&
           inflate_item(chunks['t'], "text", most, kept + 3, &m->text, error) &&
           check_text(m->text, error) &&
           inflate_item(chunks['g'], "tiff_tags", most, kept + 4, &m->tiff_tags, error) &&
           read_dpi(chunks['d'], m->dpi, error) &&
           read_cicp(chunks['p'], kept + 5, &m->cicp, error) &&
           read_white(chunks['w'], &m->white, error) &&
           inflate_item(chunks['l'], "palette", MOST_PALETTE_BYTES, kept + 6, &m->palette, error) &&
           split_palette(m, error);
}
