// Renews the status page in place, so that a search that is being typed stays, and says when that fails.

const EVERY_MS = 10000;

async function renew() {
  let trouble = "";
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(3 * EVERY_MS) });
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main");
    document.querySelector("main").replaceWith(document.adoptNode(fresh));
  } catch {
    trouble = "The worker does not answer, so what follows is out of date. This page tries again.";
  }
  document.getElementById("stale").textContent = trouble;
  document.querySelector("main").classList.toggle("stale", Boolean(trouble));
  setTimeout(renew, EVERY_MS);
}

setTimeout(renew, EVERY_MS);
