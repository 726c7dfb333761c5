#include "simd/block.h"

#define QUOTE(word) QUOTED(word)
#define QUOTED(word) #word
#define ENTRY(Type, name) KERNEL(name),

const Dsp KERNEL(dsp) = {QUOTE(PATH), VECTOR_KERNELS(ENTRY)};
