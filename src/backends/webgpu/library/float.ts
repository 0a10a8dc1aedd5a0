/**
 * Float32 functions with JavaScript's meaning. WGSL's own leave results open outside a domain, some are only good to
 * 2^-11, and a compiler may assume that there is no NaN or Infinity. So those cases are told by their bits.
 */
export const FLOAT = /* wgsl */ `
// A constant expression may not be NaN or infinite, and a call is not one.
fn float_of_bits(bits: u32) -> f32 {
  return bitcast<f32>(bits);
}
fn float_nan() -> f32 {
  return float_of_bits(0x7fc00000u);
}
fn float_infinity() -> f32 {
  return float_of_bits(0x7f800000u);
}
fn float_size(x: f32) -> u32 {
  return bitcast<u32>(x) & 0x7fffffffu;
}
fn float_is_nan(x: f32) -> bool {
  return float_size(x) > 0x7f800000u;
}
fn float_is_finite(x: f32) -> bool {
  return float_size(x) < 0x7f800000u;
}
fn float_either_nan(a: f32, b: f32) -> bool {
  return max(float_size(a), float_size(b)) > 0x7f800000u;
}
fn float_signed(x: f32, source: f32) -> f32 {
  return bitcast<f32>(bitcast<u32>(x) ^ (bitcast<u32>(source) & 0x80000000u));
}
fn float_neg(x: f32) -> f32 {
  return bitcast<f32>(bitcast<u32>(x) ^ 0x80000000u);
}
fn float_rank(x: f32) -> i32 {
  let bits = bitcast<i32>(x);
  return bits ^ i32(u32(bits >> 31u) >> 1u);
}
fn float_min(a: f32, b: f32) -> f32 {
  return select(select(a, b, float_rank(b) < float_rank(a)), float_nan(), float_either_nan(a, b));
}
fn float_max(a: f32, b: f32) -> f32 {
  return select(select(a, b, float_rank(a) < float_rank(b)), float_nan(), float_either_nan(a, b));
}
fn float_pmin(a: f32, b: f32) -> f32 {
  return select(a, b, (b < a) & !float_either_nan(a, b));
}
fn float_pmax(a: f32, b: f32) -> f32 {
  return select(a, b, (a < b) & !float_either_nan(a, b));
}
// A quotient or a root may be a few ULP out, which must not take it off a whole number.
fn float_div(a: f32, b: f32) -> f32 {
  let quotient = a / b;
  let whole = round(quotient);
  return select(quotient, whole, (whole * b == a) & (whole != 0.0) & float_is_finite(a));
}
fn float_sqrt(x: f32) -> f32 {
  let root = sqrt(x);
  let whole = round(root);
  return select(select(select(root, whole, whole * whole == x), x, !float_is_finite(x)), float_nan(), x < 0.0);
}
// Long division of the significands, eight bits at a time, so it is exact.
fn float_remainder(a: f32, b: f32) -> f32 {
  let x = float_size(a);
  let y = float_size(b);
  if ((x >= 0x7f800000u) | (y > 0x7f800000u) | (y == 0u)) { return float_nan(); }
  if (x < y) { return a; }
  let e = max(y >> 23u, 1u);
  let divisor = y - ((e - 1u) << 23u);
  var left = max(x >> 23u, 1u) - e;
  var rest = (x - ((left + e - 1u) << 23u)) % divisor;
  while (left > 0u) {
    rest = (rest << min(left, 8u)) % divisor;
    left -= min(left, 8u);
  }
  let n = min(countLeadingZeros(rest) - 8u, e - 1u);
  return float_signed(bitcast<f32>(select(((e - 1u - n) << 23u) + (rest << n), 0u, rest == 0u)), a);
}
fn float_exp(x: f32) -> f32 {
  return select(select(select(exp(x), 0.0, x < -104.0), float_infinity(), x > 88.72283), x, float_is_nan(x));
}
fn float_expm1(x: f32) -> f32 {
  let tail = 0.041666668 + x * (0.008333334 + x * (0.0013888889 + x * (0.0001984127 + x * 0.000024801588)));
  return select(float_exp(x) - 1.0, x * (1.0 + x * (0.5 + x * (0.16666667 + x * tail))), abs(x) < 0.5);
}
// ln(1 + f) = 2 atanh(f / (2 + f)), for 1 + f within a factor of sqrt(2) of 1.
fn float_log_near_one(f: f32) -> f32 {
  let s = f / (2.0 + f);
  let z = s * s;
  return s * (2.0 + z * (0.6666667 + z * (0.4 + z * (0.2857143 + z * 0.22222222))));
}
// k * ofTwo + ln(m) * ofE, where x = m * 2^k.
fn float_logarithm(x: f32, ofTwo: f32, ofE: f32) -> f32 {
  let bits = bitcast<i32>(x);
  let isTiny = bits < 0x800000;
  let normal = select(bits, bitcast<i32>(f32(bits)), isTiny);
  let k = (normal - 0x3f3504f3) >> 23u;
  let m = bitcast<f32>(normal - (k << 23u));
  let usual = f32(k - select(0, 149, isTiny)) * ofTwo + float_log_near_one(m - 1.0) * ofE;
  let special = select(select(x, float_nan(), bits < 0), float_of_bits(0xff800000u), float_size(x) == 0u);
  return select(special, usual, (bits > 0) & (bits < 0x7f800000));
}
fn float_log(x: f32) -> f32 {
  return float_logarithm(x, 0.6931472, 1.0);
}
fn float_log2(x: f32) -> f32 {
  return float_logarithm(x, 1.0, 1.442695);
}
fn float_log10(x: f32) -> f32 {
  let estimate = float_logarithm(x, 0.30103, 0.4342945);
  let whole = round(estimate);
  return select(estimate, whole, (whole > 0.0) & (whole <= 10.0) & (float_power(10.0, u32(clamp(whole, 0.0, 10.0))) == x));
}
fn float_log1p(x: f32) -> f32 {
  return select(float_log(1.0 + x), float_log_near_one(x), abs(x) < 0.29);
}
fn float_power(x: f32, exponent: u32) -> f32 {
  var power = 1.0;
  var square = x;
  for (var n = exponent; n != 0u; n >>= 1u) {
    power *= select(1.0, square, (n & 1u) != 0u);
    square *= select(1.0, square, n > 1u);
  }
  return power;
}
fn float_pow(x: f32, y: f32) -> f32 {
  if (float_size(y) == 0u) { return 1.0; }
  if (float_either_nan(x, y) | ((abs(x) == 1.0) & !float_is_finite(y))) { return float_nan(); }
  let isWhole = trunc(y) == y;
  var size: f32;
  if ((float_size(x) == 0u) | !float_is_finite(x) | !float_is_finite(y)) {
    size = select(0.0, float_infinity(), (float_size(x) > 0x3f800000u) == (y > 0.0));
  } else if (!isWhole & (x < 0.0)) {
    return float_nan();
  } else if (isWhole & (abs(y) <= 32.0)) {
    size = float_power(select(abs(x), 1.0 / abs(x), y < 0.0), u32(abs(y)));
  } else {
    let doublings = y * float_log2(abs(x));
    let whole = clamp(round(doublings), -252.0, 252.0);
    let first = i32(whole) >> 1u;
    let scales = bitcast<vec2f>((vec2i(first, i32(whole) - first) + 127) << vec2u(23u));
    size = (1.0 + float_expm1(clamp(doublings - whole, -0.5, 0.5) * 0.6931472)) * scales.x * scales.y;
  }
  return select(size, float_signed(size, x), isWhole & (trunc(y * 0.5) != y * 0.5));
}
fn float_cbrt(x: f32) -> f32 {
  let size = abs(x);
  let estimate = exp2(float_log2(size) * 0.33333334);
  let root = estimate + (size / (estimate * estimate) - estimate) * 0.33333334;
  let whole = round(root);
  let result = float_signed(select(root, whole, whole * whole * whole == size), x);
  return select(x, result, float_is_finite(x) & (size != 0.0));
}
fn float_hypot(a: f32, b: f32) -> f32 {
  let e = clamp(max(float_size(a), float_size(b)) >> 23u, 1u, 253u);
  let scale = select(e << 23u, 0x3f800000u, (e > 80u) & (e < 170u));
  let scaled = vec2f(a, b) * bitcast<f32>(0x7f000000u - scale);
  let isInfinite = (float_size(a) == 0x7f800000u) | (float_size(b) == 0x7f800000u);
  return select(float_sqrt(scaled.x * scaled.x + scaled.y * scaled.y) * bitcast<f32>(scale), float_infinity(), isInfinite);
}
// The low word of floor(2^place / (2 pi)).
fn float_turn_digits(place: u32) -> u32 {
  var words = array(0u, 0x28be60dbu, 0x9391054au, 0x7f09d5f4u, 0x7d4d3770u, 0x36d8a566u, 0x4f10e410u);
  return long_shl(vec2u(words[(place >> 5u) + 1u], words[place >> 5u]), place & 31u).y;
}
// sin(|x| + quarters * pi / 2). The angle is reduced in integers, as a fraction of a turn, so any size is right.
fn float_turned_sine(x: f32, quarters: u32) -> f32 {
  let size = float_size(x);
  let m = (size & 0x7fffffu) | 0x800000u;
  let place = max(size >> 23u, 126u) - 86u;
  let turn = m * float_turn_digits(place - 32u) + long_product(m, float_turn_digits(place)).y;
  let isSmall = size < 0x3f400000u;
  let quadrant = quarters + select((turn + 0x20000000u) >> 30u, 0u, isSmall);
  let r = select(f32(i32(turn << 2u)) * 3.6572952e-10, abs(x), isSmall);
  let z = r * r;
  let sine = r + r * z * (-0.16666667 + z * (0.008333334 + z * (-0.0001984127 + z * 0.0000027557319)));
  let cosine = 1.0 + z * (-0.5 + z * (0.041666668 + z * (-0.0013888889 + z * 0.000024801588)));
  let result = bitcast<f32>(bitcast<u32>(select(sine, cosine, (quadrant & 1u) != 0u)) ^ ((quadrant & 2u) << 30u));
  return select(float_nan(), result, float_is_finite(x));
}
fn float_sin(x: f32) -> f32 {
  return float_signed(float_turned_sine(x, 0u), x);
}
fn float_cos(x: f32) -> f32 {
  return float_turned_sine(x, 1u);
}
fn float_tan(x: f32) -> f32 {
  return float_sin(x) / float_cos(x);
}
fn float_atan2(y: f32, x: f32) -> f32 {
  let isSteep = float_size(y) > float_size(x);
  let large = abs(select(x, y, isSteep));
  let small = abs(select(y, x, isSteep));
  var ratio = select(small / large, 0.0, (float_size(small) == 0u) | !float_is_finite(large));
  ratio = select(1.0, ratio, float_is_finite(small));
  let isPastEighth = ratio > 0.41421357;
  let t = select(ratio, (ratio - 1.0) / (ratio + 1.0), isPastEighth);
  let z = t * t;
  let tail = 0.11111111 + z * (-0.09090909 + z * (0.07692308 + z * -0.06666667));
  var angle = t + t * z * (-0.33333334 + z * (0.2 + z * (-0.14285715 + z * tail))) + select(0.0, 0.7853982, isPastEighth);
  angle = select(angle, 1.5707964 - angle, isSteep);
  angle = select(angle, 3.1415927 - angle, bitcast<i32>(x) < 0);
  return select(float_signed(angle, y), float_nan(), float_either_nan(x, y));
}
fn float_atan(x: f32) -> f32 {
  return float_atan2(x, 1.0);
}
fn float_asin(x: f32) -> f32 {
  return float_atan2(x, float_sqrt((1.0 - x) * (1.0 + x)));
}
fn float_acos(x: f32) -> f32 {
  return float_atan2(float_sqrt((1.0 - x) * (1.0 + x)), x);
}
fn float_sinh(x: f32) -> f32 {
  let e = float_expm1(min(abs(x), 20.0));
  return float_signed(select(float_cosh(x), 0.5 * (e + e / (e + 1.0)), abs(x) < 20.0), x);
}
fn float_cosh(x: f32) -> f32 {
  let root = float_exp(0.5 * abs(x));
  return (0.5 * root) * root + 0.5 * float_exp(-abs(x));
}
fn float_tanh(x: f32) -> f32 {
  let e = float_expm1(2.0 * min(abs(x), 10.0));
  return select(float_signed(e / (e + 2.0), x), x, float_is_nan(x));
}
fn float_asinh(x: f32) -> f32 {
  let size = abs(x);
  let usual = float_log1p(size + size * size / (1.0 + sqrt(1.0 + size * size)));
  return float_signed(select(float_log(size) + 0.6931472, usual, size < 4096.0), x);
}
fn float_acosh(x: f32) -> f32 {
  let usual = float_log1p((x - 1.0) + float_sqrt((x - 1.0) * (x + 1.0)));
  return select(select(float_log(x) + 0.6931472, usual, x < 4096.0), float_nan(), x < 1.0);
}
fn float_atanh(x: f32) -> f32 {
  return 0.5 * (float_log1p(x) - float_log1p(float_neg(x)));
}
`;
