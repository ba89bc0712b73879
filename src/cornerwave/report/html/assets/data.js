// Reading the page's data, and showing its text and numbers. page.py and arrays.py write it.
"use strict";

const ARRAY_TYPES = { int16: Int16Array, int32: Int32Array, float64: Float64Array };
const NO_VALUE = -32768;

async function unpacked({ dtype, deflated }) {
  const text = atob(deflated);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new ARRAY_TYPES[dtype](await new Response(stream).arrayBuffer());
}

async function readReport() {
  const pending = [];
  const report = JSON.parse(byId("data").textContent, function (key, value) {
    if (value?.deflated) pending.push(unpacked(value).then((array) => (this[key] = array)));
    return value;
  });
  await Promise.all(pending);
  return report;
}

// A field is a function from a place's number to its value there, or NaN.
function stored(integers, divisor, start = 0) {
  return (place) => (integers[start + place] === NO_VALUE ? NaN : integers[start + place] / divisor);
}

// A layer over one set of receivers: of the whole network, or of one site if `site` is its number.
function layerOver(report, set, key, site = null) {
  const { divisor } = report.layers.find((layer) => layer.key === key);
  if (site === null) return { places: set.places, at: stored(set.fields[key], divisor) };
  const { places, fields } = set.bySite;
  if (key === "loss") {
    const level = layerOver(report, set, "level", site);
    return { places, at: (place) => report.sites[site].power - level.at(place) };
  }
  return { places, at: stored(fields[key], divisor, site * places.count) };
}

function valuesOf({ places, at }) {
  const values = new Float64Array(places.count);
  for (let place = 0; place < places.count; place++) values[place] = at(place);
  return values;
}

function rowsOf(values, columns) {
  return Array.from({ length: values.length / columns }, (_, row) =>
    values.subarray(row * columns, (row + 1) * columns),
  );
}

function valueText(layer, value) {
  if (Number.isNaN(value)) return "none";
  if (layer.classes) return layer.classes[value].label;
  return layer.divisor > 1 ? `${value.toFixed(1)} ${layer.unit}` : `${value}`;
}

// Plotly reads tags, entities, $formulae$ and %{templates} in its labels, and a name is none of those.
function plotlyText(name, longest = 28) {
  const letters = [...name];
  const short = letters.length > longest ? `${letters.slice(0, longest - 1).join("")}…` : name;
  return short.replace(/[&<>$%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

function byId(id) {
  return document.getElementById(id);
}

// Children that are strings become text, never markup.
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}
