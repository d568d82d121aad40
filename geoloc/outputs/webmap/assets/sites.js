// The sites' markers and table, and the card that describes whatever is pointed at.

const MOST_NAMED_EXISTING = 15;
const LEAST_MARKER_SPACING = 21;
const LONGEST_INLINE_NAME = 12;
const CARD_REACH = 8;

function pin(spot, { size, form = "plain", colour }, text = "", options = {}) {
  const html = element("span", { class: `pin ${form}` }, text);
  Object.assign(html.style, { background: colour, color: colour === INK ? "#fff" : INK });
  const icon = L.divIcon({ html, className: "", iconSize: [size, size] });
  return L.marker(toLatLng(spot), { icon, keyboard: false, ...options });
}

function fieldText(page, layer, { name, format }, row) {
  const value = layer.value(name, row);
  return name.endsWith("site_id") && page.sites ? page.sites.nameOf(value) : written(value, format);
}

function card(page, layer, row) {
  const title = layer.value("name", row) ?? layer.value("id", row) ?? "";
  const kind = layer.theme.bySite ? "" : (layer.symbol(row)?.label ?? "");
  const known = layer.fields.filter(({ name }) => (layer.value(name, row) ?? "") !== "");
  const lines = known.map((field) => [field.heading, fieldText(page, layer, field, row)]);
  return element(
    "div",
    {},
    element("strong", {}, title),
    element("p", { class: "note" }, kind),
    table(null, lines),
  );
}

/** Show the card of the top row under the pointer, or under a tap. */
function followPointer(page) {
  const { map } = page;
  const tip = L.tooltip({ className: "card", opacity: 1, direction: "auto", offset: [12, 0] });
  const layers = Object.entries(page.layers).filter(
    ([name]) => !["rings", "streets", "route"].includes(name),
  );
  const topDown = layers.map(([, layer]) => layer).reverse();
  map.on("mousemove click", ({ latlng }) => {
    const { x, y } = map.project(latlng, GRID_ZOOM);
    const reach = CARD_REACH * 2 ** (GRID_ZOOM - map.getZoom());
    for (const layer of topDown.filter((layer) => layer.visible)) {
      const row = layer.rowAt(x, y, layer === page.layers.sites ? 1.5 * reach : reach);
      if (row !== null) return map.openTooltip(tip.setLatLng(latlng).setContent(card(page, layer, row)));
    }
    tip.remove();
  });
  map.on("mouseout movestart planchange", () => tip.remove());
}

/** A mark for the place that the model names the worst served, or else, if `wanted`, for the farthest. */
function worstServed(demand, wanted) {
  const field = ["time", "cost"].map((name) => demand.fields.find((f) => f.name === name)).find(Boolean);
  if (!field) return null;
  const isFarther = (row, other) =>
    other === null || demand.value(field.name, row) > demand.value(field.name, other);
  const counts = (row) =>
    demand.columns.worst ? demand.value("worst", row) : wanted && demand.value("weight", row);
  const row = demand.rows.filter(counts).reduce((worst, row) => (isFarther(row, worst) ? row : worst), null);
  if (row === null || demand.shapes.isEmpty(demand.items[row])) return null;
  return {
    ...WORST,
    spot: demand.centre(row),
    text: `Worst: ${written(demand.value(field.name, row), field.format)}`,
  };
}

class Sites {
  constructor(page) {
    this.page = page;
    this.layer = page.layers.sites;
    this.isTour = "order" in this.layer.columns;
    this.markers = L.layerGroup().addTo(page.map);
    this.focus = null;
    page.map.on("click", () => this.setFocus(null));
    document.addEventListener("keydown", (event) => event.key === "Escape" && this.setFocus(null));
  }

  nameOf(id) {
    return this.rowOf.has(id) ? this.layer.value("name", this.rowOf.get(id)) : id;
  }

  refresh() {
    const { layer } = this;
    this.rowOf = new Map(layer.rows.map((row) => [layer.value("id", row), row]));
    this.rows = [...layer.rows].sort((a, b) => layer.theme.classes[a] - layer.theme.classes[b]);
    if (!this.rowOf.has(this.focus)) this.focus = null;
    this.spacing = null;
    this.markers.clearLayers();
    for (const row of this.placed()) {
      const symbol = layer.symbol(row);
      const text = this.isTour ? String(layer.value("order", row) || "D") : "";
      const zIndexOffset = symbol === layer.theme.symbols[0] ? 1000 : 0;
      const marker = pin(layer.centre(row), symbol, text, { zIndexOffset }).addTo(this.markers);
      marker.getElement().dataset.site = layer.value("id", row);
      marker.on("click", ({ latlng }) => {
        this.toggleFocus(layer.value("id", row));
        this.page.map.fire("mousemove", { latlng });
      });
    }
  }

  /** Shrink the markers while they would hide the map, or each other. */
  fitMarkers(scale) {
    const spots = this.placed().map((row) => this.layer.centre(row));
    const nearest = ([x, y], own) =>
      Math.min(...spots.map((spot, i) => (i === own ? Infinity : Math.hypot(spot[0] - x, spot[1] - y))));
    this.spacing ??= Float64Array.from(spots, nearest).sort()[spots.length >> 1];
    const isCrowded = spots.length > MOST_NAMED_EXISTING && this.spacing * scale < LEAST_MARKER_SPACING;
    byId("map").classList.toggle("crowded", isCrowded);
  }

  placed() {
    return this.rows.filter((row) => !this.layer.shapes.isEmpty(this.layer.items[row]));
  }

  /** What to write beside each marker. Bare row numbers would only clutter a tour, which has its own. */
  labels() {
    const { layer } = this;
    const zoomedIn = this.page.map.getZoom() > this.page.homeZoom + 0.6;
    return this.placed().map((row) => {
      const [name, { size, form }] = [layer.value("name", row), layer.symbol(row)];
      const isMinor = (this.isTour || form === "square") && this.rows.length > MOST_NAMED_EXISTING;
      const isHidden = (isMinor && !zoomedIn) || (this.isTour && name === layer.value("id", row));
      return { spot: layer.centre(row), size: size + 2, text: isHidden ? "" : name };
    });
  }

  fillTable() {
    const { layer, page } = this;
    const isRepeat = (name, other) =>
      layer.rows.every((row) => layer.value(name, row) === layer.value(other, row));
    const fields = layer.fields.filter(
      ({ name }) => !(["points", "load"].includes(name) && isRepeat(name, "weight")),
    );
    const theme = page.layers.assignments?.theme;
    const lines = this.rows.map((row) => {
      const id = layer.value("id", row);
      const symbol = layer.symbol(row);
      const mark = this.isTour
        ? element("span", { class: "order" }, String(layer.value("order", row) || "D"))
        : swatch(theme?.bySite ? { ...symbol, colour: theme.colourOf(id) } : symbol, 0);
      const attributes = {
        class: "link",
        "data-site": id,
        title: symbol.label,
        click: () => this.toggleFocus(id),
      };
      const name = element("button", attributes, mark, element("span", {}, layer.value("name", row)));
      return [name, ...fields.map((field) => fieldText(page, layer, field, row))];
    });
    const noun = this.isTour ? "Stop" : "Site";
    const isLong = (row) => String(layer.value("name", row)).length > LONGEST_INLINE_NAME;
    byId("sites").classList.toggle("stacked", layer.rows.some(isLong));
    fillSection(
      "sites",
      `${noun} by ${noun.toLowerCase()}`,
      fields.length && lines.length && table([noun, ...fields.map((f) => f.heading)], lines),
    );
    this.markFocus();
  }

  toggleFocus(id) {
    this.setFocus(this.focus === id ? null : id);
    if (this.focus !== null)
      this.page.map.panInside(toLatLng(this.layer.centre(this.rowOf.get(id))), { padding: [60, 60] });
  }

  setFocus(id) {
    if (id === this.focus) return;
    this.focus = id;
    this.markFocus();
    this.page.redraw();
  }

  markFocus() {
    for (const node of document.querySelectorAll("[data-site]")) {
      node.classList.toggle("focus", node.dataset.site === this.focus);
      if (node.matches("button")) node.setAttribute("aria-pressed", node.dataset.site === this.focus);
    }
  }
}
