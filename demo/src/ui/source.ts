import type { Scene, Side } from '../scene.js';
import { byId, h } from './dom.js';

const TOKEN =
  /(?<comment>\/\/.*|\/\*[^]*?\*\/)|(?<literal>'[^'\n]*'|\b\d[\w.]*)|(?<keyword>\b(?:const|let|function|return|for|while|if|else|export|continue|type|interface|new|of)\b)|(?<call>\b\w+(?=\())|\w+|[^]/g;

const highlight = (code: string): (Node | string)[] =>
  [...code.matchAll(TOKEN)].map(({ 0: text, groups }) => {
    const className = Object.keys(groups!).find((name) => groups![name]);
    return className ? h('span', { className }, text) : text;
  });

export const codeHeader = (title: string, detail: string): HTMLElement =>
  h('header', {}, h('h2', {}, title), h('span', {}, detail));

/** Shows the very file that the chosen side runs, without its imports. */
export function showSource({ source }: Scene, side: Side): void {
  const code = byId('code');
  // An editor goes beside the canvas, so that both are in sight.
  if (!('plain' in source)) {
    code.replaceChildren(...source);
    return byId('instruments').prepend(code);
  }
  byId('showcase').append(code);
  const title = side === 'plain' ? 'The plain loops' : 'The kernels';
  const text = source[side === 'plain' ? side : 'broadside'].replace(/^import [^;]*;\n+/gm, '');
  const listing = h('pre', { tabIndex: 0, role: 'group', ariaLabel: title }, ...highlight(text));
  listing.normalize();
  code.replaceChildren(codeHeader(title, side === 'plain' ? 'plain.ts' : 'kernels.ts'), listing);
}
