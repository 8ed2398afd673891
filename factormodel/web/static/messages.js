// Puts the server's messages beside their fields. They are only ever set as text.

const byField = (attribute, field) => document.querySelector(`[${attribute}="${CSS.escape(field)}"]`);

export const inputOf = (field) => byField("name", field);

// Shows one panel's messages, by field, in place of those that it gave before.
export function showFaults(panel, faults) {
  for (const place of document.querySelectorAll(`[data-told-by="${panel}"]`)) {
    place.textContent = "";
    inputOf(place.dataset.faultOf)?.removeAttribute("aria-invalid");
    delete place.dataset.toldBy;
  }
  for (const [field, message] of Object.entries(faults)) {
    const place = byField("data-fault-of", field);
    if (!place) return notify(message);
    place.textContent = message;
    place.dataset.toldBy = panel;
    inputOf(field)?.setAttribute("aria-invalid", "true");
  }
}

// For what belongs to no field.
export function notify(message) {
  document.getElementById("notice").textContent = message;
}

// The field and the words of a refusal, from the HTML or the plain text that the server sent.
export function refusalIn(response) {
  const { body } = new DOMParser().parseFromString(response, "text/html");
  return { field: body.firstElementChild?.dataset.field, message: body.textContent.trim() };
}

export const NO_SERVER = "The page's server does not answer. Start `factormodel serve` again, and open the address that it prints. This address keeps your trades.";
