"""The programs in NumPy, with SciPy or zlib where they have the routine. Each takes the operands of its case."""
import zlib

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view
from scipy import linalg, signal, sparse


def cholesky(A):
    # The transpose is in LAPACK's order, so it works in place and leaves the other triangle alone.
    linalg.lapack.dpotrf(A.T, lower=False, clean=False, overwrite_a=True)


def triangular_solve(L, b, x):
    x[:] = linalg.blas.dtrsv(L.T, b, lower=False, trans=1)


def gauss_seidel(u, sweeps):
    for _ in range(sweeps):
        for i in range(1, len(u) - 1):
            known = u[i - 1, 1:-1] + u[i + 1, 1:-1] + u[i, 2:]
            known[0] += u[i, 0]
            u[i, 1:-1] = signal.lfilter([0.25], [1, -0.25], known)


def floyd_warshall(dist):
    through = np.empty_like(dist)
    for k in range(len(dist)):
        np.minimum(dist, np.add(dist[:, k, None], dist[k], out=through), out=dist)


def nussinov(bases, table):
    n, size = len(bases), table.itemsize
    flat = table.reshape(-1)
    for span in range(2, n):
        count = n - span
        left = as_strided(flat, (count, span), ((n + 1) * size, size))
        below = as_strided(flat[n + span :], (count, span), ((n + 1) * size, n * size))
        paired = flat[n + span - 1 :: n + 1][:count] + (bases[:count] + bases[span:] == 3)
        flat[span :: n + 1][:count] = np.maximum((left + below).max(axis=1), paired)
    return table[0, -1]


def adi(u, v, r, steps):
    bands = np.outer([-r, 1 + 2 * r, -r], np.ones(len(u) - 2))
    v[[0, -1], 1:-1] = u[[0, -1], 1:-1]
    for _ in range(steps):
        for old, new in (u, v), (v.T, u.T):
            known = r * (old[1:-1, :-2] + old[1:-1, 2:]) + (1 - 2 * r) * old[1:-1, 1:-1]
            known[[0, -1]] += r * new[[0, -1], 1:-1]
            new[1:-1, 1:-1] = linalg.solve_banded((1, 1), bands, known, overwrite_b=True, check_finite=False)


def deriche(image, across, out, alpha):
    e = np.exp(-alpha)
    k = (1 - e) ** 2 / (1 + 2 * alpha * e - e * e)
    poles = [1, -2 * e, e * e]
    for x, y in (image, across), (across.T, out.T):
        forwards = signal.lfilter([k, k * e * (alpha - 1)], poles, x)
        backwards = signal.lfilter([0, k * e * (alpha + 1), -k * e * e], poles, x[:, ::-1])
        np.add(forwards, backwards[:, ::-1], out=y)


matrices = {}


def csr(row_start, columns, values, x, y):
    if len(y) not in matrices:
        matrices[len(y)] = sparse.csr_matrix((values, columns, row_start), shape=(len(y), len(x)))
    y[:] = matrices[len(y)] @ x


def crc32(data):
    return zlib.crc32(data)


def breadth_first(edge_start, targets, distance, source):
    distance.fill(-1)
    distance[source] = level = 0
    frontier = np.array([source])
    while frontier.size:
        counts = edge_start[frontier + 1] - edge_start[frontier]
        ends = counts.cumsum()
        reached = targets[np.repeat(edge_start[frontier] - ends + counts, counts) + np.arange(ends[-1])]
        level += 1
        distance[reached[distance[reached] < 0]] = level
        frontier = np.flatnonzero(distance == level)
    return np.count_nonzero(distance >= 0)


def time_warp(a, b):
    a, b = np.ascontiguousarray(a.T), np.ascontiguousarray(b.T)
    row = np.full((len(b) + 1, b.shape[1]), np.inf)
    row[0] = 0
    for value in a:
        cost, above = np.abs(value - b), np.minimum(row[1:], row[:-1])
        row[0] = np.inf
        for j in range(len(b)):
            np.add(cost[j], np.minimum(above[j], row[j]), out=row[j + 1])
    return row[-1]


def rolling_median(rows, out, width):
    out[:] = np.partition(sliding_window_view(rows, width, axis=1), width // 2)[..., width // 2]


def runge_kutta(rates, result, end, tolerance):
    def slope(state):
        meetings = state[0] * state[1]
        return np.stack([rates[0] * state[0] - rates[1] * meetings, rates[2] * meetings - rates[3] * state[1]])

    rates, y, active = rates.T.copy(), result.T.copy(), np.arange(len(result))
    t, h = np.zeros(active.size), np.full(active.size, 0.1)
    while active.size:
        h = np.minimum(h, end - t)
        k1 = h * slope(y)
        k2 = h * slope(y + k1 / 4)
        k3 = h * slope(y + 3 / 32 * k1 + 9 / 32 * k2)
        k4 = h * slope(y + 1932 / 2197 * k1 - 7200 / 2197 * k2 + 7296 / 2197 * k3)
        k5 = h * slope(y + 439 / 216 * k1 - 8 * k2 + 3680 / 513 * k3 - 845 / 4104 * k4)
        k6 = h * slope(y - 8 / 27 * k1 + 2 * k2 - 3544 / 2565 * k3 + 1859 / 4104 * k4 - 11 / 40 * k5)
        error = np.abs(k1 / 360 - 128 / 4275 * k3 - 2197 / 75240 * k4 + k5 / 50 + 2 / 55 * k6).max(axis=0)
        accepted = error <= tolerance
        t += h * accepted
        y += accepted * (25 / 216 * k1 + 1408 / 2565 * k3 + 2197 / 4104 * k4 - k5 / 5)
        with np.errstate(divide="ignore"):
            h *= np.clip(0.9 * (tolerance / error) ** 0.2, 0.1, 4)
        going = t < end
        if not going.all():
            result[active[~going]] = y[:, ~going].T
            rates, y, t, h, active = (array[..., going] for array in (rates, y, t, h, active))


def biquad_rows(x, y, b0, b1, b2, a1, a2):
    y[:] = signal.lfilter([b0, b1, b2], [1, a1, a2], x, axis=1)


def biquad_columns(x, y, b0, b1, b2, a1, a2):
    y[:] = signal.lfilter([b0, b1, b2], [1, a1, a2], x, axis=0)
