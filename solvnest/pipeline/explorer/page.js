"use strict";
// The models are evaluated as solvnest/proxy does it. docs/proxies.md describes their files.

// For each family: the polynomial of degree n + 1, from those of degrees n and n - 1.
const RECURRENCES = {
  ordinary: (x, n, last) => x * last,
  legendre: (x, n, last, before) => ((2 * n + 1) * x * last - n * before) / (n + 1),
  chebyshev: (x, n, last, before) => (n ? 2 * x * last - before : x),
  hermite: (x, n, last, before) => x * last - n * before,
  laguerre: (x, n, last, before) => ((2 * n + 1 - x) * last - n * before) / (n + 1),
};
const ROOT_WEIGHTS = {
  chebyshev: (x) => (1 - x * x) ** -0.25,
  hermite: (x) => Math.exp(-0.25 * x * x),
  laguerre: (x) => Math.exp(-0.5 * x),
};
const KERNELS = {
  kriging: (d) => (1 + d * (1 + d / 3)) * Math.exp(-d),
  "radial-basis": (d) => d * d * d,
};
const BEYOND = 0.2; // of its fitted range, by which a slider reaches past each end
const PROFILE_STEPS = 24;

const dot = (a, b) => a.reduce((sum, each, i) => sum + each * b[i], 0);

function ridges(part, point) {
  const bend = (layer, i, linked) => Math.hypot(1, layer.offsets[i] + dot(layer.directions[i], point) + linked);
  const bends = part.weights.map((_, i) => bend(part, i, 0));
  const value = part.constant + dot(part.slopes, point) + dot(part.weights, bends);
  const folds = part.folds;
  return folds ? value + dot(folds.weights, folds.links.map((links, i) => bend(folds, i, dot(links, bends)))) : value;
}

// A model's file, as a function of a point.
function proxy(model) {
  if (model.trend) {
    const trend = proxy(model.trend), kernel = KERNELS[model.method];
    const distance = (node, point) => Math.hypot(...node.map((x, i) => (x - point[i]) / model.lengths[i]));
    return (point) => trend(point) + dot(model.weights, model.nodes.map((node) => kernel(distance(node, point))));
  }
  const names = model.factors.map((factor) => factor.name), [start, end] = model.domain;
  const terms = model.terms.map((term) => Object.entries(term.degrees).map(([name, n]) => [names.indexOf(name), n]));
  const coefficients = model.terms.map((term) => term.coefficient);
  const degree = terms.flat().reduce((most, [, n]) => Math.max(most, n), 0);
  const weight = (model.weighted && ROOT_WEIGHTS[model.basis]) || (() => 1);
  return (point) => {
    const tables = model.factors.map(({ lowest, highest }, i) => {
      const x = start + ((end - start) * (point[i] - lowest)) / (highest - lowest), table = [1];
      for (let n = 0; n < degree; n++) table.push(RECURRENCES[model.basis](x, n, table[n], n ? table[n - 1] : 0));
      return table.map((value) => value * weight(x));
    });
    const values = terms.map((term) => term.reduce((product, [i, n]) => product * tables[i][n], 1));
    return dot(coefficients, values) + (model.ridges ? ridges(model.ridges, point) : 0);
  };
}

function number(value, decimals, signed) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const rounded = Number(value.toFixed(decimals)) + 0;
  return rounded.toLocaleString("en-GB", { ...digits, signDisplay: signed ? "exceptZero" : "auto" });
}

function shown(name, value, isChange) {
  if (name === "ratio") return number(100 * value, 1, isChange) + (isChange ? " points" : "%");
  const { divisor, decimals } = document.body.dataset;
  return number(value / Number(divisor), Number(decimals), isChange);
}

function explore(section) {
  const panel = JSON.parse(section.querySelector("script").textContent), { factors, cloud } = panel;
  const models = Object.fromEntries(Object.entries(panel.models).map(([name, model]) => [name, proxy(model)]));
  const point = factors.map(() => 0), rows = [...section.querySelectorAll(".factor")];
  const sliders = rows.map((row) => row.querySelector("[type=range]"));
  const boxes = rows.map((row) => row.querySelector("[type=number]"));
  const inUnit = (i, value) => Number((value * factors[i].scale).toPrecision(4));
  const across = (i, value) => (value - sliders[i].min) / (sliders[i].max - sliders[i].min);
  let drawing = 0;

  function figure(name, at) {
    if (name !== "ratio") return models[name](at);
    const scr = models.scr(at);
    return scr > 0 ? models.own_funds(at) / scr : NaN;
  }

  function showFigures() {
    section.querySelectorAll("output").forEach((output, i) => {
      const { name, today } = panel.figures[i], value = figure(name, point), known = Number.isFinite(value);
      output.dataset.value = value;
      output.textContent = known ? shown(name, value) : "no value";
      output.classList.toggle("short", name === "ratio" ? value < 1 : name === "net_asset_value" && value < 0);
      const change = known ? `${shown(name, value - today, true)} on ` : "";
      output.nextElementSibling.textContent = `${change}${shown(name, today)} at the close`;
    });
  }

  function showState() {
    const outside = factors.map((each, i) => point[i] < each.lowest - each.margin || point[i] > each.highest + each.margin);
    const names = factors.filter((_, i) => outside[i]).map((each) => each.label.toLowerCase());
    const centred = cloud && point.map((x, i) => x - cloud.centre[i]);
    let warning = "";
    if (names.length) {
      warning = `Outside the fitted range: ${names.join(", ")}. These figures are extrapolated, and are not to be trusted.`;
    } else if (cloud && dot(centred, cloud.form.map((row) => dot(row, centred))) > 1) {
      warning = "Taken together, these levels are further out than any point that the proxy has seen. Trust the figures less.";
    }
    rows.forEach((row, i) => row.classList.toggle("outside", outside[i]));
    section.classList.toggle("extrapolated", Boolean(warning));
    section.querySelector(".state").textContent = warning || "Every factor is within its range.";
  }

  function drawProfiles() {
    const profiles = factors.map(({ lowest, highest }, i) =>
      Array.from({ length: PROFILE_STEPS + 1 }, (_, step) => {
        const level = lowest + ((highest - lowest) * step) / PROFILE_STEPS;
        return [across(i, level), figure(panel.figures[0].name, point.map((x, j) => (i === j ? level : x)))];
      }).filter(([, value]) => Number.isFinite(value)));
    const values = profiles.flat().map(([, value]) => value), top = Math.max(...values);
    const height = top - Math.min(...values) || 1;
    rows.forEach((row, i) => {
      row.querySelector("polyline").setAttribute("points", profiles[i].map(([x, y]) => `${x},${(top - y) / height}`).join(" "));
      for (const end of ["x1", "x2"]) row.querySelector("line").setAttribute(end, across(i, sliders[i].value));
    });
  }

  function refresh() {
    showFigures();
    showState();
    cancelAnimationFrame(drawing); // the lines take longest, so a drag draws them once a frame
    drawing = requestAnimationFrame(drawProfiles);
  }

  // The control that was used keeps what it holds, and the other follows.
  function move(i, value, used) {
    point[i] = value;
    if (used !== sliders[i]) sliders[i].value = value;
    if (used !== boxes[i]) boxes[i].value = inUnit(i, value);
    boxes[i].removeAttribute("aria-invalid");
  }

  factors.forEach(({ name, lowest, highest, scale, unit }, i) => {
    const slider = sliders[i], box = boxes[i], band = rows[i].querySelector("rect");
    const reach = BEYOND * (highest - lowest);
    const least = name === "mass_lapse" ? 0 : unit === "%" ? -1 : -Infinity; // that has a meaning
    slider.min = Math.min(Math.max(lowest - reach, least), 0);
    slider.max = Math.max(highest + reach, 0);
    band.setAttribute("x", across(i, lowest));
    band.setAttribute("width", across(i, highest) - across(i, lowest));
    const ends = [lowest, highest].map((end) => Number((end * scale).toPrecision(3)));
    rows[i].querySelector(".range").textContent = `Fitted from ${ends[0]} to ${ends[1]} ${unit}`;
    slider.addEventListener("input", () => {
      move(i, slider.valueAsNumber, slider);
      refresh();
    });
    box.addEventListener("input", () => {
      if (!Number.isFinite(box.valueAsNumber)) return box.setAttribute("aria-invalid", "true");
      move(i, box.valueAsNumber / scale, box);
      refresh();
    });
    box.addEventListener("blur", () => box.hasAttribute("aria-invalid") && move(i, point[i]));
  });

  function reset() {
    factors.forEach((_, i) => move(i, 0));
    refresh();
  }
  section.querySelector("button").addEventListener("click", reset);
  reset();
  drawProfiles();
}

document.querySelectorAll("section").forEach(explore);
