// Calls to the gateway. The token stays in this tab, and goes only in a header.

const TOKEN = "commonwatt-token";
let asking = null;

function askForToken() {
  const dialog = document.querySelector("#token");
  asking ??= new Promise((resolve) => {
    const form = dialog.querySelector("form");
    dialog.addEventListener("close", () => {
      if (form.checkValidity()) sessionStorage.setItem(TOKEN, form.elements.token.value);
      form.reset();
      asking = null;
      resolve();
    }, { once: true });
    dialog.showModal();
  });
  return asking;
}

export async function call(path, { method = "GET", body } = {}) {
  for (;;) {
    const token = sessionStorage.getItem(TOKEN);
    const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(method === "POST" && { "Content-Type": "application/json" }) };
    const response = await fetch(path, { method, headers, body, cache: "no-store" }).catch(() => {
      throw new Error("The gateway does not answer.");
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const { errors = [] } = await response.json().catch(() => ({}));
      throw new Error(errors.map((error) => error.message).join(" ") || `The gateway answered ${response.status}.`);
    }
    if (token === sessionStorage.getItem(TOKEN)) await askForToken();
  }
}

export const json = async (path, options) => (await call(path, options)).json();

export const jobPath = (id, rest) => `jobs/${encodeURIComponent(id)}/${rest}`;

// Server-sent events, read by hand because EventSource cannot send a token.
export async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk; !(chunk = await reader.read()).done;) {
    const lines = (unfinished + chunk.value).split("\n");
    unfinished = lines.pop();
    for (const line of lines) if (line.startsWith("data:")) yield JSON.parse(line.slice(5));
  }
}
