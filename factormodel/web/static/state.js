// The page's state is its address. This keeps the two the same, and remembers trades for Undo.

export const fields = new URLSearchParams(location.search);
fields.delete("token"); // It is in a cookie now, and must not be bookmarked.

const earlier = [];
let lastEdited = null;

export const isTrade = (field) => /^(set|add)\./.test(field);
const isUndone = (field) => isTrade(field) || field === "fund" || field === "events";

export function put(field, value) {
  if (value.trim()) fields.set(field, value);
  else fields.delete(field);
}

export function showInAddress() {
  history.replaceState(null, "", `/?${fields}`);
}

// Call this before a change. Keystrokes in one field, or one drag of the slider, are one step.
export function remember(edited = null) {
  if (edited === null || edited !== lastEdited) {
    earlier.push([...fields].filter(([field]) => isUndone(field)));
  }
  lastEdited = edited;
}

export function endStep() {
  lastEdited = null;
}

export function clearTrades() {
  for (const field of [...fields.keys()].filter(isUndone)) fields.delete(field);
}

export const canUndo = () => earlier.length > 0;

export function undo() {
  clearTrades();
  for (const [field, value] of earlier.pop()) fields.set(field, value);
  endStep();
}
