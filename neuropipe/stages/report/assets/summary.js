// The parts of the page that are read rather than explored: verdict, headline, figures and pipeline.

const CHART_PIXELS = 2100; // 600 to the inch, at the width of a column.

function showVerdict() {
  const { valid, intersections, independent, capped } = DATA.verdict;
  const { objects, faulty, faces, synapses, sections, faultKinds } = DATA.totals;
  let [title, text] = ["Valid", "Closed, manifold and outward, and no faces intersect."];
  if (valid && intersections) {
    title = "Valid object by object";
    text = `Objects were meshed on their own, and have ${counted(intersections, "intersection")} between them.`;
  } else if (!valid) {
    title = "Not valid";
    text = `Faults in ${number(faulty)} of ${counted(objects, "object")}: ${faultKinds.join(", ")}.`;
    if (!capped) text += " It was tiled without caps.";
    if (independent) text += " Objects were meshed on their own.";
  }
  byId("verdict").className = valid ? "valid" : "invalid";
  fill(
    byId("verdict"),
    element("span.seal", {}, valid ? "✓" : "!"),
    element("div", {}, element("strong", {}, title), quiet(text)),
  );

  const counts = [
    counted(objects, "object"),
    counted(faces, "face"),
    synapses && counted(synapses, "synapse"),
    sections.length && `sections ${sections[0]}–${sections.at(-1)}`,
    DATA.tissue && `${Number(DATA.tissue.tissue_um3.toPrecision(3))} µm³ in the ${DATA.tissue.within}`,
  ];
  byId("counts").textContent = counts.filter(Boolean).join(" · ");
}

function showHeadlines() {
  const cards = DATA.headlines.map(({ label, value, unit, note }) =>
    element(
      "div",
      {},
      element("dt", {}, label),
      element("dd.value", {}, value, unit && element("small", {}, unit)),
      note && element("dd.quiet", {}, note),
    ),
  );
  fill(byId("headlines"), cards);
  const warnings = DATA.warnings.map(([stage, text]) =>
    element("li", {}, element("strong", {}, `${stage}: `), text),
  );
  fill(
    byId("notes"),
    warnings.length > 0 &&
      element(
        "details.notice",
        { open: warnings.length <= 4 },
        element("summary", {}, counted(DATA.totals.warnings, "warning")),
        element("ul", {}, warnings),
      ),
    DATA.absent.length > 0 && quiet(`Not available for this report: ${DATA.absent.join("; ")}.`),
    DATA.thinned.length > 0 &&
      quiet(`To keep this page small, ${DATA.thinned.join("; ")}. The figures are of the whole model.`),
  );
}

function showCharts() {
  const figures = DATA.charts.map(({ name, title, caption, svg }) => {
    const image = element("img", { src: `data:image/svg+xml;base64,${svg}`, alt: title });
    const saveSvg = () => download(`${name}.svg`, new Blob([bytesOfBase64(svg)], { type: "image/svg+xml" }));
    const savePng = () => {
      const canvas = sizeCanvas(element("canvas"), 1, image.naturalHeight / image.naturalWidth, CHART_PIXELS);
      canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
      downloadCanvas(`${name}.png`, canvas);
    };
    const bar = element(
      "div.bar",
      {},
      element("strong", {}, title),
      button("SVG", saveSvg),
      button("PNG", savePng),
    );
    return element("figure", {}, bar, image, element("figcaption", {}, caption));
  });
  fill(byId("charts"), figures.length ? figures : quiet("There is nothing to plot."));
}

/** A value as it would be typed in a pipeline file. */
function typed(value) {
  if (Array.isArray(value)) return `[${value.map(typed).join(", ")}]`;
  return value && typeof value === "object" ? JSON.stringify(value) : String(value);
}

/** Pairs of a dotted key and its value. */
function flattened(values, prefix = "") {
  return Object.entries(values).flatMap(([name, value]) =>
    value && value.constructor === Object
      ? flattened(value, `${prefix}${name}.`)
      : [[prefix + name, typed(value)]],
  );
}

function showPipeline() {
  const { steps, input, versions } = DATA.making;
  const part = (title, values) => {
    const pairs = flattened(values ?? {}).flatMap(([name, text]) => [
      element("dt", {}, name),
      element("dd", {}, text),
    ]);
    return element(
      "div",
      {},
      element("h3", {}, title),
      pairs.length ? element("dl", {}, pairs) : quiet("None"),
    );
  };
  const rows = steps.map(({ stage, options, figures }) => {
    const isSet = ([, value]) => value !== null && value.length !== 0;
    const brief = Object.entries(options)
      .filter(isSet)
      .map(([name, value]) => `${name}: ${typed(value)}`);
    return element(
      "details.step",
      {},
      element("summary", {}, element("strong", {}, stage), element("code", {}, brief.join(" · "))),
      element("div.parts", {}, part("Options", options), figures && part("Figures", figures)),
    );
  });
  fill(
    byId("steps"),
    rows.length ? rows : element("p.empty", {}, "These meshes carry no record of how they were made."),
  );
  const made = Object.entries(versions).map(
    ([name, version]) => `${name} ${version.replace(/(\w{12})\w+/, "$1…")}`,
  );
  byId("colophon").textContent =
    `Report by neuropipe ${DATA.version}.` +
    (input ? ` The run started from ${input}, with ${made.join(", ")}.` : "");
}
