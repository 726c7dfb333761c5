/* zlib streams (RFCs 1950 and 1951), accepted and refused as zlib does. It is here because a Python
 * extension cannot count on zlib's headers, and WebAssembly has no zlib at all. */
#include "container/file.h"

enum { LONGEST_CODE = 15, QUICK_BITS = 9, END_OF_BLOCK = 256, LITERALS = 288, DISTANCES = 32 };
enum { USED_LITERALS = 286, USED_DISTANCES = 30, CODE_LENGTHS = 19, NO_SYMBOL = LITERALS };

/* A canonical Huffman code. */
typedef struct {
    uint16_t counts[LONGEST_CODE + 1], symbols[LITERALS]; /* by length, and in the codes' order */
    uint16_t quick[1 << QUICK_BITS]; /* by the next bits: 16 · symbol + length, or 0 if longer */
} Huffman;

typedef struct {
    FracBytes in;
    uint64_t bit; /* the next one's number; those beyond the end read as zero */
    uint8_t *out;
    size_t size, room, limit;
} Inflater;

static bool is_past_end(const Inflater *z) { return z->bit > 8 * (uint64_t)z->in.size; }

/* At least the next 17 bits. */
INLINE uint32_t peek_bits(const Inflater *z) {
    uint32_t bits = 0;
    for (uint64_t i = 0, at = z->bit / 8; i < 3 && at + i < z->in.size; i++)
        bits |= z->in.data[at + i] << 8 * i;
    return bits >> z->bit % 8;
}

static int take_bits(Inflater *z, int count) {
    int bits = peek_bits(z) & ((1 << count) - 1);
    z->bit += count;
    return bits;
}

/* A code may leave room only if it has one symbol of one bit, or none. */
static bool build_code(Huffman *h, const uint8_t *lengths, int count, bool must_be_full) {
    int starts[LONGEST_CODE + 2] = {0}, spare = 1, longest = 0;
    memset(h, 0, sizeof *h);
    for (int i = 0; i < count; i++) h->counts[lengths[i]]++, longest = MAX(longest, lengths[i]);
    for (int length = 1; length <= LONGEST_CODE; length++) {
        if ((spare = 2 * spare - h->counts[length]) < 0) return false;
        starts[length + 1] = starts[length] + h->counts[length];
    }
    if (spare && (must_be_full || longest > 1)) return false;
    for (int i = 0; i < count; i++)
        if (lengths[i]) h->symbols[starts[lengths[i]]++] = i;
    for (int length = 1, code = 0, rank = 0; length <= QUICK_BITS; length++, code *= 2)
        for (int i = 0; i < h->counts[length]; i++, code++, rank++) {
            int reversed = 0;
            for (int bit = 0; bit < length; bit++) reversed = reversed << 1 | (code >> bit & 1);
            for (; reversed < 1 << QUICK_BITS; reversed += 1 << length)
                h->quick[reversed] = 16 * h->symbols[rank] + length;
        }
    return true;
}

static int take_symbol(Inflater *z, const Huffman *h) {
    uint32_t bits = peek_bits(z), entry = h->quick[bits % (1 << QUICK_BITS)];
    z->bit += entry % 16;
    if (entry) return entry / 16;
    /* `offset` counts from the first code of each length. */
    for (int length = 1, offset = 0, rank = 0; length <= LONGEST_CODE; length++, bits >>= 1) {
        offset = 2 * offset + (bits & 1), z->bit++;
        if (offset < h->counts[length]) return h->symbols[rank + offset];
        offset -= h->counts[length], rank += h->counts[length];
    }
    return NO_SYMBOL;
}

static void fixed_codes(Huffman *literals, Huffman *distances) {
    uint8_t lengths[LITERALS];
    for (int i = 0; i < LITERALS; i++) lengths[i] = i < 144 || i >= 280 ? 8 : i < 256 ? 9 : 7;
    build_code(literals, lengths, LITERALS, true);
    memset(lengths, 5, DISTANCES);
    build_code(distances, lengths, DISTANCES, true);
}

static bool take_codes(Inflater *z, Huffman *literals, Huffman *distances) {
    static const uint8_t ORDER[] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                    11, 4,  12, 3, 13, 2, 14, 1, 15};
    int first = 257 + take_bits(z, 5), second = 1 + take_bits(z, 5), given = 4 + take_bits(z, 4);
    if (first > USED_LITERALS || second > USED_DISTANCES) return false;
    uint8_t lengths[LITERALS + DISTANCES] = {0};
    for (int i = 0; i < given; i++) lengths[ORDER[i]] = take_bits(z, 3);
    Huffman of_lengths;
    if (!build_code(&of_lengths, lengths, CODE_LENGTHS, true)) return false;
    for (int i = 0; i < first + second;) {
        int symbol = take_symbol(z, &of_lengths);
        int run = symbol < 16    ? 1
                  : symbol == 16 ? 3 + take_bits(z, 2)
                  : symbol == 17 ? 3 + take_bits(z, 3)
                                 : 11 + take_bits(z, 7);
        if (i + run > first + second || (symbol == 16 && !i)) return false;
        memset(lengths + i, symbol < 16 ? symbol : symbol == 16 ? lengths[i - 1] : 0, run);
        i += run;
    }
    return lengths[END_OF_BLOCK] && build_code(literals, lengths, first, false) &&
           build_code(distances, lengths + first, second, false);
}

/* Memory grows with the content, because the limit may be far above it. */
static Inflation make_room(Inflater *z, size_t count) {
    if (count <= z->room - z->size) return INFLATED;
    if (count > z->limit - z->size) return TOO_LONG;
    size_t room = z->size + count;
    room += MIN(room, z->limit - room);
    uint8_t *out = realloc(z->out, room);
    if (!out) return NO_ROOM;
    z->out = out, z->room = room;
    return INFLATED;
}

static Inflation copy_stored_block(Inflater *z) {
    z->bit = round_up(z->bit, 8);
    size_t count = take_bits(z, 16), complement = take_bits(z, 16), start = z->bit / 8;
    z->bit += 8 * count;
    if (count + complement != 0xffff || is_past_end(z)) return DAMAGED_STREAM;
    Inflation outcome = make_room(z, count);
    if (outcome == INFLATED) memcpy(z->out + z->size, z->in.data + start, count), z->size += count;
    return outcome;
}

/* Lengths and distances come in groups, each with one more extra bit than the last. */
static size_t take_extra(Inflater *z, int symbol, int group) {
    if (symbol < 2 * group) return symbol;
    int bits = symbol / group - 1;
    return ((group + symbol % group) << bits) + take_bits(z, bits);
}

static Inflation inflate_block(Inflater *z, const Huffman *literals, const Huffman *distances) {
    for (int symbol; (symbol = take_symbol(z, literals)) != END_OF_BLOCK;) {
        if (symbol >= USED_LITERALS) return DAMAGED_STREAM;
        size_t length = 1, distance = 0;
        if (symbol > END_OF_BLOCK) {
            length = symbol == 285 ? 258 : 3 + take_extra(z, symbol - 257, 4);
            int far = take_symbol(z, distances);
            if (far >= USED_DISTANCES) return DAMAGED_STREAM;
            distance = 1 + take_extra(z, far, 2);
        }
        if (distance > z->size || is_past_end(z)) return DAMAGED_STREAM;
        Inflation outcome = make_room(z, length);
        if (outcome != INFLATED) return outcome;
        uint8_t *out = z->out + z->size;
        const uint8_t *from = out - distance;
        for (size_t i = 0; i < length; i++) out[i] = distance ? from[i] : symbol;
        z->size += length;
    }
    return INFLATED;
}

static uint32_t adler32(const uint8_t *bytes, size_t size) {
    enum { MODULUS = 65521, RUN = 4096 }; /* a run's sums fit 32 bits */
    uint32_t low = 1, high = 0;
    for (size_t start = 0; start < size; start += RUN, low %= MODULUS, high %= MODULUS)
        for (size_t i = start; i < MIN(start + RUN, size); i++) high += low += bytes[i];
    return high << 16 | low;
}

static Inflation inflate_blocks(Inflater *z) {
    int method = take_bits(z, 8), flags = take_bits(z, 8), has_dictionary = flags & 32;
    if (method % 16 != 8 || method / 16 > 7 || (256 * method + flags) % 31 || has_dictionary)
        return DAMAGED_STREAM;
    Huffman fixed[2], own[2];
    fixed_codes(fixed, fixed + 1);
    for (bool is_last = false; !is_last;) {
        is_last = take_bits(z, 1);
        int kind = take_bits(z, 2);
        if (is_past_end(z) || kind == 3 || (kind == 2 && !take_codes(z, own, own + 1)))
            return DAMAGED_STREAM;
        const Huffman *codes = kind == 1 ? fixed : own;
        Inflation outcome = kind ? inflate_block(z, codes, codes + 1) : copy_stored_block(z);
        if (outcome != INFLATED) return outcome;
    }
    Fields rest = fields_of(z->in);
    take_bytes(&rest, round_up(z->bit, 8) / 8);
    bool is_right = take_unsigned(&rest, 4) == adler32(z->out, z->size);
    return is_right && is_finished(&rest) ? INFLATED : DAMAGED_STREAM;
}

Inflation inflate_stream(FracBytes stream, size_t limit, uint8_t **content, size_t *size) {
    Inflater z = {.in = stream, .out = malloc(1), .limit = limit};
    Inflation outcome = z.out ? inflate_blocks(&z) : NO_ROOM;
    *content = z.out, *size = z.size;
    return outcome;
}
