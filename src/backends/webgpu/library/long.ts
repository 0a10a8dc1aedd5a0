/** 64-bit integers, which WGSL lacks: the low word is `x`, and the high word `y`. */
export const LONG = /* wgsl */ `
fn long_add(a: vec2u, b: vec2u) -> vec2u {
  let low = a.x + b.x;
  return vec2u(low, a.y + b.y + u32(low < a.x));
}
fn long_sub(a: vec2u, b: vec2u) -> vec2u {
  return vec2u(a.x - b.x, a.y - b.y - u32(a.x < b.x));
}
fn long_product(a: u32, b: u32) -> vec2u {
  let lowest = (a & 0xffffu) * (b & 0xffffu);
  let first = (a >> 16u) * (b & 0xffffu) + (lowest >> 16u);
  let second = (a & 0xffffu) * (b >> 16u) + (first & 0xffffu);
  return vec2u(a * b, (a >> 16u) * (b >> 16u) + (first >> 16u) + (second >> 16u));
}
fn long_mul(a: vec2u, b: vec2u) -> vec2u {
  return long_product(a.x, b.x) + vec2u(0u, a.x * b.y + a.y * b.x);
}
fn long_shl(a: vec2u, n: u32) -> vec2u {
  let low = a.x << n;
  return select(vec2u(low, (a.y << n) | ((a.x >> 1u) >> ~n)), vec2u(0u, low), (n & 32u) != 0u);
}
fn long_shrU(a: vec2u, n: u32) -> vec2u {
  let high = a.y >> n;
  return select(vec2u((a.x >> n) | ((a.y << 1u) << ~n), high), vec2u(high, 0u), (n & 32u) != 0u);
}
fn long_shr(a: vec2u, n: u32) -> vec2u {
  let flip = vec2u(u32(i32(a.y) >> 31u));
  return long_shrU(a ^ flip, n) ^ flip;
}
fn long_twice(a: vec2u) -> vec2u {
  return vec2u(a.x << 1u, (a.y << 1u) | (a.x >> 31u));
}
fn long_eq(a: vec2u, b: vec2u) -> bool {
  return all(a == b);
}
fn long_ne(a: vec2u, b: vec2u) -> bool {
  return any(a != b);
}
fn long_ltU(a: vec2u, b: vec2u) -> bool {
  return select(a.y < b.y, a.x < b.x, a.y == b.y);
}
fn long_lt(a: vec2u, b: vec2u) -> bool {
  return select(i32(a.y) < i32(b.y), a.x < b.x, a.y == b.y);
}
fn long_le(a: vec2u, b: vec2u) -> bool {
  return !long_lt(b, a);
}
fn long_is_zero(a: vec2u) -> bool {
  return (a.x | a.y) == 0u;
}
fn long_clz(a: vec2u) -> u32 {
  return countLeadingZeros(select(a.y, a.x, a.y == 0u)) + select(0u, 32u, a.y == 0u);
}
`;
