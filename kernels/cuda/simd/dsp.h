// Takes the place of kernels/c/simd/dsp.h: the kernels of a block, with a warp for a vector. They
// are static, so `p->dsp->fill(...)` in the C is a direct call.
#pragma once
#include "attractor/fractal.h"
#include "pixels/blocks.h"
#include "prediction/prediction.h"
#include "residual/residual.h"

struct Dsp {
    static LoadBlock load_block;
    static StoreBlock store_block;
    static Fill fill;
    static SumBlock sum_block;
    static Subtract subtract;
    static Dot dot;
    static AddDetail add_detail;
    static ApplyMap apply_map;
    static AddCondensation add_condensation;
    static Forward forward;
    static Estimate estimate;
    static AddResidual add_residual;
    static Quantise quantise;
};
static const Dsp WARP_DSP = {};

#include "simd/blocks.cuh"
#include "simd/exchange.cuh"
#include "simd/map.cuh"
#include "simd/transform.cuh"
#include "simd/trellis.cuh"
