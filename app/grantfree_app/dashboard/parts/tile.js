guardLayout()
ignoreStyleSheets()
keepUnchangedStyleSheets()

export function render({ model, view }) {
  alwaysRenderChildren(view) // a plot is swapped when its axes change between linear and logarithmic
  const root = document.createElement("figure")
  root.innerHTML = `
    <figcaption>
      <h2 tabindex="0"></h2><p class="help" role="tooltip"></p><span class="control"></span>
      <button class="icon" aria-label="Enlarge or shrink this plot" title="Enlarge or shrink this plot"></button>
    </figcaption>
    <div class="key"></div>
    <div class="plot"><div></div></div>`
  const part = (selector) => root.querySelector(selector)
  const follow = (name, update) => {
    model.on(name, update)
    update()
  }
  follow("title", () => (part("h2").textContent = model.title))
  follow("help", () => (part(".help").textContent = model.help))
  follow("key", () => (part(".key").innerHTML = model.key))
  follow("stale", () => root.classList.toggle("stale", model.stale))
  addEventListener("grantfree-connection", ({ detail }) => root.classList.toggle("stale", model.stale || detail.lost))
  follow("enlarged", () => (part("button").textContent = model.enlarged ? "✕" : "⤢"))
  part("button").onclick = () => (model.enlarged = !model.enlarged)
  part(".plot > div").append(model.get_child("plot") ?? "")
  if (model.control) part(".control").append(model.get_child("control"))
  return root
}
