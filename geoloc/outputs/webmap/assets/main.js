// The page as a whole: which plan is on show, and when to draw.

const CLOSEST_FIT_ZOOM = 17;
const MARGIN = 20;
const CLEAR_OF_CONTROLS = [66, 46]; // Margins at the left and bottom that clear the zoom buttons and the scale.

const overlays = () => document.querySelectorAll(".legend, .leaflet-control");

class Page {
  constructor(data) {
    this.data = data;
    this.layers = Object.fromEntries(
      Object.entries(data.layers).map(([name, layer]) => [name, new Layer(layer)]),
    );
    this.roads = data.roads && unpackRoads(data.roads);
    this.map = L.map("map", {
      zoomSnap: 0,
      minZoom: 2,
      maxZoom: 19,
      wheelPxPerZoomLevel: 40,
      zoomControl: false,
    });
    this.map.setView(toLatLng(data.extent[0]), 12);
    this.base = new Painter(this.map, "base", 250);
    this.top = new Painter(this.map, "top", 300);
    this.districts = { measure: 0 };
    this.marks = L.layerGroup().addTo(this.map);
    this.callouts = L.layerGroup().addTo(this.map);
    this.addControls();
    if (data.tiles) this.addTiles(data.tiles);

    const { assignments: demand, sites, route, candidates, rings, streets } = this.layers;
    this.sites = sites && new Sites(this);
    this.player = route && new RoutePlayer(this);
    this.tradeOff = data.solutions.length > 1 && new TradeOff(this);
    if (demand)
      Object.assign(demand, { dotSizes: dotSizes(demand), spacing: spacingOf(demand, data.extent) });
    if (candidates) candidates.visible = false;
    if (streets && demand && !streets.isColoured) streets.visible = false;
    if (demand?.columns.site_id && sites) {
      demand.themes.push(siteTheme(demand, sites));
      // Where capacities bind, who serves whom is the answer.
      const isAboutSites = (!rings || sites.columns.load) && !route && sites.rows.length > 1;
      if (isAboutSites && !demand.isColoured && !demand.columns.chance) demand.theme = demand.themes.at(-1);
    }
    fillNotes(data);
    fillFindings(this);
    this.show(data.chosen);
    this.map.invalidateSize({ animate: false });
    this.goHome();
    followPointer(this);
    this.map.on("moveend", () => this.redraw());
    new ResizeObserver(() => this.resize()).observe(byId("map"));
    for (const [event, isPrinting] of [
      ["beforeprint", true],
      ["afterprint", false],
    ]) {
      window.addEventListener(event, () => {
        document.body.classList.toggle("printing", isPrinting);
        byId("legend").open = true;
        if (this.tradeOff?.dots) this.tradeOff.draw();
        this.resize();
        this.draw();
      });
    }
  }

  addControls() {
    const { map } = this;
    const zoom = L.control.zoom().addTo(map);
    const icon = graphic(
      "svg",
      { viewBox: "0 0 30 30" },
      graphic("path", { d: "M9 13V9h4M17 9h4v4M21 17v4h-4M13 21H9v-4" }),
    );
    const click = (event) => {
      L.DomEvent.stop(event);
      this.goHome();
    };
    const words = "Show everything";
    zoom
      .getContainer()
      .append(element("a", { href: "#", role: "button", title: words, "aria-label": words, click }, icon));
    L.control.scale().addTo(map);
    map.attributionControl.setPrefix("Leaflet");
    if (this.data.credit)
      map.attributionControl.addAttribution(element("span", {}, this.data.credit).outerHTML);
  }

  addTiles({ url, credit, maxNativeZoom }) {
    const tiles = L.tileLayer(url, { attribution: credit, maxZoom: 19, maxNativeZoom }).addTo(this.map);
    // Our own roads stay until a tile has come, so the map still works offline.
    tiles.once("tileload", () => {
      if (this.roads) this.roads.visible = false;
      this.redraw();
    });
  }

  show(plan) {
    this.plan = plan;
    for (const layer of Object.values(this.layers)) layer.show(plan);
    const demand = this.layers.assignments;
    this.worst = demand && worstServed(demand, this.data.marksWorst);
    for (const part of [this.sites, this.player, this.tradeOff]) if (part) part.refresh();
    fillPanel(this);
    this.recolour();
    if (this.isAtHome() && this.hidesLeadingSite()) this.goHome();
    this.map.fire("planchange");
  }

  useTheme(layer, theme) {
    layer.theme = theme;
    if (layer === this.layers.sites) this.sites.refresh();
    this.recolour();
  }

  recolour() {
    this.layers.assignments?.theme.refresh?.();
    this.sites?.fillTable();
    fillLegend(this);
    this.redraw();
  }

  zoomTo(box, [left, bottom] = [MARGIN, MARGIN + 4]) {
    if (!box.every(Number.isFinite)) return;
    const legend = byId("legend");
    const covered = legend.open && getComputedStyle(legend).position === "absolute" ? legend.offsetWidth : 0;
    const padding = { paddingTopLeft: [left, MARGIN], paddingBottomRight: [MARGIN + covered, bottom] };
    this.map.fitBounds(toBounds(box), { ...padding, maxZoom: CLOSEST_FIT_ZOOM, animate: false });
  }

  goHome() {
    const box = this.data.extent.flat();
    for (const { spot } of this.sites?.leading() ?? [])
      box.forEach((edge, i) => (box[i] = (i < 2 ? Math.min : Math.max)(edge, spot[i % 2])));
    this.zoomTo(box);
    if (this.hidesLeadingSite()) this.zoomTo(box, CLEAR_OF_CONTROLS);
    this.homeZoom = this.map.getZoom();
    this.homeCentre = this.map.getCenter();
  }

  isAtHome() {
    const { map, homeCentre, homeZoom } = this;
    return map.getZoom() === homeZoom && map.project(homeCentre).distanceTo(map.project(map.getCenter())) < 3;
  }

  /** Whether a site that the answer is about lies off the map, or under a control. */
  hidesLeadingSite() {
    const frame = byId("map").getBoundingClientRect();
    const covers = [...overlays()].map((node) => node.getBoundingClientRect());
    return (this.sites?.leading() ?? []).some(({ spot }) => {
      const { x, y } = this.map.latLngToContainerPoint(toLatLng(spot)).add([frame.left, frame.top]);
      const isIn = ({ left, top, right, bottom }, reach) =>
        x > left - reach && x < right + reach && y > top - reach && y < bottom + reach;
      return !isIn(frame, -10) || covers.some((cover) => isIn(cover, 12));
    });
  }

  resize() {
    const { map } = this;
    if (map.getSize().equals([byId("map").clientWidth, byId("map").clientHeight])) return;
    const wasHome = this.isAtHome();
    document.querySelector("header").style.minHeight = "";
    map.invalidateSize({ animate: false });
    if (wasHome) this.goHome();
  }

  /** Ask for one drawing before the next frame, however many changes come first. */
  redraw({ base = true } = {}) {
    this.isBaseStale ||= base;
    this.frame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    cancelAnimationFrame(this.frame);
    if (this.isBaseStale) drawBase(this.base, this);
    this.frame = this.isBaseStale = null;
    this.top.begin();
    this.sites?.fitMarkers(this.top.scale);
    this.player?.draw(this.top);
    const labels = new Labels(this.top, this.callouts);
    labels.avoid(overlays());
    labels.markers([...(this.sites?.labels() ?? []), ...this.placeMarks()]);
    if (this.roads?.visible) labels.streets(this.roads);
    this.player?.drawVehicle(this.top);
    document.body.dataset.drawn = this.plan;
  }

  /** Mark the worst-served place and a route's ends, and return their labels. */
  placeMarks() {
    const marks = this.sites ? [] : (this.player?.ends() ?? []);
    marks.push(...(this.player?.forbiddenTurns() ?? []));
    if (this.worst) marks.push(this.worst);
    this.marks.clearLayers();
    for (const mark of marks)
      pin(mark.spot, { colour: INK, form: "square", ...mark }, "", { interactive: false }).addTo(this.marks);
    return marks;
  }
}

function start() {
  // Pop-ups that users add through folium ask jQuery for nothing more than this.
  window.$ ??= (markup) => document.createRange().createContextualFragment(markup).children;
  return new Page(JSON.parse(byId("geoloc-data").textContent)).map;
}
