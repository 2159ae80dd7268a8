// The pages work without this script. It keeps them up to date, and lets "/" jump to the search field.
const button = document.getElementById("live");
const shortestWait = 2000;
let paused = false;

// Changes only what differs, so that the focus, a selection and an open <details> stay as they are.
function patch(shown, fresh) {
  if (shown.nodeName !== fresh.nodeName) {
    shown.replaceWith(fresh);
  } else if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
  } else if (!shown.isEqualNode(fresh)) {
    for (const name of shown.getAttributeNames()) {
      if (name !== "open" && !fresh.hasAttribute(name)) shown.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) shown.setAttribute(name, value);

    const [old, next] = [[...shown.childNodes], [...fresh.childNodes]];
    next.forEach((child, i) => (i < old.length ? patch(old[i], child) : shown.append(child)));
    old.slice(next.length).forEach(child => child.remove());
  }
}

async function refresh() {
  const response = await fetch(location.href, { redirect: "error", signal: AbortSignal.timeout(30000) });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!page.getElementById("summary")) throw new Error(`The server answered ${response.status}.`);
  for (const shown of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(shown.id);
    if (fresh && !paused) patch(shown, fresh);
  }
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

document.addEventListener("keydown", event => {
  const search = document.querySelector("input[type=search]");
  if (event.key === "/" && search && event.target !== search && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    search.focus();
    search.select();
  }
});
