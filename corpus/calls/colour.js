import { contrast_ratio_wcag_2_1, sRGB_to_XYZ_D65, XYZ_D65_to_OKLCH } from '@csstools/color-helpers';
import chroma from 'chroma-js';
import convert from 'color-convert';
import { colord } from 'colord';
import { convertRgbToOklab, differenceCiede2000 } from 'culori';
import { hsl, lab, rgb } from 'd3-color';
import { Color } from 'three';
import tinycolor from 'tinycolor2';

const BYTES = Array(3).fill([0, 255]);
const UNITS = Array(3).fill([0, 1]);
const deltaE = differenceCiede2000();
const teal = { mode: 'rgb', r: 0, g: 0.5, b: 0.5 };
const colour3 = new Color();

export const colour = {
  'color-convert rgb.hsl': [(r, g, b) => convert.rgb.hsl(r, g, b), ...BYTES],
  'color-convert rgb.lab.raw': [(r, g, b) => convert.rgb.lab.raw([r, g, b]), ...BYTES],
  'color-convert hsv.rgb': [(h, s, v) => convert.hsv.rgb([h, s, v]), [0, 360], [0, 100], [0, 100]],
  '@csstools/color-helpers XYZ_D65_to_OKLCH': [
    (r, g, b) => XYZ_D65_to_OKLCH(sRGB_to_XYZ_D65([r, g, b])),
    ...UNITS,
  ],
  '@csstools/color-helpers contrast_ratio_wcag_2_1': [
    (r, g, b) => contrast_ratio_wcag_2_1([r, g, b], [1, 1, 1]),
    ...UNITS,
  ],
  'd3-color lab': [(r, g, b) => lab(rgb(r, g, b)).l, ...BYTES],
  'd3-color hsl.rgb': [(h, s, l) => hsl(h, s, l).rgb().g, [0, 360], [0, 1], [0, 1]],
  'colord toHsl': [(r, g, b) => colord({ r, g, b }).toHsl(), ...BYTES],
  'colord brightness': [(r, g, b) => colord({ r, g, b }).lighten(0.1).brightness(), ...BYTES],
  'tinycolor2 getLuminance': [(r, g, b) => tinycolor({ r, g, b }).getLuminance(), ...BYTES],
  'chroma-js lab': [(r, g, b) => chroma(r, g, b).lab(), ...BYTES],
  'culori convertRgbToOklab': [(r, g, b) => convertRgbToOklab({ r, g, b }).l, ...UNITS],
  'culori differenceCiede2000': [(r, g, b) => deltaE({ mode: 'rgb', r, g, b }, teal), ...UNITS],
  'three Color.setHSL': [(h, s, l) => colour3.setHSL(h, s, l).getHex(), ...UNITS],
};
