// Small pieces of the page. What users wrote only ever becomes a text node.

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child !== null && child !== undefined && child !== false));
  return made;
}

export const badge = (tone, text) => element("span", `badge ${tone}`, text);

export function clock(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString("en-GB", { dateStyle: isToday ? undefined : "medium", timeStyle: "medium" });
}

// Keeps the rows whose data has not changed, so that a refresh takes away neither focus nor a click.
export function showRows(body, items, rowOf) {
  const kept = new Map([...body.children].map((row) => [row.dataset.shows, row]));
  const rows = items.map((item) => {
    const shows = JSON.stringify(item);
    const row = kept.get(shows) ?? rowOf(item);
    row.dataset.shows = shows;
    return row;
  });
  for (const row of [...body.children]) if (!rows.includes(row)) row.remove();
  rows.forEach((row, at) => body.children[at] === row || body.insertBefore(row, body.children[at] ?? null));
}

const troubles = new Map();

// Shows why the work failed, until work of the same name succeeds.
export async function attempt(name, work) {
  try {
    await work();
    troubles.delete(name);
  } catch (error) {
    troubles.set(name, error.message);
  }
  const alert = document.querySelector("#trouble");
  alert.textContent = [...new Set(troubles.values())].join(" ");
  alert.hidden = !troubles.size;
}

export async function whileDisabled(button, work) {
  button.disabled = true;
  await attempt("action", work);
  button.disabled = false;
}
