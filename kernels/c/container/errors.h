/* A function that can fail returns false, having said why. The words are those of the Python. */
#pragma once
#include "format/base.h"
#include "frac.h"

#define ADVICE "; copy or download it again"

/* Always false. */
bool fail(FracError *error, FracStatus status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
#define CORRUPT(error, ...) fail(error, FRAC_CORRUPT, __VA_ARGS__)
#define OVER_LIMIT(error, ...) fail(error, FRAC_OVER_LIMIT, __VA_ARGS__)
#define TOO_NEW(error, what, ...) \
    fail(error, FRAC_TOO_NEW,                                                              \
         "the file uses " what ", which this release cannot read; upgrade fraccodec",      \
         ##__VA_ARGS__)
bool no_memory(FracError *error);
bool check_sweeps(int sweeps, FracError *error);

/* A number with commas between its thousands. */
typedef struct {
    char text[28];
} Grouped;
Grouped grouped(uint64_t number);

/* As `allocate`, of a size that a file declares and that may not fit a size_t. */
void *allocate_array(uint64_t count, size_t item_size, FracError *error);
