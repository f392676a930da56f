// Each worker's queue, and the health that its processes announce.

import { json } from "./gateway.js";
import { badge, element, showRows } from "./page.js";

// Three announcements. A process that is silent for longer counts as gone.
const SILENT_MS = 16_000;
const processes = new Map();
let queues = [];

export function announce(line) {
  processes.set(line.presence.process_id, { ...line.presence, worker: line.worker, heard: Date.now() });
  showWorkers();
}

export async function refreshWorkers() {
  try {
    queues = await json("queues");
  } catch (error) {
    queues = queues.map(({ worker }) => ({ worker })); // or the last figures would pass for the present ones
    throw error;
  } finally {
    showWorkers();
  }
}

function showWorkers() {
  for (const [id, process] of processes) if (Date.now() - process.heard > SILENT_MS) processes.delete(id);
  const items = queues.map((queue) => ({ ...queue, ...health(queue) }));
  showRows(document.querySelector("#workers tbody"), items, (item) => element(
    "tr", "",
    element("td", "", item.worker),
    element("td", "", badge(item.tone, item.verdict), item.detail && element("small", "", item.detail)),
    element("td", "number", count(item.waiting, item.consumers ? null : "fault")),
    element("td", "number", count(item.dead, "fault")),
  ));
}

function count(number, tone) {
  const text = number?.toLocaleString("en") ?? "";
  return number && tone ? badge(tone, text) : text;
}

function health({ worker, consumers, waiting }) {
  const own = [...processes.values()].filter((process) => process.worker === worker);
  const active = own.filter((process) => !process.stopping || process.job);
  const cutOff = ["store", "broker"].find((server) => active.some((process) => !process[server]));
  const jobs = active.map((process) => process.job).filter(Boolean);
  const detail = jobs.length > 1 ? `On ${jobs.length} jobs` : jobs.length ? `On ${jobs[0]}` : "";
  if (cutOff) return { tone: "fault", verdict: `No ${cutOff}`, detail };
  if (consumers === undefined) return { tone: "caution", verdict: "Unknown", detail: "" };
  if (!consumers) return { tone: waiting ? "fault" : "", verdict: "Not running", detail: "" };
  if (active.some((process) => process.stopping)) return { tone: "caution", verdict: "Stopping", detail };
  if (!active.length) return { tone: "", verdict: `${consumers} connected`, detail };
  return { tone: "good", verdict: `${Math.min(active.length, consumers)} healthy`, detail };
}
