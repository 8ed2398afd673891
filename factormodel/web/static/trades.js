// The what-if's form: its rows, the search and the slider.

import { mark } from "./charts.js";
import { inputOf, showFaults } from "./messages.js";
import * as state from "./state.js";

const byId = (id) => document.getElementById(id);
const nameIn = (field) => field.slice(4);
const rowOf = (name) => document.querySelector(`#trades tbody[data-name="${CSS.escape(name)}"]`);
const coming = new Map();

// Tells the panels that depend on it. Until they have asked again, their figures are greyed.
export function announce(event) {
  state.showInAddress();
  for (const panel of document.querySelectorAll(`[data-outdated-by="${event}"]`)) {
    panel.classList.add("outdated");
    panel.edition = (panel.edition ?? 0) + 1;
  }
  htmx.trigger(document.body, event);
}

// Writes these fields, in the address and in the form. A position has a new weight or a trade.
export function edit(values, step) {
  state.remember(step);
  for (const [field, value] of Object.entries(values)) {
    const other = `${field.startsWith("set.") ? "add" : "set"}.${nameIn(field)}`;
    if (state.isTrade(field) && value.trim()) state.put(other, "");
    state.put(field, value);
  }
  // The sweep does not depend on the weight that it sweeps.
  const swept = byId("slider")?.dataset.asset;
  refresh(Object.keys(values).some((field) => !state.isTrade(field) || nameIn(field) !== swept));
}

export function undo() {
  if (!state.canUndo()) return;
  state.undo();
  refresh(true);
}

export function reset() {
  state.remember();
  state.clearTrades();
  refresh(true);
}

function refresh(sweepToo) {
  for (const input of document.querySelectorAll('[data-changes="trades"]')) {
    const value = state.fields.get(input.name) ?? (input.name === "fund" ? "cash" : "");
    if (input.value.trim() !== value.trim()) input.value = value;
  }
  [...state.fields.keys()].filter(state.isTrade).map(nameIn).forEach(addRow);
  // An optimum that is on its way was for other trades.
  const optimum = byId("optimum");
  optimum.edition = (optimum.edition ?? 0) + 1;
  optimum.replaceChildren();
  showFaults("optimum", {});
  showUndo();
  announce("trades-changed");
  if (sweepToo) announce("sweep-changed");
}

export function showUndo() {
  byId("undo")?.setAttribute("aria-disabled", !state.canUndo());
}

async function addRow(name) {
  if (!rowOf(name) && !coming.has(name)) coming.set(name, fetchRow(name).finally(() => coming.delete(name)));
  await coming.get(name);
}

async function fetchRow(name) {
  const table = byId("trades");
  const response = await fetch(`/row?${state.fields}&${new URLSearchParams({ name })}`);
  if (!response.ok || !table.isConnected) return;
  table.tHead.insertAdjacentHTML("afterend", await response.text());
  for (const input of rowOf(name).querySelectorAll("input")) input.value = state.fields.get(input.name) ?? "";
  showAnswer();
}

export async function choose(name) {
  byId("search").value = "";
  byId("found").replaceChildren();
  await addRow(name);
  inputOf(`set.${name}`)?.focus();
}

// Copies the answer's new weights and messages into the form.
export function showAnswer() {
  const content = document.querySelector("#answer [data-marks]")?.dataset.marks;
  if (!content) return;
  const marks = JSON.parse(content);
  const own = (table, name) => (Object.hasOwn(table, name) ? table[name] : undefined);
  for (const row of document.querySelectorAll("#trades tbody")) {
    row.querySelector(".after").textContent = own(marks.after, row.dataset.name) ?? "";
  }
  const hasRow = ([field]) => rowOf(nameIn(field));
  showFaults("answer", Object.fromEntries(Object.entries(marks.faults).filter(hasRow)));
  const slider = byId("slider");
  if (slider && !byId("answer").classList.contains("outdated")) {
    showWeight(own(marks.weights, slider.dataset.asset) ?? Number(slider.dataset.before));
  }
}

export function showWeight(weight) {
  const slider = byId("slider");
  slider.value = 100 * weight;
  slider.nextElementSibling.textContent = `${(100 * weight).toFixed(2)}%`;
  mark(document.querySelector("#sweep canvas"), [{ x: weight, name: slider.dataset.asset }]);
}

export function slide(slider) {
  edit({ [`set.${slider.dataset.asset}`]: slider.value }, "slider");
  showWeight(slider.value / 100);
}

// Arrows move through what was found, Enter takes the first, and Escape closes the list.
export function keyInFinder(event) {
  const stops = [byId("search"), ...byId("found").querySelectorAll("button")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) {
    event.preventDefault();
    stops[stops.indexOf(event.target) + step]?.focus();
  } else if (event.key === "Enter" && event.target === stops[0]) {
    // What is listed may still be for fewer letters.
    htmx.ajax("GET", "/search", { source: stops[0], target: "#found" }).then(takeFirst, () => {});
  } else if (event.key === "Escape") {
    stops[0].value = "";
    byId("found").replaceChildren();
    stops[0].focus();
  }
}

function takeFirst() {
  const first = byId("found")?.querySelector("button");
  if (first) choose(first.dataset.add);
}
