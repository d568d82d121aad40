// The words and tables beside the map.

const MOST_FINDINGS_LISTED = 50;
const MOST_CHANGES_NAMED = 4;
const AMOUNT = /(\d[\d.,]* (?:h|min|s|km|m|mi|ft)\b(?: \d+ (?:min|s)\b)?)/;

function fillPanel(page) {
  const { headline, proof, proved, figures, districts } = page.data.solutions[page.plan];
  // The header never shrinks, or the chart would move from under the pointer.
  const header = document.querySelector("header");
  header.style.minHeight = `${header.offsetHeight}px`;
  fillHeadline(headline);
  byId("proof").textContent = proof;
  byId("proof").classList.toggle("proved", proved);
  byId("answer").textContent = answerHeading(page);
  byId("changes").replaceChildren(...(page.sites ? changeLines(page.sites) : []));
  fillSection("figures", "Key figures", figures.length && figureTable(figures, page.data.beforeLabel));
  fillSection("districts", "By district", districts && districtTables(page, districts));
  fillCharts(page);
}

/** A text, and in lighter type any remark in brackets at its end. */
function withRemark(text) {
  const [, claim, remark] = text.match(/^(.*?)( \([^()]*\))?$/s);
  return [claim, remark ? element("small", {}, remark) : ""];
}

/** An amount stays on one line with its unit. */
function fillHeadline(headline) {
  const [claim, remark] = withRemark(headline);
  const parts = claim.split(AMOUNT).map((text, i) => (i % 2 ? element("span", {}, text) : text));
  byId("headline").replaceChildren(...parts, remark);
}

function answerHeading({ data, plan }) {
  if (!data.objectives.length) return "The finding";
  if (data.solutions.length === 1) return "The recommendation";
  const among = `plan ${plan}, one of ${counted(data.solutions.length, "plan")}`;
  return plan === data.chosen ? `The recommendation: ${among}` : `An alternative: ${among}`;
}

/** The sites that open and close, each of which leads to its place. */
function changeLines(sites) {
  return [
    ["New", sites.opened],
    ["Closes", sites.closed],
  ]
    .filter(([, changed]) => changed.length)
    .map(([verb, changed]) => {
      const links = changed.slice(0, MOST_CHANGES_NAMED).map((site) => {
        const click = () => sites.reveal(site);
        return element("button", { class: "link", type: "button", click }, swatch(site.kind, 0), site.name);
      });
      const rest = changed.length - links.length;
      const more = rest > 0 && element("span", {}, `and ${decimal(rest, 0)} more`);
      return element("div", {}, element("dt", {}, verb), element("dd", {}, links, more));
    });
}

function figureTable(figures, beforeLabel) {
  const compares = figures.some(([, , before]) => before !== null);
  const lines = figures.map(([label, value, before]) =>
    before === null ? [label, withRemark(value)] : [label, withRemark(before), withRemark(value)],
  );
  const made = table(compares ? ["", beforeLabel, "This plan"] : null, lines);
  if (compares) for (const alone of made.querySelectorAll("td:only-of-type")) alone.colSpan = 2;
  return made;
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

/** What stays the same from plan to plan: the question, the method, and what limits the answer. */
function fillNotes({ question, method, caveat, warnings, credit }) {
  byId("caveat").textContent = caveat;
  byId("question").hidden = !question;
  byId("question").lastElementChild.textContent = question;
  const paragraphs = method.map((text) => element("p", {}, text));
  const asked = Boolean(question) && element("p", { class: "on-screen" }, element("b", {}, question));
  fillSection("method", "How this was worked out", method.length && element("div", {}, asked, paragraphs));
  const items = warnings.map((warning) => element("li", {}, warning));
  fillSection("warnings", "Notes on the data", items.length && element("ul", {}, items));
  byId("to-notes").hidden = !method.length && !items.length;
  byId("to-notes").textContent = items.length
    ? `Method and ${counted(items.length, "note")} on the data`
    : "Method";
  byId("to-notes").addEventListener("click", () =>
    byId(method.length ? "method" : "warnings").scrollIntoView({ block: "start" }),
  );
  byId("print").addEventListener("click", () => window.print());
  const modelled = "Figures are modelled, unless they are called observed. Made with geoloc.";
  byId("footer").append(modelled, element("br"), credit);
}
