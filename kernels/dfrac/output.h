/* dfrac's output files. */
#pragma once
#include "frac.h"

typedef enum { PAM, NPY } Format;

/* To a file with at most these permissions, or to stdout for "-". A file is either written whole or
 * left as it was. False sets errno. The pixels may be changed. */
bool write_image(const char *path, int permissions, Format format, const FracInfo *info,
                 const FracImage *image);
