// The legend, which also chooses the colours and turns layers on and off.

const WORST = { label: "Worst-served place", colour: "#a3195b", size: 15, form: "diamond" };
const FORBIDDEN = { ...WORST, label: "Forbidden turn", size: 13 };
const MOST_LEGEND_ROUNDS = 6;
const MOST_LEGEND_ENTRIES = 12;

function swatch({ colour, size, form, dash, alpha = 1 }, dimension) {
  const paint = { fill: colour, stroke: INK, "stroke-width": size > 10 ? 1.5 : 0.6 };
  const radius = clamp((size || 9) / 2, 2, 6);
  const square = { x: 11 - radius, y: 7 - radius, width: 2 * radius, height: 2 * radius, ...paint };
  const dashes = dash?.join(" ") || (form === "dashed" ? "4 3" : null);
  const points = {
    square: ["rect", square],
    diamond: ["rect", { ...square, transform: "translate(11 7) rotate(45) scale(.75) translate(-11 -7)" }],
    cross: ["path", { d: "M6.5 2.5l9 9m0-9l-9 9", stroke: colour, "stroke-width": 3.5 }],
  };
  const marks = [
    graphic(...(points[form] ?? ["circle", { cx: 11, cy: 7, r: radius, ...paint }])),
    graphic("path", { d: "M1 7H21", stroke: colour, "stroke-width": size || 2, "stroke-dasharray": dashes }),
    graphic("rect", {
      x: 1,
      y: 1,
      width: 20,
      height: 12,
      rx: 2,
      fill: colour,
      "fill-opacity": alpha,
      stroke: "#0002",
    }),
  ];
  return graphic("svg", { class: "swatch", viewBox: "0 0 22 14", "aria-hidden": "true" }, marks[dimension]);
}

const entry = (symbol, dimension) => element("li", {}, swatch(symbol, dimension), symbol.label);

function toggle(page, name, layer, ...words) {
  const change = (event) => {
    layer.visible = event.target.checked;
    page.redraw();
  };
  const box = element("input", { id: `show-${name}`, type: "checkbox", checked: layer.visible, change });
  return element("label", { class: "toggle" }, element("span", {}, ...words), box);
}

function themeChooser(page, name, layer) {
  const change = (event) => page.useTheme(layer, layer.themes[event.target.selectedIndex]);
  const options = layer.themes.map((theme) =>
    element("option", { selected: theme === layer.theme }, theme.title || "Usual colours"),
  );
  const id = name === "assignments" ? "theme" : `theme-${name}`;
  return element("select", { id, "aria-label": "Colour by", change }, options);
}

function legendGroup(page, name, layer) {
  const group = (head, entries) => element("div", { class: "group" }, head, element("ul", {}, entries));
  if (name === "rings") {
    const lines = layer.rows.map((row, order) => {
      const { width, dash } = ringLook(order);
      return entry({ label: layer.value("label", row), colour: INK, size: width + 0.3, dash }, 1);
    });
    return group(toggle(page, name, layer, element("b", {}, "Area within reach")), lines);
  }
  let symbols = layer
    .bySymbol()
    .filter(([symbol, shapes]) => shapes.length || !symbol.rare)
    .map(([symbol]) => symbol);
  if (layer.theme.bySite) symbols = symbols.filter((symbol) => !SITE_COLOURS.includes(symbol.colour));
  if (
    name === "route" &&
    layer.theme === layer.themes.at(-1) &&
    page.player.rounds.size > MOST_LEGEND_ROUNDS
  ) {
    symbols = [
      { ...symbols[0], label: "Serving, coloured by round" },
      ...symbols.filter((s) => s.form === "dashed"),
    ];
  }
  const alpha = areaOpacity(isDemandQuiet(page));
  const listed = symbols.length > MOST_LEGEND_ENTRIES ? symbols.slice(0, MOST_LEGEND_ENTRIES / 2) : symbols;
  const entries = listed.map((symbol) => entry({ ...symbol, alpha }, layer.dimension));
  const unlisted = symbols.length - listed.length;
  if (unlisted) entries.push(element("li", { class: "note" }, `and ${decimal(unlisted, 0)} more`));
  if (layer.sparse.includes(1)) entries.push(element("li", {}, swatch({ colour: "#ecebe6" }, 2), "Pale: a large zone with little demand"));
  if (layer.dotSizes) entries.push(element("li", { class: "note" }, "Larger dots: more demand"));
  if (name === "route" && page.player.forbiddenTurns().length) entries.push(entry(FORBIDDEN, 0));
  if (name === "sites") entries.push(...siteEntries(page));
  if (name === "sites" || name === "route")
    return group(
      layer.themes.length > 1 && element("div", { class: "chooser" }, themeChooser(page, name, layer)),
      entries,
    );
  if (layer.themes.length > 1) return group(toggleBeside(page, name, layer), entries);
  if (layer.theme.title)
    return group(toggle(page, name, layer, element("b", {}, layer.theme.title)), entries);
  return group(toggle(page, name, layer, swatch(symbols[0], layer.dimension), symbols[0].label), []);
}

/** The marks that are drawn with the open sites. */
function siteEntries({ sites, worst }) {
  return [
    sites.closed.length > 0 && entry(sites.closed[0].symbol, 0),
    sites.open.some(({ units }) => units > 1) &&
      element("li", { class: "note" }, "A number counts a site's units"),
    Boolean(worst) && entry(WORST, 0),
  ];
}

function toggleBeside(page, name, layer) {
  const label = toggle(page, name, layer);
  label.lastChild.setAttribute("aria-label", "Show this layer");
  return element("div", { class: "chooser" }, themeChooser(page, name, layer), label);
}

function fillLegend(page) {
  const focused = byId("legend").contains(document.activeElement) && document.activeElement.id;
  const leading = ["sites", "route", "flows", "assignments", "rings"];
  const names = new Set([...leading.filter((name) => name in page.layers), ...Object.keys(page.layers)]);
  const shown = [...names].filter((name) => page.layers[name].rows.length && name !== "closed_sites");
  byId("legend-body").replaceChildren(...shown.map((name) => legendGroup(page, name, page.layers[name])));
  if (focused) byId(focused)?.focus();
}
