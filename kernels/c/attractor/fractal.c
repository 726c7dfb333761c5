#include "simd/dsp.h"

static Outcome attract_in(const Picture *p, int tree, int sweeps, const Convergence *convergence,
                          Node *mapped, int16_t *memory) {
    const Tile *tile = p->tile;
    int size = tile->height * tile->width, count = 0;
    Picture term = {tile, .samples = memory},
            prediction = {tile, .samples = memory + tile->planes * size};
    for (int i = 0; !sweeps && i < (tree + 1) * size; i++) samples_at(p, tree, 0, 0)[i] = MIDDLE;
    FOR_EACH_RANGE(tile, tree, node) {
        const Range *range = range_at(tile, tree, node.y, node.x);
        if (!domain_fits(tile, node, range)) return DOMAIN_OUTSIDE;
        if (sweeps) start_range(p, node, range, &term);
        if (range->kind != DC) mapped[count++] = node;
    }
    for (int sweep = 0; count && sweep < sweeps; sweep++) {
        for (int i = 0; sweep && i < count; i++) map_range(p, mapped[i], &prediction);
        for (const Node *node = mapped; node < mapped + count; node++) {
            int moved = sweep ? finish_range(p, *node, &prediction, &term) : 0;
            if (!convergence) continue;
            convergence->moved[unit_of(tile, *node)] = moved;
            convergence->errors[sweep] += squared_error(p, *node, convergence->original);
        }
    }
    return DECODED;
}

Outcome attract(const Picture *p, int tree, int sweeps, const Convergence *convergence) {
    int size = p->tile->height * p->tile->width;
    Node *mapped = allocate(size / (UNIT * UNIT) * sizeof *mapped);
    int16_t *memory = allocate(2 * p->tile->planes * size * sizeof *memory);
    Outcome outcome =
        mapped && memory ? attract_in(p, tree, sweeps, convergence, mapped, memory) : NO_MEMORY;
    release(mapped), release(memory);
    return outcome;
}
