// The live log. It keeps the latest lines of every level, so that a filter also works backwards.

import { call, events } from "./gateway.js";
import { clock, element } from "./page.js";
import { announce } from "./workers.js";

const LEVELS = ["debug", "info", "warning", "error"];
const TONES = { warning: "caution", error: "fault" };
const MOST_KEPT = 5000, MOST_SHOWN = 300, RETRY_MS = 2000, REDRAW_MS = 150;

const section = document.querySelector("#log");
const filters = section.querySelector("form");
const list = section.querySelector("ol");
const lines = [];
const items = new WeakMap();
let redraw = null;

filters.addEventListener("input", show);
filters.addEventListener("submit", (event) => event.preventDefault());

export async function followLog() {
  const status = section.querySelector(".badge");
  for (;;) {
    try {
      const response = await call("logs?level=debug");
      Object.assign(status, { className: "badge good", textContent: "following" });
      for await (const line of events(response)) take(line);
    } catch {
      // The refresh of the tables says why.
    }
    Object.assign(status, { className: "badge caution", textContent: "reconnecting" });
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

function take(line) {
  if (line.presence) announce(line);
  if (line.presence && line.level === "debug") return;
  if (lines.push(line) > MOST_KEPT) lines.shift();
  redraw ??= setTimeout(show, REDRAW_MS);
}

function show() {
  redraw = null;
  const { worker, level, text } = Object.fromEntries(new FormData(filters));
  const fits = (line) => (!worker || line.worker === worker)
    && LEVELS.indexOf(line.level) >= LEVELS.indexOf(level)
    && `${line.instance_id ?? ""} ${line.message}`.toLowerCase().includes(text.trim().toLowerCase());
  const wasAtEnd = list.scrollTop + list.clientHeight >= list.scrollHeight - 20;
  list.replaceChildren(...lines.filter(fits).slice(-MOST_SHOWN).map(itemOf));
  section.querySelector(".empty").hidden = list.children.length > 0;
  if (wasAtEnd) list.scrollTop = list.scrollHeight;
}

function itemOf(line) {
  if (!items.has(line)) {
    const source = [clock(line.time), line.worker, line.instance_id].filter(Boolean).map((part) => element("span", "", part));
    items.set(line, element("li", TONES[line.level] ?? "", ...source, line.message));
  }
  return items.get(line);
}
