/* The format's tables. generated.c has the fixed ones, and kernels/trained.py writes the others. */
#pragma once
#include "postfilter/postfilter.h"

typedef struct {
    const int16_t *values;
    size_t count;
} Logits;

typedef struct {
    Logits logits;
    Layer layers[LAYERS];
} Trained;

/* A mode and a set of tools that a header may give, not counting EXACT_TOOL. */
typedef struct {
    int mode, tools, version;
    const Trained *trained;
} KnownCoding;

extern const Tables TABLES;
extern const KnownCoding KNOWN_CODINGS[KNOWN_CODING_COUNT];
extern const Logits EXACT_LOGITS;
extern const int32_t TO_RGB[2][3][3];    /* the second is for files that are tuned for the eye */
extern const uint32_t CRC_STEPS[8][256]; /* for a byte that so many zeros follow */

/* A model as every tile or group starts it. Later versions' contexts are left at zero. */
INLINE void start_model(void *model, size_t bytes, Logits logits) {
    int32_t *restrict weights = model;
    for (size_t i = 0; i < logits.count; i++) weights[i] = logits.values[i] * (1 << MODEL_SHIFT);
    memset(weights + logits.count, 0, bytes - logits.count * sizeof *weights);
}
