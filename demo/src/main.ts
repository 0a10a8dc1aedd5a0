/** Connects the page's controls, the scenes and the player. */
import type { Runtime } from 'broadside';
import { messageOf } from './format.js';
import { Player } from './player.js';
import type { Scene, Shell, Simulation } from './scene.js';
import { galaxy } from './scenes/galaxy/scene.js';
import { mandelbrot } from './scenes/mandelbrot/scene.js';
import { picture } from './scenes/picture/scene.js';
import { playground } from './scenes/playground/scene.js';
import { statistics } from './scenes/statistics/scene.js';
import { terrain } from './scenes/terrain/scene.js';
import { waves } from './scenes/waves/scene.js';
import { byId, h } from './ui/dom.js';
import { Metrics } from './ui/metrics.js';
import { showSource } from './ui/source.js';
import { Stage } from './ui/stage.js';
import { followTheme } from './ui/theme.js';

const threadsMenu = byId<HTMLSelectElement>('threads');
const sizeMenu = byId<HTMLSelectElement>('size');
const sideSwitch = byId<HTMLFieldSetElement>('side');
const deviceSwitch = byId<HTMLFieldSetElement>('device');

const metrics = new Metrics();
const stage = new Stage({ point: (at) => player.point(at), drop: (file) => scene.open?.(file) });

const player = new Player(stage.canvas, {
  started(rt, simulation) {
    showRuntime(rt);
    showSizes();
    stage.setInteractive(simulation.point !== undefined);
    showSwitches((running = simulation));
    metrics.reset(simulation);
  },
  measured(rt, simulation, timings, frame) {
    stage.showReadouts(simulation.readouts());
    metrics.show(rt.stats(), timings, frame, player.sideIn(simulation));
  },
  failed: (error) => stage.say(`${messageOf(error)} Restart, or choose a smaller size.`),
  gpuOpened: ({ device }) => metrics.nameGpu(device.adapterInfo),
  gpuFailed: (error) => stage.say(`Back on the CPU. ${messageOf(error)}`),
});

function restart(): void {
  stage.setBusy();
  player.play(scene);
}

const shell: Shell = {
  restart,
  refresh() {
    player.forgetTimings();
    player.recompute();
  },
  say: (text) => stage.say(text),
};

const scenes = new Map(
  Object.entries({ waves, galaxy, mandelbrot, terrain, picture, statistics, playground }).map(
    ([id, create]) => [`#${id}`, create(shell)],
  ),
);
const links = [...scenes].map(([href, { title }]) => h('a', { href }, title));
let scene: Scene;
let running: Simulation | undefined;

function showSwitches(simulation: Simulation): void {
  const side = player.sideIn(simulation);
  const check = (fieldset: HTMLElement, value: string): void => {
    fieldset.querySelector<HTMLInputElement>(`[value=${value}]`)!.checked = true;
  };
  sideSwitch.disabled = !simulation.plain;
  check(sideSwitch, side === 'plain' ? side : 'broadside');
  deviceSwitch.disabled = !simulation.gpu || side === 'plain';
  deviceSwitch.title = simulation.gpu ? '' : 'This scene runs only on the CPU.';
  check(deviceSwitch, side === 'gpu' ? side : 'cpu');
}

function showRuntime({ threads, fallbackReason }: Runtime): void {
  const counts = fallbackReason
    ? [1]
    : [1, 2, 4, 8, 16, 32].filter((n) => n <= 2 * navigator.hardwareConcurrency);
  const choices = [
    ...new Set([...counts, threads, ...[...threadsMenu.options].map(({ value }) => Number(value))]),
  ];
  threadsMenu.replaceChildren(
    ...choices.sort((a, b) => a - b).map((n) => new Option(`${n}`, `${n}`, false, n === threads)),
  );
  threadsMenu.disabled = fallbackReason !== null;
  byId('runtime').textContent = `${threads} ${threads === 1 ? 'thread' : 'threads'} · SIMD`;
  byId('runtime').classList.toggle('limited', fallbackReason !== null);
  byId('fallback').hidden = fallbackReason === null;
  byId('fallback').replaceChildren(h('strong', {}, 'Running on one thread. '), fallbackReason ?? '');
}

function showSizes(): void {
  sizeMenu.disabled = scene.sizeLabel(scene.size) === undefined;
  const options = scene.sizes.map(
    (size) => new Option(scene.sizeLabel(size), `${size}`, false, size === scene.size),
  );
  sizeMenu.replaceChildren(...(sizeMenu.disabled ? [new Option('The whole file')] : options));
}

function showScene(): void {
  const hash = scenes.has(location.hash) ? location.hash : links[0].hash;
  scene = scenes.get(hash)!;
  for (const link of links) link.ariaCurrent = link.hash === hash ? 'page' : null;
  document.title = `${scene.title} · Broadside`;
  stage.show(scene);
  showSizes();
  showSource(scene, player.side);
  restart();
}

function setPaused(paused: boolean): void {
  player.paused = paused;
  byId('pause').textContent = paused ? 'Play' : 'Pause';
}

byId('pause').onclick = () => setPaused(!player.paused);
byId('step').onclick = () => {
  setPaused(true);
  stage.setBusy();
  player.step();
};
byId('restart').onclick = () => {
  stage.say('');
  restart();
};
sideSwitch.onchange = ({ target }) => {
  player.side = (target as HTMLInputElement).value as Player['side'];
  showSource(scene, player.side);
  if (running) showSwitches(running);
  stage.setBusy();
  player.recompute();
};
deviceSwitch.onchange = ({ target }) => {
  player.usesGpu = (target as HTMLInputElement).value === 'gpu';
  stage.say('');
  stage.setBusy();
  player.recompute();
};
threadsMenu.onchange = () => {
  player.threads = Number(threadsMenu.value);
  restart();
};
sizeMenu.onchange = () => {
  scene.size = Number(sizeMenu.value);
  restart();
};
addEventListener('hashchange', showScene);
addEventListener('resize', () => player.repaint());

byId('scenes').append(...links);
followTheme(byId('theme'), () => metrics.repaint());
setPaused(matchMedia('(prefers-reduced-motion: reduce)').matches);
showScene();
void player.run();
