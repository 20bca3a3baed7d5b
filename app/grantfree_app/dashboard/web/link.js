export function render({ model }) {
  const root = document.createElement("div")
  root.className = "bar"
  root.innerHTML = `<input class="gap" readonly aria-label="Link to this view"><button>Copy</button>`
  const [field, button] = root.children
  field.value = new URL(`?${model.query}`, location.href)
  button.onclick = async () => {
    field.select()
    // Only secure pages have a clipboard object, and a classroom's server is rarely one.
    await (navigator.clipboard?.writeText(field.value) ?? document.execCommand("copy"))
    button.textContent = "Copied"
  }
  return root
}
