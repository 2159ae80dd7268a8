// The pages work without this script. It keeps them up to date, lets "/" jump to the search field, and ticks a whole page.
const button = document.getElementById("live");
const shortestWait = 2000;
let paused = false;

// Changes only what differs, so that the focus, a selection and an open <details> stay as they are.
function patch(shown, fresh) {
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
  } else if (!shown.isEqualNode(fresh)) {
    for (const name of shown.getAttributeNames()) {
      if (name !== "open" && !fresh.hasAttribute(name)) shown.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) shown.setAttribute(name, value);
    patchChildren(shown, [...fresh.childNodes]);
  }
}

// A child with a data-key is patched only into its own successor, so what is open or focused never passes to another.
function patchChildren(shown, children) {
  const kindOf = node => `${node.nodeName} ${node.dataset?.key}`;
  const unmatched = Map.groupBy(shown.childNodes, kindOf);
  const pairs = children.map(child => [unmatched.get(kindOf(child))?.shift(), child]);
  [...unmatched.values()].flat().forEach(child => child.remove());

  // Moving a node takes the focus from it, so the others are moved around the one that has it.
  let place = shown.firstChild;
  for (const [old, child] of pairs) {
    if (old) patch(old, child);
    if (old && (old === place || old.contains(document.activeElement))) place = old.nextSibling;
    else shown.insertBefore(old ?? child, place);
  }
}

async function refresh() {
  // A page whose content is not live may have been costly to make, as a search is.
  const address = document.querySelector("#content [data-live]") ? location.href : document.getElementById("summary").dataset.source;
  const response = await fetch(address, { redirect: "error", signal: AbortSignal.timeout(30000) });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!page.getElementById("summary")) throw new Error(`The server answered ${response.status}.`);
  for (const shown of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(shown.id);
    if (fresh && !paused) patch(shown, fresh);
  }
  showSelectAll();
}

function showSelectAll() {
  document.getElementById("select-all")?.parentElement.removeAttribute("hidden");
}

function show(state) {
  button.textContent = button.className = paused ? "Paused" : state;
}

async function poll() {
  const started = performance.now();
  if (!paused && !document.hidden) await refresh().then(() => show("Live"), () => show("Offline"));

  // A page that is slow to make, as with a huge outbox to count, is asked for less often.
  setTimeout(poll, Math.min(Math.max(shortestWait, 10 * (performance.now() - started)), 30000));
}

button.hidden = false;
show("Live");
button.addEventListener("click", () => {
  paused = !paused;
  show("Live");
});
setTimeout(poll, shortestWait);
showSelectAll();

document.addEventListener("change", ({ target }) => {
  if (target.id !== "select-all") return;
  for (const box of document.querySelectorAll("input[form=selection]")) box.checked = target.checked;
});

document.addEventListener("keydown", event => {
  const search = document.querySelector("#content input[type=search]") ?? document.querySelector("input[type=search]");
  const isTyping = event.target.matches("input:not([type=checkbox]), select");
  if (event.key === "/" && search && !isTyping && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    search.focus();
    search.select();
  }
});
