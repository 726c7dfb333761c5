#if defined(__x86_64__)
#define LANES 8
#define TARGET "avx2,fma,bmi,bmi2"
#include "path.h"
DEFINE_KERNELS(avx2);
#endif
