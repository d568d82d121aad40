// Scatter and line charts. Each takes a chart's description, its columns by name, and a width.

const SERIES_COLOURS = ["#2f6db0", "#ec8b3c", "#8b939c", "#009e73", "#cc79a7", "#16283c"];
const SERIES_DASHES = [null, "6 3", "2 3"]; // So that lines also differ on a grey printer.
const SCATTER_SHARE = 0.99; // The axes span this share of the values, so that a few wild ones do not set them.
const SCATTER_PATHS = 25; // Dots darken each other only if they lie in different paths.
const MOST_MARKED_POINTS = 40;

const seriesColour = (number) => SERIES_COLOURS[number % SERIES_COLOURS.length];
const known = (values) => values.filter((value) => value !== null);
const valuesOf = (series, columns) =>
  known(series.flatMap(({ name, interval }) => [name, ...(interval ?? [])].flatMap((n) => columns[n])));

function plot(chart, { viewBox, parts }, ...marks) {
  return graphic("svg", { viewBox, class: "plot", role: "img", "aria-label": chart.title }, parts, ...marks);
}

function seriesKey(series, mark) {
  const entry = ({ label }, number) => element("li", {}, mark(number), label);
  return series.length > 1 && element("ul", { class: "key" }, series.map(entry));
}

function scatterChart(chart, { columns, count }, width) {
  const [across, up] = [chart.x, chart.series[0]];
  const dots = columns[across.name]
    .map((value, row) => [value, columns[up.name][row]])
    .filter((dot) => !dot.includes(null));
  if (!dots.length) return [];
  const sorted = Float64Array.from(dots.flat()).sort();
  const [low, high] = [Math.min(0, sorted[0]), sorted[Math.ceil(SCATTER_SHARE * (sorted.length - 1))]];
  const axis = ({ label, format }) => ({ title: label, format, values: [low, high] });
  const frame = chartFrame(width, axis(across), axis(up), Math.min(0.9 * width, 340));
  const { x, y } = frame;
  const seen = dots.filter((dot) => Math.max(...dot) <= high);
  const paths = new Array(SCATTER_PATHS).fill("");
  seen.forEach(
    (dot, i) => (paths[i % SCATTER_PATHS] += `M${x(dot[0]).toFixed(1)} ${y(dot[1]).toFixed(1)}h0`),
  );
  const [drawn, beyond] = [columns[across.name].length, dots.length - seen.length];
  const notes = [
    "On the diagonal, the two are equal.",
    drawn < count ? `A random ${decimal(drawn, 0)} of ${decimal(count, 0)} are drawn.` : "",
    beyond ? `${counted(beyond, "dot")} ${beyond > 1 ? "lie" : "lies"} beyond the axes.` : "",
  ];
  return [
    plot(
      chart,
      frame,
      paths.map((d) => graphic("path", { d, class: seen.length > 500 ? "cloud dense" : "cloud" })),
      graphic("path", { d: `M${x(low)} ${y(low)}L${x(high)} ${y(high)}`, class: "reference" }),
    ),
    element("p", { class: "note" }, notes.join(" ")),
  ];
}

/** The rows in runs that have all these columns, so that a line breaks where a value is missing. */
function unbrokenRuns(...columns) {
  const runs = [[]];
  for (const row of columns[0].keys()) {
    if (columns.every((column) => column[row] !== null)) runs.at(-1).push(row);
    else runs.push([]);
  }
  return runs.filter((run) => run.length);
}

function lineChart(chart, data, width) {
  const { series, target } = chart;
  const { columns } = data;
  const [along, heights] = [columns[chart.x.name], valuesOf(series, columns)];
  if (!heights.length || !known(along).length) return [];
  const frame = chartFrame(
    width,
    { title: chart.x.label, format: chart.x.format, values: known(along) },
    {
      title: series.length > 1 || chart.title.startsWith(series[0].label) ? "" : series[0].label,
      format: series[0].format,
      values: known([...heights, target]),
    },
  );
  const spots = (rows, name) => rows.map((row) => [frame.x(along[row]), frame.y(columns[name][row])]);
  const dash = (number) => SERIES_DASHES[number % SERIES_DASHES.length];
  const bands = series.flatMap(({ interval }, number) => {
    if (!interval) return [];
    const [low, high] = interval;
    return unbrokenRuns(along, columns[low], columns[high]).map((rows) => {
      const points = [...spots(rows, low), ...spots(rows, high).reverse()].join(" ");
      return graphic("polygon", { points, class: "band", fill: seriesColour(number) });
    });
  });
  const lines = series.map(({ name }, number) => {
    const runs = unbrokenRuns(along, columns[name]).map((rows) => spots(rows, name));
    const marked = runs.filter((run) => run.length === 1 || along.length <= MOST_MARKED_POINTS).flat();
    const d = runs.map((run) => `M${run.join("L")}`).join("");
    return graphic(
      "g",
      { stroke: seriesColour(number) },
      graphic("path", { d, class: "line", "stroke-dasharray": dash(number) }),
      graphic("path", { d: marked.map((spot) => `M${spot}h0`).join(""), class: "points" }),
    );
  });
  const standard =
    target !== null &&
    graphic("path", { d: `M${frame.left} ${frame.y(target)}H${frame.right}`, class: "reference" });
  const mark = (number) => swatch({ colour: seriesColour(number), dash: dash(number)?.split(" ") }, 1);
  return [
    seriesKey(series, mark),
    plot(chart, frame, bands, standard, lines.reverse()),
    element(
      "details",
      { class: "on-screen" },
      element("summary", {}, "The numbers"),
      numberTable(chart, data),
    ),
  ];
}

function numberTable({ x, series }, { columns }) {
  const lines = columns[x.name].map((value, row) => [
    written(value, x.format),
    ...series.map((field) => withInterval(field, columns, row)),
  ]);
  return table([x.label, ...series.map(({ label }) => label)], lines);
}

function withInterval({ name, format, interval }, columns, row) {
  const value = written(columns[name][row], format);
  const ends = (interval ?? []).map((end) => columns[end][row]);
  if (known(ends).length < 2) return value;
  return [value, element("small", {}, ends.map((end) => written(end, format)).join(" to "))];
}
