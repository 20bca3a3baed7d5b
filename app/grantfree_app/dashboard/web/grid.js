export function render({ model }) {
  const root = document.createElement("div")
  root.className = "grid"
  root.classList.toggle("single", model.frames.length === 1)
  root.classList.toggle("three", model.frames.length === 3)
  root.classList.toggle("long", model.frames.length > 4)
  root.append(...model.get_child("frames"))
  return root
}
