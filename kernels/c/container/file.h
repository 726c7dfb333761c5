/* An open file: its header, metadata and tile index. fraccodec/container/ has the reference. */
#pragma once
#include "container/fields.h"
#include "format/tables.h"

/* Right and bottom are just outside it. */
typedef struct {
    int64_t left, top, right, bottom;
} Box;

INLINE int64_t width_of(Box box) { return box.right - box.left; }
INLINE int64_t height_of(Box box) { return box.bottom - box.top; }
INLINE int64_t round_up(int64_t length, int64_t multiple) {
    return -floor_divide(-length, multiple) * multiple;
}
INLINE Box grown(Box b, int margin) {
    return (Box){b.left - margin, b.top - margin, b.right + margin, b.bottom + margin};
}
INLINE Box overlap(Box a, Box b) {
    return (Box){MAX(a.left, b.left), MAX(a.top, b.top), MIN(a.right, b.right),
                 MIN(a.bottom, b.bottom)};
}
INLINE Box canvas_of(Box tile) {
    return (Box){tile.left, tile.top, round_up(tile.right, CANVAS_MULTIPLE),
                 round_up(tile.bottom, CANVAS_MULTIPLE)};
}

/* What the header says beyond FracInfo. */
typedef struct {
    int tools;
    int span[2];             /* the values that samples 0 and PEAK stand for */
    int block, step, window; /* of `classic` mode; a window of −1 is none */
    int qstep, spacing;      /* of the quadtree codings */
    const Trained *trained;
    double grid;      /* the step of `exact` mode */
    double low, high; /* of ordinary samples, with EXACT_TOOL */
} Header;

typedef struct {
    uint64_t start; /* from that of the first tile */
    uint32_t colour_size, checksum;
} IndexEntry;

enum { KEPT_METADATA = 7 };

struct FracFile {
    FracSource source;
    FracInfo info;
    Header header;
    int64_t rows, columns; /* of tiles */
    uint64_t first_tile;
    IndexEntry *index; /* with one more for the end; NULL if it does not fit the picture */
    uint8_t *metadata[KEPT_METADATA]; /* what `info` points into */
};

INLINE int colours_of(const FracFile *f) { return f->info.channels < 3 ? 1 : 3; }
INLINE bool has_alpha(const FracFile *f) { return f->info.channels % 2 == 0; }
INLINE bool uses_exact_coder(const FracFile *f) { return f->header.tools & EXACT_TOOL; }
INLINE bool has_exact_part(const FracFile *f) { return has_alpha(f) || uses_exact_coder(f); }
INLINE bool is_quadtree(const FracFile *f) { return f->header.trained; }
INLINE Box box_of(const FracFile *f) { return (Box){0, 0, f->info.width, f->info.height}; }

INLINE bool is_signed(FracType type) { return type == FRAC_INT8 || type == FRAC_INT16; }
INLINE int least_of(FracType type) {
    return type == FRAC_INT8 ? INT8_MIN : type == FRAC_INT16 ? INT16_MIN : 0;
}
INLINE int most_of(FracType type) {
    return least_of(type) + (type == FRAC_UINT8 || type == FRAC_INT8 ? UINT8_MAX : UINT16_MAX);
}

/* header.c */
bool read_header(FracFile *file, FracBytes payload, FracError *error);
/* The rows and columns of the tiles over a box, or nearest to it. */
Box tiles_over(const FracFile *file, Box box);
/* The pixels of such rows and columns. */
Box area_of(const FracFile *file, Box tiles);

/* metadata.c. `chunks` has each tag's payload. */
bool read_metadata(FracFile *file, const FracBytes chunks[128], FracError *error);

/* chunks.c */
typedef struct {
    FracBytes bytes;
    uint8_t *copy; /* to release, unless the source is in memory */
} Fetched;
/* The bytes must lie within the source. */
bool fetch(const FracSource *source, uint64_t offset, uint64_t count, Fetched *fetched,
           FracError *error);
/* It goes on from an earlier result, or from 0. */
uint32_t checksum_of(FracBytes bytes, uint32_t earlier);
/* That the index fits the picture and, unless `partial`, that the file is as long as it says. */
bool check_outline(const FracFile *file, bool partial, uint64_t *stray_bytes, FracError *error);

/* inflate.c. One zlib stream with nothing after it. The caller frees `*content` in any case. */
typedef enum { INFLATED, DAMAGED_STREAM, TOO_LONG, NO_ROOM } Inflation;
Inflation inflate_stream(FracBytes stream, size_t limit, uint8_t **content, size_t *size);
