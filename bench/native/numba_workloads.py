"""The workloads in Numba. Each takes the inputs, then the outputs, in their shapes."""
import json
import math
import os

import numpy as np
from numba import njit, prange

SETTINGS = json.loads(os.environ["BENCH_SETTINGS"])
# Typed constants keep float32 arithmetic from widening to float64.
real = np.float32 if SETTINGS["dtype"] == "float32" else np.float64
RATE, VOLATILITY, TIME_STEP, SOFTENING, DIFFUSION, BIN_LOW, BIN_HIGH = (
    real(SETTINGS["constants"][name])
    for name in ("RATE", "VOLATILITY", "TIME_STEP", "SOFTENING", "DIFFUSION", "BIN_LOW", "BIN_HIGH")
)
MAX_ITERATIONS, BINS, THREADS = (SETTINGS["constants"][name] for name in ("MAX_ITERATIONS", "BINS", "THREADS"))
ZERO, HALF, ONE, FOUR = map(real, (0, 0.5, 1, 4))
CDF_SCALE, DENSITY = real(0.2316419), real(0.3989422804014327)
C1, C2, C3, C4, C5 = map(real, (0.31938153, -0.356563782, 1.781477937, -1.821255978, 1.330274429))
OPACITY = np.float32(SETTINGS["constants"]["OPACITY"])
TILE = 16
POINTS = 32

parallel = njit(parallel=True, cache=True, error_model="numpy")
# Sums may be reordered, as under OpenMP's reduction clause.
reduction = njit(parallel=True, cache=True, error_model="numpy", fastmath={"reassoc"})


@parallel
def arithmetic(x, y, z, out):
    for i in prange(x.size):
        out[i] = x[i] * y[i] * z[i] + x[i]


@parallel
def wave(x, out):
    for i in prange(x.size):
        out[i] = math.sin(x[i]) * math.exp(-x[i] * x[i])


@njit(cache=True, error_model="numpy")
def normal_cdf(d):
    k = ONE / (ONE + CDF_SCALE * abs(d))
    tail = DENSITY * math.exp(-HALF * d * d) * k * (C1 + k * (C2 + k * (C3 + k * (C4 + k * C5))))
    return ONE - tail if d > 0 else tail


@parallel
def black_scholes(spot, strike, years, out):
    for i in prange(spot.size):
        deviation = VOLATILITY * math.sqrt(years[i])
        d = (math.log(spot[i] / strike[i]) + (RATE + HALF * VOLATILITY * VOLATILITY) * years[i]) / deviation
        out[i] = spot[i] * normal_cdf(d) - strike[i] * math.exp(-RATE * years[i]) * normal_cdf(d - deviation)


@reduction
def sum(x, out):
    total = 0.0
    for i in prange(x.size):
        total += x[i]
    out[0] = total


@reduction
def dot(x, y, out):
    total = 0.0
    for i in prange(x.size):
        total += x[i] * y[i]
    out[0] = total


@parallel
def column_sums(a, out):
    side = out.size
    partial = np.empty((THREADS, side), a.dtype)
    for part in prange(THREADS):
        mine = partial[part]
        mine[:] = 0
        for i in range(part * side // THREADS, (part + 1) * side // THREADS):
            for j in range(side):
                mine[j] += a[i, j]
    add_rows(partial, out)


@njit(cache=True)
def add_rows(partial, out):
    for j in range(out.size):
        out[j] = partial[:, j].sum()


@reduction
def row_sums(a, out):
    for i in prange(out.size):
        total = ZERO
        for j in range(out.size):
            total += a[i, j]
        out[i] = total


@parallel
def row_broadcast(a, row, out):
    for i in prange(row.size):
        for j in range(row.size):
            out[i, j] = a[i, j] + row[j]


@parallel
def transposed_add(a, b, out):
    side = len(a)
    for band in prange((side + TILE - 1) // TILE):
        for left in range(0, side, TILE):
            for i in range(band * TILE, min(band * TILE + TILE, side)):
                for j in range(left, min(left + TILE, side)):
                    out[i, j] = a[i, j] + b[j, i]


@parallel
def short_rows(a, row, out):
    for i in prange(len(a)):
        for j in range(3):
            out[i, j] = a[i, j] * row[j]


@parallel
def blend(a, b, out):
    for i in prange(a.size):
        out[i] = (77 * a[i] + 179 * b[i]) >> 8


@parallel
def fade(a, b, out):
    for i in prange(a.size):
        start = np.float32(a[i])
        out[i] = np.int32(start + (np.float32(b[i]) - start) * OPACITY)


@parallel
def particles(x, y, z, vx, vy, vz, mass):
    for i in prange(x.size):
        pull = TIME_STEP / mass[i]
        vx[i] -= x[i] * pull
        vy[i] -= y[i] * pull
        vz[i] -= z[i] * pull
        x[i] += vx[i] * TIME_STEP
        y[i] += vy[i] * TIME_STEP
        z[i] += vz[i] * TIME_STEP


@reduction
def gravity(x, y, z, mass, ax, ay, az):
    for i in prange(x.size):
        sx, sy, sz = ZERO, ZERO, ZERO
        for j in range(x.size):
            dx, dy, dz = x[j] - x[i], y[j] - y[i], z[j] - z[i]
            squared = dx * dx + dy * dy + dz * dz + SOFTENING
            pull = mass[j] / (squared * math.sqrt(squared))
            sx += dx * pull
            sy += dy * pull
            sz += dz * pull
        ax[i], ay[i], az[i] = sx, sy, sz


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def escape_row(re, im, out):
    """Points go through the loop side by side, since LLVM does not vectorise one with an early exit."""
    x, y, c, counts = np.empty(POINTS, real), np.empty(POINTS, real), np.empty(POINTS, real), np.empty(POINTS, real)
    for left in range(0, re.size, POINTS):
        first = min(left, re.size - POINTS)
        for j in range(POINTS):
            x[j], y[j], c[j], counts[j] = ZERO, ZERO, re[first + j], ZERO
        for _ in range(MAX_ITERATIONS // 4):
            inside = 0
            for j in range(x.size):
                p, q, count = x[j], y[j], counts[j]
                # A point that has left never comes back: it grows, and ends as NaN.
                for _ in range(4):
                    stays = p * p + q * q < FOUR
                    count += ONE if stays else ZERO
                    p, q = p * p - q * q + c[j], (p + p) * q + im
                x[j], y[j], counts[j] = p, q, count
                inside |= stays
            if not inside:
                break
        for j in range(POINTS):
            out[first + j] = counts[j]


@parallel
def mandelbrot(re, im, out):
    for i in prange(re.size):
        escape_row(re, im[i, 0], out[i])


@parallel
def diffuse(u, following):
    last = len(u) - 1
    for row in prange(len(u)):
        i = np.int64(row)
        here, above, below, out = u[i], u[max(i - 1, 0)], u[min(i + 1, last)], following[i]
        for j in range(last - 1):
            around = above[j + 1] + below[j + 1] + here[j] + here[j + 2]
            out[j + 1] = here[j + 1] + DIFFUSION * (around - FOUR * here[j + 1])
        for j, inner in ((0, 1), (last, last - 1)):
            out[j] = here[j] + DIFFUSION * (above[j] + below[j] + here[j] + here[inner] - FOUR * here[j])


def heat(u, following, steps):
    for _ in range(steps // 2):
        diffuse(u, following)
        diffuse(following, u)


@parallel
def histogram(x, out):
    partial = np.empty((THREADS, BINS), out.dtype)
    scale = real(BINS) / (BIN_HIGH - BIN_LOW)
    for part in prange(THREADS):
        mine = partial[part]
        mine[:] = 0
        for value in x[part * x.size // THREADS : (part + 1) * x.size // THREADS]:
            if BIN_LOW <= value <= BIN_HIGH:
                mine[min(int((value - BIN_LOW) * scale), BINS - 1)] += 1
    add_rows(partial, out)


def sort(x, out):
    """NumPy's own sort, which is faster than Numba's."""
    out[:] = x
    out.sort()


def matmul(a, b, out):
    """BLAS, which is what Numba's own `np.dot` calls."""
    np.dot(a, b, out)
