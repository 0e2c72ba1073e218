// The card of the chosen area.
"use strict";

const LEAST_REACH = Math.log(1.5); // of the chart, on each side of 1
const MOST_REACH = Math.log(8);

const riskColour = (risk) => data.keys.risk.colours[shadeOf(risk, data.keys.risk)] ?? NO_VALUE;

function tableRow(heading, ...cells) {
  const asCell = (cell) => (cell.tagName === "TD" ? cell : element("td", {}, cell));
  return element("tr", {}, element("th", { scope: "row" }, heading), ...cells.map(asCell));
}

function drawCard() {
  const { area } = state;
  $("card").hidden = area === NONE;
  if (area === NONE) return;
  const { title, others } = namesOf(area);
  $("card-title").textContent = title;
  $("card-place").textContent = [others, undrawnWords(area)].filter(Boolean).join(". ");
  drawHeadline(area);
  drawLives(area);
  drawDecile(area);
  drawAges(area);
  drawFactors(area);
  const predictors = data.predictors.map((predictor) => tableRow(predictor.label, predictorWords(predictor, area)));
  $("card-more").querySelector("tbody").replaceChildren(...predictors);
  $("card-more").hidden = !predictors.length;
}

function undrawnWords(area) {
  if (state.layout.has(area)) return "";
  if (ranked.includes(area)) return "This area has no outline, so only the hexagons show it.";
  return "This area is new in 2021, and the map shows those of 2011.";
}

function drawHeadline(area) {
  const { value } = estimate("risk", area);
  const comparison = element("strong", {}, `${ratioWords(value)}’s`);
  const care = data.hasCareHomes ? `, with ${CARE_WORDS[state.care].replace("each area’s", "its")}` : "";
  $("card-headline").replaceChildren(`${whoWords()} here have a death rate `, comparison, `${care}.`);
  $("card-headline").style.borderColor = riskColour(value);
}

function drawLives(area) {
  const lines = data.lives.map(({ sex, years, national }) => {
    const own = years.values[area];
    const figure = element("strong", {}, `${own.toFixed(1)} years`);
    return element("p", {}, `${SEXES[sex]}: `, figure, element("small", {}, lifeWords(own, national)));
  });
  const notes = [];
  if (!lines.length) notes.push("Not known: these results have no national death rates by age that reach old age.");
  if (lines.length && state.care !== AVERAGE_CARE) notes.push("Always with average care homes.");
  if (lines.length && data.sexes.join() === "persons") notes.push("Both sexes have the same relative risks.");
  $("card-lives").replaceChildren(...lines);
  $("card-lives-note").textContent = notes.join(" ");
}

function drawDecile(area) {
  const decile = column("decile")[area];
  const pips = data.keys.decile.colours.map((colour, i) =>
    element("span", { className: i + 1 === decile ? "chosen" : "", style: `background: ${colour}` }),
  );
  $("card-pips").replaceChildren(...pips);
  const meaning = { 1: "the highest risk", 10: "the lowest risk" }[decile] ?? "where 1 has the highest risk";
  const figure = element("strong", {}, `decile ${decile}`);
  $("card-decile").replaceChildren(`${SEXES[state.sex]}: `, figure, ` of 10, ${meaning}`);
}

/** Draw a row for each age, with a dot for its risk and a bar for its range, on a log scale about 1. */
function drawAges(area) {
  const risks = data.bands.map((band) => estimate("risk", area, band));
  const ends = risks.flatMap(({ value, low, high }) => [value, Number(low), Number(high)]).filter((end) => end > 0);
  const reach = Math.min(Math.max(LEAST_REACH, ...ends.map((end) => Math.abs(Math.log(end)))), MOST_REACH);
  const percent = (ratio) => 50 + 45 * Math.min(Math.max(Math.log(ratio) / reach, -1), 1);
  const rows = risks.map((risk, i) => {
    const plot = element("td", { className: "plot" });
    const bar = `left: ${percent(risk.low)}%; right: ${100 - percent(risk.high)}%`;
    const dot = `left: ${percent(risk.value)}%; background: ${riskColour(risk.value)}`;
    if (risk.low) plot.append(element("span", { style: bar }));
    plot.append(element("span", { className: "dot", style: dot }));
    const row = tableRow(bandWords(data.bands[i]), plot, risk.shown, rangeWords(risk));
    row.classList.toggle("chosen", data.bands[i] === state.band);
    return row;
  });
  $("card-ages-heading").textContent = `${SEXES[state.sex]}’s risk by age, where ${data.nation}’s is 1`;
  $("card-ages").tBodies[0].replaceChildren(...rows);
}

function drawFactors(area) {
  const rows = ["f1", "f2"].map((layer) => {
    const factor = estimate(layer, area);
    return tableRow(LAYERS[layer].join(", "), factor.shown, rangeWords(factor));
  });
  $("card-factors-heading").textContent = `Its two parts${state.band === "all" ? "" : ` at ${bandWords(state.band)}`}`;
  $("card-factors").tBodies[0].replaceChildren(...rows);
}
