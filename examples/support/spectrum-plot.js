/** An amplitude spectrum as SVG, with a logarithmic y axis and the period of each peak. */
const [WIDTH, HEIGHT] = [760, 380];
const [LEFT, RIGHT, TOP, BOTTOM] = [70, WIDTH - 24, 44, HEIGHT - 48];
const DECADES = 5;

const escaped = (words) => String(words).replace(/[<>&]/g, (letter) => `&#${letter.charCodeAt(0)};`);
const text = (x, y, words, anchor = 'middle', more = '') =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}" ${more}>${escaped(words)}</text>`;
const rule = (path) => `<path d="${path}" stroke="#e2e2e2"/>`;
const rounded = (value) => Number(value.toPrecision(3));

export function spectrumPlot({ frequencies, amplitudes, peaks, title, xLabel, yLabel }) {
  const highest = frequencies.at(-1);
  const topDecade = Math.ceil(Math.log10(2 * amplitudes.reduce((a, b) => Math.max(a, b)) || 1));
  const xOf = (frequency) => Math.round(LEFT + ((RIGHT - LEFT) * frequency) / highest);
  const yOf = (amplitude) =>
    Math.round(TOP + (BOTTOM - TOP) * Math.min(1, (topDecade - Math.log10(amplitude)) / DECADES));

  // Of the bins that share a column of pixels, the highest is drawn, so no peak is lost.
  const columns = new Map();
  frequencies.forEach((frequency, k) => {
    const x = xOf(frequency);
    columns.set(x, Math.min(columns.get(x) ?? BOTTOM, yOf(amplitudes[k])));
  });

  const parts = [`<rect width="${WIDTH}" height="${HEIGHT}" fill="white"/>`];
  for (let i = 0; i <= DECADES; i++) {
    const amplitude = rounded(10 ** (topDecade - i));
    parts.push(
      rule(`M${LEFT} ${yOf(amplitude)}H${RIGHT}`),
      text(LEFT - 8, yOf(amplitude) + 4, amplitude, 'end'),
    );
  }
  const tick = 10 ** Math.floor(Math.log10(highest / 1.5));
  for (let i = 0; i * tick <= highest * 1.001; i += highest > 8 * tick ? 2 : 1)
    parts.push(
      rule(`M${xOf(i * tick)} ${TOP}V${BOTTOM}`),
      text(xOf(i * tick), BOTTOM + 18, rounded(i * tick)),
    );
  parts.push(`<polyline points="${[...columns].join(' ')}" fill="none" stroke="#1f5fa8"/>`);
  for (const k of peaks) {
    const [x, y] = [xOf(frequencies[k]), yOf(amplitudes[k])];
    const side = x > RIGHT - 40 ? [x - 6, 'end'] : [x + 6, 'start'];
    parts.push(
      `<circle cx="${x}" cy="${y}" r="3" fill="#c2410c"/>`,
      text(side[0], y - 3, rounded(1 / frequencies[k]), side[1]),
    );
  }
  parts.push(
    text(LEFT, 26, title, 'start', 'font-size="15" font-weight="bold"'),
    text(RIGHT, 26, 'Peaks are marked with their periods', 'end'),
    text((LEFT + RIGHT) / 2, HEIGHT - 10, xLabel),
    text(-(TOP + BOTTOM) / 2, 16, yLabel, 'middle', 'transform="rotate(-90)"'),
  );
  const style = 'font-family="sans-serif" font-size="12" fill="#222"';
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" ${style}>\n${parts.join('\n')}\n</svg>\n`;
}
