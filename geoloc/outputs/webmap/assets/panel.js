// The words and tables beside the map.

const MOST_FINDINGS_LISTED = 50;

function fillPanel(page) {
  const { headline, proof, proved, figures, districts } = page.data.solutions[page.plan];
  // The header never shrinks, or the chart would move from under the pointer.
  const header = document.querySelector("header");
  header.style.minHeight = `${header.offsetHeight}px`;
  const amounts = headline.split(/(\d[\d.,]* (?:h|min|s|km|m|mi|ft)\b(?: \d+ (?:min|s)\b)?)/);
  byId("headline").replaceChildren(...amounts.map((text, i) => (i % 2 ? element("span", {}, text) : text)));
  byId("proof").textContent = proof;
  byId("proof").classList.toggle("proved", proved);

  const compares = figures.some(([, , before]) => before !== null);
  const lines = figures.map(([label, value, before]) =>
    compares ? [label, before ?? "", value] : [label, value],
  );
  fillSection(
    "figures",
    "Key figures",
    lines.length && table(compares ? ["", "Today", "This plan"] : null, lines),
  );
  byId("figures").classList.toggle("compares", compares);

  fillSection("districts", "By district", districts && districtTable(page, districts));
}

/** One measure at a time, beside today's: all of them together would not fit. */
function districtTable(page, [groups, ...columns]) {
  const named = (wanted) => columns.find(({ name }) => name === wanted);
  const measures = columns.filter(({ name }) => name !== "weight" && !name.startsWith("before_"));
  const holder = element("div");
  const show = (number) => {
    const [measure, before] = [measures[number], named(`before_${measures[number]?.name}`)];
    const compared = before
      ? [
          { ...before, heading: "Today" },
          { ...measure, heading: "This plan" },
        ]
      : [measure];
    const shown = [groups, named("weight"), ...compared].filter(Boolean);
    const lines = groups.values.map((_, row) =>
      shown.map(({ values, format }) => written(values[row], format)),
    );
    holder.replaceChildren(
      table(
        shown.map(({ heading }) => heading),
        lines,
      ),
    );
    page.districtMeasure = number;
  };
  show(page.districtMeasure ?? 0);
  const options = measures.map(({ heading }, i) =>
    element("option", { selected: i === page.districtMeasure }, heading),
  );
  const change = (event) => show(event.target.selectedIndex);
  return element(
    "div",
    {},
    element("select", { "aria-label": "Measure by district", change }, options),
    holder,
  );
}

/** List what is wrong with the roads, kind by kind, with a way to go to each case. */
function fillFindings(page) {
  const kinds = [];
  for (const layer of ["skipped", "problem_streets", "problem_points"].map((name) => page.layers[name])) {
    for (const symbol of layer?.theme.symbols ?? []) {
      const rows = layer.rows.filter(
        (row) => layer.symbol(row) === symbol && !layer.shapes.isEmpty(layer.items[row]),
      );
      if (!rows.length) continue;
      const cases = rows.slice(0, MOST_FINDINGS_LISTED).map((row) => {
        const words = ["name", "note", "reason"].map((column) => layer.value(column, row)).filter(Boolean);
        const click = () => page.zoomTo(layer.around([row]));
        return element(
          "li",
          {},
          element("button", { class: "link", click }, words.join(": ") || symbol.label),
        );
      });
      const rest = rows.length - cases.length;
      const count = element("b", {}, counted(rows.length, layer.dimension ? "segment" : "place"));
      const summary = element("summary", {}, swatch(symbol, layer.dimension), symbol.label, count);
      const more = rest > 0 && element("p", { class: "note" }, `The map shows ${decimal(rest, 0)} more.`);
      kinds.push(element("details", {}, summary, element("ol", {}, cases), more));
    }
  }
  fillSection("findings", "Worth a look", kinds.length && element("div", {}, kinds));
}

function fillNotes({ warnings, credit }) {
  const items = warnings.map((warning) => element("li", {}, warning));
  fillSection("warnings", "Notes on the data", items.length && element("ul", {}, items));
  byId("to-warnings").hidden = !items.length;
  byId("to-warnings").textContent = `See ${counted(items.length, "note")} on the data`;
  byId("to-warnings").addEventListener("click", () => byId("warnings").scrollIntoView({ block: "start" }));
  byId("footer").append("Figures are modelled, not observed. Made with geoloc.", element("br"), credit);
}
