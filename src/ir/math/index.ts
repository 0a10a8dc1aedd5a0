/**
 * `Math` as IR, for scalar and vector code alike. Arguments and result share one type, f64 or f32. docs/kernels.md
 * states the accuracy. `npm run fit:math` writes coefficients.ts, and `npm run sweep:math` measures the errors.
 */
import { cosh, exp, expm1, sinh, tanh } from './exp.js';
import type { MathFunction } from './float.js';
import { acos, asin, atan, atan2 } from './inverse-trig.js';
import { acosh, asinh, atanh, log, log10, log1p, log2 } from './log.js';
import { pow } from './pow.js';
import { remainder } from './remainder.js';
import { cbrt, hypot } from './roots.js';
import { cos, sin, tan } from './trig.js';

export type { MathFunction };

// prettier-ignore
const functions = {
  exp, expm1, log, log1p, log2, log10,
  sin, cos, tan, asin, acos, atan, atan2,
  sinh, cosh, tanh, asinh, acosh, atanh,
  cbrt, pow, hypot, remainder,
};

export const mathLibrary: Readonly<Record<keyof typeof functions, MathFunction>> = functions;
