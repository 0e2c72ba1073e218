// The switches that choose what the map shows, and the notes that explain them.
"use strict";

const LAYERS = {
  risk: ["Overall", "F1 × F2"],
  f1: ["Circumstances", "F1"],
  f2: ["Location", "F2"],
  decile: ["Decile", "1 to 10"],
};
const LAYER_NOTES = {
  risk: `Each area’s death rate beside ${data.nation}’s, for the same sex and age. Red is higher and blue is lower.`,
  f1: "The death rate to expect from what an area is like, such as its incomes, work and housing.",
  f2: "What is left once circumstances are allowed for. It has a colour scale of its own.",
  decile: "Areas in ten groups by F1, leaving care homes aside. Decile 1 has the highest risk. It holds for all ages.",
  predictor: "One of the measures from which F1 is worked out.",
};
const CARE = { _average_care: ["Average"], "": ["Area’s own"], _no_care: ["None"] };
const CARE_NOTES = {
  _average_care: "Every area is given the same share of care homes (case C), as in scores and lookups.",
  "": "Care homes can multiply an area’s death rate at old ages (case A). Scores and lookups do not use this.",
  _no_care: "As if no area had a care home (case B). Scores and lookups assume the average instead.",
};
const LAYOUT_NAMES = { hexagons: "Hexagons", outlines: "Real outlines", dots: "Dots" };

/** Fill a fieldset with a radio button for each [value, [label, small print]]. It is hidden if there is no choice. */
function addSwitch(id, choices, choose) {
  for (const [value, [label, smallPrint]] of choices) {
    const input = element("input", { type: "radio", name: id, value, onchange: () => choose(value) });
    $(id).append(element("label", {}, input, label, smallPrint ? element("small", {}, smallPrint) : ""));
  }
  $(id).hidden = choices.length < 2;
}

function setUpSwitches(layouts) {
  const careChoices = data.hasCareHomes ? Object.entries(CARE) : [];
  addSwitch("layer", Object.entries(LAYERS), (layer) => change({ layer }));
  addSwitch("sex", data.sexes.map((sex) => [sex, [SEXES[sex]]]), (sex) => change({ sex }));
  addSwitch("band", data.bands.map((band) => [band, [bandWords(band)]]), (band) => change({ band }));
  addSwitch("care", careChoices, (care) => change({ care }));
  addSwitch("layout", layouts.map(({ kind }) => [kind, [LAYOUT_NAMES[kind]]]), (kind) =>
    chooseLayout(layouts.find((layout) => layout.kind === kind)),
  );

  const select = $("predictor");
  select.hidden = !data.predictors.length;
  select.append(new Option("Or show a predictor…"), ...data.predictors.map(({ label }) => new Option(label)));
  select.onchange = () => {
    const predictor = data.predictors[select.selectedIndex - 1];
    change({ layer: predictor ? "predictor" : "risk", predictor });
  };
  const parts = absentWords(layouts).split("`"); // every other part is to be typed
  $("absent").append(...parts.map((part, i) => (i % 2 ? element("code", {}, part) : part)).filter(Boolean));
}

function drawSwitches() {
  const chosen = { ...state, layout: state.layout.kind };
  for (const input of $("switches").querySelectorAll("input")) input.checked = input.value === chosen[input.name];
  $("predictor").selectedIndex = state.layer === "predictor" ? data.predictors.indexOf(state.predictor) + 1 : 0;
  $("layer-note").textContent = LAYER_NOTES[state.layer];
  $("care-note").textContent = data.hasCareHomes ? CARE_NOTES[state.care] : "";
  $("hexagon-note").hidden = state.layout.kind !== "hexagons";
}

/** Return what this map lacks, and how to add it. */
function absentWords(layouts) {
  const lacks = [];
  const flags = new Set();
  const add = (what, flag) => {
    lacks.push(what);
    flags.add(`\`${flag}\``);
  };
  for (const [what, columns] of [["area names", ["name", "neighbourhood"]], ["districts", ["district_name"]]]) {
    const unnamed = ranked.filter((area) => !columns.some((name) => text[name]?.[area])).length;
    if (unnamed) add(unnamed < ranked.length ? `${what} for ${counted(unnamed, "area")}` : what, "--names");
  }
  const outlines = layouts.find(({ kind }) => kind === "outlines");
  const shapeless = outlines ? ranked.length - outlines.areas.length + outlines.dots : ranked.length;
  if (shapeless) add(outlines ? `outlines for ${counted(shapeless, "area")}` : "real outlines", "--boundaries");
  if (!lacks.length) return "";
  const list = new Intl.ListFormat("en-GB", { type: "disjunction" }).format(lacks);
  const fetch = data.edition && !("name" in text) ? " `lsoa-risk data fetch` gets English and Welsh names." : "";
  return `This map has no ${list}. Add them with \`lsoa-risk map\` and ${[...flags].join(" or ")}.${fetch}`;
}
