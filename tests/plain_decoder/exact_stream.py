"""exact.md, "The stream"."""

import re
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

from .entropy import ROOT, Stream, load_model
from .notation import clamp, log2

PAGE = (ROOT / "formats" / "exact.md").read_text(encoding="utf-8").replace("−", "-")
DIFFERENCES = {
    int(number): tuple(map(int, offsets))
    for number, *offsets in re.findall(r"(\d+)\. (-?\d),(-?\d) less (-?\d),(-?\d)", PAGE)
}
TERMS = [
    [
        (plane, *DIFFERENCES[number])
        for plane, first, last in runs
        for number in range(first, last + 1)
    ]
    for runs in ([(0, 1, 23)], [(1, 1, 13), (0, 0, 9)], [(2, 1, 11), (1, 0, 5), (0, 0, 5)])
]


def streak_class(s):
    return (s > 0) + (s > 4) + (s > 24)


def level(v):
    n = log2(v + 4) - 2
    return 4 * n + ((v + 4) >> n) % 4


def ratio(v, other):
    return clamp(((level(v) - other) >> 1) + 10, 0, 15)


def hash_of(k, *pixels):
    for pixel in pixels:
        k = (k + pixel.colour + 1) * 0x9E3779B97F4A7C15 % 2**64
        k ^= k >> 32
    return k


class Pixel:
    def __init__(self):
        self.colour = self.distance = self.streak = self.origin = 0
        self.error = [0, 0, 0]

    def sample(self, p):
        return (self.colour >> 21 * p) % 2**21

    def value(self, p):
        return self.sample(p) - (self.sample(0) if p else 0)


class Fit:
    def __init__(self):
        self.weights = defaultdict(lambda: [0] * 23)
        self.moments = defaultdict(lambda: np.zeros((23, 24), np.int64))
        self.observations = []

    def observe(self, terms, spread):
        g = min(2**29 // (spread + 24), 1023 * 2**20 // max(1, *map(abs, terms)))
        self.observations.append([(term * g + 2**19) >> 20 for term in terms])

    def absorb(self, stretch):
        if self.observations:
            products = sum(np.outer(o[:23], o) for o in self.observations)
            self.moments[stretch] += products - (self.moments[stretch] >> 3)
            self.observations = []

    def refit(self, stretch):
        a, w = self.moments, self.weights[stretch]
        b = (a[stretch - 1] + 2 * a[stretch] + a[stretch + 1]).tolist()
        for i in range(23):
            r = 16384 * b[i][23] - sum(b[i][j] * w[j] for j in range(23)) - 2500 * w[i]
            quotient = abs(r) // (b[i][i] + 2500)
            w[i] = clamp(w[i] + (quotient if r > 0 else -quotient), -131072, 131072)


class GroupStream:
    def __init__(self, data, planes, skipped, top, has_repeats, met):
        self.stream, self.model, self.met = Stream(data, met), load_model("exact"), met
        self.planes, self.skipped, self.top, self.has_repeats = planes, skipped, top, has_repeats
        self.height, self.width = skipped.shape
        self.pixels = [Pixel() for _ in range((self.height + 4) * (self.width + 8))]
        self.columns = [[0] * (self.width + 8) for _ in range(planes)]
        self.fits = [Fit() for _ in range(planes)]
        self.entries = defaultdict(lambda: SimpleNamespace(check=0, place=0, hits=0))

    def go(self, y, x):
        self.y, self.x, self.place = y, x, (y + 4) * (self.width + 8) + x + 4

    def at(self, dy, dx):
        return self.pixels[self.place + dy * (self.width + 8) + dx]

    def read(self):
        samples = np.zeros((self.planes, self.height, self.width), np.int64)
        for y, skipped in enumerate(self.skipped):
            self.go(y, 0)
            for dx in range(-4, 0):
                self.at(0, dx).colour = self.at(-1, 0).colour
            for x in range(self.width):
                self.go(y, x)
                if skipped[x]:
                    takes_ne = bool(y > 0 and (x == 0 or skipped[x - 1]))
                    self.at(0, 0).colour = (self.at(-1, 1) if takes_ne else self.at(0, -1)).colour
                    self.met.add(("skipped takes NE", takes_ne))
                else:
                    self.at(0, 0).colour = self.pixel()
                samples[:, y, x] = [self.at(0, 0).sample(p) for p in range(self.planes)]
                if x % 16 == 15 or x == self.width - 1:
                    for fit in self.fits:
                        fit.absorb(x // 16)
            for dx in range(1, 5):
                self.at(0, dx).colour = self.at(0, 0).colour
            for x in range(-4, self.width + 4) if y == 0 else ():
                self.go(0, x)
                for dy in range(-4, 0):
                    self.at(dy, 0).colour = self.at(0, 0).colour
        return samples

    def flag(self, context, lane):
        return self.stream.flag(context, lane, 220)

    def look_up(self, table, k):
        entry = self.entries[table, k >> (64 - min(log2(self.height * self.width) + 2, 16))]
        if entry.check != k % 2**32:
            entry.check, entry.place, entry.hits = k % 2**32, 0, 0
        return entry

    def update(self, m, right):
        m.hits, m.place = min(m.hits + 1, 3) if right else 1, self.place

    def pixel(self):
        at = self.at
        here, w, n, nw, ne = at(0, 0), at(0, -1), at(-1, 0), at(-1, -1), at(-1, 1)

        def equal_w(*pixels):
            return all(pixel.colour == w.colour for pixel in pixels)

        d, s = (w.distance, w.streak) if w.streak > n.streak else (n.distance, n.streak)
        plain = equal_w(n, nw, ne, at(0, -2), at(-2, 0)) and (s == 0 or equal_w(at(0, -d)))
        if plain:
            far = equal_w(at(-1, 3), at(0, -3), at(-3, 0))
            lane = 4 * streak_class(s) + 2 * equal_w(at(-1, 2)) + far
            is_flat = self.flag([self.model.flat[w.origin][n.origin][ne.origin]], lane)
            self.met.add(("flat", bool(is_flat)))
            if is_flat:
                here.distance, here.streak, here.origin = d, s, 0
                return w.colour
        if not self.has_repeats:
            here.origin = 2
            return self.predicted()
        k2 = hash_of(0, w, n)
        k1 = hash_of(k2, nw, ne)
        outer = (0, -2), (-2, 0), (-1, -2), (-1, 2), (-2, -1), (-2, 1), (0, -3), (-3, 0)
        k0 = hash_of(k1, *(at(*offset) for offset in outer))
        entries = self.look_up(0, k0), self.look_up(1, k1), self.look_up(2, k2)
        if s == 0 and entries[0].place:
            d, s = self.place - entries[0].place, 1
        c = self.candidates(d, s, plain, entries)
        if c is None:
            here.origin, c = 2, self.predicted()
        for m in entries:
            self.update(m, m.place and self.pixels[m.place].colour == c)
        here.distance, here.streak = d, min(s + 1, 255) if s and at(0, -d).colour == c else 0
        return c

    def candidates(self, d, s, plain, entries):
        at, model = self.at, self.model
        near = at(0, -1), at(-1, 0), at(-1, 1), at(-1, -1)
        w, n, ne, nw = (pixel.colour for pixel in near)
        suggested = [at(0, -d).colour if s else None]
        suggested += [self.pixels[m.place].colour if m.place else None for m in entries]
        left = {
            i: c
            for i, c in enumerate([*suggested, w, n, ne])
            if c is not None and not (plain and c == w)
        }
        shape = (w == n) + 2 * (w == nw) + 4 * (n == nw) + 8 * (n == ne)
        shape += 16 * (w == at(0, -2).colour) + 32 * (n == at(-2, 0).colour)
        rank, (o0, o1, o2, o3) = int(plain), (pixel.origin for pixel in near)
        while left:
            source = min(left)
            c = left[source]
            a = sum(2**i for i in left if left[i] == c)
            left = {i: other for i, other in left.items() if other != c}
            records = streak_class(s >> 1), *(m.hits for m in entries)
            t0, t1, t2, t3 = (t * (a >> i & 1) for i, t in enumerate(records))
            context = [
                model.agreement[a],
                model.trust[t0][t1][t2][t3],
                model.origins[o0][o1][o2][o3][a < 16],
                model.shape[shape][a >> 4],
                model.support[sum(2**i for i in left) % 16][a % 16],
            ]
            if self.flag(context, rank):
                at(0, 0).origin = int(rank > 0)
                self.met.add(("candidate's source", source))
                return c
            rank += 1
        return None

    def predicted(self):
        here = self.at(0, 0)
        for p in range(self.planes):
            known = None
            if p and self.has_repeats:
                m = self.look_up(2 + p, hash_of(0, here))
                lane = 3 * self.at(0, -1).origin + self.at(-1, 0).origin
                if m.place and self.flag([self.model.recall[p - 1][m.hits]], lane):
                    known = self.pixels[m.place].sample(p)
                    self.met.add(("recalled plane", p))
                self.update(m, known is not None)
            here.colour += self.sample(p, known) << 21 * p
        return here.colour

    def sample(self, p, known):
        at, fit, top, model = self.at, self.fits[p], self.top, self.model
        if not fit.observations:
            fit.refit(self.x // 16)
        terms = [
            2 * (at(y0, x0).value(plane) - at(y1, x1).value(plane)) if self.y else 0
            for plane, y0, x0, y1, x1 in TERMS[p]
        ]
        first = at(0, 0).sample(0) if p else 0
        west = at(0, -1).value(p) + first
        north = at(-1, 0).value(p) + first if self.y else west
        total = sum(w * t for w, t in zip(fit.weights[self.x // 16], terms, strict=True))
        fine = clamp(8 * (west + north) + ((total + 1024) >> 11), 0, 16 * top)
        guess = (fine + 8) >> 4

        def e(*offsets):
            return sum(at(*offset).error[p] for offset in offsets)

        nearest, around = e((0, -1), (-1, 0)), e((-1, -1), (-1, 1), (0, -2), (-2, 0))
        wide = sum(self.columns[p][self.x + 4 + dx] for dx in range(-3, 5)) >> 3
        across = at(0, 0).error[p - 1] if p else e((-1, 2), (-2, 1)) >> 1
        slope = sum(abs(term) for term in terms[:5])
        spread = (5 * nearest + 2 * around + 12 * wide + 2 * across + slope) >> 5
        s = known
        if s is None:
            big = level(2 * spread)
            shift = max(big // 4 - 4, 0)
            f, sign = big - 4 * max(shift - 2, 0), -1 if fine < 16 * guess else 1
            o, behind, ahead = f // 4, min(guess >> shift, 3), min((top - guess) >> shift, 3)
            if sign < 0:
                behind, ahead = ahead, behind

            def side(v):
                n = abs(v) >> shift
                return 3 + clamp(v, -1, 1) * (1 + (n > 1) + (n > 3))

            context = [
                model.level[p][f][abs(fine - 16 * guess)],
                model.nearest[p][o][ratio(nearest, big)],
                model.wide[p][o][ratio(2 * wide, big - 2)],
                model.across[p][o][ratio(2 * across, big)],
                model.slope[p][o][ratio(slope, big)],
                model.beside[p][o][side(sign * (west - guess))][side(sign * (north - guess))],
                model.room[p][o][behind][ahead],
                model.value[p][sign < 0][guess >> max(log2(top) - 4, 0)],
            ]
            s = clamp(guess + sign * self.residual(context, shift), 0, top)
        error = at(0, 0).error[p] = min(abs(16 * s - fine), 2**24)
        self.columns[p][self.x + 4] += (error - self.columns[p][self.x + 4]) >> 2
        fit.observe([*terms, 2 * s - west - north], spread)
        return s

    def residual(self, context, shift):
        stream = self.stream
        if not stream.flag(context, 0, 36):
            return 0
        negative, h = stream.flag(context, 1, 36), 0
        while h < 13 and stream.flag(context, 3 + h, 36):
            h += 1
        self.met |= {("residual escapes", h == 13), ("shift", shift)}
        if h == 13:
            n = 0
            while n < 21 - shift and stream.raw(1):
                n += 1
            h += 2**n - 1 + stream.raw(n)
        if shift:
            h = 2 * h + stream.flag(context, 2, 36)
            h = h * 2 ** (shift - 1) + stream.raw(shift - 1)
        return -(h + 1) if negative else h + 1
