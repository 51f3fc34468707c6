"use strict";
// Names and values are the user's text: they reach the page through textContent or plain() alone.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { names, ids, status, nOutputs } = data;
const nObjectives = status.objectives.length;
const unpacked = (text, Kind = Float64Array) => new Kind(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const values = unpacked(data.values), errors = unpacked(data.errors);
const noisy = new Map(data.errorColumns.map(([, column], k) => [column, k]));
const designs = ids.map((_, row) => row);

const BLUE = "#2166ac", GREY = "#d5dae1", RED = "#d6402b", AMBER = "#e8a020", GREEN = "#2a8c4a";
const MOST_AXES = 12, MOST_LISTED = 1000;
const MARGIN = { l: 60, r: 60, t: 60, b: 30 };
const CONFIG = { displayModeBar: false, responsive: true };

const brushes = new Map();
let boxed = null;
let current = data.knee;

// Text

const at = (row, column) => values[row * names.length + column];
const errorAt = (row, column) => errors[row * noisy.size + noisy.get(column)];
const columnOf = (column) => designs.map((row) => at(row, column));
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const brief = (text, most) => plain([...text].length > most ? [...text].slice(0, most - 1).join("") + "…" : text);
const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const nameOf = (row) => (ids[row] === null ? "An added design" : `Design ${ids[row]}`);

function title(column) {
  const name = names[column];
  return Object.hasOwn(status.units, name) ? `${name} (${status.units[name]})` : name;
}

function shown(value, column, digits = 6) {
  if (column >= nOutputs && Number.isNaN(value)) return "inactive";
  if (data.labels[column]) return data.labels[column][value];
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size && (size >= 1e7 || size < 1e-3) ? rounded.toExponential() : String(rounded);
}

function estimate(row, column) {
  const value = shown(at(row, column), column), error = noisy.has(column) ? errorAt(row, column) : 0;
  return error === 0 ? value : `${value} ± ${Number.isNaN(error) ? "?" : shown(error, column, 2)}`;
}

function fill(table, rows) {
  table.replaceChildren();
  for (const [head, ...rest] of rows) {
    const line = table.insertRow();
    line.appendChild(document.createElement("th")).textContent = head;
    for (const text of rest) line.insertCell().textContent = text;
  }
}

function layout(height, more) {
  return { height, showlegend: false, font: { family: "system-ui, sans-serif", size: 12 }, ...more };
}

// The front and one design

function axisOf(column) {
  const axis = { title: { text: brief(title(column), 50) }, automargin: true, zeroline: false };
  const labels = data.labels[column];
  if (labels) return { ...axis, tickvals: labels.map((_, k) => k), ticktext: labels.map((l) => brief(l, 20)) };
  return { ...axis, tickformat: "~g", type: data.logs.includes(column) ? "log" : "linear" };
}

function addAxisMenus() {
  const other = nObjectives > 1 ? 1 : nOutputs;
  const columns = [...new Set([...names.slice(0, MOST_LISTED).keys(), other, ...data.variables.columns])];
  for (const [id, label, first] of [["x", "Across", 0], ["y", "Up", other], ["colour", "Colour", nObjectives > 2 ? 2 : -1]]) {
    const menu = Object.assign(document.createElement("select"), { id, onchange: drawFront });
    if (id === "colour") menu.add(new Option("none", -1));
    for (const column of columns) menu.add(new Option(names[column], column));
    menu.value = first;
    byId("axes").appendChild(document.createElement("label")).append(`${label} `, menu);
  }
}

// Early evaluations lie far off, and would shrink the front to a dot.
function framed(column) {
  const own = [...columnOf(column), targetOf(column) ?? at(0, column)], low = Math.min(...own), high = Math.max(...own), margin = (high - low) / 4;
  const isNear = column < nObjectives && !byId("far").checked && margin > 0 && Number.isFinite(margin);
  return { ...axisOf(column), ...(isNear && { range: [low - margin, high + margin] }) };
}

function errorBars(column) {
  if (!noisy.has(column)) return { visible: false };
  return { array: designs.map((row) => errorAt(row, column) || 0), color: "rgba(33, 102, 172, 0.45)", thickness: 1, width: 0 };
}

const targetOf = (column) => (status.targets && column < nObjectives && Object.hasOwn(status.targets.values, names[column]) ? status.targets.values[names[column]] : null);

// Lines across a plot, at an output's target and at its limits.
function wallsOf(column, axis, onlyTargets = false) {
  const other = axis === "x" ? "y" : "x", limits = onlyTargets ? [] : (data.walls[column] ?? []);
  return [[targetOf(column), GREEN], ...limits.map((value) => [value, RED])].filter(([value]) => value !== null).map(([value, color]) => (
    { type: "line", [`${other}ref`]: "paper", [`${other}0`]: 0, [`${other}1`]: 1, [`${axis}0`]: value, [`${axis}1`]: value, line: { color, width: 1.5, dash: "dash" } }));
}

function drawFront() {
  const [x, y, colour] = ["x", "y", "colour"].map((id) => Number(byId(id).value));
  const { title: text, tickvals, ticktext } = colour < 0 ? {} : axisOf(colour);
  const bar = { title: { ...text, side: "right" }, tickvals, ticktext, thickness: 12 };
  const points = {
    x: columnOf(x), y: columnOf(y), error_x: errorBars(x), error_y: errorBars(y), mode: "markers", hoverinfo: "text",
    text: designs.map((row) => [nameOf(row), ...[x, y].map((c) => plain(`${names[c]}: ${estimate(row, c)}`))].join("<br>")),
    marker: { size: 8, ...(colour < 0 ? { color: BLUE } : { color: columnOf(colour), colorscale: "Viridis", colorbar: bar }) },
    selectedpoints: brushes.size || boxed ? selection() : null,
    unselected: { marker: { color: GREY, opacity: 0.7 } },
  };
  const ring = {
    x: [at(current, x)], y: [at(current, y)], mode: "markers", hoverinfo: "skip",
    marker: { size: 18, symbol: "circle-open", color: RED, line: { width: 2 } },
    unselected: { marker: { opacity: 1 } },
  };
  const frame = { xaxis: framed(x), yaxis: framed(y), shapes: [...wallsOf(x, "x", true), ...wallsOf(y, "y", true)], dragmode: "select", hovermode: "closest", margin: { l: 60, r: 20, t: 10, b: 45 } };
  Plotly.react("front", [points, ring, ...evaluationsBehind(x, y)], layout(420, frame), CONFIG);
}

function marginOf(columns) {
  const margins = columns.filter((c) => data.walls[c]).map((c) => {
    const [lower, upper] = data.walls[c], value = at(current, c);
    return Math.min(value - (lower ?? -Infinity), (upper ?? Infinity) - value);
  });
  if (!margins.length) return "";
  const least = margins.reduce((a, b) => Math.min(a, b));
  return ` (${least < 0 ? "missed by" : "margin"} ${shown(Math.abs(least), columns[0], 3)})`;
}

// An array is one row, unless its elements are searched for.
function rowsOf(columns, wanted) {
  const owners = new Map(wanted ? [] : data.arrays.flatMap((array) => array.columns.map((c) => [c, array])));
  const listed = columns.filter((c) => names[c].toLowerCase().includes(wanted) && (owners.get(c)?.columns[0] ?? c) === c);
  const rest = listed.length > MOST_LISTED ? [["…", `${listed.length - MOST_LISTED} more`]] : [];
  return listed.slice(0, MOST_LISTED).map((c) => {
    if (!owners.has(c)) return [title(c), estimate(current, c) + marginOf([c])];
    const { name, columns: own } = owners.get(c), sorted = own.map((k) => at(current, k)).sort((a, b) => a - b);
    return [name, `${own.length} values, ${shown(sorted[0], c, 4)} to ${shown(sorted.at(-1), c, 4)}${marginOf(own)}`];
  }).concat(rest);
}

function showDesign() {
  const wanted = byId("search").value.toLowerCase(), columns = [...names.keys()];
  const isKnee = current === data.knee && status.feasible && ids.length > 2;
  byId("design-title").textContent = nameOf(current) + (isKnee ? ", the knee" : "");
  fill(byId("output-values"), rowsOf(columns.slice(0, nOutputs), wanted));
  fill(byId("variable-values"), rowsOf(columns.slice(nOutputs), wanted));
}

function choose(row) {
  current = row;
  showDesign();
  redraw();
  drawFits();
  drawProfiles();
  if (data.models?.slicing) drawSlices();
}

// Parallel coordinates. Plotly's own need WebGL, which remote desktops and mail viewers often lack.

function parallelAxes() {
  const room = Math.max(MOST_AXES - nObjectives, 0);
  const limited = [...new Set(data.limits.columns)].filter((c) => c >= nObjectives).slice(0, Math.min(room, 3));
  const varying = data.variables.columns.length ? data.variables.columns : [nOutputs];
  const columns = [...status.objectives.keys(), ...limited, ...varying.slice(0, room - limited.length)];
  return columns.map(parallelAxis);
}

function parallelAxis(column) {
  const own = columnOf(column), known = own.filter((v) => !Number.isNaN(v));
  const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [NaN, NaN];
  const scale = data.logs.includes(column) ? Math.log : (value) => value / 2;
  const heights = own.map((v) => (high > low ? (scale(v) - scale(low)) / (scale(high) - scale(low)) : 0.5));
  return { column, low, high, heights };
}

function showAxisChoice() {
  const change = (edit) => () => (edit(), brushes.clear(), showAxisChoice(), redraw());
  const buttons = axes.map(({ column }, k) =>
    Object.assign(document.createElement("button"), { textContent: `${names[column]} ×`, disabled: axes.length < 2, onclick: change(() => axes.splice(k, 1)) }));
  const menu = Object.assign(document.createElement("select"), { id: "add-axis", ariaLabel: "Add an axis" });
  menu.add(new Option("Add an axis", -1));
  names.forEach((name, column) => menu.add(new Option(name, column)));
  menu.onchange = change(() => axes.push(parallelAxis(Number(menu.value))));
  byId("axis-choice").replaceChildren(...buttons, menu);
}

const axes = ids.length ? parallelAxes() : [];

function selection() {
  const isBrushed = (row) => [...brushes].every(([k, [from, to]]) => from <= axes[k].heights[row] && axes[k].heights[row] <= to);
  return designs.filter((row) => (!boxed || boxed.has(row)) && isBrushed(row));
}

function drawParallel() {
  const lines = (rows, color, width) => ({
    x: rows.flatMap(() => [...axes.keys(), null]),
    y: rows.flatMap((row) => [...axes.map((axis) => axis.heights[row]), null]),
    mode: "lines", line: { color, width, simplify: false },
  });
  const note = (x, y, text, more) => ({ x, y, text, showarrow: false, ...more });
  const room = Math.max(Math.floor(byId("parallel").clientWidth / axes.length / 7), 6);
  const annotations = axes.flatMap(({ column, low, high }, k) => [
    note(k, 1, `<b>${brief(names[column], room)}</b>`, { yshift: 34 }),
    note(k, 1, brief(shown(high, column, 4), room), { yshift: 14 }),
    note(k, 0, brief(shown(low, column, 4), room), { yshift: -14 }),
    ...(data.labels[column] ?? []).flatMap((label, v) =>
      low < v && v < high ? [note(k, (v - low) / (high - low), brief(label, room), { bgcolor: "#fff" })] : []),
  ]);
  const bar = (k, [y0, y1], color, width) => ({ type: "line", x0: k, x1: k, y0, y1, line: { color, width } });
  const shapes = [...axes.map((_, k) => bar(k, [0, 1], "#1c2530", 1)), ...[...brushes].map(([k, span]) => bar(k, span, AMBER, 9))];
  const chosen = selection(), faint = `rgba(33, 102, 172, ${chosen.length > 60 ? 0.3 : 0.7})`;
  const frame = {
    xaxis: { visible: false, range: [-0.01, Math.max(axes.length - 1, 1) + 0.01] },
    yaxis: { visible: false, range: [-0.005, 1.005] },
    margin: MARGIN, annotations, shapes,
  };
  const traces = [lines(chosen.length < ids.length ? designs : [], GREY, 1), lines(chosen, faint, 1), lines([current], RED, 2)];
  Plotly.react("parallel", traces, layout(380, frame), { ...CONFIG, staticPlot: true });
  byId("selected").textContent = `${chosen.length} of ${counted(ids.length, "design")} selected`;
}

function startBrush(event) {
  const plot = byId("parallel"), box = plot.getBoundingClientRect();
  const across = (event.clientX - box.left - MARGIN.l) / (box.width - MARGIN.l - MARGIN.r);
  const k = Math.min(Math.max(Math.round(across * (axes.length - 1)), 0), axes.length - 1);
  const heightAt = ({ clientY }) => Math.min(Math.max((box.bottom - MARGIN.b - clientY) / (box.height - MARGIN.t - MARGIN.b), 0), 1);
  const follow = (to) => {
    if (Math.abs(to.clientY - event.clientY) < 4) brushes.delete(k);
    else brushes.set(k, [heightAt(event), heightAt(to)].sort((a, b) => a - b));
  };
  plot.setPointerCapture(event.pointerId);
  plot.onpointermove = (to) => (follow(to), drawParallel());
  plot.onpointerup = (to) => {
    plot.onpointermove = plot.onpointerup = null;
    follow(to);
    redraw();
  };
}

function redraw() {
  drawFront();
  drawParallel();
}

function download() {
  const text = (cell) => {
    const kept = /^'*[=+\-@]/.test(cell) ? `'${cell}` : cell; // A spreadsheet would run it.
    return /[,;"\t\r\n]/.test(kept) ? `"${kept.replace(/"/g, '""')}"` : kept;
  };
  const spliced = (cells, more, flag) => [...cells.slice(0, nOutputs), ...more, ...(status.constraints.length ? [flag] : []), ...cells.slice(nOutputs)];
  const cell = (row, c) => (c >= nOutputs && Number.isNaN(at(row, c)) ? "" : data.labels[c] ? text(data.labels[c][at(row, c)]) : at(row, c));
  const lines = [
    ["id", ...spliced(names.map(text), data.errorColumns.map(([name]) => text(name)), "feasible")],
    ...selection().map((row) => [ids[row], ...spliced(names.map((_, c) => cell(row, c)), [...noisy.keys()].map((c) => errorAt(row, c)), status.feasible)]),
  ];
  const file = new Blob([lines.map((line) => line.join(",") + "\n").join("")], { type: "text/csv" });
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: "designs.csv" }).click();
}

// The rest

function drawProgress() {
  const { counts, best, feasible, hypervolume } = data.progress;
  const curves = status.objectives.map(({ goal }, k) => [`${goal === "maximize" ? "highest" : "lowest"} ${title(k)}`, best[k]]);
  if (hypervolume) curves.unshift(["hypervolume, of the final", hypervolume, ".0%"]);
  if (status.constraints.length) curves.push(["share feasible", feasible, ".0%"]);
  const drawn = curves.filter(([, y]) => y.some((value) => value !== null));
  const panels = drawn.map(() => byId("progress").appendChild(document.createElement("div")));
  drawn.forEach(([label, y, tickformat], k) => {
    const known = y.filter((value) => value !== null), least = Math.min(...known);
    const isWide = !tickformat && least > 0 && Math.max(...known) > 100 * least;
    const frame = {
      title: { text: brief(label, 34), font: { size: 13 } },
      xaxis: { title: { text: "evaluations" }, range: [0, counts.at(-1)] },
      yaxis: { type: isWide ? "log" : "linear", exponentformat: "e", automargin: true, ...(tickformat && { tickformat, range: [-0.02, 1.02] }) },
      margin: { l: 50, r: 16, t: 30, b: 42 },
    };
    const trace = { x: counts, y, mode: known.length > 1 ? "lines" : "markers", line: { color: BLUE, shape: "hv" }, hoverinfo: "x+y" };
    Plotly.newPlot(panels[k], [trace], layout(220, frame), CONFIG);
  });
}

function drawAlongFront(id, labels, columns, z, colours) {
  const text = columns.map((c) => designs.map((row) => plain(`${nameOf(row)}: ${names[c]} = ${shown(at(row, c), c)}`)));
  const ticks = designs.filter((row) => row % Math.ceil(ids.length / 8) === 0);
  const frame = {
    xaxis: { title: { text: `designs, in the order of ${brief(title(0), 50)}` }, tickvals: ticks, ticktext: ticks.map((row) => shown(at(row, 0), 0, 4)), fixedrange: true, zeroline: false, showgrid: false },
    yaxis: { tickvals: [...labels.keys()], ticktext: labels.map((label) => brief(label, 36)), autorange: "reversed", automargin: true, fixedrange: true, ticks: "", zeroline: false, showgrid: false },
    margin: { l: 120, r: 20, t: 8, b: 48 },
  };
  const trace = { type: "heatmap", z, text, hoverinfo: "text", ygap: 2, zmin: 0, ...colours };
  Plotly.newPlot(id, [trace], layout(Math.max(70 + 20 * labels.length, 120), frame), CONFIG);
  byId(id).on("plotly_click", ({ points }) => choose(points[0].pointNumber[1]));
}

function drawLimits() {
  const { count, binding, labels, columns, kinds } = data.limits;
  const cut = labels.length < count ? ` These are the ${labels.length} that come closest.` : "";
  byId("limits-note").textContent = `${binding} of ${counted(count, "limit")} ${binding === 1 ? "binds" : "bind"} somewhere.${cut} Dark blue: within 2% of its usual margin. Pale: further off. Red: missed.`;
  drawAlongFront("limits", labels, columns, kinds, { zmax: 2, showscale: false, colorscale: [[0, "#eef1f5"], [0.5, BLUE], [1, RED]] });
}

function showPrices() {
  byId("prices-note").textContent = `${nameOf(data.knee)} would gain this much in one objective, with the others held, if a limit that binds it were looser.`;
  const gain = (value, k) => (value === null ? "unknown" : shown(value, k, 3));
  const rows = data.prices.map(({ limit, relaxed_by: by, gains }) => [limit, shown(by, 0, 3), ...gains.map(gain)]);
  fill(byId("prices"), [["", "looser by", ...status.objectives.map((_, k) => title(k))], ...rows]);
}

function drawVariables() {
  const { changing, columns, unitX, atLower, atUpper } = data.variables;
  const cut = columns.length < changing ? ` These are the ${columns.length} that change most.` : "";
  byId("variables-note").textContent = `Changing by more than 5% of the range: ${changing} of ${counted(status.variables, "variable")}.${cut}`;
  const colorbar = { tickvals: [0, 1], ticktext: ["lower bound", "upper bound"], thickness: 12, ypad: 0 };
  if (columns.length) drawAlongFront("variables", columns.map((c) => names[c]), columns, unitX, { zmax: 1, colorscale: "Viridis", colorbar });
  const list = (found) => found.slice(0, 40).map((c) => names[c]).join(", ") + (found.length > 40 ? ` and ${found.length - 40} more` : "") || "none";
  fill(byId("bounds"), [["At the lower bound", list(atLower)], ["At the upper bound", list(atUpper)]]);
}

function showSummary() {
  const goals = status.objectives.map(({ goal, best }, k) => [goal, title(k) + (best === null ? "" : `: best ${shown(best, k)}`)]);
  const thinned = ids.length < status.front ? `, of which a spread of ${ids.length} is in this file` : "";
  if (noisy.size) goals.push(["noise", `The front has estimates ± one standard error, and is feasible with ${Number((100 * status.confidence).toFixed(4))}% confidence. Progress has the values as told.`]);
  fill(byId("summary"), [...goals, ["front", counted(status.front, "design") + thinned], ...Object.entries(data.summary)]);
  const notice = !ids.length ? "No evaluation has succeeded yet." : status.feasible ? "" : "No design is feasible yet. Those below are the least violating.";
  Object.assign(byId("notice"), { textContent: notice, hidden: !notice });
  const failures = data.failures.map((f) => [f.count, f.status, f.cause, `id ${f.count > f.ids.length ? "… " : ""}${f.ids.join(", ")}`]);
  fill(byId("failures"), failures.length ? failures : [["None."]]);
}

const has = { front: ids.length, progress: data.progress, fits: data.fits.length, arrays: ids.length && data.arrays.length, models: data.models, slices: data.models?.slicing, failureMap: data.failureMap, prices: data.prices.length, limits: ids.length && data.limits.count };
for (const section of document.querySelectorAll("section")) section.hidden = !has[section.dataset.needs];
showSummary();
if (has.front) {
  addAxisMenus();
  showAxisChoice();
  if (has.slices) addSliceMenu();
  data.arrays.forEach((_, k) => panel("profiles", k));
  for (let k = 0; k < 2 * data.fits.length; k++) panel("fits", k);
  choose(current);
  drawVariables();
  byId("front").on("plotly_click", ({ points }) => points[0].curveNumber || choose(points[0].pointIndex));
  byId("front").on("plotly_selected", (event) => {
    if (!event?.range) return;
    boxed = new Set(event.points.filter((point) => point.curveNumber === 0).map((point) => point.pointIndex));
    drawParallel();
  });
  byId("front").on("plotly_deselect", () => ((boxed = null), drawParallel()));
  byId("parallel").onpointerdown = startBrush;
  byId("search").oninput = showDesign;
  byId("search").hidden = names.length <= 15 && !data.arrays.length;
  byId("behind").onchange = byId("far").onchange = drawFront;
  byId("download").onclick = download;
  byId("clear").onclick = () => ((boxed = null), brushes.clear(), redraw());
}
if (has.limits) drawLimits();
if (has.prices) showPrices();
if (has.progress) drawProgress();
if (has.models) drawImportance();
if (has.failureMap) drawFailureMap();
