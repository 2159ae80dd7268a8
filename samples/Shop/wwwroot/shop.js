const form = document.querySelector("form");
const result = form.querySelector("output");
const element = id => document.getElementById(id);

// Returns the element with this id. The first time, it is made from a template and put in its place.
function ensure(id, template, place) {
  if (!element(id)) place(Object.assign(element(template).content.firstElementChild.cloneNode(true), { id }));
  return element(id);
}

function fill(target, texts) {
  for (const [selector, text] of Object.entries(texts)) target.querySelector(selector).textContent = text;
}

async function showProducts() {
  for (const product of await (await fetch("products")).json()) {
    const row = ensure(`product-${product.name}`, "product", made => element("products").append(made));
    row.querySelector("input").value = product.name;
    fill(row, { b: product.name, span: `€${product.price}`, small: `${product.inStock} in stock` });
  }
  if (!form.product.value) form.product[0].checked = true;
}

function showStep(step) {
  const [, title] = step.text.match(/(.*) ordered$/) ?? [];
  if (!title && !element(step.orderId)) return; // The order began too long ago, or on another instance.

  const order = ensure(step.orderId, "order", made => {
    fill(made, { h2: title, code: step.orderId.slice(-8) });
    made.dataset.began = step.at;
    made.querySelector("button").onclick = () => fetch(`orders/${step.orderId}/payment`, { method: "POST" });
    element("orders").prepend(made);
  });
  if (step.text === "Waiting for payment") order.querySelector("button").hidden = false;
  if (/^(Shipped|No carrier|Not paid|RolledBack)/.test(step.text)) order.querySelector("button").hidden = true;

  const row = ensure(`step-${step.id}`, "step", made => order.querySelector("ol").append(made));
  row.className = step.phase;
  fill(row, { b: step.phase, span: step.text, time: `+${(new Date(step.at) - new Date(order.dataset.began)).toLocaleString()} ms` });
}

new EventSource("timeline").onmessage = message => {
  JSON.parse(message.data).sort((a, b) => a.id - b.id).forEach(showStep);
  showProducts();
};

form.onsubmit = async event => {
  event.preventDefault();
  const body = JSON.stringify(Object.fromEntries(new FormData(form)));
  const response = await fetch("orders", { method: "POST", headers: { "Content-Type": "application/json" }, body }).catch(() => null);
  result.className = response?.ok ? "AfterSuccess" : "AfterFailure";
  result.value = response?.ok ? "Your order is placed." : response?.status === 422 ? (await response.json()).reason : "The shop could not take the order.";
};
