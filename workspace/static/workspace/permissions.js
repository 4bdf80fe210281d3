// The Permissions page. Selected rows and changed levels are kept here, so that they outlast a search or a page turn.
{
  const sides = document.getElementById("sides");
  const bar = document.getElementById("staged");
  const picker = sides.querySelector(".picker");
  const selected = new Set();
  const changed = new Map(); // the new level, by a row's key
  let lastSelected = null;
  let typing = null;
  let confirming = false;

  const rowsIn = (part) => [...part.querySelectorAll("[data-key]")];
  const refresh = () => htmx.trigger(sides, "refresh");

  function showCount(id, count, words) {
    const part = document.getElementById(id);
    part.hidden = count === 0;
    part.querySelector("strong").textContent = `${count} ${words}`;
  }

  function hiddenField(name, value) {
    return Object.assign(document.createElement("input"), { type: "hidden", name, value });
  }

  function draw() {
    for (const row of rowsIn(sides)) {
      const { key, level } = row.dataset;
      row.querySelector("[data-select]").checked = selected.has(key);
      row.querySelector("select").value = changed.get(key) ?? level;
      row.classList.toggle("pending", changed.has(key));
    }
    for (const box of sides.querySelectorAll("[data-select-all]")) {
      const rows = rowsIn(box.closest("tbody"));
      const count = rows.filter((row) => selected.has(row.dataset.key)).length;
      box.checked = count === rows.length;
      box.indeterminate = count > 0 && count < rows.length;
    }
    const fields = [...changed].map(([key, level]) => hiddenField(level, key));
    document.getElementById("changed-rows").replaceChildren(...fields);
    showCount("for-selected", selected.size, "selected. Set to");
    showCount("for-changes", changed.size, changed.size === 1 ? "row changed" : "rows changed");
    bar.hidden = selected.size + changed.size === 0;
  }

  function select(rows, isSelected) {
    for (const row of rows) {
      if (isSelected) selected.add(row.dataset.key);
      else selected.delete(row.dataset.key);
    }
    draw();
  }

  function selectRow(box, asRange) {
    const rows = rowsIn(box.closest("tbody"));
    const here = rows.indexOf(box.closest("tr"));
    const start = asRange && rows.includes(lastSelected) ? rows.indexOf(lastSelected) : here;
    lastSelected = rows[here];
    select(rows.slice(Math.min(start, here), Math.max(start, here) + 1), box.checked);
  }

  function mayDiscard() {
    if (changed.size && !confirm("Discard the changes that you have not confirmed?")) return false;
    bar.reset();
    return true;
  }

  // The list of picks is one stop for Tab. The arrow keys move within it.
  function setTabStop() {
    const boxes = [...sides.querySelectorAll("[name=pick]")];
    const stop = boxes.find((box) => box === document.activeElement) ?? boxes.find((box) => box.checked) ?? boxes[0];
    for (const box of boxes) box.tabIndex = box === stop ? 0 : -1;
  }

  function pickOnly(button) {
    if (!mayDiscard()) return;
    for (const box of sides.querySelectorAll("[name=pick]")) {
      box.checked = box.parentElement === button.parentElement;
    }
    button.previousElementSibling.focus();
    refresh();
  }

  function showTopOfList() {
    sides.querySelector("[aria-label=Levels]").focus({ preventScroll: true });
    scrollTo(0, 0);
  }

  sides.addEventListener("click", ({ target, shiftKey }) => {
    if (target.matches("[data-select]")) selectRow(target, shiftKey);
    else if (target.matches("[data-select-all]")) select(rowsIn(target.closest("tbody")), target.checked);
    else if (target.closest("[data-pick-only]")) pickOnly(target.closest("[data-pick-only]"));
    else if (target.name === "page") showTopOfList();
  });

  sides.addEventListener("input", ({ target }) => {
    if (target.matches("[data-key] select")) {
      const { key, level } = target.closest("tr").dataset;
      if (target.value === level) changed.delete(key);
      else changed.set(key, target.value);
      draw();
    } else if (target.name) {
      clearTimeout(typing);
      if (target.name !== "pick" && target.closest(".pane")) picker.scrollTop = 0;
      if (target.type === "search") typing = setTimeout(refresh, 250);
      else refresh();
    }
  });

  bar.addEventListener("click", ({ target }) => {
    if (!target.matches("[data-set-level]")) return;
    for (const key of selected) changed.set(key, target.value);
    for (const { dataset } of rowsIn(sides)) {
      if (changed.get(dataset.key) === dataset.level) changed.delete(dataset.key);
    }
    selected.clear();
    draw();
    bar.querySelector(".primary").focus();
  });

  bar.addEventListener("reset", () => {
    selected.clear();
    changed.clear();
    draw();
  });

  sides.addEventListener("keydown", (event) => {
    const { target, key } = event;
    if (key === "Enter" && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      bar.querySelector(selected.size ? "[data-set-level]" : ".primary").focus();
    } else if (target.name === "pick" && ["ArrowDown", "ArrowUp"].includes(key)) {
      event.preventDefault();
      const line = target.parentElement;
      const neighbour = key === "ArrowDown" ? line.nextElementSibling : line.previousElementSibling;
      neighbour?.querySelector("input")?.focus();
      setTabStop();
    }
  });

  // Saving a grant's own dialog loads the page again.
  sides.addEventListener("htmx:confirm", (event) => {
    if (event.target.matches("a") && !mayDiscard()) event.preventDefault();
  });

  // The list of picks is replaced only if it lists others now: a click that falls into the change would be lost.
  sides.addEventListener("htmx:oobBeforeSwap", ({ detail }) => {
    detail.shouldSwap = detail.fragment.textContent !== detail.target.textContent;
  });

  document.addEventListener("htmx:afterSwap", draw);
  document.addEventListener("htmx:afterSettle", setTabStop);
  setTabStop();

  picker.scrollTop = Math.max(0, (picker.querySelector(":checked")?.offsetTop ?? 0) - picker.clientHeight / 3);

  // The page is loaded again once the preview is confirmed. Any other way out would lose the changes.
  document.addEventListener("htmx:beforeRequest", ({ detail }) => {
    confirming = detail.requestConfig.path === bar.getAttribute("hx-post") && detail.elt !== bar;
  });
  addEventListener("beforeunload", (event) => {
    if (changed.size && !confirming) event.preventDefault();
  });
}
