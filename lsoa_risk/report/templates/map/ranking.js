// The table of the highest-risk areas, and its CSV file.
"use strict";

const FIRST_ROWS = 10;
const MORE_ROWS = 40;
// As in io/write.py: text that a spreadsheet would run gets an apostrophe before it, unless it is only a number.
const FORMULA = /^'*[=+\-@\t\r]/;
const NUMBER = /^[-+]?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?$/;
const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel garbles accents

let rowsShown = FIRST_ROWS;

const rankedLayer = () => (["f1", "f2"].includes(state.layer) ? state.layer : "risk");

/** Return the chosen place's areas as { area, rank }, highest first. Those that show the same figure share a rank. */
function ranking() {
  const values = column(columnName(rankedLayer()));
  const areas = (state.place?.areas ?? ranked).filter((area) => !Number.isNaN(values[area]));
  areas.sort((one, other) => values[other] - values[one]);
  let rank = 1;
  return areas.map((area, i) => {
    if (i && values[area] < values[areas[i - 1]]) rank = i + 1;
    return { area, rank };
  });
}

function drawRanking() {
  const layer = rankedLayer();
  const all = ranking();
  const rows = all.slice(0, rowsShown).map(({ area, rank }) => {
    const { title, brief } = namesOf(area);
    const open = () => {
      goToArea(area);
      $("card-title").focus({ preventScroll: true });
    };
    const figure = estimate(layer, area);
    const button = element("button", { onclick: open }, title, element("small", {}, brief));
    const cell = element("td", {}, element("strong", {}, figure.shown), element("small", {}, rangeWords(figure)));
    return tableRow(String(rank), button, cell);
  });
  $("ranking").querySelector("tbody").replaceChildren(...rows);
  $("ranking-figure").textContent = `${layer === "risk" ? "Risk" : layer.toUpperCase()} and range`;
  const base = layer === "f2" ? "1 is what F1 predicts" : `${data.nation}’s risk is 1`;
  $("ranking-note").textContent = `${whoWords()}${layer === "f2" ? "" : careWords()}; ${base}.`;
  const isUnlisted = state.place !== null && !places.includes(state.place);
  Object.assign($("unlisted"), { hidden: !isUnlisted, text: isUnlisted ? state.place.name : "" });
  $("scope").value = isUnlisted ? $("unlisted").value : places.indexOf(state.place);
  $("scope").hidden = !places.length && !isUnlisted;
  $("more").hidden = rowsShown >= all.length;
  $("save").textContent = `Save all ${all.length.toLocaleString("en-GB")} as CSV`;
}

function csvCell(value) {
  let cell = String(value);
  if (FORMULA.test(cell) && !NUMBER.test(cell)) cell = `'${cell}`;
  return /[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** Return each column's heading, with a function from an entry of the ranking to its cell. */
function csvColumns() {
  const layer = rankedLayer();
  const name = data.hasCareHomes ? columnName(layer) : layer;
  const deciles = column("decile");
  const columns = { rank: ({ rank }) => rank, area: ({ area }) => text.area[area] };
  for (const heading of Object.keys(text)) columns[heading] = ({ area }) => text[heading][area];
  columns.sex = () => state.sex;
  columns.ages = () => state.band;
  columns[name] = ({ area }) => estimate(layer, area).shown;
  columns.low = ({ area }) => estimate(layer, area).low;
  columns.high = ({ area }) => estimate(layer, area).high;
  columns.decile = ({ area }) => deciles[area];
  for (const { sex, years } of data.lives) {
    columns[`life_expectancy_65_${sex}`] = ({ area }) => years.values[area].toFixed(1);
  }
  if (data.edition) columns.index_edition = () => data.edition;
  return columns;
}

function saveRanking() {
  const columns = csvColumns();
  const cells = Object.values(columns);
  const rows = [Object.keys(columns), ...ranking().map((entry) => cells.map((cell) => cell(entry)))];
  const lines = rows.map((row) => `${row.map(csvCell).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob([BYTE_ORDER_MARK, ...lines], { type: "text/csv" }));
  const name = searchable(`highest risk ${state.place?.name ?? ""} ${state.sex} ${state.band}`).replaceAll(" ", "-");
  element("a", { href, download: `${name}.csv` }).click();
}

function setUpRanking() {
  const select = $("scope");
  select.append(new Option("The whole map", NONE));
  for (const kind of new Set(places.map((place) => place.kind))) {
    const options = places.flatMap((place, i) => (place.kind === kind ? new Option(place.name, i) : []));
    select.append(element("optgroup", { label: `${kind}s` }, ...options));
  }
  select.onchange = () => choosePlace(places[select.value] ?? null);
  $("more").onclick = () => {
    rowsShown += MORE_ROWS;
    drawRanking();
  };
  $("save").onclick = saveRanking;
}
