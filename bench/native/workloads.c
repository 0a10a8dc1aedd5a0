/* The workloads in C with OpenMP. Compiled for each REAL and each set of flags; driver.py supplies the constants as macros. */
#include <omp.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <tgmath.h>

#if defined NARROW || !defined __AVX__
#define VECTOR_BYTES 16
#elif defined __AVX512F__
#define VECTOR_BYTES 64
#else
#define VECTOR_BYTES 32
#endif

typedef REAL real;
typedef KEY key; /* The unsigned integer as wide as a real. */

/* `arrays` holds the inputs, then the outputs. */
typedef void workload(void **arrays, long rows, long side, long steps);
#define WORKLOAD(name) void name(void **arrays, long rows, long side, long steps)
#define ARRAY(name, i) real *restrict name = arrays[i]
#define PRAGMA(text) _Pragma(#text)
#define PARALLEL(...) PRAGMA(omp parallel for __VA_ARGS__)
#define R(x) ((real)(x))

double time_calls(workload *run, long calls, void **arrays, long rows, long side, long steps) {
  double start = omp_get_wtime();
  for (long call = 0; call < calls; call++) run(arrays, rows, side, steps);
  return 1000 * (omp_get_wtime() - start);
}

WORKLOAD(arithmetic) {
  ARRAY(x, 0); ARRAY(y, 1); ARRAY(z, 2); ARRAY(out, 3);
  PARALLEL(simd)
  for (long i = 0; i < rows; i++) out[i] = x[i] * y[i] * z[i] + x[i];
}

WORKLOAD(wave) {
  ARRAY(x, 0); ARRAY(out, 1);
  PARALLEL(simd)
  for (long i = 0; i < rows; i++) out[i] = sin(x[i]) * exp(-x[i] * x[i]);
}

static inline real normal_cdf(real d) {
  real k = 1 / (1 + R(0.2316419) * fabs(d));
  real series =
      k * (R(0.31938153) + k * (R(-0.356563782) + k * (R(1.781477937) + k * (R(-1.821255978) + k * R(1.330274429)))));
  real tail = R(0.3989422804014327) * exp(R(-0.5) * d * d) * series;
  return d > 0 ? 1 - tail : tail;
}

WORKLOAD(black_scholes) {
  ARRAY(spot, 0); ARRAY(strike, 1); ARRAY(years, 2); ARRAY(out, 3);
  PARALLEL(simd)
  for (long i = 0; i < rows; i++) {
    real deviation = R(VOLATILITY) * sqrt(years[i]);
    real d = (log(spot[i] / strike[i]) + R(RATE + 0.5 * VOLATILITY * VOLATILITY) * years[i]) / deviation;
    out[i] = spot[i] * normal_cdf(d) - strike[i] * exp(R(-RATE) * years[i]) * normal_cdf(d - deviation);
  }
}

/* Several vectors of accumulators, so that an addition need not wait for the one before. `y` may be null. */
static inline real sum_products(const real *x, const real *y, long count) {
  enum { WIDTH = (VECTOR_BYTES == 16 ? 128 : 256) / sizeof(real) };
  real sums[WIDTH] = {0}, total = 0;
  long i = 0;
  for (; i + WIDTH <= count; i += WIDTH)
    for (int lane = 0; lane < WIDTH; lane++) sums[lane] += y ? x[i + lane] * y[i + lane] : x[i + lane];
  PRAGMA(omp simd reduction(+ : total))
  for (long j = i; j < count; j++) total += y ? x[j] * y[j] : x[j];
  PRAGMA(omp simd reduction(+ : total))
  for (int lane = 0; lane < WIDTH; lane++) total += sums[lane];
  return total;
}

enum { SUM_BLOCK = 4096 };
static inline long least(long a, long b) { return a < b ? a : b; }

WORKLOAD(sum) {
  ARRAY(x, 0); ARRAY(out, 1);
  double total = 0;
  PARALLEL(reduction(+ : total))
  for (long i = 0; i < rows; i += SUM_BLOCK) total += sum_products(x + i, NULL, least(SUM_BLOCK, rows - i));
  *out = total;
}

WORKLOAD(dot) {
  ARRAY(x, 0); ARRAY(y, 1); ARRAY(out, 2);
  double total = 0;
  PARALLEL(reduction(+ : total))
  for (long i = 0; i < rows; i += SUM_BLOCK) total += sum_products(x + i, y + i, least(SUM_BLOCK, rows - i));
  *out = total;
}

WORKLOAD(column_sums) {
  ARRAY(a, 0); ARRAY(out, 1);
  memset(out, 0, side * sizeof(real));
  PARALLEL(reduction(+ : out[:side]))
  for (long i = 0; i < side; i++)
    for (long j = 0; j < side; j++) out[j] += a[i * side + j];
}

WORKLOAD(row_sums) {
  ARRAY(a, 0); ARRAY(out, 1);
  PARALLEL()
  for (long i = 0; i < side; i++) out[i] = sum_products(a + i * side, NULL, side);
}

WORKLOAD(row_broadcast) {
  ARRAY(a, 0); ARRAY(row, 1); ARRAY(out, 2);
  PARALLEL()
  for (long i = 0; i < side; i++)
    for (long j = 0; j < side; j++) out[i * side + j] = a[i * side + j] + row[j];
}

WORKLOAD(transposed_add) {
  enum { TILE = 16 };
  ARRAY(a, 0); ARRAY(b, 1); ARRAY(out, 2);
  PARALLEL()
  for (long top = 0; top < side; top += TILE)
    for (long left = 0; left < side; left += TILE)
      for (long i = top; i < least(top + TILE, side); i++)
        for (long j = left; j < least(left + TILE, side); j++) out[i * side + j] = a[i * side + j] + b[j * side + i];
}

WORKLOAD(short_rows) {
  ARRAY(a, 0); ARRAY(row, 1); ARRAY(out, 2);
  const real x = row[0], y = row[1], z = row[2];
  PARALLEL()
  for (long i = 0; i < rows; i++) {
    out[3 * i] = a[3 * i] * x;
    out[3 * i + 1] = a[3 * i + 1] * y;
    out[3 * i + 2] = a[3 * i + 2] * z;
  }
}

WORKLOAD(blend) {
  uint8_t *restrict a = arrays[0], *restrict b = arrays[1], *restrict out = arrays[2];
  PARALLEL(simd)
  for (long i = 0; i < rows; i++) out[i] = (77 * a[i] + 179 * b[i]) >> 8;
}

WORKLOAD(fade) {
  uint8_t *restrict a = arrays[0], *restrict b = arrays[1], *restrict out = arrays[2];
  PARALLEL(simd)
  for (long i = 0; i < rows; i++) out[i] = (int)(a[i] + (b[i] - a[i]) * (float)OPACITY);
}

WORKLOAD(particles) {
  ARRAY(x, 0); ARRAY(y, 1); ARRAY(z, 2); ARRAY(vx, 3); ARRAY(vy, 4); ARRAY(vz, 5); ARRAY(mass, 6);
  PARALLEL(simd)
  for (long i = 0; i < rows; i++) {
    real pull = R(TIME_STEP) / mass[i];
    x[i] += (vx[i] -= x[i] * pull) * R(TIME_STEP);
    y[i] += (vy[i] -= y[i] * pull) * R(TIME_STEP);
    z[i] += (vz[i] -= z[i] * pull) * R(TIME_STEP);
  }
}

WORKLOAD(gravity) {
  ARRAY(x, 0); ARRAY(y, 1); ARRAY(z, 2); ARRAY(mass, 3); ARRAY(ax, 4); ARRAY(ay, 5); ARRAY(az, 6);
  PARALLEL()
  for (long i = 0; i < side; i++) {
    real sx = 0, sy = 0, sz = 0;
    PRAGMA(omp simd reduction(+ : sx, sy, sz))
    for (long j = 0; j < side; j++) {
      real dx = x[j] - x[i], dy = y[j] - y[i], dz = z[j] - z[i];
      real squared = dx * dx + dy * dy + dz * dz + R(SOFTENING);
      real pull = mass[j] / (squared * sqrt(squared));
      sx += dx * pull, sy += dy * pull, sz += dz * pull;
    }
    ax[i] = sx, ay[i] = sy, az[i] = sz;
  }
}

/* Points go through the loop side by side, since the compiler does not vectorise one with an early exit. */
WORKLOAD(mandelbrot) {
  enum { WIDTH = (VECTOR_BYTES == 16 ? 64 : 128) / sizeof(real) };
  ARRAY(re, 0); ARRAY(im, 1); ARRAY(out, 2);
  PARALLEL(schedule(dynamic, 4))
  for (long i = 0; i < side; i++)
    for (long left = 0; left < side; left += WIDTH) {
      const long first = least(left, side - WIDTH);
      real x[WIDTH] = {0}, y[WIDTH] = {0};
      key counts[WIDTH] = {0}, inside = 1;
      for (key count = 0; count < MAX_ITERATIONS && inside; count++) {
        inside = 0;
        PRAGMA(omp simd reduction(| : inside))
        for (int j = 0; j < WIDTH; j++) {
          const real xx = x[j] * x[j], yy = y[j] * y[j];
          const key stays = (counts[j] == count) & (xx + yy < 4);
          counts[j] += stays;
          inside |= stays;
          y[j] = 2 * x[j] * y[j] + im[i];
          x[j] = xx - yy + re[first + j];
        }
      }
      for (int j = 0; j < WIDTH; j++) out[i * side + first + j] = counts[j];
    }
}

static inline real diffuse(real here, real around) { return here + R(DIFFUSION) * (around - 4 * here); }

WORKLOAD(heat) {
  const long last = side - 1;
  PRAGMA(omp parallel)
  for (long step = 0; step < steps; step++) {
    PRAGMA(omp for)
    for (long i = 0; i < side; i++) {
      const real *u = (real *)arrays[step & 1] + i * side;
      const real *above = i > 0 ? u - side : u, *below = i < last ? u + side : u;
      real *next = (real *)arrays[~step & 1] + i * side;
      next[0] = diffuse(u[0], above[0] + below[0] + u[0] + u[1]);
      PRAGMA(omp simd)
      for (long j = 1; j < last; j++) next[j] = diffuse(u[j], above[j] + below[j] + u[j - 1] + u[j + 1]);
      next[last] = diffuse(u[last], above[last] + below[last] + u[last - 1] + u[last]);
    }
  }
}

WORKLOAD(histogram) {
  ARRAY(x, 0);
  int32_t *out = memset(arrays[1], 0, BINS * sizeof *out);
  PARALLEL(reduction(+ : out[:BINS]))
  for (long i = 0; i < rows; i++)
    if (x[i] >= BIN_LOW && x[i] <= BIN_HIGH)
      out[least((x[i] - BIN_LOW) * (R(BINS) / (BIN_HIGH - BIN_LOW)), BINS - 1)]++;
}

/* The byte at `shift` of a float's bits, arranged so that they order as the float does. */
static inline int digit(key bits, int shift) {
  const key sign = (key)1 << (8 * sizeof(key) - 1);
  return ((bits & sign ? ~bits : bits | sign) >> shift) & 255;
}

/* A radix sort, least significant byte first: qsort would be several times slower. */
WORKLOAD(sort) {
  static key *spare;
  spare = realloc(spare, rows * sizeof(key));
  long counts[THREADS][256];
  PRAGMA(omp parallel)
  for (int pass = 0; pass < (int)sizeof(key); pass++) {
    const int me = omp_get_thread_num(), team = omp_get_num_threads(), shift = 8 * pass;
    const long from = rows * me / team, to = rows * (me + 1) / team;
    const key *source = pass == 0 ? arrays[0] : pass & 1 ? spare : arrays[1];
    key *target = pass & 1 ? arrays[1] : spare;
    long places[256] = {0}, place = 0;
    for (long i = from; i < to; i++) places[digit(source[i], shift)]++;
    memcpy(counts[me], places, sizeof places);
    PRAGMA(omp barrier)
    for (int d = 0; d < 256; d++)
      for (int thread = 0; thread < team; place += counts[thread++][d])
        if (thread == me) places[d] = place;
    for (long i = from; i < to; i++) target[places[digit(source[i], shift)]++] = source[i];
    PRAGMA(omp barrier)
  }
}

#ifdef NARROW
/* No BLAS keeps to 128 bits. This packs b in panels, and keeps a tile of the result in twelve registers. */
WORKLOAD(matmul) {
  typedef real vector __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(real))));
  enum { HEIGHT = 6, BAND = 4 * HEIGHT, WIDTH = 2 * VECTOR_BYTES / sizeof(real) };
  ARRAY(a, 0); ARRAY(b, 1); ARRAY(out, 2);
  static vector *panels;
  panels = realloc(panels, (side + WIDTH) * side * sizeof(real));
  PARALLEL()
  for (long left = 0; left < side; left += WIDTH)
    for (long k = 0; k < side; k++)
      memcpy(panels + 2 * (left / WIDTH * side + k), b + k * side + least(left, side - WIDTH), 2 * VECTOR_BYTES);
  PARALLEL()
  for (long band = 0; band < side; band += BAND)
    for (long left = 0; left < side; left += WIDTH)
      for (long top = band; top < least(band + BAND, side); top += HEIGHT) {
        const long first = least(top, side - HEIGHT);
        const vector *panel = panels + 2 * (left / WIDTH * side);
        vector tile[HEIGHT][2] = {0};
        for (long k = 0; k < side; k++)
          for (int i = 0; i < HEIGHT; i++)
            for (int j = 0; j < 2; j++) tile[i][j] += a[(first + i) * side + k] * panel[2 * k + j];
        for (int i = 0; i < HEIGHT; i++)
          for (int j = 0; j < 2; j++) ((vector *)(out + (first + i) * side + least(left, side - WIDTH)))[j] = tile[i][j];
      }
}
#else
#include <cblas.h>

WORKLOAD(matmul) {
  ARRAY(a, 0); ARRAY(b, 1); ARRAY(out, 2);
  _Generic(*a, float: cblas_sgemm, double: cblas_dgemm)(
      CblasRowMajor, CblasNoTrans, CblasNoTrans, side, side, side, 1, a, side, b, side, 0, out, side);
}
#endif
