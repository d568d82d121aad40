// The trade-off: a chart in which each dot is a plan, and the controls that step through them.

class TradeOff {
  constructor(page) {
    this.page = page;
    const { objectives, solutions, chosen, complete } = (this.data = page.data);
    this.columns = page.data.values;
    this.plans = [...solutions.keys()].filter((plan) => solutions[plan]); // Those whose layers the page holds.
    this.writers = objectives.map(({ format }, i) =>
      writerFor(
        this.plans.map((plan) => this.columns[i][plan]),
        format,
      ),
    );
    this.axes = [0, 1];
    byId("trade-off").hidden = false;
    document.body.classList.add("has-front");
    const caveats = [
      this.plans.length < solutions.length ? `The ${this.plans.length} in blue are in this file.` : "",
      this.plans.some((plan) => !solutions[plan].proved) ? "Hollow dots are not proved." : "",
      complete ? "" : "There may be other good plans.",
    ];
    byId("chart-note").append(
      `Each dot is one of ${counted(solutions.length, "plan")}. `,
      element("span", { class: "on-screen" }, "Choose one to see it on the map. "),
      element("span", { class: "on-paper" }, "This report is about the yellow one. "),
      caveats.join(" "),
    );
    const option = (plan) =>
      element("option", { value: plan }, `Plan ${plan}${plan === chosen ? " (suggested)" : ""}`);
    byId("plan").replaceChildren(...this.plans.map(option));
    byId("plan").addEventListener("change", (event) => page.show(Number(event.target.value)));
    byId("previous").addEventListener("click", () => this.step(-1));
    byId("next").addEventListener("click", () => this.step(1));
    if (objectives.length > 2) this.offerAxes();
    if (objectives.length > 1) new ResizeObserver(() => this.draw()).observe(byId("chart"));
  }

  offerAxes() {
    const chooser = (words, axis) => {
      const options = this.data.objectives.map(({ label }, i) =>
        element("option", { selected: i === axis }, label),
      );
      const change = ({ target }) => {
        if (target.selectedIndex === this.axes[1 - axis]) this.axes.reverse();
        this.axes[axis] = target.selectedIndex;
        this.axes.forEach((objective, i) => (byId(`axis-${i}`).selectedIndex = objective));
        this.draw();
      };
      return element("label", {}, words, element("select", { id: `axis-${axis}`, change }, options));
    };
    byId("axes").hidden = false;
    byId("axes").append(chooser("Across", 0), chooser("Up", 1));
  }

  /** The plans from left to right. */
  order() {
    const across = this.columns[this.axes[0]] ?? [];
    return [...this.plans].sort((a, b) => across[a] - across[b] || a - b);
  }

  step(by) {
    const order = this.order();
    this.page.show(order[clamp(order.indexOf(this.page.plan) + by, 0, order.length - 1)]);
  }

  describe(plan) {
    const values = this.data.objectives.map(
      ({ label }, i) => `${label} ${this.writers[i](this.columns[i][plan])}`,
    );
    return `Plan ${plan}: ${values.join(", ")}`;
  }

  draw() {
    const [across, up] = this.axes.map((axis) => {
      const { label, sense, format } = this.data.objectives[axis];
      const title = [label, graphic("tspan", {}, ` (${sense === "min" ? "less" : "more"} is better)`)];
      return { title, format, values: this.columns[axis] };
    });
    const { x, y, parts, viewBox } = chartFrame(byId("chart").clientWidth || 360, across, up);
    const order = this.order();
    this.spots = across.values.map((value, plan) => [x(value), y(up.values[plan])]);
    this.dots = order.map((plan) => {
      const [cx, cy] = this.spots[plan];
      const kind = `dot${this.data.solutions[plan].proved ? "" : " unproved"}`;
      const attributes = {
        cx,
        cy,
        r: order.length > 60 ? 3 : 4.5,
        class: kind,
        role: "radio",
        "data-plan": plan,
      };
      return graphic("circle", attributes, graphic("title", {}, this.describe(plan)));
    });
    const others = this.spots.filter((_, plan) => !this.data.solutions[plan]);
    this.ring = graphic("circle", { r: 8, class: "current" });
    const events = { click: (event) => this.pickNearest(event), keydown: (event) => this.pickByKey(event) };
    const hadFocus = byId("chart").contains(document.activeElement);
    byId("chart").replaceChildren(
      graphic(
        "svg",
        {
          viewBox,
          class: order.length > 60 ? "plot crowded" : "plot",
          role: "radiogroup",
          "aria-label": "Plans",
          ...events,
        },
        parts,
        this.columns.length === 2 &&
          graphic("polyline", { points: order.map((plan) => this.spots[plan]).join(" ") }),
        graphic("path", { d: others.map((spot) => `M${spot}h0`).join(""), class: "others" }),
        this.dots,
        this.ring,
      ),
    );
    this.markDot(hadFocus);
  }

  pickNearest(event) {
    const frame = event.currentTarget.getBoundingClientRect();
    const [atX, atY] = [event.clientX - frame.left, event.clientY - frame.top];
    const distances = this.plans.map((plan) =>
      Math.hypot(this.spots[plan][0] - atX, this.spots[plan][1] - atY),
    );
    const nearest = this.plans[distances.indexOf(Math.min(...distances))];
    const hit = event.target.dataset.plan;
    // A screen reader's click has a target but no position.
    this.page.show(hit !== undefined && !event.detail ? Number(hit) : nearest);
    this.markDot(true);
  }

  pickByKey(event) {
    const by = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -Infinity, End: Infinity }[
      event.key
    ];
    if (!by) return;
    event.preventDefault();
    this.step(by);
    this.markDot(true);
  }

  markDot(takeFocus) {
    const { plan } = this.page;
    for (const dot of this.dots) {
      const isCurrent = Number(dot.dataset.plan) === plan;
      filled(dot, { tabindex: isCurrent ? 0 : -1, "aria-checked": String(isCurrent) }, []);
      if (isCurrent && takeFocus) dot.focus({ preventScroll: true });
    }
    filled(this.ring, { cx: this.spots[plan][0], cy: this.spots[plan][1] }, []);
  }

  refresh() {
    const { plan } = this.page;
    byId("plan").value = plan;
    if (this.dots) this.markDot(false);
    else if (this.columns.length > 1) this.draw();
    const lines = this.data.objectives.map(({ label, sense }, i) => {
      const [low, high, value] = [
        Math.min(...this.columns[i]),
        Math.max(...this.columns[i]),
        this.columns[i][plan],
      ];
      const merit = high > low ? (sense === "min" ? high - value : value - low) / (high - low) : 1;
      const gauge = element("span", { class: "gauge", "aria-hidden": "true" }, element("i"));
      gauge.firstChild.style.left = `${100 * merit}%`;
      return [label, ...(this.columns.length > 2 ? [gauge] : []), this.writers[i](value)];
    });
    const inFigures = ([label]) => this.data.solutions[plan].figures.some(([other]) => other === label);
    byId("objectives").replaceChildren(
      this.columns.length > 2
        ? table(["", "Worst to best plan", ""], lines)
        : table(
            null,
            lines.filter((line) => !inFigures(line)),
          ),
    );
  }
}
