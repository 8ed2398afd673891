// Holdings files in, and trades and workbooks out.

import { NO_SERVER, notify, refusalIn } from "./messages.js";

// The response, or null once the reason has been shown.
async function fetched(path, options, busy) {
  notify("");
  busy.classList.add("working");
  try {
    const response = await fetch(path, options);
    if (response.ok) return response;
    notify(refusalIn(await response.text()).message);
  } catch {
    notify(NO_SERVER);
  } finally {
    busy.classList.remove("working");
  }
  return null;
}

// Gives the names of the books that were `opened`, and of all the `books`; or null.
export async function upload(file) {
  const path = `/upload?${new URLSearchParams({ name: file.name })}`;
  const response = await fetched(path, { method: "POST", body: file }, document.getElementById("view"));
  return response && response.json();
}

export async function download(link, fields) {
  const response = await fetched(`${link.pathname}?${fields}`, {}, link);
  if (!response) return;
  const saver = document.createElement("a");
  saver.href = URL.createObjectURL(await response.blob());
  saver.download = link.dataset.download;
  saver.click();
  setTimeout(() => URL.revokeObjectURL(saver.href), 60_000);
}

export function onDrop(open) {
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  addEventListener("dragleave", (event) => {
    if (!event.relatedTarget) document.body.classList.remove("dragging");
  });
  addEventListener("drop", async (event) => {
    document.body.classList.remove("dragging");
    if (!hasFiles(event)) return;
    event.preventDefault();
    for (const file of [...event.dataTransfer.files]) await open(file);
  });
}
