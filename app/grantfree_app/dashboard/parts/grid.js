export function render({ model, view }) {
  alwaysRenderChildren(view)
  const root = document.createElement("div")
  root.className = "tiles"
  root.classList.toggle("single", model.frames.length === 1)
  root.classList.toggle("three", model.frames.length === 3)
  root.classList.toggle("long", model.frames.length > 4)
  // A presenter's large type needs this much for each row. On a small screen that pushes the scoreboard down.
  view.el.style.minHeight = `calc((var(--scale, 1) - 1) * ${model.frames.length > 3 ? 2 : 1} * 630px)`
  root.append(...model.get_child("frames").filter(Boolean))
  return root
}
