// The residual's transforms, as two products of matrices with shared memory between them.

constexpr int HALF_BASIS = 1 << (BASIS_BITS - 1);

inline void transform_block(int n, const Tables *tables, int transform, Block residual, Block out) {
    if (transform == IDENTITY) {
        FOR_SLOTS(n, slot) out[slot] = residual[slot];
        return;
    }
    auto &down = tables->bases[TRANSFORM_BASES[transform][0]][size_class(n)];
    // Neighbouring lanes take neighbouring frequencies, which only this table has side by side.
    auto &across = tables->paired_bases[TRANSFORM_BASES[transform][1]][size_class(n)];
    Exchange &shared = exchange();
    auto &samples = shared.values;
    auto &between = shared.between;
    FOR_SAMPLES(n, slot, y, x) samples[y * n + x] = residual[slot];
    __syncwarp();
    FOR_SAMPLES(n, slot, v, x) {
        int sum = HALF_BASIS;
        for (int y = 0; y < n; y++) sum += down[v][y] * samples[y * n + x];
        between[v * n + x] = sum >> BASIS_BITS;
    }
    __syncwarp();
    FOR_SAMPLES(n, slot, v, u) {
        int sum = HALF_BASIS;
        for (int x = 0; x < n; x += 2) {
            int pair = across[x / 2][u];
            sum += (int16_t)pair * between[v * n + x] + (pair >> 16) * between[v * n + x + 1];
        }
        out[slot] = sum >> BASIS_BITS;
    }
}

__noinline__ void Dsp::forward(int n, const Tables *tables, int transform, int rise, Block residual,
                               Block out) {
    transform_block(n, tables, transform, residual, out);
    if (!rise) return;
    FOR_SAMPLES(n, slot, v, u)
        out[slot] = out[slot] * (1 << SLOPE_BITS) / slope_at(tables, rise, transform, n, v, u);
}

int Dsp::estimate(int side, const Tables *tables, int transform, int rise, int knee,
                  Block residual) {
    Block coefficients;
    forward(side, tables, transform, rise, residual, coefficients);
    int sum = 0, scale = (1 << 20) / knee;
    FOR_SLOTS(side, slot) {
        int t = min(abs(coefficients[slot]), knee * 200) * scale >> 16;
        sum += (__float_as_int(256 + t * t) >> 15) - ((127 + 8) << 8);
    }
    return warp_sum(sum);
}

// Levels to coefficients, in place. The parities so far choose the quantiser, so one lane does it.
inline void dequantise(int n, const Tables *tables, int transform, int rise, int qstep, int count,
                       int32_t *values) {
    for (int d = 0, state = 0; count; d++)
        for (int v = max(0, d - n + 1); v <= min(d, n - 1); v++) {
            int32_t &value = values[v * n + d - v];
            int level = value;
            int step = qstep * slope_at(tables, rise, transform, n, v, d - v) >> SLOPE_BITS;
            if (level) value = coefficient_of(level, state & 1, step), count--;
            state = TRANSITIONS[state][level & 1];
        }
}

void Dsp::add_residual(int n, const Tables *tables, int transform, int rise, int qstep,
                       const int16_t *levels, int stride, int least, Block block) {
    auto &down = tables->bases[TRANSFORM_BASES[transform][0]][size_class(n)];
    auto &across = tables->bases[TRANSFORM_BASES[transform][1]][size_class(n)];
    Exchange &shared = exchange();
    auto &values = shared.values;
    auto &between = shared.between;
    int count = 0;
    FOR_SAMPLES(n, slot, y, x) count += (values[y * n + x] = levels[y * stride + x]) != 0;
    count = warp_sum(count);
    __syncwarp();
    if (!lane()) dequantise(n, tables, transform, rise, qstep, count, values);
    __syncwarp();
    // Sums wrap at 32 bits, which only a damaged file can make them do.
    FOR_SAMPLES(n, slot, v, x) {
        uint32_t sum = HALF_BASIS;
        for (int u = 0; u < n; u++) sum += (uint32_t)values[v * n + u] * across[u][x];
        between[v * n + x] = clamp((int)sum >> BASIS_BITS, -32767, 32767);
    }
    __syncwarp();
    FOR_SAMPLES(n, slot, y, x) {
        uint32_t sum = HALF_BASIS;
        for (int v = 0; v < n; v++) sum += between[v * n + x] * down[v][y];
        block[slot] = clamp(block[slot] + ((int)sum >> BASIS_BITS), least, PEAK);
    }
}
