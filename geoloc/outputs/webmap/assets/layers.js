// The layers that lie still while the route plays: demand, rings, roads, flows and findings.

const SITE_COLOURS = ["#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff", "#aaaa00", "#b9a6d9"];
const RING_FILL = "#2f6db0";
const MOST_OUTLINED = 3000; // Smaller areas than these are blocks, which the roads outline.
const MOST_SPOKES = 1500;
const DRAWN_APART = new Set(["assignments", "rings", "route", "sites"]);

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

function drawBase(sheet, page) {
  const { assignments: demand, rings } = page.layers;
  const hasAreas = demand?.visible && demand.dimension === 2;
  sheet.begin();
  if (hasAreas) drawDemand(sheet, page);
  const drawRings = (look) =>
    rings.rows.forEach((row, order) => sheet.draw(rings.shapes, [rings.items[row]], look(order)));
  if (rings?.visible && !hasAreas) drawRings(() => ({ fill: RING_FILL, alpha: 0.09 }));
  if (page.roads?.visible) sheet.cached(() => drawRoads(sheet, page.roads));
  if (rings?.visible) drawRings(ringLook);
  for (const [name, layer] of Object.entries(page.layers)) {
    if (layer.visible && !DRAWN_APART.has(name)) drawPlain(sheet, layer);
  }
  if (demand?.visible && !hasAreas) drawDemand(sheet, page);
}

function drawRoads(sheet, roads) {
  const growth = clamp(1.3 ** (sheet.zoom - 13), 0.6, 4);
  for (const rank of [2, 1, 0]) {
    const look = { stroke: INK, width: [1.5, 1, 0.6][rank] * growth, alpha: [0.3, 0.25, 0.2][rank] };
    sheet.draw(roads.shapes, roads.byRank[rank], look);
  }
}

function drawPlain(sheet, layer) {
  for (const [symbol, shapes] of layer.bySymbol().reverse()) {
    const { colour, size } = symbol;
    const look = [
      { fill: colour, stroke: size > 5 ? INK : "#fff", width: 0.8, radius: (size || 6) / 2 },
      { stroke: colour, width: size || 2, dash: dashOf(symbol, size) },
      { fill: colour, alpha: 0.5 },
    ];
    sheet.draw(layer.shapes, shapes, look[layer.dimension]);
  }
}

function drawDemand(sheet, page) {
  const demand = page.layers.assignments;
  const isArea = demand.dimension === 2;
  const focus = page.sites?.focus ?? null;
  const inFocus = (row) => focus === null || demand.value("site_id", row) === focus;
  // Dots grow as the map zooms in, to stay just short of touching.
  const [[left, top], [right, bottom]] = page.data.extent;
  const spacing = Math.sqrt(((right - left) * (bottom - top)) / demand.rows.length) * sheet.scale;
  const radius = clamp(0.25 * spacing, 1.1, 5);
  const strength = isArea ? (page.data.tiles ? 0.6 : page.layers.route ? 0.7 : 0.95) : 1;
  if (demand.theme.bySite && !isArea) drawSpokes(sheet, page, demand.rows.filter(inFocus));
  for (const [rows, alpha] of [
    [demand.rows.filter((row) => !inFocus(row)), 0.2],
    [demand.rows.filter(inFocus), 1],
  ]) {
    for (const [{ colour }, shapes] of demand.bySymbol(rows)) {
      const stroke = isArea
        ? demand.rows.length < MOST_OUTLINED && spacing > 14 && "#ffffff99"
        : radius > 2.2 && `${INK}99`;
      const look = { stroke, width: 0.6, radius, alpha: alpha * strength };
      const [sparse, solid] = [1, 0].map((flag) => shapes.filter((shape) => demand.sparse[shape] === flag));
      sheet.draw(demand.shapes, solid, { ...look, fill: colour });
      if (sparse.length) sheet.draw(demand.shapes, sparse, { ...look, fill: sheet.hatching(colour) });
    }
  }
}

function drawSpokes(sheet, page, rows) {
  if (rows.length > MOST_SPOKES) return;
  const { assignments: demand, sites } = page.layers;
  const { context } = sheet;
  for (const row of rows) {
    const site = page.sites.rowOf.get(demand.value("site_id", row));
    if (site === undefined) continue;
    Object.assign(context, {
      strokeStyle: demand.symbol(row).colour,
      lineWidth: rows.length > 300 ? 0.6 : 1.4,
    });
    context.beginPath();
    context.moveTo(...sheet.pixel(sites.centre(site)));
    context.lineTo(...sheet.pixel(demand.centre(row)));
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
