/* From an open file to pixels. fraccodec/decoder/ has the reference.
 *
 * A tile is fetched, decoded to planes, and then finished: filtered with the edges of its
 * neighbours, turned into pixels and reduced. schedule.c shares those steps among threads. */
#pragma once
#include "container/parts.h"
#include "decoder/threads.h"

/* view.c: one request of one file. */
typedef struct {
    const FracFile *file;
    const Dsp *dsp;
    FracRequest request; /* with its defaults filled in */
    FracImage image;
    Box output; /* in the reduced picture */
    Box source; /* the stored pixels that it covers */
    int reach;  /* how far beyond a pixel its inputs lie; 0 without the post-filter */
    Box tiles;  /* the rows and columns of those that are needed */
} View;

/* Fills in all but the kernels and the image's pixels. */
bool plan_view(View *view, const FracFile *file, const FracRequest *request, FracError *error);

/* tile.c */
typedef struct {
    const View *view;
    int number;
    Box box;
    bool is_shown; /* or else only a neighbour's filter needs it */
    bool is_lost;  /* cut off or damaged, in a partial decode */
    Fetched stored;
    FracBytes colour_part, exact_part;

    Tile code;
    Attractor attractors[3];
    int sweeps[2], strengths[2];
    Monitor *monitor; /* guards `parsed` */
    int parsed;       /* rows of superblocks, through one tree after another */

    Plane planes[3];   /* before the post-filter; all are in the memory of the first */
    int8_t *side_info; /* if it is filtered */
    ExactSamples exact;
} DecodedTile;

INLINE bool is_filtered(const DecodedTile *t) { return t->strengths[0] || t->strengths[1]; }

bool fetch_tile(DecodedTile *tile, FracError *error);
/* Checks the tile, and allocates what its steps need. */
bool begin_tile(DecodedTile *tile, FracError *error);
/* Steps must start in order, but may run at the same time: each waits for what it needs. */
int count_steps(const DecodedTile *tile);
bool run_step(DecodedTile *tile, int step, FracError *error);
/* After its steps, what only they needed; and in the end, everything. */
void release_code(DecodedTile *tile);
void release_tile(DecodedTile *tile);

/* postfilter.c. The tile is in the middle, and those beyond the view's reach may be NULL. */
typedef const DecodedTile *Nearby[3][3];

/* Planes whose first sample is at a place in the picture. */
typedef struct {
    Plane planes[3];
    int64_t top, left;
} Placed;

/* The filtered samples of a box within the tile. The caller releases the first plane. */
bool filter_box(Nearby nearby, Box box, Placed *filtered, FracError *error);

/* output.c. Writes a box of the tile, cut on multiples of the reduction, into the image. */
bool finish_box(Nearby nearby, Box box, FracError *error);

/* values.c. A row holds interleaved samples of 32 bits, and floats as their bits. */
/* From the unsigned values that the lossy modes code, or from the multiples of `exact` mode. */
void from_base_image(const FracFile *file, int32_t *row, size_t count);
void from_indices(const FracFile *file, int32_t *row, size_t count);
/* The means of squares, from `height` rows of `width` pixels whose last ones repeat. */
void reduce_rows(const FracFile *file, int reduction, const int32_t *rows, int height, size_t width,
                 int32_t *means);

/* schedule.c: frac_decode_batch, with the kernels given. */
FracStatus decode_jobs(FracJob *jobs, size_t count, const FracSettings *settings, const Dsp *dsp);
