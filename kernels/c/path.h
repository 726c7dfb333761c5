/* One build of all the kernels. The including file sets LANES, and on x86 the TARGET. */
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#define PRAGMA(text) _Pragma(#text)
#if defined(TARGET)
#include <immintrin.h>
#if defined(__clang__)
#define COMPILE_FOR(features) \
    PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#else
#define COMPILE_FOR(features) PRAGMA(GCC target(features))
#endif
COMPILE_FOR(TARGET)
#endif

#include "choose.h"
#include "colour.h"
#include "postfilter.h"
#include "search.h"
#include "sweep.h"

#if defined(TARGET) && defined(__clang__)
#pragma clang attribute pop
#endif

#define DEFINE_KERNELS(path)                                                     \
    const Kernels path##_kernels = {#path,     search, sweep,  choose,  rebuild, \
                                    code_tile, mark,   filter, to_bytes}
