/* The adaptive model: rows of logits, chosen by context. Mirrors fraccodec.tables.contexts. */
#pragma once
#include "tile.h"

enum { ROW = 16 };
typedef int32_t Row[ROW];

typedef struct {
    Row split_by_sides[2][SIDES][5][5], split_by_busy[2][SIDES][8][8], split_by_guide[SIDES][5][8];
    Row kind_by_kinds[2][2][8][8], kind_by_busy[2][2][SIDES][8], kind_by_guide[2][8][8];
    Row kind_by_sides[2][SIDES][5][5];
    Row angle_by_side[2][SIDES], angle_by_neighbour[2][3][17], angle_by_pair[17][17];
    Row fine_by_angle[SIDES][16], fine_by_neighbour[2][3][13];
    Row blend_by_side[2][SIDES], blend_by_neighbours[4][4];
    Row source[2][3][8][8], offset[3][SIDES][4], sign[3][4], isometry[3][2], contrast[3][SIDES][2];
    Row slope_by_kind[2][KINDS][SIDES], slope_by_neighbour[2][3][SLOPES];
    Row coded_by_busy[3][SIDES][8][8], coded_by_kind[3][SIDES][KINDS][8], coded_by_other[3][8][4];
    Row transform_by_kind[2][SIDES][14], transform_by_neighbours[2][6][6];
    Row level_by_near[3][2][4][16], level_by_wide[3][2][SIDES][16], level_by_pair[3][2][3][4][4];
    Row level_by_place[3][SIDES][8][8], level_by_heading[2][14][SIDES][5], level_by_first[4][12];
    Row level_by_busy[3][SIDES][12][8], level_by_recent[3][SIDES][6][16];
    Row level_by_transform[3][TRANSFORMS][2][12], level_by_step[3][SIDES][KINDS][8];
    Row sign_by_first[5][3], sign_by_near[3];
    Row mean_by_spread[2][SIDES][12], mean_by_kind[2][SIDES][2][8], mean_by_busy[2][SIDES][8];
    Row mean_sign[2][SIDES][7], reach[SIDES], near_down[SIDES], near_across[SIDES][3];
    Row fractal_isometry[4], fractal_contrast[SIDES][2][2];
} Model;
