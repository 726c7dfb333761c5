/* The syntax of a tile's quadtrees. */
#pragma once
#include "fractal_syntax.h"
#include "hybrid_syntax.h"

static void code_node(Coder *c, const Tile *tile, Node node) {
    if (is_outside(tile, node)) return;
    if (!overhangs(tile, node)) {
        Surroundings s = surroundings(tile, node);
        Range range =
            c->direction == READ ? (Range){0} : *range_at(tile, node.layer, node.y, node.x);
        bool split = node.side > UNIT && code_split(c, &s, range.side < node.side);
        account(c, PARTITION_BITS);
        if (!split) {
            range.side = node.side;
            (tile->spacing ? code_fractal_range : code_hybrid_range)(c, &s, &range);
            place_range(tile, node, range);
            return;
        }
    }
    for (int i = 0; i < 4; i++) code_node(c, tile, child(node, i));
}

static size_t code_tile(const Tile *tile, const Tables *tables, Model *model, int rate,
                        bool reading, uint8_t *bytes, size_t size, int64_t *accounts) {
    Coder c = {reading ? READ : WRITE, tables, model, rate, .bytes = bytes, .size = size};
    start_coder(&c);
    FOR_EACH_CELL(tile, cell) code_node(&c, tile, cell);
    if (!reading) flush_coder(&c);
    memcpy(accounts, c.accounts, sizeof c.accounts);
    return c.position;
}
