const part = (id) => document.getElementById(id)
const made = (tag, properties) => Object.assign(document.createElement(tag), properties)
const { steps, figures } = JSON.parse(part("data").textContent)
let place = 0
let answer = null // 0 is revealed without a prediction

const scene = () => (answer === null ? steps[place].before : steps[place].after)
const asking = () => steps[place].question && answer === null

function showPosition() {
  const at = part("slider").value
  part("value").textContent = scene().labels[at]
  part("scores").innerHTML = scene().scores[at]
  const drawn = scene().figures[at].map((index) => {
    const [title, image] = figures[index]
    const figure = made("figure")
    figure.append(made("figcaption", { textContent: title }), made("img", { alt: title, src: `data:image/svg+xml;base64,${image}` }))
    return figure
  })
  part("figures").replaceChildren(...drawn)
}

function show(newPlace, newAnswer = null) {
  ;[place, answer] = [newPlace, newAnswer]
  const step = steps[place]
  const choice = (textContent, index) => {
    const className = !asking() && index + 1 === step.answer ? "right" : ""
    return made("button", { textContent, className, disabled: !asking(), onclick: () => show(place, index + 1) })
  }
  part("text").textContent = step.text
  part("question").replaceChildren(...(step.question ? [made("b", { textContent: step.question }), ...step.choices.map(choice)] : []))
  part("reveal").textContent = answer === null ? "" : (answer ? (answer === step.answer ? "Yes. " : "Not so. ") : "") + step.reveal
  part("where").textContent = `Step ${place + 1} of ${steps.length}`
  part("where").parentNode.hidden = steps.length === 1 && !step.question
  part("back").disabled = place === 0
  Object.assign(part("next"), { textContent: asking() ? "Reveal" : "Next", disabled: !asking() && place === steps.length - 1 })
  part("control").hidden = scene().labels.length < 2
  part("name").textContent = scene().slider
  Object.assign(part("slider"), { max: scene().labels.length - 1, value: scene().start })
  showPosition()
}

part("slider").oninput = showPosition
part("back").onclick = () => show(place - 1)
part("next").onclick = () => (asking() ? show(place, 0) : show(place + 1))
addEventListener("keydown", ({ key }) => ({ PageUp: part("back"), PageDown: part("next") })[key]?.click())
show(0)
