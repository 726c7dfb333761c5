/* One tile, from its bytes to its planes and exact samples, in each of the five codings. */
#include "decoder/decoder.h"
#include "entropy/syntax.h"
#include "prediction/reconstruction.h"

bool fetch_tile(DecodedTile *t, FracError *error) {
    const FracFile *file = t->view->file;
    const IndexEntry *entry = file->index + t->number;
    t->is_lost = entry[1].start > file->source.size - file->first_tile;
    return t->is_lost || fetch(&file->source, file->first_tile + entry->start,
                               entry[1].start - entry->start, &t->stored, error);
}

/* For planes whose sizes are set. */
static bool allocate_planes(DecodedTile *t, FracError *error) {
    int colours = colours_of(t->view->file);
    uint64_t count = PICTURE_SLACK;
    for (int i = 0; i < colours; i++) count += (uint64_t)t->planes[i].height * t->planes[i].width;
    int16_t *samples = allocate_array(count, sizeof *samples, error);
    for (int i = 0; samples && i < colours; i++)
        t->planes[i].samples = samples, samples += t->planes[i].height * t->planes[i].width;
    return samples;
}

static int sweeps_of(const DecodedTile *t, int own) {
    return t->view->request.has_iterations ? t->view->request.iterations : own;
}

static bool begin_classic(DecodedTile *t, FracError *error) {
    if (!read_classic(t->view->file, t->colour_part, t->attractors, error)) return false;
    for (int i = 0; i < colours_of(t->view->file); i++)
        t->planes[i] = (Plane){NULL, t->attractors[i].height, t->attractors[i].width};
    return allocate_planes(t, error);
}

static bool begin_quadtree(DecodedTile *t, FracError *error) {
    const FracFile *file = t->view->file;
    const Header *h = &file->header;
    Box canvas = canvas_of(t->box);
    int coding = file->info.mode == FRAC_HYBRID ? HYBRID_CODING
                 : h->spacing                   ? MAPS_ALONE_CODING
                                                : FRACTAL_CODING;
    Tile *code = &t->code;
    *code = (Tile){height_of(canvas), width_of(canvas), colours_of(file),     coding,
                   h->qstep,          h->tools,         .spacing = h->spacing};

    Fields fields = fields_of(t->colour_part);
    int strengths = take_byte(&fields);
    if (!is_hybrid(code)) t->sweeps[0] = take_byte(&fields);
    if (is_fractal(code)) t->sweeps[1] = take_byte(&fields);
    if (has_fault(&fields)) return CORRUPT(error, "a tile is too short to hold a picture");
    if (!check_sweeps(t->sweeps[0], error) || !check_sweeps(t->sweeps[1], error)) return false;
    t->colour_part = take_bytes(&fields, fields.left);
    if (t->view->reach) t->strengths[0] = strengths >> 4, t->strengths[1] = strengths & 15;

    int area = code->height * code->width;
    for (int i = 0; i < code->planes; i++) t->planes[i] = (Plane){NULL, code->height, code->width};
    return allocate_planes(t, error) &&
           (code->levels = allocate_array(code->planes * area, sizeof(int16_t), error)) &&
           (code->ranges =
                allocate_array(trees_of(code) * area / (UNIT * UNIT), sizeof(Range), error)) &&
           (!is_filtered(t) ||
            (t->side_info = allocate_array(area / 4, SIDE_INFO_CHANNELS, error)));
}

bool begin_tile(DecodedTile *t, FracError *error) {
    const FracFile *file = t->view->file;
    const IndexEntry *entry = file->index + t->number;
    t->is_lost = t->is_lost || checksum_of(t->stored.bytes, 0) != entry->checksum;
    if (t->is_lost)
        return t->view->request.partial ||
               CORRUPT(error, "tile %d of %d is damaged" ADVICE, t->number + 1,
                       (int)(file->rows * file->columns));
    Fields fields = fields_of(t->stored.bytes);
    t->colour_part = take_bytes(&fields, entry->colour_size);
    t->exact_part = take_bytes(&fields, fields.left);
    if (file->info.mode == FRAC_EXACT) return true;
    return is_quadtree(file) ? begin_quadtree(t, error) : begin_classic(t, error);
}

static int superblock_rows(const Tile *code) { return (code->height - 1) / SUPERBLOCK + 1; }

static void announce_parsed(DecodedTile *t, int rows) {
    lock(t->monitor);
    t->parsed = rows;
    announce_change(t->monitor);
    unlock(t->monitor);
}

/* False if parsing has failed. */
static bool await_parsed(DecodedTile *t, int rows) {
    lock(t->monitor);
    while (t->parsed >= 0 && t->parsed < rows) await_change(t->monitor);
    bool has_failed = t->parsed < 0;
    unlock(t->monitor);
    return !has_failed;
}

/* Just before its levels are read, so that they are still in the cache. */
static void clear_row(const Tile *code, Node first) {
    size_t bytes = sizeof(int16_t) * code->width * MIN(SUPERBLOCK, code->height - first.y);
    for (int i = 0; i < planes_of(first) && !is_maps_alone(code); i++)
        memset(levels_at(code, first, i), 0, bytes);
}

/* Entropy decoding. Any stream gives valid ranges. */
static bool parse(DecodedTile *t, FracError *error) {
    const Tile *code = &t->code;
    Model *model = allocate_array(1, sizeof *model, error);
    if (!model) return announce_parsed(t, -1), false;
    start_model(model, sizeof *model, t->view->file->header.trained->logits);
    Coder coder = {READ,
                   &TABLES,
                   model,
                   LEARNING_RATE,
                   .bytes = (uint8_t *)t->colour_part.data,
                   .size = t->colour_part.size,
                   .skips_costs = true};
    start_coder(&coder);
    int rows = 0;
    FOR_EACH_SUPERBLOCK(code, superblock) {
        if (!superblock.x) clear_row(code, superblock);
        code_superblock(&coder, code, superblock);
        if (superblock.x + SUPERBLOCK >= code->width) announce_parsed(t, ++rows);
    }
    release(model);
    if (t->side_info) side_info_of(code, t->side_info);
    return true;
}

/* When parsing fails, it gives the tile's error, and the steps that wait for it just end. */
static bool build_hybrid(DecodedTile *t, FracError *error) {
    int frontier[MAX_TILE / UNIT], rows = 0;
    Picture picture = {&t->code, &TABLES, t->view->dsp, t->planes[0].samples, frontier};
    FOR_EACH_SUPERBLOCK(&t->code, superblock) {
        if (!superblock.x && !await_parsed(t, ++rows)) return true;
        start_superblock(&picture, superblock);
        if (!reconstruct_node(&picture, superblock))
            return CORRUPT(error, "a map points at pixels that are not decoded before it");
    }
    return true;
}

static bool points_outside(FracError *error) {
    return CORRUPT(error, "a map points outside its tile");
}

static bool build_fractal(DecodedTile *t, FracError *error) {
    Picture picture = {&t->code, &TABLES, t->view->dsp, .samples = t->planes[0].samples};
    for (int tree = 0; tree < trees_of(&t->code); tree++) {
        if (!await_parsed(t, (tree + 1) * superblock_rows(&t->code))) return true;
        Outcome outcome = attract(&picture, tree, sweeps_of(t, t->sweeps[tree]), NULL);
        if (outcome != DECODED)
            return outcome == NO_MEMORY ? no_memory(error) : points_outside(error);
    }
    return true;
}

static bool sweep_plane(DecodedTile *t, int index, FracError *error) {
    const Attractor *a = t->attractors + index;
    Plane plane = t->planes[index];
    for (ptrdiff_t i = 0; i < plane.height * plane.width; i++) plane.samples[i] = MIDDLE;
    return t->view->dsp->sweep(plane, a->maps, a->count, sweeps_of(t, a->sweeps)) ||
           no_memory(error);
}

static bool build_maps_alone(DecodedTile *t, int tree, FracError *error) {
    const Tile *code = &t->code;
    if (!await_parsed(t, (tree + 1) * superblock_rows(code))) return true;
    Attractor *a = t->attractors + tree;
    a->sweeps = t->sweeps[0];
    a->maps = allocate_array(code->height * code->width / (UNIT * UNIT), sizeof(Map), error);
    if (!a->maps) return false;
    FOR_EACH_RANGE(code, tree, n) {
        const Range *r = range_at(code, tree, n.y, n.x);
        if (!domain_fits(code, n, r)) return points_outside(error);
        int contrast = r->contrast * (CONTRAST_UNIT / MAPS_ALONE_CONTRAST_UNIT);
        a->maps[a->count++] = (Map){n.y,         n.x,         n.side,   n.y + r->dy,
                                    n.x + r->dx, r->isometry, contrast, mean_of(code, r, 0)};
    }
    return sweep_plane(t, tree, error);
}

/* A quadtree is parsed and then built, a plane at a time with maps alone. */
static int count_colour_steps(const DecodedTile *t) {
    const FracFile *file = t->view->file;
    if (file->info.mode == FRAC_EXACT) return 0;
    if (!is_quadtree(file)) return colours_of(file);
    return 1 + (is_maps_alone(&t->code) ? colours_of(file) : 1);
}

int count_steps(const DecodedTile *t) {
    return t->is_lost ? 0 : count_colour_steps(t) + (t->is_shown && has_exact_part(t->view->file));
}

bool run_step(DecodedTile *t, int step, FracError *error) {
    const FracFile *file = t->view->file;
    const Dsp *dsp = t->view->dsp;
    if (step == count_colour_steps(t))
        return read_exact_part(file, dsp, t->box, t->exact_part, &t->exact, error) &&
               (file->info.mode != FRAC_EXACT ||
                read_indices(file, dsp, t->box, t->colour_part, &t->exact, error));
    if (!is_quadtree(file)) return sweep_plane(t, step, error);
    if (!step) return parse(t, error);
    if (is_maps_alone(&t->code)) return build_maps_alone(t, step - 1, error);
    return is_hybrid(&t->code) ? build_hybrid(t, error) : build_fractal(t, error);
}

void release_code(DecodedTile *t) {
    release(t->stored.copy), release(t->code.levels);
    t->stored.copy = NULL, t->code.levels = NULL;
    /* Without side information, a neighbour that is filtered works it out from them. */
    if (t->side_info || !t->view->reach) release(t->code.ranges), t->code.ranges = NULL;
    for (int i = 0; i < 3; i++) release(t->attractors[i].maps), t->attractors[i].maps = NULL;
}

void release_tile(DecodedTile *t) {
    release_code(t);
    release(t->planes[0].samples), release(t->side_info), release(t->code.ranges);
    t->planes[0].samples = NULL, t->code.ranges = NULL, t->side_info = NULL;
    release_exact_samples(&t->exact);
}
