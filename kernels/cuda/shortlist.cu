// The shortlists of `fractal` mode, from the windows near each range. They are small and lie within
// one another, so a warp fits every domain in the widest once, and keeps no pool.
#include "nodes.cuh"
#include "search/folding.cuh"

// As `rdo.shortlists.searched_plane` makes it.
KERNEL(searched_plane, const int16_t *planes, int tree, int size, uint8_t *out) {
    const int i = thread_number(block);
    if (i >= size) return;
    const int sample = tree ? clamp(2 * planes[size + i] - MIDDLE, 0, PEAK) : planes[i];
    out[i] = (sample + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS;
}

struct Windows {
    int count, widest, length; // `length` is of a whole list, which may have places after these
    struct {
        int reach, places;
    } each[MAX_WINDOWS];
};

// As `Grid.windows` gives it for domains at every second pixel, but with its last row and column.
struct Window {
    int top, left, bottom, right;

    Window(int height, int width, Node node, int reach) {
        const int y = node.y - node.side / 2, x = node.x - node.side / 2;
        const int last_y = height / 2 - node.side, last_x = width / 2 - node.side;
        top = max((y - reach + 1) >> 1, 0), bottom = min((y + reach) >> 1, last_y);
        left = max((x - reach + 1) >> 1, 0), right = min((x + reach) >> 1, last_x);
        if (top <= bottom && left <= right) return;
        top = bottom = clamp(y >> 1, 0, last_y), left = right = clamp(x >> 1, 0, last_x);
    }
    bool holds(int y, int x) const { return top <= y && y <= bottom && left <= x && x <= right; }
};

constexpr int MOST_DOMAINS = (MAX_REACH + 1) * (MAX_REACH + 1);

// A block for each node from number `first` on. The lists must start as zeros.
KERNEL(shortlist, const uint8_t *plane, int height, int width, int first, Windows windows,
       Shortlisted *of_4, Shortlisted *of_8, Shortlisted *of_16, Shortlisted *of_32) {
    __shared__ int4 range[MAX_SIDE * MAX_SIDE / 4];
    __shared__ Fit fits[MOST_DOMAINS];
    const Node node = numbered_node(height, width, 0, first + block);
    const int side = node.side, quarter = side * side / 4;
    if (2 * side > min(height, width)) return;

    int sum = 0;
    for (int i = lane(); i < quarter; i += WARP) {
        range[i] =
            fold(side, i, [&](int y, int x) { return plane[(node.y + y) * width + node.x + x]; });
        sum += range[i].x;
    }
    sum = warp_sum(sum);
    __syncwarp();

    const Window widest(height, width, node, windows.widest);
    const int columns = widest.right - widest.left + 1,
              count = columns * (widest.bottom - widest.top + 1);
    auto row_of = [&](int d) { return widest.top + d / columns; };
    auto column_of = [&](int d) { return widest.left + d % columns; };
    for (int d = lane(); d < count; d += WARP) {
        Domain domain = {plane + 2 * (row_of(d) * width + column_of(d)), width, 2};
        int4 upright = {}, transposed = {};
        for (int i = 0; i < quarter; i++) {
            const int4 parts = domain.folded(side, i);
            add_products(upright, range[i], parts);
            add_products(transposed, swap_odd_parts(range[mirrored_place(side, i)]), parts);
        }
        fits[d] = fit(side, upright, transposed, (int64_t)sum * domain.sum, domain.variance(side),
                      QUARTERS, QUARTERS);
    }

    Shortlisted *list = side == 4 ? of_4 : side == 8 ? of_8 : side == 16 ? of_16 : of_32;
    list += (node.y / side * (width / side) + node.x / side) * windows.length;
    FOR_UNROLLED(int w = 0; w < MAX_WINDOWS; w++) {
        if (w == windows.count) break;
        const Window window(height, width, node, windows.each[w].reach);
        // Of two equal gains, the earlier domain has the higher rank.
        auto rank_of = [&](int d) {
            return (int64_t)fits[d].gain * MOST_DOMAINS + MOST_DOMAINS - 1 - d;
        };
        int64_t taken = 1LL << 62;
        for (int place = 0; place < windows.each[w].places; place++, list++) {
            int64_t best = -1;
            int own = 0;
            for (int d = lane(); d < count; d += WARP)
                if (window.holds(row_of(d), column_of(d)) && rank_of(d) < taken &&
                    rank_of(d) > best)
                    best = rank_of(d), own = d;
            taken = warp_max(best);
            if (best != taken || best < 0) continue;
            list->dy = 2 * row_of(own) - node.y, list->dx = 2 * column_of(own) - node.x;
            list->kind = DOUBLE_SIZE, list->isometry = fits[own].isometry,
            list->contrast = fits[own].contrast;
        }
    }
}
