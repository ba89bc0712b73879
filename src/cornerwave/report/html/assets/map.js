// The map. A `view` is what the controls say: { layer, site, sets, link, indoors }.
"use strict";

const MARGIN = { l: 58, r: 1, t: 1, b: 38, autoexpand: false };
const BUILDING = "#d9d9d9";
const INDOOR = 2; // in the sight layer
const MOST_SITE_NAMES = 20;
const MAP_BUTTONS = [["zoomIn2d", "zoomOut2d", "pan2d", "zoom2d", "resetScale2d"]];

function colouring({ classes, colours, range }) {
  if (!classes) return { colorscale: colours.map((colour, i) => [i / (colours.length - 1), colour]), range };
  const steps = classes.flatMap(({ colour }, i) => [i, i + 1].map((edge) => [edge / classes.length, colour]));
  return { colorscale: steps, range: [-0.5, classes.length - 0.5] };
}

// Half of an indoor cell may lie outside its building, and left white it would look like a hole.
// So the scale gets one more step, below its lowest, in the buildings' colour.
function withIndoors(values, sight, { colorscale, range: [low, high] }) {
  const below = 2 * low - high;
  const painted = values.map((value, place) => {
    if (Number.isNaN(value)) return sight.at(place) === INDOOR ? below : NaN;
    return Math.max(value, low);
  });
  const upperHalf = colorscale.map(([share, colour]) => [(1 + share) / 2, colour]);
  const steps = [[0, BUILDING], [0.25, colorscale[0][1]], ...upperHalf];
  return { painted, scale: { colorscale: steps, zmin: below, zmax: high, showscale: false } };
}

function gridTrace({ x0, y0, dx, dy, columns, count }, { painted, scale }) {
  // Given a single row or column, plotly takes its width from the edges alone.
  const edges = (first, step, cells) => Array.from({ length: cells + 1 }, (_, i) => first + (i - 0.5) * step);
  const [x, y] = [edges(x0, dx, columns), edges(y0, dy, count / columns)];
  return { type: "heatmap", x, y, z: rowsOf(painted, columns), ...scale };
}

function layerTraces(report, view, set) {
  const field = layerOver(report, set, view.layer.key, view.site);
  const { colorscale, range } = colouring(view.layer);
  const values = valuesOf(field);
  if (set.kind === "grid") {
    const sight = layerOver(report, set, "sight", view.site);
    return [gridTrace(field.places, withIndoors(values, sight, { colorscale, range }))];
  }
  // A dark rim keeps a route apart from a grid of the same colours. Unreached points stay white.
  const { x, y, count } = field.places;
  const size = set.kind === "points" && count <= 200 ? 10 : 6;
  const underlay = (color, width) =>
    set.kind === "route" && count > 1
      ? { x, y, mode: "lines", line: { color, width } }
      : { x, y, mode: "markers", marker: { color, size: width } };
  const reached = (array) => array.filter((_, place) => !Number.isNaN(values[place]));
  const marker = { color: reached(values), colorscale, cmin: range[0], cmax: range[1], size };
  return [
    underlay(INK, size + 3),
    underlay("white", size - 1),
    { x: reached(x), y: reached(y), mode: "markers", marker },
  ];
}

function backdropTraces({ buildings, walls, terrain }, view) {
  const fillcolor = view.indoors ? "rgba(0,0,0,0)" : BUILDING;
  const traces = [
    { ...buildings, mode: "none", fill: "toself", fillcolor }, // outlined in page.css
    { ...walls, mode: "lines", line: { color: INK, width: 2 } },
  ];
  if (terrain) {
    const { x0, y0, dx, dy, columns, heights } = terrain;
    const contours = { coloring: "none", showlabels: true, labelfont: { size: 9, color: "#333" } };
    const line = { color: "rgba(0,0,0,0.4)", width: 0.6 };
    traces.push({
      type: "contour",
      x0,
      y0,
      dx,
      dy,
      z: rowsOf(heights, columns),
      ncontours: 10,
      contours,
      line,
    });
  }
  return traces;
}

function siteTraces({ sites }, view) {
  const at = (some) => ({ x: some.map((site) => site.x), y: some.map((site) => site.y), mode: "markers" });
  const look = (some) => ({
    color: some.map((site) => (view.site === null || site === sites[view.site] ? site.colour : "#9aa3ad")),
    line: { color: INK, width: 1.2 },
  });
  const pointed = sites.filter((site) => site.azimuth !== null);
  const small = sites.length > MOST_SITE_NAMES;
  // An arrowhead with its tip on the site, turned round, is a wedge that opens along the azimuth.
  const wedge = { symbol: "arrow", size: small ? 15 : 24, angle: pointed.map((site) => site.azimuth - 180) };
  const dot = { ...look(sites), size: small ? 7 : 10 };
  return [
    { ...at(pointed), marker: { ...look(pointed), ...wedge } },
    { ...at(sites), marker: { color: "white", size: dot.size + 5 } },
    { ...at(sites), marker: dot },
  ];
}

function linkTraces({ links }, view) {
  const link = links[view.link];
  const rays = (link?.rays ?? []).flatMap(({ x, y, colour }, rank) => [
    { x, y, mode: "lines", line: { color: colour, width: rank ? 1.6 : 2.6 } },
    { x, y, mode: "lines", line: { color: "white", width: rank ? 3.2 : 4.6 } },
  ]);
  const scatterers = { x: [], y: [], ...link?.scatterers, mode: "markers" };
  const receivers = {
    x: links.map(({ x }) => x),
    y: links.map(({ y }) => y),
    text: links.map((_, number) => String(number + 1)),
    mode: "markers+text",
    textfont: { size: 11, color: links.map((each) => (each === link ? "white" : INK)) },
    marker: {
      size: 18,
      color: links.map((each) => (each === link ? INK : "white")),
      line: { color: INK, width: 1.2 },
    },
  };
  const specks = { color: "#e69f00", size: 5, symbol: "diamond", line: { color: INK, width: 0.5 } };
  return [{ ...scatterers, marker: specks }, ...rays.reverse(), receivers];
}

// One label for all the sectors of a mast. A crowd of sites is named under the pointer instead.
function siteNames({ sites }, view) {
  const masts = new Map();
  for (const site of view.site === null ? sites : [sites[view.site]]) {
    const place = `${site.x} ${site.y}`;
    masts.set(place, [...(masts.get(place) ?? []), site]);
  }
  return [...(masts.size > MOST_SITE_NAMES ? [] : masts.values())].map((sectors) => ({
    x: sectors[0].x,
    y: sectors[0].y,
    text: plotlyText(sectors.map((site) => site.name).join(", ")),
    showarrow: false,
    yshift: sectors.length === 1 && Math.abs(Math.abs(sectors[0].azimuth ?? 0) - 180) < 80 ? 20 : -22,
    bgcolor: "rgba(255,255,255,0.85)",
    font: { size: 11 },
  }));
}

function drawMap(report, view) {
  const map = byId("map");
  const [west, south, east, north] = report.frame;
  const frame = {
    showgrid: false,
    mirror: true,
    ticks: "outside",
    ticklen: 3,
    tickformat: "~f",
    tickfont: { size: 10 },
  };
  const layout = {
    font: FONT,
    margin: MARGIN,
    xaxis: axis("x, east (m)", { ...frame, range: [west, east] }),
    yaxis: axis("y, north (m)", { ...frame, range: [south, north], scaleanchor: "x" }),
    annotations: siteNames(report, view),
    modebar: { bgcolor: "rgba(255,255,255,0.9)", color: "#566270", activecolor: "#0072b2" },
    dragmode: "pan",
    hovermode: false, // pointer.js reads every layer at once
    showlegend: false,
  };
  if (map.layout)
    Object.assign(layout, {
      xaxis: map.layout.xaxis,
      yaxis: map.layout.yaxis,
      dragmode: map.layout.dragmode,
    });
  const traces = [
    ...backdropTraces(report, view),
    ...view.sets.flatMap((set) => layerTraces(report, view, set)),
    ...linkTraces(report, view),
    ...siteTraces(report, view),
  ];
  const tools = { displayModeBar: true, modeBarButtons: MAP_BUTTONS, displaylogo: false, showTips: false };
  return Plotly.react(map, traces, layout, {
    ...tools,
    responsive: true,
    scrollZoom: true,
    doubleClick: "reset",
  });
}

function metresPerPixel() {
  const map = byId("map");
  const [west, east] = map.layout.xaxis.range;
  return (east - west) / (map.clientWidth - MARGIN.l - MARGIN.r);
}

function drawScale() {
  const longest = 130 * metresPerPixel();
  const decade = 10 ** Math.floor(Math.log10(longest));
  const length = decade * ([5, 2].find((multiple) => decade * multiple <= longest) ?? 1);
  const bar = byId("scale").firstElementChild;
  bar.style.width = `${length / metresPerPixel()}px`;
  bar.textContent = length >= 1000 ? `${length / 1000} km` : `${Number(length.toPrecision(1))} m`;
}

function legendKeys(classes) {
  const keys = classes.map(({ label, colour }) => {
    const swatch = element("span", "swatch");
    swatch.style.background = colour;
    return element("li", "", swatch, label);
  });
  return element("ul", "keys", ...keys);
}

function legendRamp({ colours, range: [low, high] }) {
  const ramp = element("div", "ramp");
  ramp.style.background = `linear-gradient(to right, ${colours.join()})`;
  const ticks = [`≤ ${low}`, `${(low + high) / 2}`, `≥ ${high}`].map((text) => element("span", "", text));
  return element("div", "", ramp, element("div", "ticks", ...ticks));
}

function drawLegend(report, { layer, indoors, link }) {
  const others = [{ label: "no value", colour: "white" }];
  if (report.buildings.x.length && !indoors) others.push({ label: "building", colour: BUILDING });
  if (report.links[link]?.scatterers.x.length)
    others.push({ label: "strongest scatterers", colour: "#e69f00" });
  byId("legend-title").textContent = layer.unit ? `${layer.title} (${layer.unit})` : layer.title;
  byId("legend").replaceChildren(
    layer.classes ? legendKeys(layer.classes) : legendRamp(layer),
    legendKeys(others),
  );
}
