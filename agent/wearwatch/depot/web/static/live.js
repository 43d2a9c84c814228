// Fetches the page again now and then, and swaps in the sections marked data-live that have changed.
"use strict";

const pause = 1000 * document.body.dataset.refreshSeconds;
const liveSections = () => [...document.querySelectorAll("[data-live]")];
const beingFilledIn = (section) => section.querySelector("form details[open]") !== null;

function swap(section, fresh) {
  const controls = (within) => [...within.querySelectorAll("a, button, summary")];
  const focused = controls(section).find((control) => control === document.activeElement);
  section.replaceWith(fresh);
  controls(fresh).find((control) => control.outerHTML === focused?.outerHTML)?.focus({ preventScroll: true });
}

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const section of liveSections()) {
    const fresh = page.getElementById(section.id);
    if (!fresh) return location.reload();
    for (const opened of section.querySelectorAll("details[id][open]")) {
      page.getElementById(opened.id)?.setAttribute("open", "");
    }
    if (!beingFilledIn(section) && !fresh.isEqualNode(section)) swap(section, fresh);
  }
}

async function keepFresh() {
  const began = performance.now();
  if (!document.hidden) {
    document.getElementById("stale").hidden = await refresh().then(() => true, () => false);
  }
  const took = Math.min(performance.now() - began, 10000);
  setTimeout(keepFresh, Math.max(pause, 10 * took)); // a page that is slow to make must not keep the depot busy
}

if (liveSections().length) setTimeout(keepFresh, pause);
