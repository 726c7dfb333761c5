#include "container/errors.h"

#include <stdarg.h>
#include <stdio.h>

bool fail(FracError *error, FracStatus status, const char *format, ...) {
    va_list values;
    va_start(values, format);
    vsnprintf(error->message, sizeof error->message, format, values);
    va_end(values);
    error->status = status;
    return false;
}

bool no_memory(FracError *error) { return fail(error, FRAC_NO_MEMORY, "out of memory"); }

bool check_sweeps(int sweeps, FracError *error) {
    return sweeps <= MAX_SWEEPS ||
           OVER_LIMIT(error, "%d iterations are more than the format's limit of %d", sweeps,
                      MAX_SWEEPS);
}

Grouped grouped(uint64_t number) {
    Grouped result = {{0}};
    int digits = 1;
    for (uint64_t rest = number / 10; rest; rest /= 10) digits++;
    for (int i = 0, at = digits + (digits - 1) / 3; i < digits; i++, number /= 10) {
        if (i && i % 3 == 0) result.text[--at] = ',';
        result.text[--at] = '0' + number % 10;
    }
    return result;
}

void *allocate_array(uint64_t count, size_t item_size, FracError *error) {
    void *memory = count <= PTRDIFF_MAX / 2 / item_size ? allocate(count * item_size) : NULL;
    if (!memory) no_memory(error);
    return memory;
}
