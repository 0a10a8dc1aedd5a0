import unitBezier from '@mapbox/unitbezier';
import BezierEasing from 'bezier-easing';
import {
  easeBackInOut,
  easeBounceOut,
  easeCubicInOut,
  easeElasticOut,
  easeExpInOut,
  easePolyIn,
} from 'd3-ease';
import { interpolateBasis, interpolateNumber, interpolateZoom } from 'd3-interpolate';
import { scaleLinear, scaleLog, scaleSqrt, scaleThreshold } from 'd3-scale';
import _ from 'lodash';
import { MathUtils } from 'three';
import { easing as tsEasing } from 'ts-easing';
import tweens from 'tween-functions';

const UNIT = [0, 1];
const quartic = easePolyIn.exponent(4);
const cssEase = BezierEasing(0.25, 0.1, 0.25, 1);
const mapboxEase = unitBezier(0.25, 0.1, 0.25, 1);
const between = interpolateNumber(10, 20);
const spline = interpolateBasis([0, 3, 1, 4, 1, 5, 9, 2]);
const zoom = interpolateZoom([30, 30, 40], [135, 85, 60]);
const linear = scaleLinear().domain([0, 100]).range([0, 960]);
const logarithmic = scaleLog().domain([1, 1000]).range([0, 500]).clamp(true);
const radius = scaleSqrt([0, 50, 100], [0, 10, 40]);
const grade = scaleThreshold([20, 40, 60, 80], [1, 2, 3, 4, 5]);

export const easing = {
  'd3-ease easeCubicInOut': [(t) => easeCubicInOut(t), UNIT],
  'd3-ease easeElasticOut': [(t) => easeElasticOut(t), UNIT],
  'd3-ease easeBounceOut': [easeBounceOut, UNIT],
  'd3-ease easeBackInOut': [(t) => easeBackInOut(t), UNIT],
  'd3-ease easeExpInOut': [(t) => easeExpInOut(t), UNIT],
  'd3-ease easePolyIn.exponent': [(t) => quartic(t), UNIT],
  'ts-easing inOutQuint': [(t) => tsEasing.inOutQuint(t), UNIT],
  'ts-easing elastic': [(t) => tsEasing.elastic(t), UNIT],
  'tween-functions easeInOutElastic': [(t) => tweens.easeInOutElastic(t, 0, 100, 1), UNIT],
  'tween-functions easeInOutBounce': [(t) => tweens.easeInOutBounce(t, 0, 100, 1), UNIT],
  'bezier-easing ease': [(t) => cssEase(t), UNIT],
  '@mapbox/unitbezier ease': [(t) => mapboxEase(t), UNIT],
  'd3-interpolate interpolateNumber': [(t) => between(t), UNIT],
  'd3-interpolate interpolateBasis': [(t) => spline(t), UNIT],
  'd3-interpolate interpolateZoom': [(t) => zoom(t), UNIT],
  'd3-scale scaleLinear': [(x) => linear(x), [0, 100]],
  'd3-scale scaleLog': [(x) => logarithmic(x), [0.5, 2000]],
  'd3-scale scaleSqrt': [(x) => radius(x), [0, 100]],
  'd3-scale scaleThreshold': [(x) => grade(x), [0, 100]],
  'lodash clamp': [(x) => _.clamp(x, -1, 1), [-2, 2]],
  'lodash inRange': [(x) => _.inRange(x, -1, 1), [-2, 2]],
  'lodash mean': [(x, y) => _.mean([x, y, x * y]), UNIT, UNIT],
  'three MathUtils.smootherstep': [(x) => MathUtils.smootherstep(x, 0.2, 0.8), UNIT],
  'three MathUtils.damp': [(x, dt) => MathUtils.damp(x, 1, 4, dt), UNIT, UNIT],
};
