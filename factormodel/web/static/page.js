// Wires the page together. htmx asks the server for each panel; the server does all the work.

import { drawCharts } from "./charts.js";
import { download, onDrop, upload } from "./files.js";
import { NO_SERVER, notify, refusalIn, showFaults } from "./messages.js";
import * as state from "./state.js";
import * as trades from "./trades.js";

const view = document.getElementById("view");
const books = document.getElementById("book");
const on = (event, handler) => document.addEventListener(event, handler);

function show(name) {
  const links = [...document.querySelectorAll("nav a")];
  const current = links.find((link) => link.dataset.view === name) ?? links[books.value ? 0 : links.length - 1];
  for (const link of links) link.ariaCurrent = link === current ? "page" : null;
  document.title = `${current.textContent} · factormodel`;
  state.put("view", current.dataset.view);
  state.showInAddress();
  // Until the new view comes, the old one's fields must not be taken for its own.
  view.inert = true;
  htmx.ajax("GET", `/view/${current.dataset.view}`, { source: view, target: view }).catch(() => {});
}

async function open(file) {
  const result = await upload(file);
  if (!result) return;
  books.replaceChildren(...result.books.map((name) => new Option(name, name)));
  books.value = result.opened[0];
  state.put("book", books.value);
  show("file");
}

// Every request carries the whole state, under what its own form says.
on("htmx:configRequest", ({ detail }) => {
  const sent = [...document.querySelectorAll("[data-sent]")].map((input) => [input.name, input.value]);
  for (const [field, value] of [...sent, ...state.fields]) {
    if (!detail.formData.has(field)) detail.formData.append(field, value);
  }
});

on("htmx:beforeRequest", ({ detail }) => {
  detail.xhr.edition = detail.target.edition;
  if (detail.target === view) notify("");
});

on("htmx:beforeSwap", ({ detail }) => {
  const { target, xhr } = detail;
  if (xhr.edition !== target.edition) {
    // Something was typed since this was asked, and a newer answer is on its way.
    detail.shouldSwap = false;
    if (target.id === "optimum") target.textContent = "The trades changed meanwhile, so this optimum was not loaded.";
    return;
  }
  const refusal = xhr.status >= 400 ? refusalIn(xhr.responseText) : null;
  showFaults(target.id, refusal?.field ? { [refusal.field]: refusal.message } : {});
  if (refusal?.field) {
    detail.serverResponse = target.id === "answer" ? '<p class="refusal">No figures, until the entry marked in red is corrected.</p>' : "";
  }
  target.classList.remove("outdated");
  target.inert = false;
});

on("htmx:afterSwap", ({ detail: { target } }) => {
  drawCharts(target);
  if (target === view) trades.showUndo();
  if (target.id === "answer") trades.showAnswer();
  const slider = target.querySelector("output[data-weight]");
  if (slider) {
    trades.showWeight(Number(slider.dataset.weight));
    trades.showAnswer();
  }
  const optimum = target.querySelector("[data-fields]");
  if (optimum) {
    const words = [...target.children];
    trades.edit(JSON.parse(optimum.dataset.fields), null);
    target.replaceChildren(...words);
  }
});

on("htmx:sendError", () => notify(NO_SERVER));

on("input", ({ target }) => {
  const changes = target.dataset.changes;
  if (target.id === "slider") trades.slide(target);
  else if (changes === "trades") trades.edit({ [target.name]: target.value }, target.matches("input") ? target.name : null);
  else if (changes) {
    state.put(target.name, target.value);
    if (changes === "view") show(state.fields.get("view"));
    else trades.announce(`${changes}-changed`);
  }
});

on("change", ({ target }) => {
  state.endStep();
  if (target.id === "upload" && target.files.length) open(target.files[0]).then(() => (target.value = ""));
  if (target.name === "source") {
    for (const table of document.querySelectorAll(".source")) table.hidden = table.id !== target.value;
  }
});

on("click", (event) => {
  const target = event.target.closest("a, button");
  if (!target) return;
  if (target.dataset.view || target.dataset.download) event.preventDefault();
  if (target.dataset.view) show(target.dataset.view);
  else if (target.dataset.download) download(target, state.fields);
  else if (target.dataset.add) trades.choose(target.dataset.add);
  else if (target.id === "undo") trades.undo();
  else if (target.id === "reset") trades.reset();
  else if (target.id === "copy") {
    navigator.clipboard.writeText(document.getElementById("command").textContent).then(() => (target.textContent = "Copied"));
  }
});

on("keydown", (event) => {
  const search = document.getElementById("search");
  if (!search) return;
  const isTyping = event.target.matches("input:not([type=range])");
  const isUndo = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key === "z";
  if (event.target.closest(".finder")) trades.keyInFinder(event);
  else if (event.key === "/" && !isTyping) {
    event.preventDefault();
    search.focus();
  } else if (isUndo && (!isTyping || event.target.dataset.changes === "trades")) {
    event.preventDefault();
    trades.undo();
  }
});

onDrop(open);
// A bookmark should mean the same book, model and terms after the next month's run.
for (const choice of document.querySelectorAll(".choices select")) state.put(choice.name, choice.value);
show(state.fields.get("view"));
