export function render({ model }) {
  const root = document.createElement("div")
  const show = () => {
    // New markup replaces the focused element, so the keyboard's place is carried over.
    const action = root.getRootNode().activeElement?.dataset.action
    root.innerHTML = model.html
    if (action) root.querySelector(`[data-action="${CSS.escape(action)}"]`)?.focus()
  }
  root.addEventListener("click", (event) => {
    const action = event.target.closest("[data-action]:not(select)")?.dataset.action
    if (action) model.send_msg(action)
  })
  root.addEventListener("change", ({ target }) => {
    if (target.matches("select")) model.send_msg(`${target.dataset.action}:${target.value}`)
  })
  model.on("html", show)
  show()
  return root
}
