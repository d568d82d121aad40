// The frame of a chart: its scales, grid and titles.

const FRAME = { height: 232, top: 28, right: 16, bottom: 42 };
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 18000, 36000];

/** A scale from values to pixels, with about `count` round ticks. */
function axisScale(values, format, count) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = 0.07 * (high - low) || 0.05 * Math.abs(high) || 1;
  [low, high] = [low - margin, high + margin];
  const isWhole = format === null && values.every(Number.isInteger);
  const least = Math.max((high - low) / count, isWhole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(least));
  const steps = [...(format === "s" && least > 1 ? CLOCK_STEPS : []), ...[1, 2, 5, 10].map((f) => f * power)];
  const step = steps.find((candidate) => candidate >= least);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push(n * step + 0); // Adding 0 turns -0 into 0.
  const extra = [0, 1, 2, 3, 4].find(
    (n) => new Set(ticks.map((tick) => written(tick, format, n))).size === ticks.length,
  );
  const labels = ticks.map((tick) => written(tick, format, extra ?? 5));
  return { ticks, labels, share: (value) => (value - low) / (high - low) };
}

/** Each axis has a `title`, a `format` and the `values` that it must span. `x` and `y` give pixels. */
function chartFrame(width, across, up, height = FRAME.height) {
  const yScale = axisScale(up.values, up.format, 5);
  const left = 12 + 6.2 * Math.max(...yScale.labels.map((label) => label.length));
  const xScale = axisScale(across.values, across.format, (width - left) / (across.format ? 60 : 48));
  const [right, floor] = [width - FRAME.right, height - FRAME.bottom];
  const top = up.title ? FRAME.top : 8;
  const x = (value) => left + xScale.share(value) * (right - left);
  const y = (value) => floor - yScale.share(value) * (floor - top);
  const gridLine = (d) => graphic("path", { d, class: "grid" });
  const xLabel = (label, i) =>
    chartText(label, Math.min(x(xScale.ticks[i]), width - 3 * label.length), floor + 17, "middle", "tick");
  const parts = [
    ...yScale.ticks.map((tick) => gridLine(`M${left} ${y(tick)}H${right}`)),
    ...xScale.ticks.map((tick) => gridLine(`M${x(tick)} ${top}V${floor + 4}`)),
    ...yScale.labels.map((label, i) => chartText(label, left - 6, y(yScale.ticks[i]) + 4, "end", "tick")),
    ...xScale.labels.map(xLabel),
    chartText(up.title, 0, 13, "start", "axis"),
    chartText(across.title, width, height - 5, "end", "axis"),
  ];
  return { x, y, left, right, parts, viewBox: `0 0 ${width} ${height}` };
}

function chartText(words, x, y, anchor, kind) {
  return graphic("text", { x, y, "text-anchor": anchor, class: kind }, words);
}
