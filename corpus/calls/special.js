import besselj0 from '@stdlib/math-base-special-besselj0';
import beta from '@stdlib/math-base-special-beta';
import digamma from '@stdlib/math-base-special-digamma';
import erf from '@stdlib/math-base-special-erf';
import erfinv from '@stdlib/math-base-special-erfinv';
import exp from '@stdlib/math-base-special-exp';
import gamma from '@stdlib/math-base-special-gamma';
import gammaln from '@stdlib/math-base-special-gammaln';
import ln from '@stdlib/math-base-special-ln';
import pow from '@stdlib/math-base-special-pow';
import sin from '@stdlib/math-base-special-sin';
import Complex from 'complex.js';
import jStat from 'jstat';
import * as math from 'mathjs/number';

const POSITIVE = [0.01, 30];
const SPAN = [-3, 3];

export const special = {
  '@stdlib/math-base-special-gamma gamma': [(x) => gamma(x), [-10, 40]],
  '@stdlib/math-base-special-gammaln gammaln': [(x) => gammaln(x), POSITIVE],
  '@stdlib/math-base-special-digamma digamma': [(x) => digamma(x), POSITIVE],
  '@stdlib/math-base-special-beta beta': [(a, b) => beta(a, b), POSITIVE, POSITIVE],
  '@stdlib/math-base-special-erf erf': [erf, SPAN],
  '@stdlib/math-base-special-erfinv erfinv': [(x) => erfinv(x), [-1, 1]],
  '@stdlib/math-base-special-besselj0 besselj0': [(x) => besselj0(x), POSITIVE],
  '@stdlib/math-base-special-exp exp': [(x) => exp(x), [-30, 30]],
  '@stdlib/math-base-special-ln ln': [(x) => ln(x), POSITIVE],
  '@stdlib/math-base-special-pow pow': [(x, y) => pow(x, y), POSITIVE, SPAN],
  '@stdlib/math-base-special-sin sin': [(x) => sin(x), [-100, 100]],
  'jstat gammaln': [(x) => jStat.gammaln(x), POSITIVE],
  'jstat erf': [(x) => jStat.erf(x), SPAN],
  'complex.js mul.add.abs': [
    (re, im) => new Complex(re, im).mul(new Complex(re, im)).add(0.3, 0.5).abs(),
    SPAN,
    SPAN,
  ],
  'complex.js exp.sqrt': [(re, im) => Complex(re, im).exp().sqrt().im, SPAN, SPAN],
  'mathjs erf': [(x) => math.erf(x), SPAN],
};
