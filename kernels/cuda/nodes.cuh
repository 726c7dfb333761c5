// A tile as kernels receive it, and its nodes in one numbering: side by side, then row by row.
#pragma once
#include "format/tile.h"

struct TileShape {
    int height, width, planes, qstep, tools;
};

inline Tile tile_of(TileShape s, Range *ranges, int16_t *levels) {
    return {s.height, s.width, s.planes, FRACTAL_CODING, s.qstep, s.tools, 0, ranges, levels};
}

inline int nodes_of_side(int height, int width, int side) { return height / side * (width / side); }

inline Node numbered_node(int height, int width, int tree, int number) {
    int side = UNIT;
    for (; number >= nodes_of_side(height, width, side); side *= 2)
        number -= nodes_of_side(height, width, side);
    return {tree, number / (width / side) * side, number % (width / side) * side, side};
}

inline int number_of(int height, int width, Node node) {
    int number = node.y / node.side * (width / node.side) + node.x / node.side;
    for (int side = UNIT; side < node.side; side *= 2) number += nodes_of_side(height, width, side);
    return number;
}

// The range that starts at a unit. Its side is 0 if none does.
inline Node range_from(const Tile *tile, int tree, int unit) {
    Node node = numbered_node(tile->height, tile->width, tree, unit);
    int side = range_at(tile, tree, node.y, node.x)->side;
    node.side = (node.y | node.x) & (side - 1) ? 0 : side;
    return node;
}
