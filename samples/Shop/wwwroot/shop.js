const form = document.querySelector("form");
const submit = form.querySelector("button");
const result = form.querySelector("output");
const element = id => document.getElementById(id);

// Resolves to null if no answer came.
const request = (path, options) => fetch(path, { signal: AbortSignal.timeout(10_000), ...options }).catch(() => null);

function fill(target, texts) {
  for (const [selector, text] of Object.entries(texts)) {
    const part = target.querySelector(selector);
    if (part.textContent !== text) part.textContent = text;
  }
}

// Makes a list's children match the items. One that stays is not made anew, so it keeps the focus.
function showAll(list, template, items, keyOf, show) {
  const keys = items.map(item => `${template}-${keyOf(item)}`);
  [...list.children].filter(child => !keys.includes(child.id)).forEach(child => child.remove());
  items.forEach((item, index) => {
    const child = element(keys[index]) ?? Object.assign(element(template).content.firstElementChild.cloneNode(true), { id: keys[index] });
    if (list.children[index] !== child) list.insertBefore(child, list.children[index] ?? null);
    show(child, item);
  });
}

function showProduct(row, product) {
  row.querySelector("input").value = product.name;
  fill(row, { b: product.name, span: `€${product.price}`, small: `${product.inStock} in stock` });
}

function showStep(row, step, began) {
  const elapsed = new Date(step.at) - new Date(began);
  row.className = step.isFailure ? "failure" : step.phase;
  fill(row, { span: step.text, code: step.observer, b: step.phase, time: elapsed < 1000 ? `+${elapsed} ms` : `+${(elapsed / 1000).toFixed(1)} s` });
}

function showOrder(card, { id, payment, steps }) {
  fill(card, { h2: steps[0].text.replace(/ ordered$/, ""), code: id.slice(-8) });
  showAll(card.querySelector("ol"), "step", steps, step => `${id}-${step.id}`, (row, step) => showStep(row, step, steps[0].at));

  // An order that was rolled back has left nothing in the outbox, so it has no story.
  Object.assign(card.querySelector("a"), { hidden: !payment, href: `events/subjects?subject=${encodeURIComponent(id)}` });
  Object.assign(card.querySelector("button"), { hidden: payment !== "Open", onclick: () => pay(id, card.querySelector("output")) });
}

async function refresh() {
  const response = await request("board");
  const board = response?.ok && await response.json().catch(() => null);
  element("trouble").hidden = Boolean(board);
  element("empty").hidden = !board || board.orders.length > 0;
  if (!board) return;

  showAll(element("products"), "product", board.products, product => product.name, showProduct);
  if (!form.querySelector("input:checked")) form.querySelector("[type=radio]")?.click();
  showAll(element("orders"), "order", board.orders, order => order.id, showOrder);
  element("older").hidden = board.olderOrders === 0;
  fill(document, { "#older": `These are the latest ${board.orders.length} orders. Older ones that are not shown: ${board.olderOrders}.` });
}

async function pay(id, status) {
  const response = await request(`orders/${id}/payment`, { method: "POST" });

  // A conflict means that the order is paid or has timed out, which its timeline says.
  status.value = response?.ok || response?.status === 409 ? "" : "The shop did not confirm the payment. Try again.";
}

// The key stays until the shop has given its verdict, so that sending the form again cannot place a second order.
const renewKey = () => form.idempotencyKey.value = crypto.getRandomValues(new Uint32Array(4)).join("-");
renewKey();
form.oninput = renewKey;

form.onsubmit = async event => {
  event.preventDefault();
  if (submit.ariaDisabled) return;
  submit.ariaDisabled = "true";
  result.value = "";

  const body = JSON.stringify(Object.fromEntries(new FormData(form)));
  const response = await request("orders", { method: "POST", headers: { "Content-Type": "application/json" }, body });
  const verdict = response?.ok ? "Your order is placed." : (await response?.json().catch(() => null))?.reason;
  if (verdict) renewKey();
  result.className = response?.ok ? "AfterSuccess" : "failure";
  result.value = verdict ?? "The shop did not confirm the order. Try again: it will not be placed twice.";

  // The answer can come between the two clicks of a double click.
  setTimeout(() => submit.ariaDisabled = null, 700);
};

// A browser opens only six connections to a host, so one tab listens for all. When it closes, the next gets the lock.
let wake = () => {};
const tabs = new BroadcastChannel("changes");
tabs.onmessage = () => wake();
navigator.locks?.request("changes", () => new Promise(() => {
  new EventSource("changes").onmessage = () => {
    tabs.postMessage("changed");
    wake();
  };
}));

// The timer finds what no event announces: the work of another instance, and a database that has gone or come back.
while (true) {
  const woken = new Promise(resolve => setTimeout(wake = resolve, 2000));
  await refresh();
  await woken;
}
