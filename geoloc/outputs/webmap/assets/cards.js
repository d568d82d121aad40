// The card that describes whatever is pointed at.

const CARD_REACH = 8;

function fieldText(page, layer, { name, format }, row) {
  const value = layer.value(name, row);
  return name.endsWith("site_id") && page.sites ? page.sites.nameOf(value) : written(value, format);
}

function card(page, layer, row) {
  const title = layer.value("name", row) ?? layer.value("id", row) ?? "";
  const kind = layer.theme.bySite ? "" : (layer.symbol(row)?.label ?? "");
  const filledIn = layer.fields.filter(({ name }) => (layer.value(name, row) ?? "") !== "");
  const lines = filledIn.map((field) => [field.heading, fieldText(page, layer, field, row)]);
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
    ([name, layer]) => layer.isColoured || !["rings", "streets", "route"].includes(name),
  );
  const topDown = layers.map(([, layer]) => layer).reverse();
  map.on("mousemove click", ({ latlng }) => {
    const { x, y } = map.project(latlng, GRID_ZOOM);
    const reach = CARD_REACH * 2 ** (GRID_ZOOM - map.getZoom());
    for (const layer of topDown.filter((layer) => layer.visible)) {
      const row = layer.rowAt(
        x,
        y,
        layer === page.layers.sites || layer === page.layers.closed_sites ? 1.5 * reach : reach,
      );
      if (row !== null) return map.openTooltip(tip.setLatLng(latlng).setContent(card(page, layer, row)));
    }
    tip.remove();
  });
  map.on("mouseout movestart planchange", () => tip.remove());
}
