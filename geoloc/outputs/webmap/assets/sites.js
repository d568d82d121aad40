// The sites' markers, labels and table.

const MOST_NAMED_EXISTING = 15;
const NUMBERED_SIZE = 15;
const MOST_LEADING = 20;
const LEAST_MARKER_SPACING = 21;
const LONGEST_INLINE_NAME = 12;

/** By its green, which sets most of a colour's lightness. */
const isDark = (colour) => parseInt(colour.slice(3, 5), 16) < 128;

function pin(spot, { size, form = "plain", colour }, text = "", options = {}) {
  const html = element("span", { class: `pin ${form}` }, text);
  Object.assign(html.style, { background: colour, color: isDark(colour) ? "#fff" : INK });
  const icon = L.divIcon({ html, className: "", iconSize: [size, size] });
  return L.marker(toLatLng(spot), { icon, keyboard: false, ...options });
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
    byId("map").classList.toggle("tour", this.isTour);
    this.markers = L.layerGroup().addTo(page.map);
    this.focus = null;
    page.map.on("click", () => this.setFocus(null));
    document.addEventListener("keydown", (event) => event.key === "Escape" && this.setFocus(null));
  }

  nameOf(id) {
    return this.rowOf.has(id) ? this.layer.value("name", this.rowOf.get(id)) : id;
  }

  /** A site as the markers, labels and tables need it. Its `kind` says whether it is new, whatever the theme. */
  describe(layer, row) {
    const kinds = layer.themes.at(-1);
    const isClosed = layer !== this.layer;
    const units = layer.value("units", row) ?? 1;
    const symbol = layer.symbol(row);
    return {
      row,
      isClosed,
      isNew: !isClosed && this.page.data.comparesSites && !layer.value("existing", row),
      id: layer.value("id", row),
      name: String(layer.value("name", row)),
      units,
      kind: kinds.symbols[kinds.classes[row]],
      order: this.isTour ? String(layer.value("order", row) || "D") : "",
      symbol: units > 1 ? { ...symbol, size: Math.max(symbol.size, NUMBERED_SIZE) } : symbol,
      spot: layer.shapes.isEmpty(layer.items[row]) ? null : layer.centre(row),
    };
  }

  refresh() {
    const { layer } = this;
    const closing = this.page.layers.closed_sites;
    this.rowOf = new Map(layer.rows.map((row) => [layer.value("id", row), row]));
    this.open = layer.rows.map((row) => this.describe(layer, row));
    this.opened = this.open.filter((site) => site.isNew);
    this.closed = closing?.rows.map((row) => this.describe(closing, row)) ?? [];
    this.all = [...this.opened, ...this.closed, ...this.open.filter((site) => !site.isNew)];
    this.placed = this.all.filter((site) => site.spot);
    if (!this.rowOf.has(this.focus)) this.focus = null;
    this.spacing = null;
    this.markers.clearLayers();
    for (const site of this.placed) this.addMarker(site);
  }

  addMarker({ id, spot, symbol, order, units, isNew, isClosed }) {
    const zIndexOffset = isNew || isClosed || order === "D" ? 1000 : 0;
    const marker = pin(spot, symbol, order || (units > 1 ? String(units) : ""), { zIndexOffset }).addTo(
      this.markers,
    );
    marker.getElement().dataset[isClosed ? "closed" : "site"] = id;
    marker.on("click", ({ latlng }) => {
      if (!isClosed) this.toggleFocus(id);
      this.page.map.fire("mousemove", { latlng });
    });
  }

  /** The sites that the answer is about, which must be labelled and in view. */
  leading() {
    const sites = this.page.data.comparesSites ? [...this.opened, ...this.closed] : this.open;
    return this.isTour || sites.length > MOST_LEADING ? [] : sites.filter((site) => site.spot);
  }

  /** Shrink the markers while they would hide the map, or each other. */
  fitMarkers(scale) {
    const spots = this.placed.map(({ spot }) => spot);
    const nearest = ([x, y], own) =>
      Math.min(...spots.map((spot, i) => (i === own ? Infinity : Math.hypot(spot[0] - x, spot[1] - y))));
    this.spacing ??= Float64Array.from(spots, nearest).sort()[spots.length >> 1];
    const isCrowded = spots.length > MOST_NAMED_EXISTING && this.spacing * scale < LEAST_MARKER_SPACING;
    byId("map").classList.toggle("crowded", isCrowded);
  }

  /** What to write beside each marker. Bare row numbers would only clutter a tour, which has its own. */
  labels() {
    const zoomedIn = this.page.map.getZoom() > this.page.homeZoom + 0.6;
    const leading = this.leading();
    return this.placed.map((site) => {
      const { id, name, spot, symbol, kind, isNew, isClosed } = site;
      const isMinor = (this.isTour || kind.form === "square") && this.all.length > MOST_NAMED_EXISTING;
      const isHidden = (isMinor && !zoomedIn) || (this.isTour && name === id);
      return {
        spot,
        size: symbol.size + 2,
        text: isHidden ? "" : name,
        prefix: (isNew && "New: ") || (isClosed && "Closes: ") || "",
        isLeading: leading.includes(site) && !isHidden,
        colour: isClosed ? kind.colour : INK,
      };
    });
  }

  fillTable() {
    const { layer, page } = this;
    const isRepeat = (name, other) =>
      layer.rows.every((row) => layer.value(name, row) === layer.value(other, row));
    const fields = layer.fields.filter(
      ({ name }) => !(["points", "load"].includes(name) && isRepeat(name, "weight")),
    );
    const lines = this.all.map((site) => [
      this.nameButton(site),
      ...fields.map((field) => (site.isClosed ? "" : fieldText(page, layer, field, site.row))),
    ]);
    const noun = this.isTour ? "Stop" : "Site";
    const hasLongNames = this.all.some(({ name }) => name.length > LONGEST_INLINE_NAME);
    const headings = [noun, ...fields.map((field) => field.heading)];
    const made = fields.length && lines.length && foldedTable(headings, lines, this);
    // A report on a few changes need not list every site that stays.
    const changes = this.opened.length + this.closed.length;
    if (made && changes && this.all.length > MOST_NAMED_EXISTING) {
      const staying = [...made.querySelectorAll("tbody tr")].slice(changes);
      for (const line of staying) line.classList.add("on-screen");
      const words = `Not listed: ${counted(staying.length, "existing site")}, which the plan keeps.`;
      if (staying.length) made.append(element("p", { class: "note on-paper" }, words));
    }
    byId("sites").classList.toggle("stacked", hasLongNames);
    fillSection("sites", `${noun} by ${noun.toLowerCase()}`, made);
    this.markFocus();
  }

  nameButton(site) {
    const { id, name, symbol, order, isNew, isClosed } = site;
    const theme = this.page.layers.assignments?.theme;
    const colour = theme?.bySite && !isClosed ? theme.colourOf(id) : symbol.colour;
    const mark = order ? element("span", { class: "order" }, order) : swatch({ ...symbol, colour }, 0);
    const click = () => (isClosed ? this.reveal(site) : this.toggleFocus(id));
    const attributes = { class: "link", "data-site": !isClosed && id, title: symbol.label, click };
    const tag = (isNew || isClosed) && element("em", {}, isNew ? "new" : "closes");
    return element("button", attributes, mark, element("span", {}, name), tag);
  }

  /** Bring a site into view, and show its card. */
  reveal({ spot }) {
    if (!spot) return;
    const { map } = this.page;
    byId("map").scrollIntoView({ block: "nearest" });
    map.setView(toLatLng(spot), Math.max(map.getZoom(), this.page.homeZoom + 1), { animate: false });
    map.fire("mousemove", { latlng: toLatLng(spot) });
  }

  toggleFocus(id) {
    this.setFocus(this.focus === id ? null : id);
    const spot = this.open.find((site) => site.id === this.focus)?.spot;
    if (spot) this.page.map.panInside(toLatLng(spot), { padding: [60, 60] });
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
