// The layers that lie still while the route plays: demand, rings, roads, flows and findings.

const SITE_COLOURS = ["#77aadd", "#ee8866", "#44bb99", "#b9a6d9", "#aaaa00", "#ffaabb", "#99ddff", "#eedd88"];
const RING_FILL = "#2f6db0";
const MOST_OUTLINED = 3000; // Smaller areas than these are blocks, which the roads outline.
const ROUTE_GROUND_OPACITY = 0.22;
const MOST_SPOKES = 1500;
const DRAWN_APART = new Set(["assignments", "rings", "route", "sites", "closed_sites"]);

const dashOf = (symbol, width) => (symbol.form === "dashed" ? [2 * width, 2.2 * width] : []);
const ringLook = (order) => ({
  stroke: INK,
  width: order ? 0.8 : 1,
  alpha: order ? 0.45 : 0.7,
  dash: [[], [4, 3], [1, 3]][Math.min(order, 2)],
  smallest: 14,
});

function unpackRoads(packed) {
  const ranks = unpackNumbers(packed.rank);
  const byRank = [0, 1, 2].map((rank) =>
    [...ranks.keys()].filter((road) => clamp(ranks[road], 0, 2) === rank),
  );
  return { shapes: new Shapes(packed.shapes), names: unpackColumn(packed.name), byRank, visible: true };
}

function drawBase(painter, page) {
  const { assignments: demand, rings } = page.layers;
  const hasAreas = demand?.visible && demand.dimension === 2;
  const plain = Object.entries(page.layers)
    .filter(([name, layer]) => layer.visible && !DRAWN_APART.has(name))
    .map(([, layer]) => layer);
  painter.begin();
  if (hasAreas) drawDemand(painter, page);
  // Under a route, an area is only a tint.
  const alpha = page.layers.route ? ROUTE_GROUND_OPACITY : areaOpacity(isDemandQuiet(page));
  for (const layer of plain) if (layer.dimension === 2) drawPlain(painter, layer, alpha);
  const drawRings = (look) =>
    rings.rows.forEach((row, order) => painter.draw(rings.shapes, [rings.items[row]], look(order)));
  if (rings?.visible && !hasAreas) drawRings(() => ({ fill: RING_FILL, alpha: 0.09 }));
  if (page.roads?.visible) painter.cached(() => drawRoads(painter, page.roads));
  if (rings?.visible) drawRings(ringLook);
  for (const layer of plain) if (layer.dimension < 2) drawPlain(painter, layer, 1);
  if (demand?.visible && !hasAreas) drawDemand(painter, page);
}

function drawRoads(painter, roads) {
  const growth = clamp(1.35 ** (painter.zoom - 14), 0.65, 4);
  for (const rank of [2, 1, 0]) {
    const look = { stroke: INK, width: [1.5, 1, 0.6][rank] * growth, alpha: [0.3, 0.25, 0.2][rank] };
    painter.draw(roads.shapes, roads.byRank[rank], look);
  }
}

function drawPlain(painter, layer, alpha) {
  for (const [symbol, shapes] of layer.bySymbol().reverse()) {
    const { colour, size } = symbol;
    const look = [
      { fill: colour, stroke: size > 5 ? INK : "#fff", width: 0.8, radius: () => (size || 6) / 2 },
      { stroke: colour, width: size || 2, dash: dashOf(symbol, size) },
      { fill: colour, stroke: layer.rows.length < MOST_OUTLINED && `${INK}30`, width: 0.6, alpha },
    ];
    painter.draw(layer.shapes, shapes, look[layer.dimension]);
  }
}

// Under a route, flows or tiles, demand is the background.
const isDemandQuiet = ({ layers, data }) => Boolean(layers.route || layers.flows || data.tiles);
const areaOpacity = (isQuiet) => (isQuiet ? 0.55 : 0.92);

function drawDemand(painter, page) {
  const demand = page.layers.assignments;
  const focus = page.sites?.focus ?? null;
  const inFocus = (row) => focus === null || demand.value("site_id", row) === focus;
  const look = { spacing: demand.spacing * painter.scale, isQuiet: isDemandQuiet(page) };
  const draw = demand.dimension === 2 ? drawAreas : drawDots;
  if (demand.theme.bySite && draw === drawDots) drawSpokes(painter, page, demand.rows.filter(inFocus));
  draw(
    painter,
    demand,
    demand.rows.filter((row) => !inFocus(row)),
    { ...look, alpha: 0.2 },
  );
  draw(painter, demand, demand.rows.filter(inFocus), { ...look, alpha: 1 });
}

function drawAreas(painter, demand, rows, { spacing, isQuiet, alpha }) {
  const stroke = demand.rows.length < MOST_OUTLINED && spacing > 14 && "#ffffff99";
  const look = { stroke, width: 0.6, alpha: alpha * areaOpacity(isQuiet) };
  for (const [{ colour }, shapes] of demand.bySymbol(rows)) {
    const [sparse, solid] = [1, 0].map((flag) => shapes.filter((shape) => demand.sparse[shape] === flag));
    painter.draw(demand.shapes, solid, { ...look, fill: colour });
    if (sparse.length) painter.draw(demand.shapes, sparse, { ...look, fill: `${colour}38` });
  }
}

/** Dots grow as the map zooms in, to stay just short of touching. */
function drawDots(painter, demand, rows, { spacing, isQuiet, alpha }) {
  const usual = clamp((isQuiet ? 0.16 : 0.24) * spacing, 1.1, isQuiet ? 4.5 : 6);
  const radius = (shape) => Math.max(usual * (demand.dotSizes?.[shape] ?? 1), 0.8);
  for (const [{ colour }, shapes] of demand.bySymbol(rows).reverse()) {
    painter.draw(demand.shapes, shapes, {
      fill: colour,
      stroke: usual > 2.2 && `${INK}80`,
      width: 0.5,
      radius,
      alpha,
    });
  }
}

/** How far apart the places typically are, where most of them are. */
function spacingOf(demand, [[left, top], [right, bottom]]) {
  const cell = 3 * Math.sqrt(((right - left) * (bottom - top)) / demand.rows.length);
  const { boxes } = demand.shapes;
  const cells = demand.rows
    .map((row) => 4 * demand.items[row])
    .map((at) => Math.floor(boxes[at] / cell) * 2 ** 26 + Math.floor(boxes[at + 1] / cell));
  const counts = new Map();
  for (const key of cells) counts.set(key, (counts.get(key) ?? 0) + 1);
  const crowds = Int32Array.from(cells, (key) => counts.get(key)).sort();
  return cell / Math.sqrt(crowds[crowds.length >> 1]);
}

/** A factor on each dot's radius, so that its area follows its weight. Null if all weigh the same. */
function dotSizes(demand) {
  const weights = demand.columns.weight;
  if (demand.dimension !== 0 || !weights || weights.every((weight) => weight === weights[0])) return null;
  const positive = demand.rows.map((row) => weights[row]).filter((weight) => weight > 0);
  const mean = positive.reduce((sum, weight) => sum + weight, 0) / positive.length;
  const sizes = new Float32Array(demand.shapes.count);
  demand.items.forEach((shape, row) => (sizes[shape] = clamp(Math.sqrt(weights[row] / mean), 0.45, 1.8)));
  return sizes;
}

function drawSpokes(painter, page, rows) {
  if (rows.length > MOST_SPOKES) return;
  const { assignments: demand, sites } = page.layers;
  const { context } = painter;
  for (const row of rows) {
    const site = page.sites.rowOf.get(demand.value("site_id", row));
    if (site === undefined) continue;
    Object.assign(context, {
      strokeStyle: demand.symbol(row).colour,
      lineWidth: rows.length > 300 ? 0.6 : 1.4,
    });
    context.beginPath();
    context.moveTo(...painter.pixel(sites.centre(site)));
    context.lineTo(...painter.pixel(demand.centre(row)));
    context.stroke();
  }
}

/** A theme that colours demand by its site. A site keeps its colour from plan to plan. */
function siteTheme(demand, sites) {
  const colourOf = new Map();
  const symbols = [...SITE_COLOURS, "#d9d9d6"].map((colour) => ({ label: "Not served", colour, rare: true }));
  const theme = { title: "Site that serves it", symbols, classes: [], bySite: true };
  theme.refresh = () => {
    for (const row of sites.rows) {
      if (colourOf.has(sites.value("id", row))) continue;
      // The colour whose nearest bearer is farthest away.
      const [x, y] = sites.centre(row);
      const nearest = SITE_COLOURS.map(() => Infinity);
      for (const other of sites.rows) {
        const [colour, [otherX, otherY]] = [colourOf.get(sites.value("id", other)), sites.centre(other)];
        if (colour !== undefined)
          nearest[colour] = Math.min(nearest[colour], Math.hypot(x - otherX, y - otherY));
      }
      colourOf.set(sites.value("id", row), nearest.indexOf(Math.max(...nearest)));
    }
    theme.classes = demand.columns.site_id.map((id) => colourOf.get(id) ?? SITE_COLOURS.length);
  };
  theme.colourOf = (id) => SITE_COLOURS[colourOf.get(id)];
  return theme;
}
