/* The parts of a tile that are not a quadtree's stream. */
#pragma once
#include "container/file.h"
#include "simd/dsp.h"

/* classic.c. A plane as the result of so many sweeps from flat grey. */
typedef struct {
    int64_t height, width;
    Map *maps;
    ptrdiff_t count;
    int sweeps;
} Attractor;

/* The canvas of a plane, before chroma's is doubled. */
Box classic_canvas(const FracFile *file, int plane);
/* Chroma's maps come doubled. The caller releases the maps in any case. */
bool read_classic(const FracFile *file, FracBytes payload, Attractor planes[3], FracError *error);

/* exact_part.c. Each is (height, width, channels) for the tile, or NULL if it is all zeros. Floats
 * are their bits. */
typedef struct {
    int32_t *exceptions, *colour; /* where the exceptions are, and their values */
    int32_t *alpha;
    int32_t *indices; /* the colour part of `exact` mode */
} ExactSamples;

/* The caller releases the samples in any case. */
bool read_exact_part(const FracFile *file, const Dsp *dsp, Box tile, FracBytes payload,
                     ExactSamples *samples, FracError *error);
/* After the exact part. */
bool read_indices(const FracFile *file, const Dsp *dsp, Box tile, FracBytes payload,
                  ExactSamples *samples, FracError *error);
void release_exact_samples(ExactSamples *samples);
