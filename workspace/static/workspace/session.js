// Keeps what was typed when the session has ended, the form's token is stale, or the server does not answer.
{
  const notice = document.getElementById("interrupted");
  let checkedForm = null;

  // Resolves to what stands in the way, or to "" once every form has a token that works.
  async function renew() {
    const reply = await fetch(notice.dataset.session).catch(() => null);
    if (!reply?.ok) return "unreachable";
    if (reply.headers.get("X-Member") !== notice.dataset.member) return "signed-out";
    for (const field of document.querySelectorAll("[name=csrfmiddlewaretoken]")) {
      field.value = reply.headers.get("X-CSRFToken");
    }
    return "";
  }

  function explain(cause) {
    for (const part of notice.querySelectorAll("[data-cause]")) part.hidden = part.dataset.cause !== cause;
    if (!notice.open) notice.showModal();
  }

  function isPoll({ detail }) {
    return detail.requestConfig.elt.matches("[hx-trigger*=every]");
  }

  // A plain form leaves the page when it is sent, so one with something to lose asks first.
  addEventListener("submit", async (event) => {
    const form = event.target;
    const hasInput = form.querySelector("input:not([type=hidden]), textarea, select");
    if (event.defaultPrevented || form.method !== "post" || !hasInput || form === checkedForm) return;
    event.preventDefault();
    const cause = await renew();
    if (cause) return explain(cause);
    checkedForm = form;
    form.requestSubmit(event.submitter);
    checkedForm = null;
  });

  // This runs before the listeners in app.js, and keeps them from seeing a reply that is no answer.
  document.addEventListener(
    "htmx:beforeSwap",
    (event) => {
      const { xhr, serverResponse } = event.detail;
      const needsSignIn = new URL(xhr.responseURL).pathname === notice.dataset.signIn;
      const isStale = xhr.getResponseHeader("X-Form-Expired") !== null;
      const hasFailed = xhr.status >= 500 && !serverResponse.includes("data-refusal");
      if (!(needsSignIn || isStale || hasFailed)) return;
      event.preventDefault();
      event.stopPropagation();
      if (isPoll(event)) return;
      if (hasFailed) explain("unreachable");
      else renew().then((cause) => explain(cause || "stale"));
    },
    true,
  );

  document.addEventListener("htmx:sendError", (event) => {
    if (!isPoll(event)) explain("unreachable");
  });

  addEventListener("focus", async () => {
    if (notice.open && !(await renew())) notice.close();
  });
}
