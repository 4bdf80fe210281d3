// The editor's own requests. Whatever goes wrong, the page and its code stay as they are.

export class Trouble extends Error {}

export class SignedOut extends Trouble {
  constructor() {
    super("Your session has ended. Nothing that you typed is lost.");
  }
}

async function reach(url, options) {
  try {
    return await fetch(url, { redirect: "manual", ...options });
  } catch {
    throw new Trouble("The server could not be reached. Nothing that you typed is lost.");
  }
}

// A new sign-in outdates the page's token. Only the member for whom the page was made gets another.
async function renewToken(field) {
  const { session, member } = document.getElementById("interrupted").dataset;
  const { headers } = await reach(session);
  if (headers.get("X-Member") !== member) throw new SignedOut();
  field.value = headers.get("X-CSRFToken");
}

export async function post(url, fields, options = {}) {
  const token = document.querySelector("main [name=csrfmiddlewaretoken]");
  const send = () => {
    const body = new URLSearchParams({ ...fields, csrfmiddlewaretoken: token.value });
    return reach(url, { method: "POST", body, headers: { "Nekt-Part": "1" }, ...options });
  };
  let response = await send();
  if (response.headers.has("X-Form-Expired")) {
    await renewToken(token);
    response = await send();
  }
  if (response.type === "opaqueredirect") throw new SignedOut();
  return response;
}

// The part of a page that a response holds. A whole page is a refusal from before the view, or a proxy's.
export async function partOf(response) {
  const html = await response.text();
  if (!/^\s*<(!doctype|html)/i.test(html) && response.headers.get("Content-Type")?.startsWith("text/html")) {
    const template = document.createElement("template");
    template.innerHTML = html;
    return template.content;
  }
  const cause = new DOMParser().parseFromString(html, "text/html").querySelector(".notice")?.textContent;
  throw new Trouble(cause ?? `The server answered with status ${response.status}. Nothing that you typed is lost.`);
}

export function noticeOf(trouble) {
  const notice = document.createElement("p");
  notice.className = "notice bad";
  notice.role = "alert";
  notice.textContent = trouble instanceof Trouble ? trouble.message : "The answer broke off. Try again.";
  if (trouble instanceof SignedOut) {
    const link = document.createElement("a");
    link.href = document.getElementById("interrupted").dataset.signIn;
    link.target = "_blank";
    link.textContent = "Sign in from a new tab";
    notice.append(" ", link, ", then try again here.");
  }
  return notice;
}
