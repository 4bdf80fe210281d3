// The little that HTML and htmx leave undone: the dialog, copy buttons, the phone menu and a few keys.
const dialog = () => document.getElementById("dialog");

document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  // A whole page where a part was expected, such as sign-in or a server error, must not be swapped in.
  const { target, serverResponse } = detail;
  const part = detail.requestConfig.elt.closest("[hx-select]");
  if (/^\s*<!doctype/i.test(serverResponse) && !(part && serverResponse.includes(`id="${target.id}"`))) {
    detail.shouldSwap = false;
    location.reload();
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
  const target = event.target.closest("[data-close], [data-copy], [data-menu]");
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
  } else if (target.closest("dialog")) {
    event.preventDefault();
    dialog().close();
  }
});

// A dialog that shows a result leaves the page behind it out of date.
document.addEventListener("close", () => dialog().querySelector("[data-close=reload]") && location.reload(), true);

document.addEventListener("change", ({ target }) => {
  if (target.name === "kind" && target.form.read_only) target.form.read_only.checked = target.value === "scoped";
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  if (event.target.matches("textarea") && (event.ctrlKey || event.metaKey)) event.target.form.requestSubmit();
  if (event.target.matches("[data-filter]")) event.preventDefault();
});
