/* Written by kernels/generate.py from the Python, which says what each name means. */
#pragma once
// clang-format off

/* fraccodec.format.limits */
enum { MAX_PIXELS = 268435456, MAX_SWEEPS = 64, MAX_METADATA_BYTES = 16777216,
    MAX_CHUNK_BYTES = 33554432, MAX_TEXTS = 65536, MAX_CHUNKS = 256, FREE_PADDING = 65536 };

/* fraccodec.format.values */
enum { MAX_WHOLE_STEP = 131073 };

/* fraccodec.format.maps */
enum { CONTRAST_UNIT = 16 };

/* fraccodec.format.arrays */
enum { PEAK = 4080, MIDDLE = 2048, FRACTION_BITS = 4 };

/* fraccodec.format.geometry */
enum { ISOMETRIES = 8 };

/* fraccodec.format.header */
enum { UNIT = 4, MAX_SIDE = 32, SUPERBLOCK = 32, TILE_SIDE = 512, MAX_TILE = 1024,
    CANVAS_MULTIPLE = 8, QSTEP_BITS = 4, MIN_QSTEP = 64, MAX_QSTEP = 131072 };

/* fraccodec.format.tile */
enum { FULL_STRENGTH = 8, NEAR = 8, MAPS_ALONE_CONTRAST_UNIT = 8, MAPS_ALONE_CONTRAST_LIMIT = 10,
    QUARTERS = 4 };

/* fraccodec.format.versions */
enum { ALL_TOOLS = 15 };

/* fraccodec.format.tables.contexts */
enum { ROW = 16 };

/* fraccodec.format.tables.fixed */
enum { BIT = 256, LOGIT_LIMIT = 767, BASIS_BITS = 13, IDENTITY = 4, ANGLES = 64, CFL_BITS = 6,
    FITTED = 1, BLENDED = 0, BEST_ALONE = 1, WITH_PLANAR = 2, BLENDS = 3, MATCHES = 8,
    THICKNESS = 2, LOW_FREQUENCIES = 4 };

/* fraccodec.format.tables.visual */
enum { MAX_MASKING = 16, OCTAVE_BITS = 8, SLOPE_BITS = 6, LUMA_RISE = 70, STEP_A_RISE = 20,
    STEEPEST_RISE = 600, CHROMA_RISE = 216 };

/* fraccodec.format.tables.exact */
enum { SAMPLE_BITS = 21, GROUP_SIDE = 800, BORDER = 4, STRETCH = 16, FIT_BITS = 14,
    FIT_LIMIT = 131072, RIDGE = 2500, FADE_BITS = 3, OBSERVED_LIMIT = 1023, RESIDUAL_RATE = 36,
    REPEAT_RATE = 220, LONGEST_UNARY = 13, SOURCES = 7, NEIGHBOURHOODS = 3, TERM_COUNT = 23,
    GAIN_BITS = 29, SPREAD_FLOOR = 24, LEVELS = 28, OCTAVES = 7, RATIOS = 16 };

/* fraccodec.format.tables.trained */
enum { MODEL_SHIFT = 6, LEARNING_RATE = 28, WEIGHT_BITS = 10 };

/* fraccodec.pixels.planes */
enum { MATRIX_BITS = 14 };

/* fraccodec.residual.trellis */
enum { WHOLE_STEP = 64 };

/* fraccodec.postfilter.network */
enum { SIDE_INFO_CHANNELS = 8, LAYERS = 4, FILTER_MARGIN = 10, FEATURES = 20 };

/* fraccodec.rdo.options */
enum { MAX_KEPT = 16, WIDEST_MARGIN = 1024, MAP_SURCHARGE = 512, RANGE_PRICE = 1280,
    ANGLE_PRICE = 512, RATE_GAIN = 10, MAX_AQ_OFFSET = 64 };

/* fraccodec.backends.extension */
enum { PICTURE_SLACK = 64 };

enum { SIZES = 4, CODINGS = 3, KINDS = 7, ACCOUNTS = 7, TRANSFORMS = 5, CFL_CHOICES = 26,
    STATES = 8, BRACKETS = 15, MAX_BLOCK = 32, KNOWN_CODING_COUNT = 10, LATEST_VERSION = 2,
    EXACT_VERSION = 2 };
enum { MAPS_ALONE_CODING = 0, FRACTAL_CODING = 1, HYBRID_CODING = 2 };
enum { ANGULAR = 0, PLANAR = 1, DC = 2, TEMPLATE = 3, BLOCK_COPY = 4, SAME_SIZE = 5, DOUBLE_SIZE = 6
    };
enum { ON_PARTITION = 0, ON_INTRA_PREDICTION = 1, ON_MAPS = 2, ON_MEANS = 3, ON_RESIDUAL = 4,
    ON_CHROMA_FROM_LUMA = 5, ON_STEPS = 6 };
enum { MAPS_TOOL = 1, FRACTAL_RESIDUAL_TOOL = 2, EXACT_TOOL = 4, VISUAL_TOOL = 8 };

static const int TRANSITIONS[8][2] = {{0, 2}, {5, 7}, {1, 3}, {6, 4}, {2, 0}, {4, 6}, {3, 1}, {7,
    5}};
static const int TRANSFORM_BASES[5][2] = {{0, 0}, {1, 1}, {1, 0}, {0, 1}, {2, 2}};
static const int BRACKET_STARTS[15] = {0, 1, 2, 3, 4, 5, 7, 11, 19, 35, 67, 131, 259, 515, 1027};
static const int BRACKET_BITS[15] = {0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 14};
static const int GRADES[193] = {0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, 7, 7, 7, 8, 8, 8, 8, 8, 8, 8,
    8, 9, 9, 9, 9, 9, 9, 9, 9, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 11,
    11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 11, 12, 12, 12, 12, 12, 12, 12, 12, 12,
    12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 12, 13,
    13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13, 13,
    13, 13, 13, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14,
    14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14,
    14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 15};
static const int TERMS[3][23][5] = {{{0, -1, 0, -1, -1}, {0, -1, -1, 0, -1}, {0, -1, 1, -1, 0}, {0,
    0, -2, 0, -1}, {0, -2, 0, -1, 0}, {0, -1, -2, -1, -1}, {0, -2, 1, -1, 1}, {0, -2, -1, -1, -1},
    {0, -1, 2, -1, 1}, {0, -2, -2, -2, -1}, {0, -2, 2, -2, 1}, {0, 0, -3, 0, -2}, {0, -3, 0, -2, 0},
    {0, -1, -3, -1, -2}, {0, -1, 3, -1, 2}, {0, -3, -1, -2, -1}, {0, -3, 1, -2, 1}, {0, -2, -3, -2,
    -2}, {0, -2, 3, -2, 2}, {0, -3, -2, -2, -2}, {0, -3, 2, -2, 2}, {0, 0, -4, 0, -3}, {0, -4, 0,
    -3, 0}}, {{1, -1, 0, -1, -1}, {1, -1, -1, 0, -1}, {1, -1, 1, -1, 0}, {1, 0, -2, 0, -1}, {1, -2,
    0, -1, 0}, {1, -1, -2, -1, -1}, {1, -2, 1, -1, 1}, {1, -2, -1, -1, -1}, {1, -1, 2, -1, 1}, {1,
    -2, -2, -2, -1}, {1, -2, 2, -2, 1}, {1, 0, -3, 0, -2}, {1, -3, 0, -2, 0}, {0, 0, 0, 0, -1}, {0,
    -1, 0, -1, -1}, {0, -1, -1, 0, -1}, {0, -1, 1, -1, 0}, {0, 0, -2, 0, -1}, {0, -2, 0, -1, 0}, {0,
    -1, -2, -1, -1}, {0, -2, 1, -1, 1}, {0, -2, -1, -1, -1}, {0, -1, 2, -1, 1}}, {{2, -1, 0, -1,
    -1}, {2, -1, -1, 0, -1}, {2, -1, 1, -1, 0}, {2, 0, -2, 0, -1}, {2, -2, 0, -1, 0}, {2, -1, -2,
    -1, -1}, {2, -2, 1, -1, 1}, {2, -2, -1, -1, -1}, {2, -1, 2, -1, 1}, {2, -2, -2, -2, -1}, {2, -2,
    2, -2, 1}, {1, 0, 0, 0, -1}, {1, -1, 0, -1, -1}, {1, -1, -1, 0, -1}, {1, -1, 1, -1, 0}, {1, 0,
    -2, 0, -1}, {1, -2, 0, -1, 0}, {0, 0, 0, 0, -1}, {0, -1, 0, -1, -1}, {0, -1, -1, 0, -1}, {0, -1,
    1, -1, 0}, {0, 0, -2, 0, -1}, {0, -2, 0, -1, 0}}};
static const int SIXTEENTHS[16] = {256, 267, 279, 292, 304, 318, 332, 347, 362, 378, 395, 412, 431,
    450, 470, 490};

typedef struct {
    int16_t dy;
    int16_t dx;
    int16_t mean[2];
    int16_t masking;
    int8_t side;
    int8_t kind;
    int8_t variant;
    int8_t isometry;
    int8_t contrast;
    int8_t transform;
    int8_t cfl[2];
    int8_t activity[2];
} Range;

typedef struct {
    int16_t dy;
    int16_t dx;
    int8_t kind;
    int8_t isometry;
    int8_t contrast;
} Shortlisted;

typedef struct {
    int32_t y;
    int32_t x;
    int32_t side;
    int32_t domain_y;
    int32_t domain_x;
    int32_t isometry;
    int32_t contrast;
    int32_t mean;
} Map;

typedef struct {
    int32_t smallest;
    int32_t largest;
    int32_t split_floor;
    int32_t whole_margin;
    int32_t split_margin;
    int32_t guesses;
    int32_t angles;
    int32_t widest_stride;
    int32_t finest_stride;
    int32_t blends;
    int32_t shortlisted;
    int32_t predictions;
    int32_t prediction_margin;
    int32_t transforms;
    int32_t rd_candidates;
    int32_t margin;
} HybridPreset;

typedef struct {
    int32_t smallest;
    int32_t largest;
    int32_t split_floor;
    int32_t transforms;
    int32_t map_floor;
    int32_t margin;
    int32_t refinements;
    int32_t contrast_refinements;
    int32_t rd_candidates;
    int32_t steepest;
} FractalPreset;

typedef struct {
    int32_t knee;
    int32_t weight;
} Estimator;

typedef struct {
    int32_t weight;
    int32_t threshold;
} Quantiser;

typedef struct {
    int32_t paired_bases[3][4][16][32];
    int32_t bases[3][4][32][32];
    int32_t probabilities[1535];
    int32_t costs[1535];
    int32_t tangents[17];
    int32_t stitches[2][4][2][32];
    int32_t frequencies[4][32][32];
    int32_t taps[2][32][4];
    int32_t cfl_alphas[26];
    int32_t blend_weights[64];
    int32_t template_reaches[2][4];
} Tables;

typedef int32_t Row[ROW];

typedef struct {
    Row split_by_sides[2][4][5][5];
    Row split_by_activity[2][4][8][8];
    Row split_by_luma[4][5][8];
    Row kind_by_kinds[2][2][8][8];
    Row kind_by_activity[2][2][4][8];
    Row kind_by_luma[2][8][8];
    Row kind_by_sides[2][4][5][5];
    Row angle_by_side[2][4];
    Row angle_by_neighbour[2][3][17];
    Row angle_by_pair[17][17];
    Row fine_by_angle[4][16];
    Row fine_by_neighbour[2][3][13];
    Row blend_by_side[2][4];
    Row blend_by_neighbours[4][4];
    Row source[2][3][8][8];
    Row offset[3][4][4];
    Row sign[3][4];
    Row isometry[3][2];
    Row contrast[3][4][2];
    Row cfl_by_kind[2][7][4];
    Row cfl_by_neighbour[2][3][26];
    Row coded_by_activity[3][4][8][8];
    Row coded_by_kind[3][4][7][8];
    Row coded_by_other[3][8][4];
    Row transform_by_kind[2][4][14];
    Row transform_by_neighbours[2][6][6];
    Row level_by_near[3][2][4][16];
    Row level_by_wide[3][2][4][16];
    Row level_by_pair[3][2][3][4][4];
    Row level_by_place[3][4][8][8];
    Row level_by_direction[2][14][4][5];
    Row level_by_first[4][12];
    Row level_by_activity[3][4][12][8];
    Row level_by_recent[3][4][6][16];
    Row level_by_transform[3][5][2][12];
    Row level_by_step[3][4][7][8];
    Row sign_by_first[5][3];
    Row sign_by_near[3];
    Row mean_by_spread[2][4][12];
    Row mean_by_kind[2][4][2][8];
    Row mean_by_activity[2][4][8];
    Row mean_sign[2][4][7];
    Row near_flag[4];
    Row near_down[4];
    Row near_across[4][3];
    Row maps_alone_isometry[4];
    Row maps_alone_contrast[4][2][2];
    Row domain_offset[2][4][4];
    Row domain_sign[2][4];
    Row domain_isometry[2][4][6];
    Row domain_contrast[2][4][6][3];
    Row change_by_gap[3][4][12];
    Row change_by_activity[3][4][8][8];
    Row change_by_kind[3][4][6][8];
    Row change_by_first[4][8];
    Row change_sign[3][7][3];
    Row masking_change[2][6];
    Row masking_sign[2][3];
} Model;

typedef struct {
    Row level[3][28][9];
    Row nearest[3][7][16];
    Row wide[3][7][16];
    Row across[3][7][16];
    Row slope[3][7][16];
    Row beside[3][7][7][7];
    Row room[3][7][4][4];
    Row value[3][2][32];
    Row flat[3][3][3];
    Row agreement[128];
    Row trust[4][4][4][4];
    Row origins[3][3][3][3][2];
    Row shape[64][8];
    Row support[16][16];
    Row recall[2][4];
} ExactModel;
