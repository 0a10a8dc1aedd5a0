import { bisectLeft, deviation, quantileSorted } from 'd3-array';
import jStat from 'jstat';
import {
  cumulativeStdNormalProbability,
  errorFunction,
  median,
  probit,
  standardDeviation,
} from 'simple-statistics';

const CHANCE = [0.001, 0.999];
const SCORE = [-4, 4];
const sorted = Array.from({ length: 1000 }, (_, i) => (i / 100) ** 2);

export const statistics = {
  'jstat normal.cdf': [(x) => jStat.normal.cdf(x, 0, 1), SCORE],
  'jstat normal.inv': [(p) => jStat.normal.inv(p, 0, 1), CHANCE],
  'jstat gamma.pdf': [(x) => jStat.gamma.pdf(x, 2.5, 1.5), [0, 20]],
  'jstat beta.cdf': [(x) => jStat.beta.cdf(x, 2, 5), CHANCE],
  'jstat studentt.cdf': [(x) => jStat.studentt.cdf(x, 7), SCORE],
  'jstat chisquare.inv': [(p) => jStat.chisquare.inv(p, 4), CHANCE],
  'jstat poisson.pdf': [(k) => jStat.poisson.pdf(Math.floor(k), 6), [0, 30]],
  'simple-statistics errorFunction': [(x) => errorFunction(x), SCORE],
  'simple-statistics probit': [(p) => probit(p), CHANCE],
  'simple-statistics cumulativeStdNormalProbability': [(z) => cumulativeStdNormalProbability(z), SCORE],
  'simple-statistics standardDeviation': [(x, y, z) => standardDeviation([x, y, z, 1]), SCORE, SCORE, SCORE],
  'simple-statistics median': [(x, y, z) => median([x, y, z, 0, 1]), SCORE, SCORE, SCORE],
  'd3-array bisectLeft': [(x) => bisectLeft(sorted, x), [0, 100]],
  'd3-array quantileSorted': [(p) => quantileSorted(sorted, p), CHANCE],
  'd3-array deviation': [(x, y, z) => deviation([x, y, z]), SCORE, SCORE, SCORE],
};
