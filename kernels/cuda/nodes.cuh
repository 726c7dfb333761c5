// A tile as kernels receive it, and its nodes in one numbering: side by side, then row by row.
#pragma once
#define ONLY_CODING FRACTAL_CODING
#include "format/tile.h"

struct TileShape {
    int height, width, planes, qstep, tools;
};

inline Tile tile_of(TileShape s, Range *ranges, int16_t *levels) {
    return {s.height, s.width, s.planes, FRACTAL_CODING, s.qstep, s.tools, 0, ranges, levels};
}

// How many fit a length. A GPU has no instruction that divides.
inline int in_sides(int length, int side) { return length >> log2_of(side); }

inline int nodes_of_side(int height, int width, int side) {
    return in_sides(height, side) * in_sides(width, side);
}

inline Node node_of_side(int width, int tree, int side, int number) {
    const int columns = in_sides(width, side), row = number / columns;
    return {tree, row * side, (number - row * columns) * side, side};
}

inline Node numbered_node(int height, int width, int tree, int number) {
    int side = UNIT;
    for (; number >= nodes_of_side(height, width, side); side *= 2)
        number -= nodes_of_side(height, width, side);
    return node_of_side(width, tree, side, number);
}

inline int number_of(int height, int width, Node node) {
    int number =
        in_sides(node.y, node.side) * in_sides(width, node.side) + in_sides(node.x, node.side);
    for (int side = UNIT; side < node.side; side *= 2) number += nodes_of_side(height, width, side);
    return number;
}

// The range that starts at a unit. Its side is 0 if none does.
inline Node range_from(const Tile *tile, int tree, int unit) {
    Node node = node_of_side(tile->width, tree, UNIT, unit);
    int side = range_at(tile, tree, node.y, node.x)->side;
    node.side = (node.y | node.x) & (side - 1) ? 0 : side;
    return node;
}
