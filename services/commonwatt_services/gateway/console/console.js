import { json } from "./gateway.js";
import { refreshJobs, runExample } from "./jobs.js";
import { followLog } from "./log.js";
import { attempt, whileDisabled } from "./page.js";
import { refreshWorkers } from "./workers.js";

const REFRESH_MS = 2000;
const example = document.querySelector("#example");

example.addEventListener("submit", (event) => {
  event.preventDefault();
  whileDisabled(example.querySelector("button"), () => runExample(example.elements.operation.value));
});

async function listOperations() {
  if (example.elements.operation.length) return;
  const operations = await json("operations");
  const workers = [...new Set(operations.map(({ worker }) => worker))].sort();
  const isMain = (name) => name === "community-dispatch";
  example.elements.operation.append(...operations.map(({ name }) => new Option(name, name, isMain(name), isMain(name))));
  document.querySelector("#log [name=worker]").append(...workers.map((name) => new Option(name)));
}

followLog();
for (;;) {
  if (!document.hidden) {
    await Promise.all([
      attempt("operations", listOperations),
      attempt("queues", refreshWorkers),
      attempt("jobs", refreshJobs),
    ]);
  }
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
