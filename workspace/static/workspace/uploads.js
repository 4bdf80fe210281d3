// Sends a dropped file, and shows progress while it travels and while the server reads it.
(() => {
  const bar = document.querySelector(".progress");

  function showProgress(text, share) {
    const meter = bar.querySelector("progress");
    share == null ? meter.removeAttribute("value") : (meter.value = share);
    bar.querySelector("span").textContent = share == null ? `${text}…` : `${text}: ${Math.round(share * 100)}%`;
    bar.hidden = false;
  }

  function offerToSend(form) {
    const [zone, alert] = [form.querySelector(".drop"), form.querySelector("[role=alert]")];
    let request;

    function fail(text) {
      bar.hidden = true;
      alert.hidden = false;
      alert.textContent = text;
      form.reset();
    }

    function send(files) {
      if (files.length !== 1) return fail("Choose one file. To load several, put them in a zip file.");
      const [file] = files;
      if (file.size > form.dataset.limit * 2 ** 20) {
        return fail(`${file.name} is larger than ${form.dataset.limit} MB (NEKT_UPLOAD_MB).`);
      }
      const data = new FormData(form);
      data.set("file", file);
      alert.hidden = true;
      request?.abort();
      request = new XMLHttpRequest(); // fetch reports no progress of what it sends
      request.open("POST", location.href);
      request.responseType = "document";
      request.upload.onprogress = ({ loaded, total }) => showProgress(`Sending ${file.name}`, loaded / total);
      request.onerror = () => fail(`${file.name} could not be sent. If it is a folder, make a zip file of it.`);
      request.onload = () => {
        if (request.status === 200) return location.assign(request.responseURL);
        fail(request.response?.querySelector(".notice")?.textContent ?? `The server answered ${request.status}.`);
      };
      request.send(data);
    }

    form.elements.file.addEventListener("change", ({ target }) => target.files.length && send(target.files));
    for (const kind of ["dragover", "dragleave", "drop"]) {
      document.addEventListener(kind, (event) => {
        event.preventDefault();
        zone.classList.toggle("over", kind === "dragover");
        if (kind === "drop") send(event.dataTransfer.files);
      });
    }
  }

  // A tick in the file's outline fills in the settings that it stands for, before the change is sent.
  function applyTick(form, tick) {
    const { headerRow, headerRows, skipFooter } = tick.dataset;
    if (headerRow !== undefined) {
      form.elements.header_row.value = headerRow;
      form.elements.header_rows.value = headerRows;
    }
    if (skipFooter !== undefined) form.elements.skip_footer.value = skipFooter;
  }

  // What was said of one sheet's rows and columns would cut another in the wrong places.
  function forgetTable(form) {
    const names = ["header_row", "header_rows", "skip_footer", "drop_rows", "type", "date_format"];
    for (const field of form.elements) if (names.includes(field.name)) field.value = "";
  }

  // Each change draws the tables anew, and a person should find them as they left them.
  function keepView(form) {
    const tables = () => [...form.querySelectorAll("#reading .table")];
    let places = [];
    form.addEventListener("htmx:configRequest", ({ detail }) => {
      if (form.querySelector("#outline-details")?.open) detail.parameters.outline_open = "on";
    });
    form.addEventListener("htmx:beforeSwap", () => {
      places = tables().map((table) => [table.scrollLeft, table.scrollTop]);
    });
    form.addEventListener("htmx:afterSwap", () => {
      tables().forEach((table, index) => table.scrollTo(...(places[index] ?? [0, 0])));
    });
  }

  function followReading(form) {
    const apply = ({ target }) => (target.name === "pick" ? forgetTable(form) : applyTick(form, target));
    form.addEventListener("change", apply, { capture: true });
    form.querySelector("#reading").addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || !event.target.matches("input")) return;
      event.preventDefault(); // or the file would be loaded with a setting whose effect nobody has seen
      event.target.blur(); // which sends the change, once
      event.target.focus();
    });
    keepView(form);
    const busy = () => document.querySelector(".htmx-request");
    const headers = { "HX-Request": "true" }; // or a look that comes too late gets a whole page, with the load's message
    setInterval(async () => {
      const response = busy() && (await fetch(form.dataset.progress, { headers }).catch(() => null));
      const news = response?.ok && (await response.json().catch(() => null));
      if (!busy()) bar.hidden = true;
      else if (news?.stage) showProgress(news.stage, news.share);
    }, 400);
    form.addEventListener("htmx:beforeRequest", () => form.querySelector("#outcome").replaceChildren());
    form.addEventListener("htmx:afterRequest", () => (bar.hidden = true));
    form.addEventListener("htmx:sendError", () => {
      form.querySelector("#outcome").textContent = "The server could not be reached. Check the catalog before you try again.";
    });
    form.addEventListener("htmx:beforeSwap", ({ detail }) => {
      if (!/^\s*<!doctype/i.test(detail.serverResponse)) return;
      detail.shouldSwap = false; // a whole page: the session has ended, or the server has failed
      if (detail.xhr.status < 500) location.reload();
      else form.querySelector("#outcome").textContent = "The server failed. Its log has the details.";
    });
  }

  const [sending, reviewing] = ["send", "review"].map((id) => document.getElementById(id));
  sending ? offerToSend(sending) : followReading(reviewing);
})();
