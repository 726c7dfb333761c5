/* Decodes each file that is named, again and again, with one more allocation, thread, read or poll
 * going well each time before one fails. It is linked with --wrap for the functions below. */
#include <frac.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static atomic_int countdown = -1, live, expected;

static bool fails(FracStatus status) {
    if (atomic_fetch_sub(&countdown, 1)) return false;
    expected = status;
    return true;
}

static void *counted(void *memory) {
    live += memory != NULL;
    return memory;
}

void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t);
void __real_free(void *);
int __real_posix_memalign(void **, size_t, size_t);
int __real_pthread_create(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);

void *__wrap_malloc(size_t size) {
    return fails(FRAC_NO_MEMORY) ? NULL : counted(__real_malloc(size));
}
void *__wrap_calloc(size_t count, size_t size) {
    return fails(FRAC_NO_MEMORY) ? NULL : counted(__real_calloc(count, size));
}
void *__wrap_realloc(void *memory, size_t size) {
    return fails(FRAC_NO_MEMORY) ? NULL : __real_realloc(memory, size);
}
int __wrap_posix_memalign(void **memory, size_t alignment, size_t size) {
    return fails(FRAC_NO_MEMORY) || __real_posix_memalign(memory, alignment, size) ||
           !counted(*memory);
}
void __wrap_free(void *memory) {
    live -= memory != NULL;
    __real_free(memory);
}
int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                          void *argument) {
    return fails(FRAC_OK) || __real_pthread_create(thread, attributes, run, argument);
}

static pthread_t caller;
static uint8_t bytes[1 << 20], wanted[1 << 23], pixels[1 << 23] __attribute__((aligned(4)));

static bool read_bytes(void *context, uint64_t offset, void *buffer, size_t count) {
    if (!pthread_equal(pthread_self(), caller)) abort();
    return !fails(FRAC_READ_FAILED) && memcpy(buffer, (uint8_t *)context + offset, count);
}

static bool should_stop(__attribute__((unused)) void *context) { return fails(FRAC_STOPPED); }

static FracStatus decode(size_t size, int threads, size_t *length) {
    FracFile *file;
    FracImage image;
    FracSettings settings = {threads, .should_stop = should_stop};
    FracStatus status = frac_open((FracSource){NULL, size, read_bytes, bytes}, &file, NULL);
    if (!status) status = frac_prepare(file, NULL, &image, NULL);
    if (!status) {
        if ((*length = image.stride * image.height) > sizeof pixels) abort();
        image.pixels = memset(pixels, 0, *length);
        status = frac_decode(file, NULL, &image, &settings, NULL);
    }
    frac_close(file);
    return status;
}

/* It prints how often each status came. */
int main(int count, char **words) {
    int seen[FRAC_STOPPED + 1] = {0};
    caller = pthread_self();
    for (int i = 1; i < count; i++) {
        FILE *stream = fopen(words[i], "rb");
        size_t size = fread(bytes, 1, sizeof bytes, stream), length;
        fclose(stream);
        countdown = -1;
        if (decode(size, 1, &length)) return printf("%s does not decode\n", words[i]), 1;
        memcpy(wanted, pixels, length);
        for (int threads = 1; threads <= 3; threads += 2)
            for (int spared = 0, has_failed = true; has_failed; spared++) {
                countdown = spared;
                expected = FRAC_OK;
                FracStatus status = decode(size, threads, &length);
                has_failed = countdown < 0, seen[status]++;
                /* It may do without what failed, but then the pixels must be right. */
                if (live || (status ? (int)status != expected : memcmp(pixels, wanted, length)))
                    return printf("%s: status %d and %d blocks left after %d calls went well\n",
                                  words[i], status, live, spared),
                           1;
            }
    }
    for (int i = 0; i <= FRAC_STOPPED; i++) printf("%d ", seen[i]);
    return 0;
}
