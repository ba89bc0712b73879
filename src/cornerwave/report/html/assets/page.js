// The controls, and the start of the page. <body data-state> ends as "ready" or "failed".
"use strict";

function offer(id, labels, none = null) {
  const options = labels.map((label, number) => new Option(label, number));
  byId(id).replaceChildren(...(none ? [new Option(none, "")] : []), ...options);
}

function chosen(id) {
  return byId(id).value === "" ? null : Number(byId(id).value);
}

function setUpControls(report) {
  byId("layer").replaceChildren(...report.layers.map(({ title, key }) => new Option(title, key)));
  offer(
    "site",
    report.sites.map(({ name }) => name),
    "Best server",
  );
  offer(
    "set",
    report.sets.map(({ name }) => name),
    "All",
  );
  offer(
    "link",
    report.links.map(({ name }, number) => `${number + 1}. ${name}`),
    "None",
  );
  if (report.links.length) byId("link").value = 0;
  const wanted = {
    site: report.sites.length > 1,
    set: report.sets.length > 1,
    indoors: report.reachesIndoors,
  };
  for (const [id, isWanted] of Object.entries(wanted)) byId(id).parentElement.hidden = !isWanted;
}

function currentView(report) {
  const layer = report.layers.find(({ key }) => key === byId("layer").value);
  return {
    layer,
    site: layer.bySite ? chosen("site") : null,
    sets: chosen("set") === null ? report.sets : [report.sets[chosen("set")]],
    link: chosen("link"),
    indoors: byId("indoors").checked,
  };
}

async function setUpMap(report) {
  const map = byId("map");
  let [view, position] = [null, null];
  async function refresh() {
    view = currentView(report);
    byId("site").disabled = !view.layer.bySite;
    drawLegend(report, view);
    await drawMap(report, view);
    showReadout(report, view, position);
  }
  await refresh();
  drawScale();
  map.on("plotly_afterplot", drawScale).on("plotly_relayout", drawScale);
  byId("controls").addEventListener("change", refresh);
  for (const action of ["pointermove", "pointerdown"]) {
    map.addEventListener(action, (event) => {
      position = pointerPosition(event) ?? position;
      showReadout(report, view, position);
    });
  }
  for (const button of document.querySelectorAll("button[data-link]")) {
    button.addEventListener("click", async () => {
      byId("link").value = button.dataset.link;
      await refresh();
      const [west, south, east, north] = report.links[view.link].frame;
      await Plotly.relayout(map, { "xaxis.range": [west, east], "yaxis.range": [south, north] });
      byId("coverage").scrollIntoView();
    });
  }
}

async function start() {
  const report = await readReport();
  setUpControls(report);
  await setUpMap(report);
  for (const draw of chartDrawings(report)) {
    await new Promise((resume) => setTimeout(resume));
    await draw();
  }
  document.body.dataset.state = "ready";
}

start().catch((error) => {
  const textContent = `The map and charts could not be drawn (${error.message}). They need a browser from 2023 or later.`;
  Object.assign(byId("trouble"), { textContent, hidden: false });
  document.body.dataset.state = "failed";
  throw error;
});
