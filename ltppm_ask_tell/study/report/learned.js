
// What the results show beyond the front. Functions alone, since this follows the code that calls them.

function evaluationsBehind(x, y) {
  if (Math.max(x, y) >= nObjectives || !byId("behind").checked) return [];
  const f = unpacked(data.evaluations.objectives), flags = [...data.evaluations.feasible];
  return [["1", "#9aa5b1"], ["0", "#f0b9ae"]].map(([flag, color]) => {
    const rows = [...flags.keys()].filter((row) => flags[row] === flag);
    const along = (k) => rows.map((row) => f[row * nObjectives + k]);
    const marker = { size: 4, color, opacity: 0.6 };
    return { x: along(x), y: along(y), mode: "markers", hoverinfo: "skip", zorder: -1, marker, unselected: { marker }, selected: { marker } };
  });
}

function panel(id, k) {
  return byId(id).children[k] ?? byId(id).appendChild(document.createElement("div"));
}

function small(label, more) {
  return layout(230, { title: { text: brief(label, 40), font: { size: 13 } }, margin: { l: 55, r: 16, t: 30, b: 42 }, ...more });
}

function drawFits() {
  data.fits.forEach(({ name, dataName, alongName, along, measured, curves }, k) => {
    const order = [...along.keys()].sort((a, b) => along[a] - along[b]), all = unpacked(curves);
    const [x, y, seen] = [along, all.subarray(current * along.length), measured].map((values) => order.map((i) => values[i]));
    const dots = (heights, color) => ({ x, y: heights, mode: "markers", marker: { color, size: 5 }, hoverinfo: "x+y" });
    const frame = { xaxis: { title: { text: brief(alongName, 40) }, zeroline: false }, yaxis: { automargin: true, tickformat: "~g" } };
    const line = { x, y, mode: "lines", line: { color: BLUE, width: 2 }, hoverinfo: "x+y" };
    Plotly.react(panel("fits", 2 * k), [dots(seen, RED), line], small(`${name} and ${dataName}`, structuredClone(frame)), CONFIG);
    Plotly.react(panel("fits", 2 * k + 1), [dots(y.map((v, i) => v - seen[i]), BLUE)], small("Residuals", frame), CONFIG);
  });
}

function drawProfiles() {
  const listed = (columns) => columns.slice(0, MOST_LISTED).map((c) => estimate(current, c)).join(", ") + (columns.length > MOST_LISTED ? ", …" : "");
  fill(byId("array-values"), data.arrays.map(({ name, columns }) => [name, listed(columns)]));
  data.arrays.forEach(({ name, columns, lower, upper }, k) => {
    const line = (y, color, more) => ({ y, mode: "lines", line: { color, width: 1.5, ...more }, hoverinfo: "x+y" });
    const own = { ...line(columns.map((c) => at(current, c)), BLUE), mode: columns.length > 60 ? "lines" : "lines+markers" };
    if (noisy.has(columns[0])) own.error_y = { array: columns.map((c) => errorAt(current, c) || 0), thickness: 1, width: 0 };
    const walls = [lower, upper].map((y) => line(y, columns[0] < nOutputs ? RED : "#9aa5b1", { dash: "dash", shape: "hvh" }));
    const yaxis = { ...axisOf(columns[0]), title: undefined };
    Plotly.react(panel("profiles", k), [...walls, own], small(name, { xaxis: { title: { text: "element" }, zeroline: false }, yaxis }), CONFIG);
  });
}

function drawImportance() {
  const { fits, shares } = data.models, percent = (share) => `${Math.round(100 * share)}%`;
  const poor = [...fits.keys()].filter((k) => !shares[k].length).map((k) => `${names[k]} (${percent(fits[k])})`);
  byId("importance-note").textContent = poor.length ? `The models explain too little of these to say: ${poor.join(", ")}.` : "";
  const good = [...fits.keys()].filter((k) => shares[k].length);
  const panels = good.map((_, n) => panel("importance", n));
  good.forEach((k, n) => {
    const bars = { type: "bar", orientation: "h", x: shares[k].map(([, share]) => share), marker: { color: BLUE }, hoverinfo: "x" };
    const yaxis = { tickvals: [...shares[k].keys()], ticktext: shares[k].map(([name]) => brief(name, 20)), autorange: "reversed", automargin: true };
    const frame = small(`${names[k]}; fit ${percent(fits[k])}`, { xaxis: { tickformat: ".0%", rangemode: "tozero" }, yaxis });
    Plotly.newPlot(panels[n], [bars], { ...frame, height: 90 + 18 * shares[k].length }, CONFIG);
  });
}

// The sliced outputs at each step of one variable, and whether results bear each out.
function slice(row, variable) {
  const { extremes, fits, variables } = data.models.slicing, along = variables[variable], nSteps = along.values.length;
  const heights = unpacked(along.heights, Float32Array), near = unpacked(along.near, Uint8Array);
  const points = along.values.map((_, step) => row * nSteps + step);
  return extremes.map(([least, most], k) => ({
    y: points.map((point) => least + heights[point * extremes.length + k] * (most - least)),
    supported: points.map((point) => fits[k] && near[point] === 1),
  }));
}

function addSliceMenu() {
  const { variables, first, count } = data.models.slicing;
  variables.forEach(({ column }, k) => byId("along").add(new Option(names[column], k)));
  Object.assign(byId("along"), { value: first, onchange: drawSlices });
  if (variables.length < count) byId("slices-note").textContent = `The menu has the ${variables.length} of ${count} that change the objectives most.`;
}

function drawSlices() {
  const variable = Number(byId("along").value), { column, values: x } = data.models.slicing.variables[variable];
  const curves = slice(current, variable), panels = curves.map((_, k) => panel("slices", k));
  curves.forEach(({ y, supported }, k) => {
    const isSure = data.models.slicing.fits[k], [least, most] = data.models.slicing.extremes[k];
    const output = data.models.slicing.columns[k], front = columnOf(output), shapes = wallsOf(output, "y");
    // A wild guess must not flatten the rest.
    const all = [...y.map((v, step) => (supported[step] ? v : Math.min(Math.max(v, least), most))), at(current, output), ...shapes.map(({ y0 }) => y0)];
    // At least a tenth of the front, or a variable of no effect would seem to have one.
    const low = Math.min(...all), high = Math.max(...all), margin = Math.max((high - low) / 10, (Math.max(...front) - Math.min(...front)) / 20);
    const curve = { x, y, mode: data.labels[column] ? "markers" : "lines", marker: { color: "#9aa5b1" }, line: { color: "#9aa5b1", dash: "dot" }, hoverinfo: "x+y" };
    const solid = { x, y: y.map((v, step) => (supported[step] ? v : null)), mode: data.labels[column] ? "markers" : "lines+markers", marker: { color: BLUE, size: data.labels[column] ? 6 : 4 }, line: { color: BLUE }, hoverinfo: "skip" };
    const own = { x: [at(current, column)], y: [at(current, output)], mode: "markers", marker: { size: 12, symbol: "circle-open", color: RED, line: { width: 2 } }, hoverinfo: "x+y" };
    const frame = small(title(output) + (isSure ? "" : "; a poor fit"), { shapes, xaxis: axisOf(column), yaxis: { automargin: true, tickformat: "~g", range: [low - margin, high + margin] } });
    Plotly.react(panels[k], [curve, solid, own], frame, CONFIG);
  });
}

function drawFailureMap() {
  const { columns, runs, failures } = data.failureMap;
  const z = runs.map((row, k) => row.map((count, bin) => (count ? failures[k][bin] / count : null)));
  const text = runs.map((row, k) => row.map((count, bin) => `${failures[k][bin]} of ${counted(count, "run")} failed`));
  const trace = { type: "heatmap", z, text, hoverinfo: "text", xgap: 2, ygap: 2, zmin: 0, zmax: 1, colorscale: [[0, "#eef1f5"], [1, RED]], colorbar: { tickformat: ".0%", thickness: 12, ypad: 0 } };
  const plainAxis = { fixedrange: true, zeroline: false, showgrid: false, ticks: "", automargin: true };
  const frame = {
    xaxis: { ...plainAxis, tickvals: [0, 9], ticktext: ["lower bound", "upper bound"] },
    yaxis: { ...plainAxis, tickvals: [...columns.keys()], ticktext: columns.map((c) => brief(names[c], 36)), autorange: "reversed" },
    margin: { l: 120, r: 20, t: 8, b: 30 },
  };
  Plotly.newPlot("failure-map", [trace], layout(Math.max(50 + 22 * columns.length, 120), frame), CONFIG);
}
