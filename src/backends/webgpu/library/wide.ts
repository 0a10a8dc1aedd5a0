/**
 * Float64, which WGSL lacks, as its bits in two words. Only integer instructions touch them, so results are IEEE 754's
 * on every device, whatever its compiler assumes of floats.
 *
 * A "sticky" lowest bit is set if anything nonzero has been dropped below it, which is all that rounding must know.
 */
export const WIDE = /* wgsl */ `
fn wide_nan() -> vec2u {
  return vec2u(0u, 0x7ff80000u);
}
fn wide_sign(a: vec2u) -> u32 {
  return a.y & 0x80000000u;
}
fn wide_abs(a: vec2u) -> vec2u {
  return vec2u(a.x, a.y & 0x7fffffffu);
}
fn wide_neg(a: vec2u) -> vec2u {
  return vec2u(a.x, a.y ^ 0x80000000u);
}
fn wide_field(a: vec2u) -> i32 {
  return i32((a.y >> 20u) & 0x7ffu);
}
fn wide_is_nan(a: vec2u) -> bool {
  return ((a.y & 0x7fffffffu) | u32(a.x != 0u)) > 0x7ff00000u;
}
fn wide_is_zero(a: vec2u) -> bool {
  return (a.x | (a.y << 1u)) == 0u;
}
fn wide_significand(a: vec2u) -> vec2u {
  return vec2u(a.x, (a.y & 0xfffffu) | select(0x100000u, 0u, (a.y & 0x7ff00000u) == 0u));
}
// |a| = xy * 2^(z - 1075), with bit 52 of xy set.
fn wide_unpack(a: vec2u) -> vec3u {
  let m = wide_significand(a);
  let n = long_clz(m) - 11u;
  return vec3u(long_shl(m, n), u32(max(wide_field(a), 1)) - n);
}
fn wide_shr_sticky(m: vec2u, count: i32) -> vec2u {
  let n = u32(min(count, 63));
  let kept = long_shrU(m, n);
  return vec2u(kept.x | u32(long_ne(long_shl(kept, n), m)), kept.y);
}
// The float64 nearest to m * 2^(e - 1086). The top bit of m is set, unless e is 1.
fn wide_rounded(signBit: u32, e: i32, m: vec2u) -> vec2u {
  let up = ((m.x & 0x7ffu) + ((m.x >> 11u) & 1u)) > 0x400u;
  let bits = long_add(vec2u((m.x >> 11u) | (m.y << 21u), m.y >> 11u), vec2u(u32(up), u32(e - 1) << 20u));
  return select(select(bits, vec2u(0u, 0x7ff00000u), e > 2046), vec2u(), long_is_zero(m)) | vec2u(0u, signBit);
}
// The same, for any m and e.
fn wide_pack(signBit: u32, exponent: i32, m: vec2u) -> vec2u {
  let n = long_clz(m);
  let e = exponent - i32(n);
  return wide_rounded(signBit, max(e, 1), wide_shr_sticky(long_shl(m, n), max(1 - e, 0)));
}
fn wide_spaced(a: vec2u) -> vec2u {
  let m = wide_significand(a);
  return vec2u(m.x << 10u, (m.y << 10u) | (m.x >> 22u));
}
fn wide_add(a: vec2u, b: vec2u) -> vec2u {
  let swaps = long_ltU(wide_abs(a), wide_abs(b));
  let large = select(a, b, swaps);
  let small = select(b, a, swaps);
  let differ = wide_sign(a ^ b) != 0u;
  let e = max(wide_field(large), 1);
  let x = wide_spaced(large);
  let y = wide_shr_sticky(wide_spaced(small), e - max(wide_field(small), 1));
  let m = select(long_add(x, y), long_sub(x, y), differ);
  let n = min(long_clz(m), u32(e));
  let sum = wide_rounded(wide_sign(select(large, a & b, long_is_zero(m))), e + 1 - i32(n), long_shl(m, n));
  return select(sum, select(large, wide_nan(), differ & (wide_field(small) == 2047)), e == 2047);
}
fn wide_sub(a: vec2u, b: vec2u) -> vec2u {
  return wide_add(a, wide_neg(b));
}
fn wide_mul(a: vec2u, b: vec2u) -> vec2u {
  let signBit = wide_sign(a ^ b);
  let p = wide_unpack(a);
  let q = wide_unpack(b);
  let low = long_product(p.x, q.x);
  let middle = long_add(long_add(long_product(p.x, q.y), long_product(p.y, q.x)), vec2u(low.y, 0u));
  let high = long_add(long_product(p.y, q.y), vec2u(middle.y, 0u));
  let sticky = u32((low.x | (middle.x << 22u)) != 0u);
  let m = vec2u((high.x << 22u) | (middle.x >> 10u) | sticky, (high.y << 22u) | (high.x >> 10u));
  let isNan = wide_is_nan(a) | wide_is_nan(b) | wide_is_zero(a) | wide_is_zero(b);
  let special = select(vec2u(0u, signBit | 0x7ff00000u), wide_nan(), isNan);
  return select(wide_pack(signBit, i32(p.z + q.z) - 1022, m), special, max(wide_field(a), wide_field(b)) == 2047);
}
fn wide_div(a: vec2u, b: vec2u) -> vec2u {
  let signBit = wide_sign(a ^ b);
  let p = wide_unpack(a);
  let q = wide_unpack(b);
  var rest = p.xy;
  var m = vec2u();
  for (var i = 0; i < 56; i++) {
    let fits = !long_ltU(rest, q.xy);
    rest = long_twice(select(rest, long_sub(rest, q.xy), fits));
    m = long_twice(m) | vec2u(u32(fits), 0u);
  }
  m.x |= u32(!long_is_zero(rest));
  let isInfinite = (wide_field(a) == 2047) | wide_is_zero(b);
  let isZero = (wide_field(b) == 2047) | wide_is_zero(a);
  let special = vec2u(0u, signBit | select(0u, 0x7ff00000u, isInfinite));
  let quotient = select(wide_pack(signBit, i32(p.z - q.z) + 1031, m), special, isInfinite | isZero);
  return select(quotient, wide_nan(), wide_is_nan(a) | wide_is_nan(b) | (isInfinite & isZero));
}
fn wide_sqrt(a: vec2u) -> vec2u {
  let p = wide_unpack(a);
  let e = i32(p.z) - 1075;
  var digits = long_shl(p.xy, 10u + u32(e & 1));
  var rest = vec2u();
  var root = vec2u();
  for (var i = 0; i < 56; i++) {
    rest = long_twice(long_twice(rest)) | vec2u(digits.y >> 30u, 0u);
    digits = long_twice(long_twice(digits));
    let trial = long_twice(long_twice(root)) | vec2u(1u, 0u);
    let fits = !long_ltU(rest, trial);
    rest = select(rest, long_sub(rest, trial), fits);
    root = long_twice(root) | vec2u(u32(fits), 0u);
  }
  root.x |= u32(!long_is_zero(rest));
  let n = countLeadingZeros(root.y);
  let usual = select(wide_rounded(0u, (e >> 1u) + 1057 - i32(n), long_shl(root, n)), a, wide_field(a) == 2047);
  return select(select(usual, wide_nan(), wide_sign(a) != 0u), a, wide_is_zero(a));
}
fn wide_is_word(a: vec2u) -> bool {
  return long_eq(wide_of_word(u32(wide_wrap(a))), a);
}
fn wide_remainder(a: vec2u, b: vec2u) -> vec2u {
  if ((wide_field(a) == 2047) | wide_is_nan(b) | wide_is_zero(b)) { return wide_nan(); }
  if (long_ltU(wide_abs(a), wide_abs(b))) { return a; }
  let p = wide_unpack(a);
  let q = wide_unpack(b);
  var rest = p.xy;
  for (var i = i32(p.z - q.z); i >= 0; i--) {
    rest = long_twice(select(long_sub(rest, q.xy), rest, long_ltU(rest, q.xy)));
  }
  return wide_pack(wide_sign(a), i32(q.z) + 10, rest);
}
// a / b, or any number that floors and truncates as it does.
fn wide_rough_quotient(a: vec2u, b: vec2u) -> vec2u {
  if (wide_is_word(a) & wide_is_word(b) & !long_is_zero(b)) {
    return wide_of_word(u32(wide_wrap(a)) / u32(wide_wrap(b)));
  }
  return wide_div(a, b);
}
// The whole number next to a: away from zero, or towards it.
fn wide_whole(a: vec2u, away: bool) -> vec2u {
  let e = wide_field(a) - 1023;
  let below = long_sub(long_shl(vec2u(1u, 0u), u32(52 - clamp(e, 0, 52))), vec2u(1u, 0u));
  let small = vec2u(0u, wide_sign(a) | select(0u, 0x3ff00000u, away & !wide_is_zero(a)));
  return select(long_add(a, select(vec2u(), below, away)) & ~below, small, e < 0);
}
fn wide_trunc(a: vec2u) -> vec2u {
  return wide_whole(a, false);
}
fn wide_floor(a: vec2u) -> vec2u {
  return wide_whole(a, wide_sign(a) != 0u);
}
fn wide_ceil(a: vec2u) -> vec2u {
  return wide_whole(a, wide_sign(a) == 0u);
}
fn wide_nearest(a: vec2u) -> vec2u {
  let e = wide_field(a) - 1023;
  let m = wide_significand(a);
  let fraction = long_shl(m, u32(e + 12));
  let isOdd = (long_shl(m, u32(e + 11)).y >> 31u) != 0u;
  let isPastHalf = long_ltU(vec2u(0u, 0x80000000u), fraction | vec2u(u32(isOdd), 0u));
  return wide_whole(a, (e >= -1) & isPastHalf);
}
fn wide_eq(a: vec2u, b: vec2u) -> bool {
  return (long_eq(a, b) & !wide_is_nan(a)) | wide_is_zero(a | b);
}
fn wide_ne(a: vec2u, b: vec2u) -> bool {
  return !wide_eq(a, b);
}
// Signed integers in the order of the floats, with -0 before 0.
fn wide_rank(a: vec2u) -> vec2u {
  let flip = u32(i32(a.y) >> 31u);
  return a ^ vec2u(flip, flip >> 1u);
}
fn wide_lt(a: vec2u, b: vec2u) -> bool {
  return long_lt(wide_rank(a), wide_rank(b)) & !(wide_is_nan(a) | wide_is_nan(b) | wide_is_zero(a | b));
}
fn wide_le(a: vec2u, b: vec2u) -> bool {
  return (long_le(wide_rank(a), wide_rank(b)) | wide_is_zero(a | b)) & !(wide_is_nan(a) | wide_is_nan(b));
}
fn wide_min(a: vec2u, b: vec2u) -> vec2u {
  return select(select(a, b, long_lt(wide_rank(b), wide_rank(a))), wide_nan(), wide_is_nan(a) | wide_is_nan(b));
}
fn wide_max(a: vec2u, b: vec2u) -> vec2u {
  return select(select(a, b, long_lt(wide_rank(a), wide_rank(b))), wide_nan(), wide_is_nan(a) | wide_is_nan(b));
}
fn wide_pmin(a: vec2u, b: vec2u) -> vec2u {
  return select(a, b, wide_lt(b, a));
}
fn wide_pmax(a: vec2u, b: vec2u) -> vec2u {
  return select(a, b, wide_lt(a, b));
}
fn wide_of_word(word: u32) -> vec2u {
  let n = countLeadingZeros(word);
  let m = word << n;
  return vec2u(m << 21u, select(((1053u - n) << 20u) + (m >> 11u), 0u, word == 0u));
}
fn wide_of_int(i: i32) -> vec2u {
  return wide_of_word(u32(abs(i))) | vec2u(0u, u32(i) & 0x80000000u);
}
fn wide_of_float(x: f32) -> vec2u {
  let bits = bitcast<u32>(x);
  let size = bits & 0x7fffffffu;
  var wide = vec2u(size << 29u, (size >> 3u) + select(0x38000000u, 0x70000000u, size >= 0x7f800000u));
  if (size < 0x800000u) { wide = wide_of_word(size) - vec2u(0u, select(149u << 20u, 0u, size == 0u)); }
  return vec2u(wide.x, wide.y | (bits & 0x80000000u));
}
fn float_of_wide(a: vec2u) -> f32 {
  let e = wide_field(a) - 896;
  let full = 0x40000000u | ((a.y & 0xfffffu) << 10u) | (a.x >> 22u);
  let n = u32(clamp(1 - e, 0, 31));
  let m = (full >> n) | u32((((full >> n) << n) != full) | ((a.x << 10u) != 0u));
  let size = (u32(max(e, 1) - 1) << 23u) + ((m + 0x3fu + ((m >> 7u) & 1u)) >> 7u);
  return bitcast<f32>(wide_sign(a) | select(size, select(0x7f800000u, 0x7fc00000u, wide_is_nan(a)), e > 254));
}
// JavaScript's a | 0.
fn wide_wrap(a: vec2u) -> i32 {
  let e = wide_field(a) - 1075;
  let m = wide_significand(a);
  let size = i32(select(select(long_shrU(m, u32(-e)).x, m.x << u32(e), e >= 0), 0u, (e < -52) | (e > 31)));
  return select(size, -size, wide_sign(a) != 0u);
}
fn wide_saturate(a: vec2u) -> i32 {
  return select(wide_wrap(a), i32(0x7fffffffu + (a.y >> 31u)), (wide_field(a) > 1053) & !wide_is_nan(a));
}
// A whole exponent takes multiplications, which are exact for as long as the power fits.
fn wide_pow(a: vec2u, b: vec2u) -> vec2u {
  if (!wide_is_word(wide_abs(b))) { return wide_of_float(float_pow(float_of_wide(a), float_of_wide(b))); }
  var power = vec2u(0u, 0x3ff00000u);
  var square = a;
  for (var n = u32(wide_wrap(wide_abs(b))); n != 0u;) {
    let isOdd = (n & 1u) != 0u;
    let product = wide_mul(select(square, power, isOdd), square);
    if (isOdd) { power = product; n--; } else { square = product; n >>= 1u; }
  }
  if (wide_sign(b) != 0u) { power = wide_div(vec2u(0u, 0x3ff00000u), power); }
  return power;
}
// An angle less its whole turns, so that a large one keeps its phase in float32.
fn float_angle_of_wide(a: vec2u) -> f32 {
  let turns = wide_wrap(wide_mul(a, vec2u(0x6dc9c883u, 0x41c45f30u)));
  return select(float_of_wide(a), f32(turns) * 1.4629181e-9, (wide_field(a) > 1023) & (wide_field(a) < 2047));
}
// Near 1, float32 would lose the digits that the logarithm is made of.
fn float_log_of_wide(a: vec2u) -> f32 {
  if (wide_field(a) >> 1u == 511) { return float_log1p(float_of_wide(wide_sub(a, vec2u(0u, 0x3ff00000u)))); }
  return float_log(float_of_wide(a));
}
`;
