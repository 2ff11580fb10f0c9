// The page: a `view` that the user changes, and a `scene` of the server's answers about it.

import { numbers } from "./canvas.js";
import { byId, element, rounded, staleness, throttled } from "./dom.js";
import { openEditor, showDiagnostics, text } from "./editor.js";
import { offerData, offerExports } from "./extras.js";
import { showCensus, showEquations, showStatus } from "./findings.js";
import { buildAxes, drawNullclines, drawPortrait, limits, watchPortrait } from "./portrait.js";
import { ask, follower, page } from "./requests.js";
import { buildLegend, drawSeries } from "./series.js";
import { buildSliders, showValues } from "./sliders.js";
import { drawSpectrum } from "./spectrum.js";

const [ORBITS, PINS] = [12, 6];
const EQUILIBRIA_PAUSE = 120; // milliseconds, in which the curves have the processor to themselves
const OPTIONS = ["until", "step", "tol"];

const view = { text: "", scenario: null, derivative: null, values: {}, options: {}, starts: [] };
const scene = { model: null, operator: null, runs: [], pins: [], data: [], census: null, zeros: null, caption: "" };
let chosenName = null; // of the equilibrium whose eigenvalues the user asked for
let wantedScenario = null;

// ---- Drawing

/** The one that the user chose, or else the nearest to the end of the run. */
function chosenEquilibrium() {
  const all = scene.census?.equilibria ?? [];
  const end = scene.runs[0]?.final ?? {};
  const distance = ({ point }) => Math.hypot(...Object.keys(point).map((name) => point[name] - (end[name] ?? 0)));
  return all.find(({ name }) => name === chosenName) ?? [...all].sort((one, other) => distance(one) - distance(other))[0];
}

function drawCurves() {
  drawSeries(scene);
  drawPortrait(scene);
}

function drawEquilibria() {
  const chosen = chosenEquilibrium();
  drawSpectrum(scene, chosen);
  showCensus(scene, chosen, (name) => {
    chosenName = name;
    drawEquilibria();
  });
}

function drawPins() {
  const button = (pin) => {
    const onclick = () => {
      scene.pins = scene.pins.filter((other) => other !== pin);
      byId("pin").focus();
      drawPins();
    };
    return element("button", { onclick, title: "Remove this pinned run" }, `${pin.caption} ×`);
  };
  byId("pins").replaceChildren(...scene.pins.map(button));
  drawCurves();
}

const drawEquilibriaSoon = throttled(70, drawEquilibria); // the curves have the first claim on each frame
const markRun = staleness(document.querySelector("main"));
const markEquilibria = staleness(byId("equilibria-panel"), byId("spectrum"));

// ---- Following the view

/** An answer about an earlier text may have other states, and is dropped. */
const following = (task, details, answered, pause) =>
  follower(task, () => ({ view, details: details() }), (answer, isCurrent, sent) => {
    if (sent.view.text === view.text) answered(answer, isCurrent, sent.view);
  }, pause);

const followRun = following("run", () => ({}), (answer, isCurrent, asked) => {
  if (!answer.errors) markRun(false); // in a drag each answer is a little behind, which is no reason to fade
  markRun(Boolean(answer.errors) || !isCurrent);
  for (const run of answer.runs ?? []) {
    run.t = numbers(run.t);
    run.columns = new Map(run.columns.map(([name, values]) => [name, numbers(values)]));
  }
  showStatus(answer);
  if (answer.errors) return;
  const changes = answer.values.filter(([name]) => Object.hasOwn(asked.values, name));
  const words = [asked.scenario, asked.derivative, ...changes.map(([name, value]) => `${name} = ${rounded(value, 6)}`)];
  Object.assign(scene, { runs: answer.runs, operator: answer, caption: words.filter((word) => word).join(", ") || "as written" });
  if (isCurrent) showValues(answer.values, view.values);
  drawCurves();
  drawEquilibriaSoon();
});

const followEquilibria = following("equilibria", () => ({}), (answer, isCurrent) => {
  scene.census = answer;
  markEquilibria(!isCurrent);
  drawPortrait(scene);
  if (isCurrent) drawEquilibria();
  else drawEquilibriaSoon();
}, EQUILIBRIA_PAUSE);

const followZeros = following("nullclines", () => ({ limits: limits(scene.model) }), (answer) => {
  scene.zeros = answer;
  drawNullclines(scene);
});

const followEquations = following("equations", () => ({}), (answer) => showEquations(answer, scene.model));

const followExports = offerExports(view);

const followData = offerData(view, (series) => {
  scene.data = series;
  drawSeries(scene);
});

function followNullclines() {
  if (scene.model && limits(scene.model)) followZeros();
}

function startsChanged() {
  byId("clear").disabled = !view.starts.length;
  markRun(true);
  followRun();
  followExports();
}

function valuesChanged() {
  startsChanged();
  markEquilibria(true);
  followEquilibria();
  followNullclines();
}

/** A text that checks becomes the view's. One that does not leaves everything as it was. */
const followText = follower("describe", () => ({ view: { text: text(), scenario: wantedScenario } }), (model, isCurrent, sent) => {
  if (!isCurrent || sent.view.text !== text()) return;
  showDiagnostics(model.errors ?? model.diagnostics);
  if (!model.errors) adopt(model, sent.view.text);
  else if (!scene.model) followScenario();
});

/** This asks about the last good text, so it works while the editor's is broken. */
const followScenario = follower("describe", () => ({ page: `${page} scenario`, view: { text: view.text, scenario: wantedScenario } }), (model, isCurrent, sent) => {
  if (isCurrent && !model.errors && sent.view.text === view.text) adopt(model, view.text);
});

function adopt(model, goodText) {
  const written = (owner, name) => owner.settings.find((setting) => setting.name === name)?.written;
  const isKept = ([name]) => !scene.model || (written(model, name) && written(model, name) === written(scene.model, name));
  // A value that the user has set gives way when the text says something new about it.
  view.values = Object.fromEntries(Object.entries(view.values).filter(isKept));
  if (scene.model && scene.model.derivative !== model.derivative) view.derivative = null;
  if (String(scene.model?.states) !== String(model.states)) {
    view.starts = [];
    Object.assign(scene, { runs: [], census: null, zeros: null });
  }
  Object.assign(view, { text: goodText, scenario: (wantedScenario = model.scenario) });
  Object.assign(scene, { model, operator: model });

  document.title = byId("title").textContent = model.title;
  const choices = ["", ...model.scenarios].map((name) => element("option", { value: name }, name || "(none)"));
  byId("scenario").replaceChildren(...choices);
  byId("scenario").value = view.scenario ?? "";
  byId("derivative").value = view.derivative ?? model.derivative;
  showOptions();
  buildSliders(model.settings, (name, value) => {
    view.values = { ...view.values, [name]: value };
    if (value === undefined) delete view.values[name];
    valuesChanged();
  });
  showValues(Object.entries(view.values).filter(([, value]) => typeof value === "number"), view.values);
  buildLegend(model, () => drawSeries(scene));
  buildAxes(model);
  drawNullclines(scene);
  drawEquilibria();
  valuesChanged();
  followEquations();
  followData();
}

function showOptions() {
  const { model } = scene;
  const isOwn = !("step" in view.options || "tol" in view.options);
  for (const name of OPTIONS) byId(name).value = view.options[name] ?? "";
  byId("until").placeholder = model.until ?? model.start + 20;
  byId("step").placeholder = (isOwn && model.step) || "";
  byId("tol").placeholder = (isOwn && !model.step && (model.tol ?? 1e-8)) || "";
  byId("method").value = view.options.method ?? "";
}

// ---- What the user does

function addOrbit(pairs) {
  const isSigned = (name) => scene.model.settings.find((setting) => setting.name === name).sign;
  const own = pairs.filter(([name]) => scene.model.states.includes(name));
  if (!own.length) return;
  const start = own.map(([name, value]) => [name, isSigned(name) ? Math.max(value, 0) : value]);
  view.starts = [...view.starts, Object.fromEntries(start)].slice(-ORBITS);
  startsChanged();
}

function setOption(name, value) {
  if (value === null) delete view.options[name];
  else view.options[name] = value;
  const rival = { step: "tol", tol: "step" }[name];
  if (rival && value !== null) delete view.options[rival];
  showOptions();
  startsChanged();
}

function reset() {
  Object.assign(view, { values: {}, options: {} });
  followScenario();
}

watchPortrait((place) => addOrbit(place.map(([name, value]) => [name, Number(value.toPrecision(6))])), followNullclines);
byId("keep").onclick = () => addOrbit(scene.operator.values ?? []);
byId("clear").onclick = () => {
  view.starts = [];
  byId("keep").focus();
  startsChanged();
};
for (const id of ["horizontal", "vertical"]) {
  byId(id).onchange = () => {
    drawPortrait(scene);
    drawNullclines(scene);
    followNullclines();
    followExports();
  };
}
for (const name of OPTIONS) byId(name).onchange = ({ target }) => setOption(name, target.value ? target.valueAsNumber : null);
byId("method").onchange = ({ target }) => setOption("method", target.value || null);
byId("reset").onclick = reset;
byId("scenario").onchange = ({ target }) => {
  wantedScenario = target.value || null;
  reset();
};
byId("derivative").onchange = ({ target }) => {
  view.derivative = target.value === scene.model.derivative ? null : target.value;
  valuesChanged();
  followEquations();
};
byId("pin").onclick = () => {
  if (scene.runs.length) scene.pins = [...scene.pins, { run: scene.runs[0], caption: scene.caption }].slice(-PINS);
  drawPins();
};

const opened = await ask("open");
if (opened.errors) showStatus(opened);
else {
  Object.assign(view, opened.view, { text: opened.text });
  wantedScenario = view.scenario;
  openEditor(opened.file, followText);
}
