// The little that HTML and htmx leave undone: the dialog, copy buttons, the phone menu and a few keys.
const dialog = () => document.getElementById("dialog");

document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  const { target, serverResponse } = detail;
  const isPage = /^\s*<!doctype/i.test(serverResponse);
  const wantsPart = detail.requestConfig.elt.closest("[hx-select]");
  if (isPage && !(wantsPart && serverResponse.includes(`id="${target.id}"`))) {
    // A whole page where a part was expected must not be swapped in.
    detail.shouldSwap = false;
    location.reload();
  } else if (serverResponse.includes("data-refusal>") && (wantsPart || target.contains(detail.requestConfig.elt))) {
    // Nor may a refusal take the place of a list, or of the form that holds what was typed.
    if (target === dialog()) return;
    detail.shouldSwap = false;
    htmx.swap(dialog(), serverResponse, { swapStyle: "innerHTML" });
    dialog().showModal();
  }
});

document.addEventListener("htmx:afterSwap", ({ detail }) => {
  if (detail.target !== dialog()) return;
  if (!dialog().open) dialog().showModal();
  const first = (selector) => dialog().querySelector(selector);
  const field = first("input:not([type=hidden], [type=radio]:not(:checked)), select, textarea");
  const invalid = first("[aria-invalid=true]");
  // A long preview is read from its top, wherever its first control is.
  (invalid || field || first("[data-close]"))?.focus({ preventScroll: !invalid });
  if (!invalid) dialog().scrollTop = 0;
});

document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-close], [data-copy], [data-menu], [data-dismiss]");
  if (!target) return;
  if (target.matches("[data-menu]")) {
    target.ariaExpanded = target.ariaExpanded !== "true";
  } else if (target.matches("[data-copy]")) {
    const text = target.previousElementSibling;
    getSelection().selectAllChildren(text);
    // The clipboard API exists only on https and loopback.
    navigator.clipboard ? navigator.clipboard.writeText(text.textContent) : document.execCommand("copy");
    target.textContent = "Copied";
    setTimeout(() => (target.textContent = "Copy"), 1500);
  } else if (target.matches("[data-dismiss]")) {
    target.parentElement.remove();
  } else if (target.closest("dialog")) {
    event.preventDefault();
    target.closest("dialog").close();
  }
});

// A dialog that shows a result leaves the page behind it out of date.
document.addEventListener("close", ({ target }) => target.querySelector("[data-close=reload]") && location.reload(), true);

document.addEventListener("change", ({ target }) => {
  if (target.name === "kind" && target.form.read_only) target.form.read_only.checked = target.value === "scoped";
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") htmx.trigger(event.target, "escape");
  if (event.key !== "Enter") return;
  if (event.target.matches("textarea") && (event.ctrlKey || event.metaKey)) event.target.form.requestSubmit();
  if (event.target.matches("[data-filter]")) event.preventDefault();
});

// A long list of checkboxes, with a field that narrows it and a button that ticks what is left.
function countTicks(list) {
  list.querySelector("[data-ticked]").textContent = `${list.querySelectorAll(":checked").length} ticked`;
}

document.addEventListener("input", ({ target }) => {
  const list = target.closest("[data-ticks]");
  if (!list) return;
  const words = list.querySelector("[type=search]").value.toLowerCase().split(/\s+/);
  for (const label of list.querySelectorAll(".picker label")) {
    label.hidden = !words.every((word) => label.textContent.toLowerCase().includes(word));
  }
  countTicks(list);
});

document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-tick-shown]")) return;
  const list = target.closest("[data-ticks]");
  for (const box of list.querySelectorAll(".picker label:not([hidden]) input")) box.checked = true;
  countTicks(list);
});

// On a phone, the current tab may lie past the edge of the screen.
for (const tab of document.querySelectorAll(".tabs [aria-current]")) {
  tab.parentElement.scrollLeft = tab.offsetLeft - innerWidth / 2;
}

// The console keeps its draft in the tab, which the next person may use.
document.querySelector("[data-signs-out]")?.addEventListener("submit", () => sessionStorage.clear());
