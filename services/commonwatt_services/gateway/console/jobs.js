// The recent jobs, what can be done with each, and their reports.

import { call, jobPath, json } from "./gateway.js";
import { badge, clock, element, showRows, whileDisabled } from "./page.js";

const TONES = { ok: "good", degraded: "caution", expired: "caution", rejected: "fault", failed: "fault" };

export async function refreshJobs() {
  const jobs = await json("jobs?limit=50");
  showRows(document.querySelector("#jobs tbody"), jobs, rowOf);
  document.querySelector("#jobs .empty").hidden = jobs.length > 0;
}

function rowOf(job) {
  const isOpen = ["queued", "running"].includes(job.state);
  const isSolved = ["ok", "degraded"].includes(job.state);
  const progress = job.state === "running" && Object.assign(element("progress"), { value: job.progress ?? 0 });
  return element(
    "tr", "",
    element("td", "", job.instance_id, element("small", "", [job.operation, clock(job.updated)].filter(Boolean).join(", "))),
    element("td", "", badge(TONES[job.state] ?? "", job.state), progress, !isSolved && element("small", "", job.message?.slice(0, 160))),
    element(
      "td", "",
      isOpen && action("Cancel", () => change(job, "cancel")),
      !isOpen && !isSolved && job.operation && action("Replay", () => change(job, "replay")),
      !isOpen && job.operation && action("Report", () => showReport(job)),
    ),
  );
}

function action(label, work) {
  const button = element("button", "", label);
  button.addEventListener("click", () => whileDisabled(button, work));
  return button;
}

async function change(job, verb) {
  await call(jobPath(job.instance_id, verb), { method: "POST" });
  await refreshJobs();
}

// The frame's sandbox keeps a report away from this page and its token.
async function showReport(job) {
  const dialog = document.querySelector("#report");
  const report = await (await call(jobPath(job.instance_id, "report"))).text();
  dialog.querySelector("h2").textContent = job.instance_id;
  dialog.showModal();
  dialog.querySelector("iframe").srcdoc = report;
}

export async function runExample(operation) {
  const name = encodeURIComponent(operation);
  const request = await json(`operations/${name}/example`);
  delete request.instance_id; // or a second run would only fetch the first one's result
  await call(`jobs/${name}`, { method: "POST", body: JSON.stringify(request) });
  await refreshJobs();
}
