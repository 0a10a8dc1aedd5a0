/** Kernels with no lists. Each case returns what Broadside computed, and what the same function gives in JavaScript. */
import * as broadside from 'broadside';
import { assign, createRuntime, kernel, lazy, map, sum } from 'broadside';
import { lowered, nested, renamed } from './barrel.ts';
import * as helpers from './helpers.ts';
import { leveled, model, scaleBy, setLevel, shifted, weights } from './helpers.ts';

declare const DEFINED_GAIN: number, installedGain: number, neverDeclared: number;

enum Mode {
  Double = 2,
}

class Amplifier {
  static base = 3;
  gain = 5;
  #trim = 0.5;
  field = (x: number) => x * this.gain + this.#trim;

  method(x: number) {
    return shifted(x) * this.gain;
  }

  static boost(x: number) {
    return shifted(x) * Amplifier.base;
  }
}

const INPUT = [1, 2, 3, 4, 5];

export async function runCases() {
  const rt = await createRuntime({ threads: 1 });
  const x = rt.array(INPUT);
  const y = rt.zeros(x.shape);
  const both = (fn: (x: number) => number) => [map(fn, x).toArray(), INPUT.map((value) => fn(value))];
  const failure = (fn: (x: number) => number) => {
    try {
      return map(fn, x).toArray();
    } catch (error) {
      return error.code ?? error.name;
    }
  };
  let gain = 2;
  const amplifier = new Amplifier();

  const cases: Record<string, () => unknown> = {
    'an inline kernel with a variable and an imported helper': () => [
      assign(y, (x) => gain * shifted(x), x).toArray(),
      [22, 28, 38, 52, 70],
    ],
    'variables that change between calls': () => {
      both((x) => leveled(x) * gain);
      gain = 7;
      setLevel(3);
      return both((x) => leveled(x) * gain);
    },
    'a kernel from another file': () => both(leveled),
    're-exports and an anonymous default': () => both((x) => renamed(x) + lowered(x)),
    'a namespace import': () => both((x) => helpers.shifted(x) + helpers.weights[1]),
    'a re-exported namespace': () => both((x) => nested.leveled(x) + nested.model.apply(x)),
    'an operation reached through a namespace': () => [
      broadside.map((x) => x * gain, x).toArray(),
      INPUT.map((x) => x * gain),
    ],
    'an async form': async () => [await sum.async(lazy((x) => shifted(x), x)), 105],
    'a factory called outside': () => both(scaleBy(gain)),
    'a factory called inside': () => both((x) => scaleBy(gain)(x)),
    'array methods': () => both((x) => weights.map((w) => w * x * gain).reduce((a, b) => a + b)),
    'an object method': () => both((x) => model.apply(x)),
    'this and a private field': () => both(amplifier.field),
    'class methods': () => both((x) => amplifier.method(x) + Amplifier.boost(x)),
    shadowing: () =>
      both((x) => {
        const shifted = (gain: number) => gain + x;
        {
          const gain = 100;
          x += gain;
        }
        return shifted(gain);
      }),
    'inner functions that are passed around': () =>
      both((x) => {
        const twice = (f: (x: number) => number) => f(f(x));
        const add = (v: number) => v + gain;
        return twice(add) + twice(times) + twice((v) => shifted(v));
        function times(v: number) {
          return v * gain;
        }
      }),
    'a declaration used before its line': () => {
      return both(hoisted);
      function hoisted(x: number) {
        return later(x) * gain;
      }
      function later(x: number) {
        return shifted(x);
      }
    },
    'a constant declared after the kernel': () => {
      const early = (x: number) => x * late;
      const late = gain + 1;
      return both(early);
    },
    'a check that the compiler knows to pass': () => {
      const first = (v: number[]) => {
        if (v.length === 0) throw new Error('empty');
        return v[0] * gain;
      };
      return both((x) => first([x, x]));
    },
    'an enum and a define': () => both((x) => x * Mode.Double + DEFINED_GAIN),
    'a global': () => {
      Object.assign(globalThis, { installedGain: 9 });
      return both((x) => x * installedGain + gain);
    },
    'a name that is declared nowhere': () => [failure((x) => gain * x * neverDeclared), 'BAD_OUTER_VALUE'],
    'a list that the user wrote': () =>
      both(
        kernel(
          (x) => shifted(x) * gain,
          () => [shifted, gain],
        ),
      ),
  };

  const results: Record<string, unknown> = {};
  for (const [name, run] of Object.entries(cases)) {
    try {
      results[name] = await run();
    } catch (error) {
      results[name] = [error.message, 'no error'];
    }
  }
  await rt.close();
  return results;
}
