/* The one pass of `hybrid` mode: each range in turn, from the ranges before it. */
#pragma once
#include "simd/dsp.h"

/* What every prediction of one node needs. Parts are worked out when first needed. */
typedef struct {
    Node node;
    Edges edges[3];
    Matches matches;
    int fitted[2];
    bool has_matches, has_fitted;
} Predictor;

void init_predictor(Predictor *predictor, const Picture *p, Node node);
void predict(const Picture *p, Predictor *predictor, const Range *range, int plane, Block out);
/* What the same prediction misses in luma; chroma adds a multiple of it, alpha. */
void luma_detail(const Picture *p, Predictor *predictor, const Range *range, Block out);
/* In 64ths, for the first or second chroma plane. */
int cfl_alpha(const Picture *p, Predictor *predictor, int component, int index);

void reconstruct_range(Picture *p, Predictor *predictor, const Range *range);
/* These give false if a map points at samples that are not decoded yet. */
bool reconstruct_node(Picture *p, Node node);
bool reconstruct_hybrid(Picture *p);
