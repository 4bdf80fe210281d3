// The search box: Ctrl+K opens it anywhere, and so does "/" outside a field. The arrow keys walk its results.
{
  const box = document.getElementById("finder");
  const field = box.querySelector("input");

  function open(event) {
    event.preventDefault();
    if (!box.open) box.showModal();
    field.select();
  }

  // In the capture phase, since the code editor would take Ctrl+K for itself.
  document.addEventListener(
    "keydown",
    (event) => {
      const isTyping = event.target.closest("input:not([type=checkbox], [type=radio]), textarea, select");
      const hasModifier = event.ctrlKey || event.metaKey;
      if (hasModifier ? event.key === "k" : event.key === "/" && !isTyping) {
        event.stopPropagation();
        open(event);
      }
    },
    true,
  );

  document.querySelector("[data-opens-search]").addEventListener("click", open);
  box.addEventListener("click", ({ target }) => target === box && box.close());

  box.addEventListener("keydown", (event) => {
    const stops = [field, ...box.querySelectorAll(".hits a")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      stops.at((stops.indexOf(event.target) + step) % stops.length).focus();
    } else if (event.key === "Escape") {
      box.close(); // a search field would only empty itself
    } else if (event.key === "Backspace" || (event.key.length === 1 && !event.ctrlKey && !event.metaKey)) {
      field.focus();
    }
  });

  // Enter takes the first result. If the results are not yet those of the text, it opens the page of them.
  box.addEventListener("submit", (event) => {
    const first = box.querySelector(".hits li a");
    if (first && box.querySelector(".hits").dataset.words === field.value.trim()) {
      event.preventDefault();
      first.click();
    }
  });
}
