/* The vector kernels that predict a `hybrid` range. */
#pragma once
#include "prediction/picture.h"

/* Both edges start at the corner and are twice the side long, then repeat their last sample. */
typedef struct {
    int32_t samples[2][4 * MAX_SIDE + 4 + MAX_LANES];
} Edges;
enum { TOP_EDGE, LEFT_EDGE };

typedef void GatherEdges(const Picture *p, int plane, Node node, Edges *edges);
typedef void PredictIntra(const Tables *tables, const Edges *edges, const Range *range, Block out);
/* Carry what a prediction gets wrong along the edges into the block: `mean` everywhere, and most
 * of the rest near the edges. */
typedef void MendSeam(int side, int32_t misses[2][MAX_SIDE], int mean, Block block);

/* The earlier blocks whose templates are most like the range's, best first. If there are too few,
 * the first is repeated beyond `count`. */
typedef struct {
    int count, offsets[MATCHES], errors[MATCHES];
} Matches;

typedef void MatchTemplates(const Picture *p, Node node, Matches *found);
typedef void PredictTemplate(const Picture *p, int plane, Node node, const Edges *edges,
                             const Matches *matches, int blend, Block out);

/* The range's domain must be decoded. */
typedef void PredictStored(const Picture *p, int plane, Node node, const Edges *edges,
                           const Range *range, Block out);

/* Chroma from luma: add `alpha` 64ths of luma's detail, and keep the sums from `least` to PEAK. */
typedef void AddDetail(int side, int alpha, Block detail, int least, Block block);
/* The slope of chroma against luma along the edges. */
typedef int FitAlpha(int side, const Edges *luma, const Edges *chroma);
