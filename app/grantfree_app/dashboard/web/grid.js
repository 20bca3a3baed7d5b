export function render({ model, view }) {
  // When the frames change twice in quick succession, Panel would take the second change for rendered.
  Object.defineProperty(view, "_stale_children", { get: () => true, set() {}, configurable: true })

  const root = document.createElement("div")
  root.className = "tiles"
  root.classList.toggle("single", model.frames.length === 1)
  root.classList.toggle("three", model.frames.length === 3)
  root.classList.toggle("long", model.frames.length > 4)
  root.append(...model.get_child("frames").filter(Boolean))
  return root
}
