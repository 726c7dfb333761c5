/* Candidates for a range and what they cost, which `hybrid` and `fractal` mode share. */
#pragma once
#include "entropy/syntax.h"
#include "prediction/picture.h"
#include "simd/dsp.h"

/* What a tile is chosen from, as fraccodec/rdo/options.py has it. */
typedef struct {
    const int16_t *original;
    const Shortlisted *shortlists[SIZES];
    int lengths[SIZES];
    Quantiser quantiser;
    Estimator estimator;
    const int8_t *aq_offsets; /* NULL unless the tile is tuned for the eye */
} Options;

/* How error is weighed against bits in one node. */
typedef struct {
    int masking, qstep, rise;
    Quantiser quantiser;
    Estimator estimator;
} RdParameters;

typedef struct {
    Picture picture;
    Coder pricer;
    const Options *options;
    RdParameters rd; /* of the node that is being tried */
} Chooser;

void set_rd_parameters(Chooser *c, Node node);

INLINE const Shortlisted *shortlist_of(const Chooser *c, Node node, int *length) {
    int size = size_class(node.side), columns = c->picture.tile->width / node.side;
    *length = c->options->lengths[size];
    return c->options->shortlists[size] +
           (node.y / node.side * columns + node.x / node.side) * *length;
}

INLINE const int16_t *original_at(const Chooser *c, Node node, int component) {
    const Tile *tile = c->picture.tile;
    return c->options->original + (levels_at(tile, node, component) - tile->levels);
}

INLINE void load_original(const Chooser *c, Node node, Block out[2]) {
    for (int i = 0; i < planes_of(node); i++)
        c->picture.dsp->load_block(node.side, original_at(c, node, i), c->picture.tile->width,
                                   out[i]);
}

#define PRICE_OF(c, call) ((c)->pricer.cost = 0, call, (c)->pricer.cost)

typedef struct {
    Range range;
    int64_t price, cost; /* of the prediction alone; of everything */
} Candidate;

/* The few cheapest so far, in order; of two alike, the earlier comes first. */
typedef struct {
    int count, room;
    Candidate entries[MAX_KEPT];
} CandidateList;

INLINE int64_t cost_to_beat(const CandidateList *s) {
    return s->count < s->room ? NEVER : s->entries[s->count - 1].cost;
}

INLINE void insert_candidate(CandidateList *kept, Candidate candidate) {
    if (candidate.cost >= cost_to_beat(kept)) return;
    int at = kept->count < kept->room ? kept->count++ : kept->count - 1;
    for (; at && candidate.cost < kept->entries[at - 1].cost; at--)
        kept->entries[at] = kept->entries[at - 1];
    kept->entries[at] = candidate;
}

INLINE int64_t estimate(Chooser *c, int side, int transform, Block residual) {
    const Picture *p = &c->picture;
    int64_t logs =
        p->dsp->estimate(side, p->tables, transform, c->rd.rise, c->rd.estimator.knee, residual);
    return logs * c->rd.estimator.weight >> 6;
}

/* Chroma from luma: luma's detail times what chroma's prediction misses, and times itself. */
typedef struct {
    int64_t product, energy;
} CflSums;

/* The index of the alpha nearest to least squares. */
int nearest_alpha(const Tables *tables, CflSums sums);
/* Give a component whichever of these indices saves most for its bits, and return that one's price.
 * `fitted` is the alpha of the index FITTED. */
int64_t choose_cfl(Chooser *c, const Neighbours *around, Range *range, int component, CflSums sums,
                   int count, const int *indices, int fitted);

typedef int16_t Levels[2][MAX_SIDE * MAX_SIDE];

INLINE void copy_components(Node node, Levels from, Levels to) {
    for (int i = 0; i < planes_of(node); i++) copy_levels(node.side, from[i], to[i]);
}

/* Quantise each component's residual, set the range's activities, and give the cost of error and
 * levels. Once that reaches `budget`, nothing else is meaningful. */
int64_t quantise_range(Chooser *c, const Neighbours *around, Range *range, Block residuals[2],
                       int64_t budget, Levels levels);

/* The cost of a node whole, and the price of splitting it: NEVER if that is not to be tried. */
typedef struct {
    int64_t whole, split;
} SplitCosts;
SplitCosts with_split_flag(Chooser *c, const Neighbours *around, Candidate best, int smallest,
                           int floor);
void place_with_levels(const Tile *tile, Node node, Range range, Levels levels);
