/** The target that makes the Wasm emitters write C. */
import { HEARTBEAT } from '../../../pool/contract.js';
import { unsignedLeb, type Code } from '../../wasm/encode/code.js';
import type { Target } from '../../wasm/target.js';
import { OWN_OPCODE, printModule } from './functions.js';
import type { Step } from './machine.js';
import { wideSimd, type Own } from './simd.js';
import { scalar } from './source.js';

/** Rounds of loops, or calls, between two calls into JavaScript. */
const HEARTBEAT_ROUNDS = 1 << 16;

/** For one launch, whose `bytes` are then its C text. */
export function targetInC(vectorBytes: number): Target {
  const steps: Step[] = [];
  const own: Own = (operands, step) => [operands, OWN_OPCODE, unsignedLeb(steps.push(step) - 1)];
  const test = (condition: string): Code =>
    own([], (machine) => machine.push(machine.hold(scalar('u32', `(${condition})`))));
  return {
    shared: true,
    maxPages: 0,
    native: {
      vectorBytes,
      stackIsLow: test('(u64)__builtin_frame_address(0) < host->stack_end'),
      threadIsEnding: (rounds) =>
        test(
          `(host->rounds += ${rounds}) >= ${HEARTBEAT_ROUNDS} && (host->rounds = 0, ++host->beats, host->math(${HEARTBEAT}, host->beats, 0) != -host->beats)`,
        ),
      rarely: (condition) =>
        own([condition], (machine) =>
          machine.push(scalar('u32', `__builtin_expect(${machine.pop(1)[0].text} != 0, 0)`)),
        ),
      simd: (lanes) => wideSimd(lanes, vectorBytes, own),
      encode: (module, entry) => new TextEncoder().encode(printModule(module, entry, steps)),
    },
  };
}
