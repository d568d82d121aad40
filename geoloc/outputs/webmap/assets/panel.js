// The words and tables beside the map.

const MOST_FINDINGS_LISTED = 50;

function fillPanel(page) {
  const { headline, proof, proved, figures, districts } = page.data.solutions[page.plan];
  byId("headline").textContent = headline;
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

  const groups = districts?.[0]?.values.map((_, row) =>
    districts.map(({ values, format }) => written(values[row], format)),
  );
  fillSection(
    "districts",
    "By district",
    groups &&
      table(
        districts.map(({ heading }) => heading),
        groups,
      ),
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
  byId("footer").append("Figures are modelled, not observed. Made with geoloc.", element("br"), credit);
}
