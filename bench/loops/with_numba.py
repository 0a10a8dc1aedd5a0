"""The programs in Numba. Independent rows run in `prange`, and sums may be reordered."""
import math

import numpy as np
from numba import get_num_threads, njit, prange

# Starts the threads. A serial function from the cache would call a parallel one without them, and crash.
get_num_threads()

serial = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
parallel = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"}, parallel=True)
# Unsigned indices spare the test for negative ones, which keeps a loop from being vectorised.
index = np.uint64
BLOCK = 32


@serial
def cholesky(A):
    for i in range(len(A)):
        for j in range(i + 1):
            total = A[i, j]
            for k in range(j):
                total -= A[i, k] * A[j, k]
            A[i, j] = math.sqrt(total) if i == j else total / A[j, j]


@serial
def triangular_solve(L, b, x):
    for i in range(len(b)):
        total = b[i]
        for j in range(i):
            total -= L[i, j] * x[j]
        x[i] = total / L[i, i]


@serial
def gauss_seidel(u, sweeps):
    for _ in range(sweeps):
        for i in range(1, u.shape[0] - 1):
            left = u[i, 0]
            for j in range(u.shape[1] - 2):
                left = u[i, j + 1] = 0.25 * (u[i - 1, j + 1] + u[i + 1, j + 1] + u[i, j + 2]) + 0.25 * left


@serial
def floyd_warshall(dist):
    n = len(dist)
    for k in range(n):
        onward = dist[k].copy()
        for i in range(n):
            first = dist[i, k]
            for j in range(n):
                dist[i, j] = min(dist[i, j], first + onward[j])


@serial
def nussinov(bases, table):
    n = len(bases)
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            pairs = j - i > 1 and bases[i] + bases[j] == 3
            best = max(table[i + 1, j], table[i, j - 1], table[i + 1, j - 1] + pairs)
            for k in range(i + 1, j):
                best = max(best, table[i, index(k)] + table[index(k + 1), index(j)])
            table[i, j] = best
    return table[0, n - 1]


@parallel
def adi_half_step(old, new, r):
    n = len(old)
    for i in prange(1, n - 1):
        p, q = np.empty(n), np.empty(n)
        p[0], q[0] = 0, new[i, 0]
        for j in range(1, n - 1):
            pivot = 1 + 2 * r - r * p[j - 1]
            p[j] = r / pivot
            q[j] = (r * old[i - 1, j] + (1 - 2 * r) * old[i, j] + r * old[i + 1, j] + r * q[j - 1]) / pivot
        for j in range(n - 2, 0, -1):
            new[i, j] = p[j] * new[i, j + 1] + q[j]


@serial
def adi(u, v, r, steps):
    v[0, 1:-1], v[-1, 1:-1] = u[0, 1:-1], u[-1, 1:-1]
    for _ in range(steps):
        adi_half_step(u.T, v.T, r)
        adi_half_step(v, u, r)


@parallel
def deriche(image, across, out, alpha):
    height, width = image.shape
    e = math.exp(-alpha)
    k = (1 - e) ** 2 / (1 + 2 * alpha * e - e * e)
    a1, a2, a3, a4, b1, b2 = k, k * e * (alpha - 1), k * e * (alpha + 1), -k * e * e, 2 * e, -e * e
    for i in prange(height):
        x1 = x2 = y1 = y2 = 0.0
        for j in range(width):
            x1, y1, y2 = image[i, j], a1 * image[i, j] + a2 * x1 + b1 * y1 + b2 * y2, y1
            across[i, j] = y1
        x1 = y1 = y2 = 0.0
        for j in range(width - 1, -1, -1):
            x1, x2, y1, y2 = image[i, j], x1, a3 * x1 + a4 * x2 + b1 * y1 + b2 * y2, y1
            across[i, j] += y1
    for half in prange(2):
        low, high = half * width // 2, (half + 1) * width // 2
        deriche_columns(across, out, low, high, a1, a2, a3, a4, b1, b2)


@serial
def deriche_columns(across, out, low, high, a1, a2, a3, a4, b1, b2):
    state = np.zeros((4, high - low))
    x1, x2, y1, y2 = state[0], state[1], state[2], state[3]
    for i in range(len(across)):
        x, y = across[i, low:high], out[i, low:high]
        for j in range(high - low):
            y[j] = a1 * x[j] + a2 * x1[j] + b1 * y1[j] + b2 * y2[j]
            x1[j], y1[j], y2[j] = x[j], y[j], y1[j]
    state[:] = 0
    for i in range(len(across) - 1, -1, -1):
        x, y = across[i, low:high], out[i, low:high]
        for j in range(high - low):
            value = a3 * x1[j] + a4 * x2[j] + b1 * y1[j] + b2 * y2[j]
            y[j] += value
            x1[j], x2[j], y1[j], y2[j] = x[j], x1[j], value, y1[j]


@parallel
def csr(row_start, columns, values, x, y):
    for row in prange(len(y)):
        total = 0.0
        for k in range(index(row_start[row]), index(row_start[row + 1])):
            total += values[k] * x[index(columns[k])]
        y[row] = total


@serial
def crc32(data):
    table = np.empty(256, np.uint32)
    for n in range(256):
        c = n
        for _ in range(8):
            c = 0xEDB88320 ^ (c >> 1) if c & 1 else c >> 1
        table[n] = c
    crc = 0xFFFFFFFF
    for byte in data:
        crc = table[(crc ^ byte) & 0xFF] ^ (crc >> 8)
    return crc ^ 0xFFFFFFFF


@serial
def breadth_first(edge_start, targets, distance, source):
    queue = np.empty(len(distance), np.uint32)
    distance[:] = -1
    distance[source], queue[0], head, tail = 0, source, 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for edge in range(index(edge_start[node]), index(edge_start[node + 1])):
            target = index(targets[edge])
            if distance[target] == -1:
                distance[target] = distance[node] + 1
                queue[tail] = target
                tail += 1
    return tail


@parallel
def time_warp(a, b):
    out = np.empty(len(a))
    for pair in prange(len(a)):
        row = np.empty(b.shape[1])
        row[:] = np.inf
        for i in range(a.shape[1]):
            left, diagonal = np.inf, 0.0 if i == 0 else np.inf
            for j in range(b.shape[1]):
                left = abs(a[pair, i] - b[pair, j]) + min(min(row[j], diagonal), left)
                diagonal, row[j] = row[j], left
        out[pair] = row[-1]
    return out


@parallel
def rolling_median(rows, out, width):
    for row in prange(len(rows)):
        window = np.empty(width)
        for i in range(out.shape[1]):
            for count in range(width):
                value, at = rows[row, i + count], count
                while at > 0 and window[at - 1] > value:
                    window[at] = window[at - 1]
                    at -= 1
                window[at] = value
            out[row, i] = window[width // 2]


@serial
def slope(rates, h, y):
    """The two populations are the parts of a complex number, which keeps them in registers."""
    meetings = y.real * y.imag
    return complex(h * (rates[0] * y.real - rates[1] * meetings), h * (rates[2] * meetings - rates[3] * y.imag))


@parallel
def runge_kutta(all_rates, result, end, tolerance):
    for i in prange(len(result)):
        rates = all_rates[i, 0], all_rates[i, 1], all_rates[i, 2], all_rates[i, 3]
        y, t, h = complex(result[i, 0], result[i, 1]), 0.0, 0.1
        while t < end:
            h = min(h, end - t)
            k1 = slope(rates, h, y)
            k2 = slope(rates, h, y + 0.25 * k1)
            k3 = slope(rates, h, y + 3 / 32 * k1 + 9 / 32 * k2)
            k4 = slope(rates, h, y + 1932 / 2197 * k1 - 7200 / 2197 * k2 + 7296 / 2197 * k3)
            k5 = slope(rates, h, y + 439 / 216 * k1 - 8 * k2 + 3680 / 513 * k3 - 845 / 4104 * k4)
            k6 = slope(rates, h, y - 8 / 27 * k1 + 2 * k2 - 3544 / 2565 * k3 + 1859 / 4104 * k4 - 11 / 40 * k5)
            gap = 1 / 360 * k1 - 128 / 4275 * k3 - 2197 / 75240 * k4 + 1 / 50 * k5 + 2 / 55 * k6
            error = max(abs(gap.real), abs(gap.imag))
            if error <= tolerance:
                t += h
                y += 25 / 216 * k1 + 1408 / 2565 * k3 + 2197 / 4104 * k4 - 0.2 * k5
            h *= min(4, max(0.1, 0.9 * (tolerance / error) ** 0.2))
        result[i, 0], result[i, 1] = y.real, y.imag


@parallel
def biquad_rows(x, y, b0, b1, b2, a1, a2):
    for channel in prange(len(x)):
        x1 = x2 = y1 = y2 = 0.0
        for i in range(x.shape[1]):
            y[channel, i] = b0 * x[channel, i] + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2
            x1, x2, y1, y2 = x[channel, i], x1, y[channel, i], y1


@parallel
def biquad_columns(x, y, b0, b1, b2, a1, a2):
    for block in prange(x.shape[1] // BLOCK):
        x1, x2, y1, y2 = np.zeros(BLOCK), np.zeros(BLOCK), np.zeros(BLOCK), np.zeros(BLOCK)
        for i in range(len(x)):
            frame, out = x[i, block * BLOCK :], y[i, block * BLOCK :]
            for c in range(BLOCK):
                out[c] = b0 * frame[c] + b1 * x1[c] + b2 * x2[c] - a1 * y1[c] - a2 * y2[c]
                x1[c], x2[c], y1[c], y2[c] = frame[c], x1[c], out[c], y1[c]
