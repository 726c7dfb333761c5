/* Which instruction sets the processor has, and the system saves the registers of. */
#include "simd/dsp.h"

extern const Dsp dsp_portable, dsp_neon, dsp_avx2, dsp_avx512;
RunSearch search_avx512bw;
RunFilter filter_avx512bw;

#if defined(__x86_64__)
#include <cpuid.h>

enum { YMM_STATE = 0x06, ZMM_STATE = 0xe6, VNNI = 1 << 11 };

static bool has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

/* __builtin_cpu_supports would need a run-time library that not every toolchain links. */
static int add_vector_paths(Dsp *paths) {
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return 0;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!has_all(saved, YMM_STATE) || !__get_cpuid_count(7, 0, &a, &b, &c, &d) ||
        !has_all(b, bit_AVX2 | bit_BMI | bit_BMI2))
        return 0;
    paths[0] = paths[1] = dsp_avx2, paths[2] = dsp_avx512;
    /* Without VNNI, only the two kernels that work on whole rows are built for wider vectors. */
    paths[1].name = "avx512bw", paths[1].filter = filter_avx512bw;
#if !defined(DECODER_ONLY)
    paths[1].search = search_avx512bw;
#endif
    if (!has_all(saved, ZMM_STATE) ||
        !has_all(b, bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL))
        return 1;
    return c & VNNI ? 3 : 2;
}
#elif defined(__aarch64__)
static int add_vector_paths(Dsp *paths) {
    paths[0] = dsp_neon;
    return 1;
}
#else
static int add_vector_paths(__attribute__((unused)) Dsp *paths) { return 0; }
#endif

int usable_paths(Dsp paths[MAX_PATHS]) {
    paths[0] = dsp_portable;
    return 1 + add_vector_paths(paths + 1);
}
