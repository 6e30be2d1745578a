// The table of objects, the tables of places, and the card that follows a place into the viewer.

function showObjects(solids) {
  const column = (label, field, digits) => ({ label, digits, value: (row) => row[field] });
  const swatchOf = (row) => objectSwatch(NUMBER_OF.get(row.name));
  const columns = [
    { label: "Object", width: 150, value: (row) => row.name, mark: swatchOf },
    { ...column("Faults", "faults", 0), style: (row) => row.faults > 0 && "alarm" },
    column("Volume µm³", "volume", 4),
    column("Area µm²", "area", 3),
    column("Before nm", "widthBefore", 1),
    column("Width nm", "width", 1),
    column("Faces", "faces", 0),
    column("Pieces", "components", 0),
    column("Genus", "genus", 0),
  ].filter(({ value }) => DATA.objects.some((row) => value(row) !== null));
  const counts = [
    column("Synapses", "synapses", 0),
    column("Repairs", "repairs", 0),
    column("Suggestions", "findings", 0),
  ];
  columns.push(
    ...[...counts, { label: "Inside", value: (row) => row.hosts.join(", ") }].filter(({ value }) =>
      DATA.objects.some(value),
    ),
  );
  const table = new Table({
    name: "objects",
    columns,
    rows: DATA.objects,
    onChoose: ({ name }) => solids.show([name]),
  });
  fill(byId("object-list"), table.parts);
}

function placeColumns(list) {
  const axis = (index) => ({
    label: `${"xyz"[index]} nm`,
    width: 76,
    digits: DATA.step < 0.01 ? 3 : 0,
    value: ({ position }) => position && position[index],
  });
  const detail = (label, width) => ({ label, width, value: (place) => place.detail });
  const rest = {
    faults: [axis(2), { label: "Count", width: 90, digits: 0, value: (place) => place.detail }],
    findings: [detail("Detail"), { label: "Directive", value: (place) => place.extra, style: () => "code" }],
    repairs: [detail("Detail")],
    regions: [
      axis(2),
      { label: "Area µm²", width: 100, digits: 4, value: (place) => place.extra },
      detail("Name"),
    ],
  };
  return [
    {
      label: "Kind",
      width: { repairs: 270, faults: 200 }[list] ?? 130,
      offersChoice: true,
      value: (place) => place.kind,
    },
    {
      label: "Object",
      width: { faults: 0, regions: 200 }[list] ?? 120,
      value: (place) => place.objects.join(" and "),
    },
    PLACES[list].some(({ section }) => section !== null) && {
      label: "Section",
      width: 80,
      digits: 0,
      value: (place) => place.section,
    },
    axis(0),
    axis(1),
    ...rest[list],
  ].filter(Boolean);
}

function showPlaces(sections, solids) {
  const { wasTraced } = DATA;
  const lists = {
    faults: ["Faults", "There are no faults."],
    findings: [
      "Suggestions",
      wasTraced ? "The review found nothing to suggest." : "Only tile suggests directives.",
    ],
    repairs: [
      "Repairs",
      wasTraced ? "No trace had to be changed." : "No repairs are recorded for these meshes.",
    ],
    regions: ["Synapses and regions", "The model has no regions."],
  };
  const tables = {};
  const open = (list) => {
    if (!PLACES[list].length) return fill(byId("place-list"), element("p.empty", {}, lists[list][1]));
    tables[list] ??= new Table({
      name: list,
      columns: placeColumns(list),
      rows: PLACES[list],
      canChoose: (place) => place.point !== null,
      onChoose: (place, table) => visit(place, table, sections, solids),
    });
    fill(byId("place-list"), tables[list].parts);
    tables[list].draw();
  };
  const labels = Object.entries(lists).map(([list, [label]]) => [
    list,
    `${label} (${number(DATA.totals.places[list])})`,
  ]);
  const first = Object.keys(lists).find((list) => PLACES[list].length) ?? "faults";
  fill(byId("place-tabs"), choiceButtons(Object.fromEntries(labels), first, open));
  open(first);
}

function visit(place, table, sections, solids) {
  const callout = byId("callout");
  const [title, text] = describePlace(place);
  const step = (label, way) => {
    const other = table.neighbour(way);
    return Object.assign(
      button(label, () => table.choose(other)),
      { disabled: !other },
    );
  };
  // The detail of a repair is often the name of the neighbour.
  const involved = place.list === "repairs" ? [...place.objects, place.detail] : place.objects;
  const close = () => {
    callout.hidden = true;
    sections.forgetPlace();
  };
  fill(
    callout,
    element("div", {}, element("strong", {}, title), element("div", {}, text)),
    place.list === "findings" && place.extra && element("code", {}, place.extra),
    element(
      "div.buttons",
      {},
      step("‹ Previous", -1),
      step("Next ›", 1),
      button("In 3D", () => solids.show(involved, place)),
      button("List", () => byId("places").scrollIntoView()),
      button("Close", close),
    ),
  );
  callout.hidden = false;
  byId("sections").scrollIntoView();
  sections.showPlace(place);
}
