/* The exact coder of samples. fraccodec/exact/ has its reference. */
#pragma once
#include "entropy/coder.h"

typedef struct {
    int32_t *samples; /* (planes, height, width), from 0 to `top` */
    int planes, height, width, top;
    const uint8_t *skipped; /* (height, width): pixels that are not coded */
    bool has_repeats;
    ExactModel *model;
} Group;

/* Writes or reads, as the coder does; it cannot price, and the coder's `cost` means nothing after.
 * False if memory ran out. */
typedef bool CodeGroup(const Group *group, Coder *coder);
