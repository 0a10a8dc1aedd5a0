;; LZ4's block format. A sequence is a token with two lengths, literal bytes, and the distance back to a match.
;; Both functions may read and write up to 32 bytes past the ends that they are given.

;; Returns 1 if the input is valid and fills the output exactly.
(func (export "decompress") (param $in i32) (param $inEnd i32) (param $out i32) (param $outEnd i32) (result i32)
  (local $start i32) (local $token i32) (local $length i32) (local $byte i32)
  (local $distance i32) (local $end i32) (local $step i32) (local $pattern v128)
  (local.set $start (local.get $out))
  (block $invalid
    (loop $sequence
      (br_if $invalid (i32.ge_u (local.get $in) (local.get $inEnd)))
      (local.set $token (i32.load8_u (local.get $in)))
      (local.set $in (i32.add (local.get $in) (i32.const 1)))

      (local.set $length (i32.shr_u (local.get $token) (i32.const 4)))
      (if (i32.eq (local.get $length) (i32.const 15))
        (then
          (loop $more
            (br_if $invalid (i32.ge_u (local.get $in) (local.get $inEnd)))
            (local.set $byte (i32.load8_u (local.get $in)))
            (local.set $in (i32.add (local.get $in) (i32.const 1)))
            (local.set $length (i32.add (local.get $length) (local.get $byte)))
            (br_if $more (i32.eq (local.get $byte) (i32.const 255))))
          (br_if $invalid (i32.gt_u (local.get $length) (i32.sub (local.get $inEnd) (local.get $in))))
          (br_if $invalid (i32.gt_u (local.get $length) (i32.sub (local.get $outEnd) (local.get $out))))
          (local.set $step (i32.const 16))
          (loop $literals
            (v128.store (i32.add (local.get $out) (local.get $step)) (v128.load (i32.add (local.get $in) (local.get $step))))
            (local.set $step (i32.add (local.get $step) (i32.const 16)))
            (br_if $literals (i32.lt_u (local.get $step) (local.get $length))))))
      (v128.store (local.get $out) (v128.load (local.get $in)))
      (local.set $in (i32.add (local.get $in) (local.get $length)))
      (local.set $out (i32.add (local.get $out) (local.get $length)))
      ;; The last sequence has no match.
      (if (i32.ge_u (local.get $in) (local.get $inEnd))
        (then (return (i32.and (i32.eq (local.get $in) (local.get $inEnd)) (i32.eq (local.get $out) (local.get $outEnd))))))

      (local.set $distance (i32.load16_u (local.get $in)))
      (local.set $in (i32.add (local.get $in) (i32.const 2)))
      (local.set $length (i32.add (i32.and (local.get $token) (i32.const 15)) (i32.const 4)))
      (if (i32.eq (local.get $length) (i32.const 19))
        (then
          (loop $more
            (br_if $invalid (i32.ge_u (local.get $in) (local.get $inEnd)))
            (local.set $byte (i32.load8_u (local.get $in)))
            (local.set $in (i32.add (local.get $in) (i32.const 1)))
            (local.set $length (i32.add (local.get $length) (local.get $byte)))
            (br_if $more (i32.eq (local.get $byte) (i32.const 255))))))
      (local.set $end (i32.add (local.get $out) (local.get $length)))
      (br_if $invalid (i32.gt_u (local.get $end) (local.get $outEnd)))
      (br_if $invalid (i32.ge_u (i32.sub (local.get $distance) (i32.const 1)) (i32.sub (local.get $out) (local.get $start))))
      (if (i32.ge_u (local.get $distance) (i32.const 16))
        (then
          (loop $match
            (v128.store (local.get $out) (v128.load (i32.sub (local.get $out) (local.get $distance))))
            (local.set $out (i32.add (local.get $out) (i32.const 16)))
            (br_if $match (i32.lt_u (local.get $out) (local.get $end)))))
        (else
          ;; A near match repeats itself. One vector holds the repeats, and moves on by a whole number of them.
          (local.set $pattern
            (i8x16.swizzle
              (v128.load (i32.sub (local.get $out) (local.get $distance)))
              (v128.load offset=REPEATS (i32.shl (local.get $distance) (i32.const 4)))))
          (local.set $step (i32.load8_u offset=STEPS (local.get $distance)))
          (loop $repeat
            (v128.store (local.get $out) (local.get $pattern))
            (local.set $out (i32.add (local.get $out) (local.get $step)))
            (br_if $repeat (i32.lt_u (local.get $out) (local.get $end))))))
      (local.set $out (local.get $end))
      (br $sequence)))
  (i32.const 0))

;; Writes the part of a length that its four bits in the token cannot hold, and returns the new end.
(func $extend (param $out i32) (param $length i32) (result i32)
  (local.set $length (i32.sub (local.get $length) (i32.const 15)))
  (loop $more
    (if (i32.ge_u (local.get $length) (i32.const 255))
      (then
        (i32.store8 (local.get $out) (i32.const 255))
        (local.set $out (i32.add (local.get $out) (i32.const 1)))
        (local.set $length (i32.sub (local.get $length) (i32.const 255)))
        (br $more))))
  (i32.store8 (local.get $out) (local.get $length))
  (i32.add (local.get $out) (i32.const 1)))

;; Returns the end of the output, which needs room for the input and 1/255 more.
;; It takes the first match that a hash table offers, and looks less closely the longer it has found none.
(func (export "compress") (param $in i32) (param $inEnd i32) (param $out i32) (param $haste i32) (result i32)
  (local $literals i32) (local $count i32) (local $misses i32) (local $slot i32) (local $match i32) (local $word i64)
  (local $lastStart i32) (local $lastEnd i32) (local $end i32) (local $distance i32) (local $token i32) (local $at i32)
  (local.set $literals (local.get $in))
  ;; The format ends with 5 literals, and has no match that starts in its last 12 bytes.
  (local.set $lastStart (i32.sub (local.get $inEnd) (i32.const 12)))
  (local.set $lastEnd (i32.sub (local.get $inEnd) (i32.const 5)))
  ;; Address 0 is too far from any input to be a match.
  (memory.fill (i32.const HASHES) (i32.const 0) (i32.const 16384))
  (block $done
    (loop $sequence
      (local.set $misses (i32.shl (local.get $haste) (i32.const 6)))
      (loop $search
        (br_if $done (i32.ge_u (local.get $in) (local.get $lastStart)))
        (local.set $word (i64.load (local.get $in)))
        ;; Twelve bits from five bytes, by Fibonacci hashing.
        (local.set $slot
          (i32.shl
            (i32.wrap_i64
              (i64.shr_u (i64.mul (i64.shl (local.get $word) (i64.const 24)) (i64.const 0x9e3779b97f4a7c15)) (i64.const 52)))
            (i32.const 2)))
        (local.set $match (i32.load offset=HASHES (local.get $slot)))
        (i32.store offset=HASHES (local.get $slot) (local.get $in))
        (local.set $distance (i32.sub (local.get $in) (local.get $match)))
        (if (i32.or
              (i32.ne (i32.load (local.get $match)) (i32.wrap_i64 (local.get $word)))
              (i32.gt_u (local.get $distance) (i32.const 65535)))
          (then
            (local.set $in (i32.add (local.get $in) (i32.shr_u (local.get $misses) (i32.const 6))))
            (local.set $misses (i32.add (local.get $misses) (i32.const 1)))
            (br $search))))

      (local.set $end (i32.add (local.get $in) (i32.const 4)))
      (loop $longer
        (local.set $word (i64.xor (i64.load (local.get $end)) (i64.load (i32.sub (local.get $end) (local.get $distance)))))
        (local.set $end (i32.add (local.get $end) (i32.shr_u (i32.wrap_i64 (i64.ctz (local.get $word))) (i32.const 3))))
        (br_if $longer (i32.and (i64.eqz (local.get $word)) (i32.lt_u (local.get $end) (local.get $lastEnd)))))
      (local.set $end (select (local.get $end) (local.get $lastEnd) (i32.lt_u (local.get $end) (local.get $lastEnd))))

      (local.set $token (local.get $out))
      (local.set $out (i32.add (local.get $out) (i32.const 1)))
      (local.set $count (i32.sub (local.get $in) (local.get $literals)))
      (i32.store8 (local.get $token)
        (i32.shl (select (local.get $count) (i32.const 15) (i32.lt_u (local.get $count) (i32.const 15))) (i32.const 4)))
      (if (i32.ge_u (local.get $count) (i32.const 15))
        (then (local.set $out (call $extend (local.get $out) (local.get $count)))))
      (local.set $at (i32.const 0))
      (loop $copy
        (v128.store (i32.add (local.get $out) (local.get $at)) (v128.load (i32.add (local.get $literals) (local.get $at))))
        (local.set $at (i32.add (local.get $at) (i32.const 16)))
        (br_if $copy (i32.lt_u (local.get $at) (local.get $count))))
      (local.set $out (i32.add (local.get $out) (local.get $count)))

      (i32.store16 (local.get $out) (local.get $distance))
      (local.set $out (i32.add (local.get $out) (i32.const 2)))
      (local.set $count (i32.sub (i32.sub (local.get $end) (local.get $in)) (i32.const 4)))
      (i32.store8 (local.get $token)
        (i32.or
          (i32.load8_u (local.get $token))
          (select (local.get $count) (i32.const 15) (i32.lt_u (local.get $count) (i32.const 15)))))
      (if (i32.ge_u (local.get $count) (i32.const 15))
        (then (local.set $out (call $extend (local.get $out) (local.get $count)))))
      (local.set $in (local.get $end))
      (local.set $literals (local.get $end))
      (br $sequence)))

  (local.set $count (i32.sub (local.get $inEnd) (local.get $literals)))
  (i32.store8 (local.get $out)
    (i32.shl (select (local.get $count) (i32.const 15) (i32.lt_u (local.get $count) (i32.const 15))) (i32.const 4)))
  (local.set $out (i32.add (local.get $out) (i32.const 1)))
  (if (i32.ge_u (local.get $count) (i32.const 15))
    (then (local.set $out (call $extend (local.get $out) (local.get $count)))))
  (memory.copy (local.get $out) (local.get $literals) (local.get $count))
  (i32.add (local.get $out) (local.get $count)))
