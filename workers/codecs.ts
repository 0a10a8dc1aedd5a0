/** The task that Piscina runs for stored arrays. */
import type { Codec } from '../src/store/formats/codecs/codec.js';
import { loadInWasm } from '../src/store/formats/codecs/in-wasm.js';
import type { CodecOutcome, CodecTask } from '../src/store/formats/codecs/threads.js';
import { corrupt, describeDamage } from '../src/store/formats/failures.js';

const codecs = new Map<string, Promise<Codec>>();

export async function transform(task: CodecTask): Promise<CodecOutcome> {
  const { config, elementBytes, way, bytes, into, limit } = task;
  const key = JSON.stringify([config, elementBytes]);
  if (!codecs.has(key)) codecs.set(key, loadInWasm(config, elementBytes));
  const codec = await codecs.get(key)!;
  try {
    const result = await codec[way]!(bytes, task);
    if (result.length > limit) throw corrupt(`it holds ${result.length} bytes, and should hold ${limit}`);
    if (result.buffer !== into!.buffer) into!.set(result);
    return result.length;
  } catch (error) {
    if (way === 'encode') throw error;
    return { problem: describeDamage(error, config.name) };
  }
}
