const KEYS = ["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown", "PageUp", "PageDown", "Escape"]
const TAKES_ARROWS = "input:not([type=checkbox]), textarea, select, [role=combobox], [role=listbox], [role=menu]"

export function render({ model }) {
  let timer
  const writeAddress = () => {
    // Browsers refuse more than a few changes of address a second.
    clearTimeout(timer)
    timer = setTimeout(() => history.replaceState(null, "", `?${model.query}`), 150)
  }
  const writeScale = () => document.documentElement.style.setProperty("--scale", model.scale)
  model.on("query", writeAddress)
  model.on("scale", writeScale)
  writeAddress()
  writeScale()
  model.on("listening", () => {
    model.send_msg({ address: location.origin + location.pathname, narrow: matchMedia("(max-width: 760px)").matches })
  })
  model.on("msg:custom", ({ name, content }) => {
    const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))]))
    Object.assign(document.createElement("a"), { href, download: name }).click()
    setTimeout(() => URL.revokeObjectURL(href), 60_000)
  })

  const onKey = (event) => {
    const busy = event.key.startsWith("Arrow") && event.composedPath().some((node) => node.matches?.(TAKES_ARROWS))
    if (KEYS.includes(event.key) && !busy && !event.altKey && !event.metaKey) model.send_msg(event.key)
  }
  document.addEventListener("keydown", onKey)
  model.on("remove", () => document.removeEventListener("keydown", onKey))
}
