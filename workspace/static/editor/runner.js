// Sends one piece of work at a time, shows that it is under way, and can cancel it on the server.
import { noticeOf, post } from "./requests.js";

function newTicket() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export class Runner {
  #ticket = null;

  // The page has the elements #run, #stop, #status, #clock and #outcome.
  constructor(cancelUrl) {
    this.cancelUrl = cancelUrl;
    this.runButton = document.getElementById("run");
    this.stopButton = document.getElementById("stop");
    this.status = document.getElementById("status");
    this.clock = document.getElementById("clock");
    this.outcome = document.getElementById("outcome");
    this.stopButton.addEventListener("click", () => this.cancel());
    addEventListener("pagehide", () => this.cancel());
  }

  // `take` is given the response. While other work is under way, this does nothing.
  async send(url, fields, label, take) {
    if (this.#ticket) return;
    this.#ticket = newTicket();
    const started = Date.now();
    const timer = setInterval(() => (this.clock.textContent = `${Math.round((Date.now() - started) / 1000)} s`), 1000);
    this.#setBusy(true);
    this.status.textContent = label;
    try {
      await take(await post(url, { ...fields, ticket: this.#ticket }));
    } catch (trouble) {
      this.tell(noticeOf(trouble));
    } finally {
      clearInterval(timer);
      this.#ticket = null;
      this.#setBusy(false);
      this.clock.textContent = "";
      this.status.textContent = this.outcome.querySelector("[data-summary]")?.content.textContent ?? "";
    }
  }

  async cancel() {
    if (!this.#ticket) return;
    this.status.textContent = "Canceling…";
    try {
      await post(this.cancelUrl, { ticket: this.#ticket }, { keepalive: true });
    } catch (trouble) {
      this.tell(noticeOf(trouble));
    }
  }

  show(part) {
    this.outcome.replaceChildren(part);
    revealScripted(this.outcome);
  }

  // Puts a notice above what is shown, in place of the last one.
  tell(notice) {
    this.outcome.querySelector("[role=alert]")?.remove();
    if (notice) this.outcome.prepend(notice);
  }

  #setBusy(isBusy) {
    if (!isBusy && document.activeElement === this.stopButton) this.runButton.focus();
    this.stopButton.hidden = !isBusy;
    this.runButton.ariaDisabled = isBusy;
    this.outcome.ariaBusy = isBusy;
  }
}

export function revealScripted(root) {
  for (const element of root.querySelectorAll("[data-needs-script]")) element.hidden = false;
}

// A long value opens on a click, unless the click was to select its text.
document.addEventListener("click", ({ target }) => {
  if (getSelection().isCollapsed) target.closest(".sheet td")?.classList.toggle("open");
});
