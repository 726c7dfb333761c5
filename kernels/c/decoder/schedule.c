/* Shares the tiles of a batch among threads.
 *
 * A free thread takes the first of these that there is:
 *   1. a strip to finish, of a tile whose neighbours are decoded, because that frees memory;
 *   2. the next tile to decode;
 *   3. a later step of a tile that another thread is decoding.
 * So about two rows of tiles are in memory, and even one tile keeps several threads busy.
 */
#include "decoder/decoder.h"

enum {
    STRIP_MULTIPLE = 8,      /* rows, so that no reduced pixel lies in two strips */
    SHORTEST_STRIP = 48,     /* the post-filter works on 20 more rows than it gives */
    THREAD_PIXELS = 80 * 80, /* fewer take about as long as starting a thread */
    TILES_AHEAD = 4,         /* are fetched for each other thread */
};

typedef struct Task Task;

typedef struct {
    int count, started, ended;
} Progress;

/* One tile on its way. */
typedef struct Slot {
    DecodedTile tile;
    Task *task;
    struct Slot *next; /* in whichever queue it is */
    Box needs;         /* the rows and columns of the tiles that finishing it reads */
    int missing;       /* how many of those are not decoded yet */
    int readers;       /* how many tiles that read this one are not finished yet */
    Progress steps, strips;
} Slot;

/* One picture on its way. */
struct Task {
    View view;
    FracJob *job;
    Slot *slots;        /* row by row */
    int64_t error_rank; /* the earliest error is kept, so that threads do not change which it is */
};

typedef struct {
    Slot *first, *last;
} Queue;

/* It is not on the caller's stack, because that thread may be ended within a callback, as Python
 * ends its daemon threads, while the others go on. */
typedef struct {
    const FracSettings *settings;
    Monitor *monitor;
    Task *fetching, *end; /* the task whose tiles are being fetched */
    uint32_t next_slot;
    Queue fetched, decoding, finishing;
    int64_t pixels_ahead; /* in `fetched` */
    int threads, busy, strips;
    bool is_stopped;
    Task tasks[];
} Schedule;

static void push(Queue *q, Slot *slot) {
    slot->next = NULL;
    *(q->first ? &q->last->next : &q->first) = slot;
    q->last = slot;
}

static void drop(Queue *q, Slot *slot) {
    Slot *before = NULL;
    for (Slot *each = q->first; each != slot; each = each->next) before = each;
    *(before ? &before->next : &q->first) = slot->next;
    if (q->last == slot) q->last = before;
}

static bool holds(Box box, int64_t row, int64_t column) {
    return row >= box.top && row < box.bottom && column >= box.left && column < box.right;
}

static Slot *slot_at(const Task *task, int64_t row, int64_t column) {
    Box tiles = task->view.tiles;
    return task->slots + (row - tiles.top) * width_of(tiles) + column - tiles.left;
}

#define FOR_EACH_PLACE(box, row, column)                     \
    for (int64_t row = (box).top; row < (box).bottom; row++) \
        for (int64_t column = (box).left; column < (box).right; column++)

static Box place_of(const Slot *slot) {
    int64_t columns = slot->task->view.file->columns;
    int64_t row = slot->tile.number / columns, column = slot->tile.number % columns;
    return (Box){column, row, column + 1, row + 1};
}

static Box shown_part(const Slot *slot) { return overlap(slot->tile.box, slot->task->view.source); }

/* A tiny tile still has its model to set up. */
static int64_t weight_of(const Slot *slot) {
    return MAX(width_of(slot->tile.box) * height_of(slot->tile.box), THREAD_PIXELS);
}

/* Stage 0 is the tile's beginning, and its steps follow. */
static int64_t rank_of(const Slot *slot, int stage) {
    return 8 * (int64_t)slot->tile.number + stage;
}

static void note_error(Slot *slot, int stage, const FracError *error) {
    Task *task = slot->task;
    if (task->job->error.status && task->error_rank < rank_of(slot, stage)) return;
    task->job->error = *error, task->error_rank = rank_of(slot, stage);
}

/* From here to `work`, each function has the lock, and gives it up only while it is busy. */
static void start_being_busy(Schedule *s) {
    s->busy++;
    if (s->finishing.first || s->fetched.first || s->decoding.first) announce_change(s->monitor);
    unlock(s->monitor);
}

static void stop_being_busy(Schedule *s) {
    lock(s->monitor);
    s->busy--;
}

/* Only the caller's thread reads the source, so that its function need not be thread-safe. */
static void fetch_ahead(Schedule *s) {
    int64_t enough = (int64_t)(s->threads - 1) * TILES_AHEAD * TILE_SIDE * TILE_SIDE;
    while (s->fetching < s->end && s->pixels_ahead <= enough) {
        Task *task = s->fetching;
        if (task->job->error.status || s->next_slot == task->view.image.tiles) {
            s->fetching++, s->next_slot = 0;
            continue;
        }
        Slot *slot = task->slots + s->next_slot++;
        FracError error;
        start_being_busy(s);
        bool is_fetched = fetch_tile(&slot->tile, &error);
        stop_being_busy(s);
        if (is_fetched)
            push(&s->fetched, slot), s->pixels_ahead += weight_of(slot);
        else
            note_error(slot, 0, &error);
    }
}

static void after_decoding(Schedule *s, Slot *slot) {
    release_code(&slot->tile);
    Task *task = slot->task;
    Box own = place_of(slot), around = overlap(grown(own, 1), task->view.tiles);
    task->job->image.lost_tiles += slot->tile.is_lost;
    FOR_EACH_PLACE(around, row, column) {
        Slot *other = slot_at(task, row, column);
        if (!holds(other->needs, own.top, own.left) || --other->missing) continue;
        other->strips.count = clamp64(height_of(shown_part(other)) / SHORTEST_STRIP, 1, s->strips);
        push(&s->finishing, other);
    }
}

static void decode_step(Schedule *s, Slot *slot) {
    int step = slot->steps.started++;
    if (slot->steps.started == slot->steps.count) drop(&s->decoding, slot);
    FracError error;
    start_being_busy(s);
    bool is_valid = run_step(&slot->tile, step, &error);
    stop_being_busy(s);
    if (!is_valid) note_error(slot, 1 + step, &error);
    if (++slot->steps.ended == slot->steps.count) after_decoding(s, slot);
}

static void decode_tile(Schedule *s, Slot *slot) {
    drop(&s->fetched, slot), s->pixels_ahead -= weight_of(slot);
    if (slot->task->job->error.status && slot->task->error_rank < rank_of(slot, 0))
        return release_tile(&slot->tile);
    FracError error;
    start_being_busy(s);
    bool is_valid = begin_tile(&slot->tile, &error);
    stop_being_busy(s);
    if (!is_valid) return note_error(slot, 0, &error);
    if (!(slot->steps.count = count_steps(&slot->tile))) return after_decoding(s, slot);
    push(&s->decoding, slot);
    while (slot->steps.started < slot->steps.count) decode_step(s, slot);
}

static void finish_strip(Schedule *s, Slot *slot) {
    Task *task = slot->task;
    int strip = slot->strips.started++;
    if (slot->strips.started == slot->strips.count) drop(&s->finishing, slot);
    Box own = place_of(slot), whole = shown_part(slot), box = whole;
    int64_t height = round_up((height_of(whole) - 1) / slot->strips.count + 1, STRIP_MULTIPLE);
    box.top += strip * height, box.bottom = MIN(box.top + height, whole.bottom);
    if (!task->job->error.status && height_of(box) > 0) {
        Nearby nearby = {{0}};
        FOR_EACH_PLACE(slot->needs, row, column)
        nearby[1 + row - own.top][1 + column - own.left] = &slot_at(task, row, column)->tile;
        FracError error;
        start_being_busy(s);
        bool had_memory = finish_box(nearby, box, &error);
        stop_being_busy(s);
        if (!had_memory) note_error(slot, 0, &error);
    }
    if (++slot->strips.ended < slot->strips.count) return;
    FOR_EACH_PLACE(slot->needs, row, column) {
        Slot *other = slot_at(task, row, column);
        if (!--other->readers) release_tile(&other->tile);
    }
}

static void ask_whether_to_stop(Schedule *s) {
    if (!s->settings->should_stop) return;
    start_being_busy(s);
    bool is_stopped = s->settings->should_stop(s->settings->context);
    stop_being_busy(s);
    s->is_stopped = is_stopped;
}

static void work(void *schedule, bool is_caller) {
    Schedule *s = schedule;
    lock(s->monitor);
    while (true) {
        if (is_caller) ask_whether_to_stop(s);
        if (s->is_stopped) break;
        if (is_caller) fetch_ahead(s);
        if (s->finishing.first)
            finish_strip(s, s->finishing.first);
        else if (s->fetched.first)
            decode_tile(s, s->fetched.first);
        else if (s->decoding.first)
            decode_step(s, s->decoding.first);
        else if (s->busy || s->fetching < s->end)
            await_change(s->monitor);
        else
            break;
    }
    announce_change(s->monitor);
    unlock(s->monitor);
}

static bool check_image(const View *view, const FracImage *image, FracError *error) {
    if (!image->pixels || image->width != view->image.width ||
        image->height != view->image.height || image->stride < view->image.stride)
        return fail(error, FRAC_BAD_REQUEST,
                    "the image has no pixels, or was not prepared for this request");
    return ((uintptr_t)image->pixels | image->stride) % view->file->info.sample_size == 0 ||
           fail(error, FRAC_BAD_REQUEST, "the image's pixels or stride are not aligned");
}

static bool plan_task(Task *task, FracJob *job, const Dsp *dsp) {
    View *view = &task->view;
    const FracFile *file = job->file;
    task->job = job;
    if (!plan_view(view, file, &job->request, &job->error) ||
        !check_image(view, &job->image, &job->error))
        return false;
    view->dsp = dsp, view->image.pixels = job->image.pixels, view->image.stride = job->image.stride;
    job->image = view->image;
    task->slots = calloc(view->image.tiles, sizeof *task->slots);
    if (!task->slots) return no_memory(&job->error);
    Box shown = tiles_over(file, view->source);
    FOR_EACH_PLACE(view->tiles, row, column) {
        Slot *slot = slot_at(task, row, column);
        slot->task = task;
        slot->tile = (DecodedTile){view, row * file->columns + column,
                                   area_of(file, (Box){column, row, column + 1, row + 1}),
                                   .is_shown = holds(shown, row, column)};
        if (!slot->tile.is_shown) continue;
        slot->needs = tiles_over(file, grown(shown_part(slot), view->reach));
        FOR_EACH_PLACE(slot->needs, y, x) slot->missing++, slot_at(task, y, x)->readers++;
    }
    return true;
}

#define FOR_EACH_SLOT(s, slot)                             \
    for (Task *task = (s)->tasks; task < (s)->end; task++) \
        for (Slot *slot = task->slots; slot && slot < task->slots + task->view.image.tiles; slot++)

/* glibc gives free memory back to the system once there is twice as much as the largest block that
 * it has seen freed. A tile's buffers are small, so their pages would be mapped anew for every
 * picture, which takes a twentieth of the time. This block is never touched. */
static void keep_freed_memory(void) {
#if defined(__GLIBC__)
    void *volatile block = malloc(12 << 20);
    free(block);
#endif
}

static void run_tasks(Schedule *s) {
    int64_t tiles = 0, useful_threads = 0;
    FOR_EACH_SLOT(s, slot) {
        bool is_serial = task->view.file->info.mode == FRAC_EXACT;
        tiles++, useful_threads += is_serial ? 1 : MIN(weight_of(slot) / THREAD_PIXELS, 8);
    }
    if (useful_threads > 1) keep_freed_memory();
    int threads = clamp64(MIN(useful_threads, s->settings->threads), 1, 1024);
    s->monitor = threads > 1 ? new_monitor() : NULL;
    s->threads = s->monitor ? threads : 1;
    /* Strips cost a little more than whole tiles, and pay only where tiles are few. */
    s->strips = s->threads > 1 ? (2 * s->threads - 1) / tiles + 1 : 1;
    FOR_EACH_SLOT(s, slot) slot->tile.monitor = s->monitor;
    run_on_threads(s->threads, work, s);
    free_monitor(s->monitor);
    FOR_EACH_SLOT(s, slot) {
        if (slot->readers && !task->job->error.status)
            fail(&task->job->error, FRAC_STOPPED, "decoding was stopped");
        release_tile(&slot->tile);
    }
}

static FracStatus first_status(const FracJob *jobs, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (jobs[i].error.status) return jobs[i].error.status;
    return FRAC_OK;
}

FracStatus decode_jobs(FracJob *jobs, size_t count, const FracSettings *settings, const Dsp *dsp) {
    Schedule *s =
        count < SIZE_MAX / 2 / sizeof(Task) ? calloc(1, sizeof *s + count * sizeof(Task)) : NULL;
    for (size_t i = 0; i < count; i++) {
        jobs[i].error = (FracError){0};
        s ? plan_task(s->tasks + i, jobs + i, dsp) : no_memory(&jobs[i].error);
    }
    if (s) {
        s->settings = settings, s->fetching = s->tasks, s->end = s->tasks + count;
        run_tasks(s);
        for (size_t i = 0; i < count; i++) free(s->tasks[i].slots);
    }
    free(s);
    return first_status(jobs, count);
}

FracStatus frac_decode_batch(FracJob *jobs, size_t count, const FracSettings *given) {
    FracSettings settings = given ? *given : (FracSettings){0};
    Dsp paths[MAX_PATHS];
    for (int i = usable_paths(paths) - 1; i >= 0; i--)
        if (!settings.instruction_set || !strcmp(settings.instruction_set, paths[i].name))
            return decode_jobs(jobs, count, &settings, paths + i);
    for (size_t i = 0; i < count; i++)
        fail(&jobs[i].error, FRAC_BAD_REQUEST, "this processor does not run the instruction set %s",
             settings.instruction_set);
    return first_status(jobs, count);
}

FracStatus frac_decode(const FracFile *file, const FracRequest *request, FracImage *image,
                       const FracSettings *settings, FracError *error) {
    FracJob job = {file, .image = *image};
    if (request) job.request = *request;
    frac_decode_batch(&job, 1, settings);
    *image = job.image;
    if (error) *error = job.error;
    return job.error.status;
}
