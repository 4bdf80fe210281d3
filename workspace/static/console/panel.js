// The side panel: the tree of tables, and the history. htmx loads their contents.
const panel = document.querySelector(".panel");

export function refreshHistory() {
  const history = document.getElementById("history");
  if (!history.hidden) htmx.trigger(history.querySelector("input"), "outdated");
}

function showPart(name) {
  for (const button of panel.querySelectorAll("[data-panel]")) {
    button.ariaPressed = button.dataset.panel === name;
    document.getElementById(button.dataset.panel).hidden = button.dataset.panel !== name;
  }
  refreshHistory();
}

function twist(button) {
  const opens = button.ariaExpanded === "false";
  const list = button.parentElement.nextElementSibling;
  button.ariaExpanded = opens;
  list.hidden = !opens;
  if (opens && !list.querySelector("li")) htmx.trigger(button, "wanted");
}

function insert(editor, { insert: name, kind }) {
  if (kind === "table" && !editor.value.trim()) {
    editor.value = `SELECT *\nFROM ${editor.inDialect(name)}\nLIMIT 100`;
    editor.focus();
  } else {
    editor.insertName(name);
  }
}

export function setUpPanel(editor, dialect) {
  panel.addEventListener("click", ({ target }) => {
    const button = target.closest("button");
    if (button?.matches("[data-panel]")) {
      showPart(button.dataset.panel);
    } else if (button?.matches(".twist")) {
      twist(button);
    } else if (button?.matches("[data-kind=layer]")) {
      button.previousElementSibling.click();
    } else if (button?.matches("[data-insert]")) {
      insert(editor, button.dataset);
    } else if (button?.matches("[data-recall]")) {
      if (button.dataset.dialect) dialect.value = button.dataset.dialect;
      editor.value = button.querySelector("code").textContent;
      editor.focus();
    }
  });
}
