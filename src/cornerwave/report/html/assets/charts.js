// The distributions, the curves along routes and the delay profiles.
"use strict";

const INK = "#1c2530";
const FONT = { family: getComputedStyle(document.documentElement).fontFamily, size: 12, color: INK };
const MOST_SITE_CURVES = 6;
const CURVE_RANGE_DB = 25; // below the weakest best server

function axis(title, more = {}) {
  const look = { gridcolor: "#e8ebef", zeroline: false, showline: true, linecolor: "#b9c2cc" };
  return { title: { text: title, standoff: 8 }, exponentformat: "none", ...look, ...more };
}

function drawChart(id, traces, layout) {
  const legend = { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" };
  const hoverlabel = { namelength: -1 }; // plotly would cut a name in the middle of an escaped sign
  return Plotly.newPlot(
    byId(id),
    traces,
    { font: FONT, margin: { l: 56, r: 10, t: 34, b: 44 }, legend, hoverlabel, showlegend: true, ...layout },
    { responsive: true, displayModeBar: false, showTips: false },
  );
}

function finiteRange(values) {
  const finite = values.filter(Number.isFinite);
  return finite.length
    ? [finite.reduce((a, b) => Math.min(a, b)), finite.reduce((a, b) => Math.max(a, b))]
    : null;
}

function drawDistribution(report, key, title) {
  const traces = report.sets.map((set, number) => ({
    name: plotlyText(set.name),
    x: set.exceeded[key],
    y: report.shares,
    mode: "lines",
    line: { color: report.palette[number % report.palette.length] },
    hovertemplate: "%{y:.1f}% reach %{x:.1f}",
  }));
  return drawChart(`${key}-distribution`, traces, {
    xaxis: axis(title),
    yaxis: axis("Share that reaches it (%)", { range: [0, 101] }),
    shapes: thresholdLines(report, key, "x"),
  });
}

// A dashed line across the chart, if the layer has a threshold. Its values run along axis `along`.
function thresholdLines(report, key, along) {
  const { threshold } = report.layers.find((layer) => layer.key === key);
  if (threshold === null) return [];
  const place =
    along === "x"
      ? { x0: threshold, x1: threshold, yref: "paper", y0: 0, y1: 1 }
      : { y0: threshold, y1: threshold, xref: "paper", x0: 0, x1: 1 };
  return [
    {
      type: "line",
      ...place,
      line: { color: "#566270", width: 1, dash: "dash" },
      name: "threshold",
      showlegend: true,
    },
  ];
}

// The sites that serve the most of a set.
function mainServers(report, set) {
  const served = new Map();
  for (const site of valuesOf(layerOver(report, set, "server"))) {
    if (!Number.isNaN(site)) served.set(site, (served.get(site) ?? 0) + 1);
  }
  return [...served.keys()].sort((a, b) => served.get(b) - served.get(a)).slice(0, MOST_SITE_CURVES);
}

function drawCurves(report, set, number) {
  const isRoute = set.kind === "route" && set.places.count > 1;
  const curve = (name, field, color, width) => ({
    name,
    x: field.places.distance,
    y: valuesOf(field),
    mode: isRoute ? "lines" : "markers",
    line: { color, width },
    marker: { color, size: set.places.count > 200 ? 4 : 8 },
    yhoverformat: ".1f",
  });
  const best = curve("best server, local mean", layerOver(report, set, "level"), INK, 2.2);
  const fading = curve(
    "its rays, summed with phase",
    { places: set.places, at: stored(set.fields.fading, 10) },
    "#b4bdc7",
    1,
  );
  const sites = (isRoute && report.sites.length > 1 ? mainServers(report, set) : []).map((site) =>
    curve(
      plotlyText(report.sites[site].name),
      layerOver(report, set, "level", site),
      report.sites[site].colour,
      1.4,
    ),
  );
  const sinr = { ...curve("SINR", layerOver(report, set, "sinr"), INK, 1.6), yaxis: "y2", showlegend: false };
  const span = finiteRange(best.y);
  const range = span && [span[0] - CURVE_RANGE_DB, span[1] + 8];
  return drawChart(`curves-${number}`, [fading, ...sites, best, sinr], {
    xaxis: axis(`Distance ${set.kind === "route" ? "along the route" : "from the best server"} (m)`, {
      anchor: "y2",
      hoverformat: ".1f",
    }),
    yaxis: axis("Level (dBm)", { domain: [0.36, 1], range }),
    yaxis2: axis("SINR (dB)", { domain: [0, 0.3] }),
    shapes: thresholdLines(report, "level", "y"),
    hovermode: isRoute ? "x unified" : "closest",
  });
}

function drawProfile(report, { profile }, number) {
  const { delay, rays, diffuse, floor, top } = profile;
  const stems = { x: [], y: [], mode: "lines", line: { color: "#0072b2", width: 1 }, hoverinfo: "skip" };
  rays.forEach((level, bin) => {
    if (Number.isNaN(level)) return;
    stems.x.push(delay[bin], delay[bin], null);
    stems.y.push(floor, level, null);
  });
  const hovertemplate = "%{y:.1f} dBm at %{x:.0f} ns<extra></extra>";
  const traces = [
    { ...stems, showlegend: false },
    {
      name: "rays",
      x: delay,
      y: rays,
      mode: "markers",
      marker: { color: "#0072b2", size: 5 },
      hovertemplate,
    },
  ];
  if (diffuse.some(Number.isFinite)) {
    const y = diffuse.map((level) => (Number.isNaN(level) ? floor - 1 : level));
    traces.unshift({
      name: "diffuse",
      x: delay,
      y,
      mode: "lines",
      line: { color: "#e69f00", width: 1.2 },
      hovertemplate,
    });
  }
  return drawChart(`profile-${number}`, traces, {
    xaxis: axis(`Delay (ns), in bins of ${profile.bin} ns`),
    yaxis: axis("Level (dBm)", { range: [floor, top] }),
  });
}

// Each is a function, so that the page can answer the reader between one chart and the next.
function chartDrawings(report) {
  return [
    () => drawDistribution(report, "level", "Level (dBm)"),
    () => drawDistribution(report, "sinr", "SINR (dB)"),
    ...report.sets.map((set, number) => () => set.kind !== "grid" && drawCurves(report, set, number)),
    ...report.links.map((link, number) => () => link.profile && drawProfile(report, link, number)),
  ];
}
