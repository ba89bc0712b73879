// The values under the pointer.
"use strict";

const REACH_PIXELS = 8;
const STRONGEST_LISTED = 4;

function pointerPosition({ clientX, clientY }) {
  const map = byId("map");
  const box = map.getBoundingClientRect();
  const across = (clientX - box.left - MARGIN.l) / (box.width - MARGIN.l - MARGIN.r);
  const up = (box.bottom - MARGIN.b - clientY) / (box.height - MARGIN.t - MARGIN.b);
  if (Math.min(across, up) < 0 || Math.max(across, up) > 1) return null;
  const between = ([low, high], share) => low + share * (high - low);
  return { x: between(map.layout.xaxis.range, across), y: between(map.layout.yaxis.range, up) };
}

function cellAt({ x0, y0, dx, dy, columns, count }, { x, y }) {
  const [column, row] = [Math.round((x - x0) / dx), Math.round((y - y0) / dy)];
  if (column < 0 || column >= columns || row < 0 || row >= count / columns) return null;
  return { place: row * columns + column, x: x0 + column * dx, y: y0 + row * dy };
}

function pointNear(places, { x, y }) {
  let [reach, found] = [REACH_PIXELS * metresPerPixel(), null];
  for (let place = 0; place < places.count; place++) {
    const gap = Math.hypot(places.x[place] - x, places.y[place] - y);
    if (gap < reach) [reach, found] = [gap, { place, x: places.x[place], y: places.y[place] }];
  }
  return found;
}

function receiverAt(places, position) {
  return places.columns ? cellAt(places, position) : pointNear(places, position);
}

function line(label, value, className = "") {
  return [element("dt", className, label), element("dd", className, value)];
}

function heading(text) {
  return element("dt", "whole", text);
}

function positionLine({ x, y }) {
  return line("x, y", `${x.toFixed(1)}, ${y.toFixed(1)} m`);
}

function layerLines(report, view, set, { place }) {
  return report.layers
    .filter((layer) => view.site === null || layer.bySite)
    .flatMap((layer) => {
      const value = layerOver(report, set, layer.key, view.site).at(place);
      return line(layer.title, valueText(layer, value), layer === view.layer ? "chosen" : "");
    });
}

// Only where the sites' own layers hold this very receiver: thinned further, they would not add up.
function strongestLines(report, set, { place }) {
  if (report.sites.length < 2 || set.bySite.places.count !== set.places.count) return [];
  const heard = report.sites
    .map(({ name }, site) => ({ name, level: layerOver(report, set, "level", site).at(place) }))
    .filter(({ level }) => !Number.isNaN(level))
    .sort((a, b) => b.level - a.level)
    .slice(0, STRONGEST_LISTED);
  const lines = heard.flatMap(({ name, level }) => line(name, `${level.toFixed(1)} dBm`));
  return lines.length ? [heading("Strongest sites"), ...lines] : [];
}

function receiverLines(report, view, position) {
  // In the order that they cover each other on the map.
  const topFirst = [...view.sets].reverse().sort((a, b) => (a.kind === "grid") - (b.kind === "grid"));
  for (const set of topFirst) {
    const receiver = receiverAt((view.site === null ? set : set.bySite).places, position);
    if (!receiver) continue;
    return [
      ...line("Receivers", set.name),
      ...positionLine(receiver),
      ...(view.site === null ? [] : line("Site", report.sites[view.site].name)),
      ...layerLines(report, view, set, receiver),
      ...(view.site === null ? strongestLines(report, set, receiver) : []),
    ];
  }
  return positionLine(position);
}

function siteLines({ sites }, { x, y }) {
  const reach = REACH_PIXELS * metresPerPixel();
  const near = sites.filter((site) => Math.hypot(site.x - x, site.y - y) < reach).slice(0, STRONGEST_LISTED);
  const lines = near.flatMap(({ name, z, azimuth }) =>
    line(name, `${z} m high${azimuth === null ? "" : `, ${azimuth}°`}`),
  );
  return lines.length ? [heading("Sites here"), ...lines] : [];
}

function showReadout(report, view, position) {
  const lines = position
    ? [...receiverLines(report, view, position), ...siteLines(report, position)]
    : [heading("Point at the map, or tap it.")];
  byId("readout").replaceChildren(...lines);
}
