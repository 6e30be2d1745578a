// Start the page. When the first cross-section has been drawn, the body gets the attribute data-ready.

function showTrouble(text) {
  Object.assign(byId("trouble"), { hidden: false, textContent: text });
}

async function start() {
  showVerdict();
  showHeadlines();
  showCharts();
  showPipeline();
  const sections = new SectionView();
  const solids = new SolidView(sections);
  showObjects(solids);
  showPlaces(sections, solids);
  if (!("DecompressionStream" in window)) {
    return showTrouble(
      "This browser is too old to show the sections and surfaces. Any from after mid-2023 will do.",
    );
  }
  await sections.showPlane(DATA.firstPlane);
  sections.fit();
  sections.draw();
  document.body.dataset.ready = "";
}

addEventListener("unhandledrejection", ({ reason }) =>
  showTrouble(`Part of this report could not be shown: ${reason}`),
);
start();
