#define LANES 4
#include "path.h"
DEFINE_KERNELS(portable);
