// The charts that a result declares: bars and tables here, and the plots of plots.js.

const USUAL_CHART_WIDTH = 330;
// On paper, a chart that is larger than this takes the whole width, and may run over a page.
const MOST_NARROW_ROWS = 20;
const MOST_NARROW_SERIES = 4;

/** Where values lie along a bar, as percentages. The scale includes zero, from which bars grow. */
function barScale(values) {
  const low = values.reduce((a, b) => Math.min(a, b), 0);
  const high = values.reduce((a, b) => Math.max(a, b), 0);
  return (value) => (100 * (value - low)) / (high - low || 1);
}

function stretch(kind, from, to, colour = "") {
  const node = element("i", { class: kind });
  Object.assign(node.style, {
    left: `${Math.min(from, to)}%`,
    width: `${Math.abs(to - from)}%`,
    color: colour,
  });
  return node;
}

function bar({ name, interval }, columns, row, { at, colour, target = null }) {
  const value = columns[name][row];
  const ends = known((interval ?? []).map((end) => columns[end][row]));
  return element(
    "span",
    { class: "track", "aria-hidden": "true" },
    typeof value === "number" && stretch("bar", at(0), at(value), colour),
    ends.length === 2 && stretch("whisker", ...ends.map(at)),
    at(0) > 0 && stretch("zero", at(0), at(0)),
    target !== null && stretch("target", at(target), at(target)),
  );
}

function barChart(chart, { columns }) {
  const { x, series, target } = chart;
  const at = barScale(known([...valuesOf(series, columns), target]));
  const lines = columns[x.name].map((key, row) => [
    written(key, x.format),
    series.map((field, number) => bar(field, columns, row, { at, colour: seriesColour(number), target })),
    series.map(({ name, format }) => element("div", {}, written(columns[name][row], format))),
  ]);
  const headings = [x.label, "", series.length > 1 ? "" : series[0].label];
  return [
    seriesKey(series, (number) => swatch({ colour: seriesColour(number) }, 2)),
    element("div", { class: "bars" }, foldedTable(headings, lines, chart)),
  ];
}

function tableChart(chart, { columns, colours }, page) {
  const { x, series } = chart;
  const scales = series.map((field) =>
    barScale([...valuesOf([field], columns).filter(Number.isFinite), field.format === "share" ? 1 : 0]),
  );
  const lines = columns[x.name].map((key, row) => {
    const colour = colours?.[row];
    const name = [colour ? swatch({ colour }, 2) : null, written(key, x.format)];
    const isRound = chart.coloursOf === "route" && page.player?.rounds.has(String(key));
    const click = () => page.player.pickRound(String(key));
    const cells = series.map((field, number) => [
      withInterval(field, columns, row),
      typeof columns[field.name][row] === "number" &&
        bar(field, columns, row, { at: scales[number], colour: colour ?? SERIES_COLOURS[0] }),
    ]);
    const heading = isRound ? element("button", { class: "link", click }, name) : element("span", {}, name);
    return [heading, ...cells.map((cell) => cell.flat())];
  });
  const headings = [x.label, ...series.map(({ label }) => label)];
  return [element("div", { class: "barred" }, foldedTable(headings, lines, chart))];
}

/** What the marks mean that no label names. */
function chartNote({ kind, note, series, target }) {
  const hasIntervals = series.some(({ interval }) => interval);
  const intervals = { lines: "Shading shows the uncertainty.", bars: "Thin lines show the uncertainty." };
  const sentences = [
    note || (hasIntervals && intervals[kind]),
    target !== null && `The dashed black line marks ${written(target, series[0].format)}.`,
  ].filter(Boolean);
  return sentences.length > 0 && element("p", { class: "note" }, sentences.join(" "));
}

function chartSection(page, chart) {
  const packed = chart.tables[chart.tables.length > 1 ? page.plan : 0];
  if (!packed?.count) return null;
  const columns = Object.entries(packed.columns).map(([name, column]) => [name, unpackColumn(column)]);
  const data = { ...packed, columns: Object.fromEntries(columns) };
  // A plot is drawn for the width of the panel, and shrinks or grows as a whole on paper.
  const width = clamp(byId("footer").clientWidth || USUAL_CHART_WIDTH, 260, 440);
  const draw = {
    scatter: () => scatterChart(chart, data, width),
    lines: () => lineChart(chart, data, width),
    bars: () => barChart(chart, data),
    table: () => tableChart(chart, data, page),
  }[chart.kind];
  const parts = draw();
  if (!parts.length) return null;
  const isLarge =
    ["bars", "table"].includes(chart.kind) &&
    (packed.count > MOST_NARROW_ROWS || chart.series.length > MOST_NARROW_SERIES);
  return element(
    "section",
    { class: isLarge && "large" },
    element("h2", {}, chart.title),
    chartNote(chart),
    parts,
  );
}

function fillCharts(page) {
  const { charts } = page.data;
  byId("charts").replaceChildren(...charts.map((chart) => chartSection(page, chart)).filter(Boolean));
  if (charts.some(({ layer }) => layer === "rounds")) byId("rounds").hidden = true;
}
