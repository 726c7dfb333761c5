/* The vector kernels of one instruction set, which the scalar code calls from here. */
#pragma once
#include "attractor/fractal.h"
#include "attractor/sweep.h"
#include "exact/exact.h"
#include "pixels/blocks.h"
#include "pixels/colour.h"
#include "postfilter/postfilter.h"
#include "prediction/prediction.h"
#include "residual/residual.h"
#include "search/search.h"

// clang-format off
#define DECODER_KERNELS(X) \
    X(LoadBlock, load_block) X(StoreBlock, store_block) X(Subtract, subtract) X(Dot, dot) \
    X(LoadDomain, load_domain) X(SumBlock, sum_block) X(Fill, fill) X(ToPixels, to_pixels) \
    X(Sweep, sweep) X(ApplyMap, apply_map) X(AddCondensation, add_condensation) \
    X(GatherEdges, gather_edges) X(PredictIntra, predict_intra) X(MendSeam, mend_seam) \
    X(MatchTemplates, match_templates) X(PredictTemplate, predict_template) \
    X(PredictStored, predict_stored) X(AddDetail, add_detail) X(FitAlpha, fit_alpha) \
    X(AddResidual, add_residual) X(RunFilter, filter) X(CodeGroup, code_group)
#define ENCODER_KERNELS(X) \
    X(ToPlanes, to_planes) X(RunSearch, search) X(Forward, forward) X(Estimate, estimate) \
    X(Quantise, quantise)
#if defined(DECODER_ONLY) /* libfrac, into which the search and the trellis are not linked */
#define VECTOR_KERNELS(X) DECODER_KERNELS(X)
#else
#define VECTOR_KERNELS(X) DECODER_KERNELS(X) ENCODER_KERNELS(X)
#endif
// clang-format on

typedef struct Dsp {
    const char *name;
#define FIELD(Type, name) Type *name;
    VECTOR_KERNELS(FIELD)
#undef FIELD
} Dsp;

/* Those that this processor can run, slowest first, and how many they are. */
enum { MAX_PATHS = 4 };
int usable_paths(Dsp paths[MAX_PATHS]);
