const LARGEST_UPLOAD = 1e7

// Change only what differs, so that focus, an open list and a dragged thumb survive an update.
function patch(parent, wanted) {
  const news = [...wanted.childNodes]
  while (parent.childNodes.length > news.length) parent.lastChild.remove()
  news.forEach((fresh, index) => {
    const old = parent.childNodes[index]
    if (!old) parent.append(fresh)
    else if (old.nodeName !== fresh.nodeName || old.type !== fresh.type) old.replaceWith(fresh)
    else if (!old.attributes) old.data === fresh.data || (old.data = fresh.data)
    else patchElement(old, fresh)
  })
}

function patchElement(old, fresh) {
  const { value, checked } = fresh
  for (const { name } of [...old.attributes]) if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name)
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value)
  if (old.innerHTML !== fresh.innerHTML) patch(old, fresh)
  if (old.type === "checkbox") old.checked = checked
  else if (old.matches("select, input:not([type=file], :active, [data-action][type=text]:focus)") && old.value !== value) old.value = value
}

function upload(model, input) {
  const [file] = input.files
  const send = (content) => model.send_msg({ kind: input.dataset.upload, name: file.name, content })
  const reader = new FileReader()
  reader.onload = () => send(reader.result.split(",")[1] ?? "")
  file.size > LARGEST_UPLOAD ? send(null) : reader.readAsDataURL(file)
  input.value = ""
}

async function copy(button) {
  const field = button.previousElementSibling
  field.select()
  // Only secure pages have a clipboard object, and a classroom's server is rarely one.
  await (navigator.clipboard?.writeText(field.value) ?? document.execCommand("copy"))
  button.textContent = "Copied"
}

export function render({ model }) {
  const root = document.createElement("div")
  const perform = (action, value = null) => model.send_msg({ action, value })
  const show = () => {
    const wanted = document.createElement("template")
    wanted.innerHTML = model.html
    patch(root, wanted.content)
    const dialog = root.querySelector("dialog:not([open])")
    if (dialog?.isConnected) dialog.showModal()
  }
  root.addEventListener("click", ({ target }) => {
    const action = target.closest("[data-action]:not(select, [type=range], [type=text])")?.dataset.action
    if (action) perform(action)
    else if (target.matches("[data-copy]")) copy(target)
  })
  root.addEventListener("input", ({ target }) => {
    if (target.matches("select, [type=range], [data-action][type=text]")) perform(target.dataset.action, target.value)
  })
  root.addEventListener("change", ({ target }) => target.files?.length && upload(model, target))
  root.addEventListener("close", ({ target }) => perform(target.dataset.close), true)

  // A browser shows a title to the mouse only. The keyboard gets it here.
  const tip = Object.assign(document.createElement("p"), { className: "tip", role: "tooltip", hidden: true })
  root.addEventListener("focusin", ({ target }) => {
    const box = target.getBoundingClientRect()
    tip.textContent = target.closest("[title]")?.title ?? ""
    tip.hidden = !tip.textContent || !target.matches(":focus-visible") || !!target.closest("dialog")
    Object.assign(tip.style, { left: `${Math.min(box.left, innerWidth - 270)}px`, top: `${box.bottom + 4}px` })
  })
  root.addEventListener("focusout", () => (tip.hidden = true))
  model.on("html", show)
  show()
  const whole = document.createElement("div")
  whole.append(root, tip)
  return whole
}
