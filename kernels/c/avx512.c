#if defined(__x86_64__)
#define LANES 16
#define TARGET "avx2,fma,bmi,bmi2,avx512f,avx512bw,avx512dq,avx512vl,avx512vnni"
#include "path.h"
DEFINE_KERNELS(avx512);
#endif
