// The route: its arrows, and the slider that follows it step by step.

const ARROW_SPACING = 46;
const TRAIL_STEPS = 12;
const FRAME_MS = 60;

class RoutePlayer {
  constructor(page) {
    this.page = page;
    this.layer = page.layers.route;
    const formats = { distance_m: "m", time_s: "s", cost: page.data.costUnit };
    this.measures = Object.entries(formats).filter(([column]) => column in this.layer.columns);
    this.slider = byId("step");
    this.timer = null;
    byId("player").hidden = false;
    byId("play").addEventListener("click", () => (this.timer ? this.pause() : this.play()));
    byId("round").addEventListener("change", (event) => this.pickRound(event.target.value));
    this.slider.addEventListener("input", () => {
      this.pause();
      this.moveTo(Number(this.slider.value));
    });
  }

  /** Take up the route of the plan on show. */
  refresh() {
    const rounds = (this.rounds = new Map());
    for (const row of this.layer.rows) {
      const round = String(this.layer.value("round", row) ?? 1);
      if (!rounds.has(round)) rounds.set(round, []);
      rounds.get(round).push(row);
    }
    const options = [...rounds.keys()].map((round) => element("option", { value: round }, `Round ${round}`));
    byId("round").replaceChildren(element("option", { value: "" }, "All rounds"), ...options);
    byId("round").hidden = rounds.size < 2;
    fillSection("rounds", counted(rounds.size, "round"), rounds.size > 1 && this.roundTable());
    this.follow(this.layer.rows);
  }

  roundTable() {
    const { layer } = this;
    const headings = { distance_m: "Distance", time_s: "Time", cost: "Cost" };
    const lines = [...this.rounds].map(([round, rows]) => {
      const served = rows.find((row) => layer.value("action", row) === "serve") ?? rows[0];
      const name = element("button", { class: "link", click: () => this.pickRound(round) }, `Round ${round}`);
      name.prepend(swatch(layer.symbol(served), 1));
      const total = (column) => rows.reduce((sum, row) => sum + layer.value(column, row), 0);
      return [name, ...this.measures.map(([column, format]) => written(total(column), format))];
    });
    return table(["Round", ...this.measures.map(([column]) => headings[column])], lines);
  }

  pickRound(round) {
    byId("round").value = round;
    this.follow(this.rounds.get(round) ?? this.layer.rows);
    this.page.zoomTo(this.layer.around(this.steps));
  }

  follow(steps) {
    this.pause();
    this.steps = steps;
    this.totals = this.measures.map(([column]) =>
      runningTotals(steps.map((row) => this.layer.value(column, row))),
    );
    this.slider.max = steps.length;
    this.moveTo(steps.length);
  }

  play() {
    byId("play").textContent = "Pause";
    let position = this.position < this.steps.length ? this.position : 0;
    this.timer = setInterval(() => {
      // Slower when zoomed in, so that the eye can follow each turn.
      const whole = Math.max(this.steps.length / 700, 0.25);
      position += Math.max(0.2, whole / 3 ** Math.max(0, this.page.map.getZoom() - this.page.homeZoom));
      this.moveTo(Math.min(Math.floor(position), this.steps.length));
      if (position >= this.steps.length) this.pause();
    }, FRAME_MS);
  }

  pause() {
    clearInterval(this.timer);
    this.timer = null;
    byId("play").textContent = "Play";
  }

  moveTo(position) {
    this.slider.value = this.position = position;
    byId("caption").textContent = this.caption();
    this.slider.setAttribute("aria-valuetext", this.caption());
    const spot = position < this.steps.length && this.spotAfter(position);
    const { map } = this.page;
    if (spot && !map.getBounds().contains(toLatLng(spot))) map.panTo(toLatLng(spot), { animate: false });
    this.page.redraw({ base: false });
  }

  caption() {
    const { layer, position, steps } = this;
    const sums = this.measures.map(([, format], i) => written(this.totals[i][position], format));
    if (position === steps.length)
      return [counted(position, "step"), ...sums, "slide to follow it"].join(" · ");
    if (position === 0) return "At the start";
    const row = steps[position - 1];
    const verb = layer.value("action", row) === "serve" ? "Serve" : "Go along";
    const round = this.rounds.size > 1 ? [`Round ${layer.value("round", row)}`] : [];
    const doing = `${verb} ${layer.value("name", row) || "an unnamed street"}`;
    return [`Step ${decimal(position, 0)} of ${decimal(steps.length, 0)}`, ...round, doing, ...sums].join(
      " · ",
    );
  }

  spotAfter(count) {
    const { shapes, items } = this.layer;
    const shape = items[this.steps[Math.max(count - 1, 0)]];
    if (shape === undefined || shapes.isEmpty(shape)) return null;
    return shapes.vertex(count ? shapes.start(shape + 1) - 1 : shapes.start(shape));
  }

  /** Markers for where the route begins and ends. */
  ends() {
    const [start, end] = [this.spotAfter(0), this.spotAfter(this.steps.length)];
    if (!start || !end) return [];
    if (String(start) === String(end)) return [{ spot: start, size: 14, text: "Start and finish" }];
    return [
      { spot: start, size: 14, text: "Start" },
      { spot: end, size: 14, text: "Finish" },
    ];
  }

  /** Markers for the turns that the route could not avoid, and that a crew must be told of. */
  forbiddenTurns() {
    const { shapes, items } = this.layer;
    const rows = this.steps.filter((row) => this.layer.value("forbidden_turn", row));
    return rows.map((row) => ({ ...FORBIDDEN, spot: shapes.vertex(shapes.start(items[row])) }));
  }

  draw(sheet) {
    const { layer, position, steps } = this;
    const { shapes } = layer;
    const shapesOf = (rows) => rows.map((row) => layer.items[row]);
    const done = steps.slice(0, position);
    // Thin lines where streets crowd together; apart, so that both directions show, where there is room.
    const isTour = Boolean(this.page.layers.sites);
    const growth = isTour ? 1 : clamp(1.5 ** (sheet.zoom - 15), 0.35, 1.3);
    const aside = sheet.zoom >= 15 ? 2.2 * growth : 0;
    sheet.draw(shapes, new Set(shapesOf(steps.slice(position))), {
      stroke: "#9fb1c4",
      width: 2 * growth,
      aside,
    });
    if (isTour) sheet.draw(shapes, shapesOf(done), { stroke: "#fff", width: 5.5, aside, alpha: 0.9 });
    const groups = layer.bySymbol(done);
    for (const [symbol, numbers] of aside || groups.length < 3 ? groups : groups.reverse()) {
      const width = symbol.size * growth;
      sheet.draw(shapes, new Set(numbers), {
        stroke: symbol.colour,
        width,
        dash: aside ? dashOf(symbol, width) : [],
        aside,
      });
    }
    if (position < steps.length) {
      const trail = shapesOf(done.slice(-TRAIL_STEPS));
      sheet.draw(shapes, trail, { stroke: INK, width: 7 + 1.5 * aside });
      sheet.draw(shapes, trail, { stroke: GOLD, width: 4.5 + 1.5 * aside });
    }
    this.drawArrows(sheet, done, aside, growth);
  }

  drawArrows(sheet, rows, aside, growth) {
    const { shapes, items } = this.layer;
    const cells = new Set();
    const size = clamp(5.5 * growth, 4, 6.5);
    let travelled = 0;
    for (const row of rows) {
      if (!shapes.meets(items[row], sheet.box)) continue;
      const place = sheet.along(shapes, items[row], aside ? 0.4 : 0.5);
      travelled += place.length;
      const heading = aside ? Math.round(place.angle / (Math.PI / 2)) & 3 : 0;
      const cell = `${Math.floor(place.x / ARROW_SPACING)} ${Math.floor(place.y / ARROW_SPACING)} ${heading}`;
      if (travelled < ARROW_SPACING || cells.has(cell)) continue;
      cells.add(cell);
      travelled = 0;
      drawArrow(sheet, place, size, aside, this.layer.symbol(row)?.colour ?? INK, "#fff");
    }
  }

  drawVehicle(sheet) {
    const shape = this.layer.items[this.steps[Math.max(this.position - 1, 0)]];
    if (this.position === this.steps.length || this.layer.shapes.isEmpty(shape)) return;
    drawArrow(sheet, sheet.along(this.layer.shapes, shape, this.position ? 1 : 0), 12, 0, GOLD, INK);
  }
}

function drawArrow(sheet, place, size, aside, fillStyle, strokeStyle) {
  sheet.turned(place, (context) => {
    for (const [x, y] of [
      [1, 0],
      [-0.9, 0.8],
      [-0.45, 0],
      [-0.9, -0.8],
    ])
      context.lineTo(x * size, y * size + aside);
    context.closePath();
    Object.assign(context, { fillStyle, strokeStyle, lineWidth: size > 8 ? 3 : 1.8 });
    context.stroke();
    context.fill();
  });
}
