// Names of sites and streets, each placed only where it has room.

const MOST_LABEL_LETTERS = 26;
const MOST_STREET_LABELS = 45;
const LABELLED_FROM_ZOOM = [11, 13.5, 14.75]; // By rank of road.

const boxAround = ([x, y], halfWidth, halfHeight) => [
  x - halfWidth,
  y - halfHeight,
  x + halfWidth,
  y + halfHeight,
];

function shortened({ text, prefix = "" }) {
  const lead = text.length > MOST_LABEL_LETTERS ? text.split(" / ")[0] : text; // Of a junction's two streets.
  return (
    prefix + (lead.length > MOST_LABEL_LETTERS ? `${lead.slice(0, MOST_LABEL_LETTERS - 2).trim()}…` : lead)
  );
}

class Labels {
  /** `callouts` is a group of Leaflet's, since a label in a box must lie above the markers. */
  constructor(painter, callouts) {
    this.callouts = callouts.clearLayers();
    this.painter = painter;
    this.taken = [];
  }

  /** Whether a box is in view and meets none of some others. */
  isFree(box, others) {
    const { view } = this.painter;
    const fits = box[0] > view[0] && box[1] > view[1] && box[2] < view[2] && box[3] < view[3];
    const meets = (other) => other[0] < box[2] && other[2] > box[0] && other[1] < box[3] && other[3] > box[1];
    return fits && !others.some(meets);
  }

  claim(x, y, halfWidth, halfHeight) {
    const box = boxAround([x, y], halfWidth, halfHeight);
    if (!this.isFree(box, this.taken)) return false;
    this.taken.push(box);
    return true;
  }

  /** Keep clear of elements that lie over the map. */
  avoid(nodes) {
    const frame = byId("map").getBoundingClientRect();
    const [dx, dy] = [this.painter.view[0] - frame.left, this.painter.view[1] - frame.top];
    for (const node of nodes) {
      const { left, top, right, bottom } = node.getBoundingClientRect();
      this.taken.push([left + dx, top + dy, right + dx, bottom + dy]);
    }
  }

  width(text, font) {
    this.painter.context.font = `${font} ${FONT}`;
    return this.painter.context.measureText(text).width;
  }

  write(text, place, colour) {
    this.painter.turned(place, (context) => {
      Object.assign(context, { textAlign: "center", textBaseline: "middle", fillStyle: colour });
      Object.assign(context, { strokeStyle: "#ffffffe6", lineWidth: 3 });
      context.strokeText(text, 0, 0);
      context.fillText(text, 0, 0);
    });
  }

  /** Label markers, the first with most right to room: each has a `spot`, a `size` and maybe a `text`. */
  markers(markers) {
    const boxOf = ({ spot, size }) => boxAround(this.painter.pixel(spot), size / 2, size / 2);
    const leading = markers.filter(({ isLeading }) => isLeading);
    const lesser = markers.filter(({ isLeading }) => !isLeading).map(boxOf);
    this.taken.push(...leading.map(boxOf));
    for (const marker of leading) this.callout(marker, lesser);
    this.taken.push(...lesser);
    for (const marker of markers.filter(({ text, isLeading }) => text && !isLeading)) {
      const text = shortened(marker);
      const half = this.width(text, "600 11.5px") / 2;
      const free = this.beside(marker, half + 1, 7, 0).find((at) => this.claim(...at, half + 1, 7));
      if (free) this.write(text, { x: free[0], y: free[1] }, marker.colour ?? INK);
    }
  }

  /** The middles of the places for a label around a marker, the best first. */
  beside({ spot, size }, halfWidth, halfHeight, gap) {
    const [x, y] = this.painter.pixel(spot);
    const [across, up] = [size / 2 + 3 + gap + halfWidth, size / 2 + 3 + gap + halfHeight];
    const sides = [1, -1];
    return [
      ...sides.map((side) => [x + side * across, y]),
      ...sides.map((side) => [x, y - side * up]),
      ...sides.flatMap((side) => sides.map((level) => [x + side * (across - gap - size), y - level * up])),
    ];
  }

  /** A label in a box, which is never left out. Where it must, it covers lesser markers or moves away on a line. */
  callout(marker, lesser) {
    const { context, view } = this.painter;
    const [x, y] = this.painter.pixel(marker.spot);
    if (x < view[0] || y < view[1] || x > view[2] || y > view[3]) return;
    const text = shortened(marker);
    const half = [this.width(text, "600 11.5px") / 2 + 6, 9];
    const free = (gaps, others) =>
      gaps
        .flatMap((gap) => this.beside(marker, ...half, gap))
        .find((at) => this.isFree(boxAround(at, ...half), others));
    const inwards = this.beside(marker, ...half, 0)[x < (view[0] + view[2]) / 2 ? 0 : 1];
    const [atX, atY] =
      free([0, 14], [...this.taken, ...lesser]) ?? free([0, 14, 34, 54, 74], this.taken) ?? inwards;
    this.taken.push(boxAround([atX, atY], half[0] + 1, half[1] + 1));
    Object.assign(context, { strokeStyle: marker.colour, lineWidth: 1.4 });
    context.stroke(new Path2D(`M${x} ${y}L${clamp(x, atX - half[0], atX + half[0])} ${atY}`));
    const html = element("span", { class: "callout" }, text);
    html.style.color = marker.colour;
    const iconAnchor = [x - atX + half[0], y - atY + half[1]];
    const icon = L.divIcon({ html, className: "", iconSize: [2 * half[0], 2 * half[1]], iconAnchor });
    const options = { icon, interactive: false, keyboard: false, zIndexOffset: 500 };
    L.marker(toLatLng(marker.spot), options).addTo(this.callouts);
  }

  streets({ shapes, names, byRank }) {
    const { painter } = this;
    const written = new Set();
    for (const [rank, roads] of byRank.filter((roads) => roads.length).entries()) {
      if (painter.zoom < LABELLED_FROM_ZOOM[rank]) return;
      const span = (road) => {
        const [left, top, right, bottom] = shapes.boxes.subarray(4 * road);
        return Math.hypot(right - left, bottom - top) * painter.scale;
      };
      const named = roads.filter((road) => names[road] && shapes.meets(road, painter.box) && span(road) > 60);
      for (const road of named.sort((a, b) => span(b) - span(a))) {
        if (written.size >= MOST_STREET_LABELS) return;
        if (!written.has(names[road]) && this.street(shapes, road, names[road])) written.add(names[road]);
      }
    }
  }

  street(shapes, road, name) {
    const width = this.width(name, "10.5px");
    const { length } = this.painter.along(shapes, road, 0);
    const reach = width / 2 / length;
    for (const share of [0.5, 0.3, 0.7, 0.15, 0.85].filter((share) => share > reach && share < 1 - reach)) {
      const [from, to] = [share - reach, share + reach].map((at) => this.painter.along(shapes, road, at));
      const [dx, dy] = [to.x - from.x, to.y - from.y];
      const place = { x: from.x + dx / 2, y: from.y + dy / 2, angle: Math.atan(dy / dx) };
      const isStraight = Math.hypot(dx, dy) > 0.985 * width;
      if (isStraight && this.claim(place.x, place.y, Math.abs(dx) / 2 + 14, Math.abs(dy) / 2 + 14)) {
        this.write(name, place, "#4c5866");
        return true;
      }
    }
    return false;
  }
}
