// A sleeping laptop's socket dies without a word, so the page asks the server for an echo now and then.
// The address holds the whole state, so loading it again is the way back, after a restart too.
const BEAT_MS = 1500
const MISSED_BEATS = 2
const LOADING_BEATS = 6 // the server takes no beat until the page has loaded, and the socket may die before that
const NOTICE = "The connection to the server is lost, so these plots are out of date. The page will return by itself."

export function render({ model }) {
  const notice = Object.assign(document.createElement("p"), { role: "alert", textContent: NOTICE })
  notice.style.cssText = `position: fixed; z-index: 9999; inset: 0 0 auto; margin: 0; padding: 1em;
    background: #a84300; color: white; font: bold 16px Roboto, system-ui, sans-serif; text-align: center`
  let sent = 0
  let echoed = 0
  let healthy = 0
  let loading = 0

  const show = (lost) => {
    if (lost === notice.isConnected) return
    notice.remove()
    for (const part of document.body.children) part.inert = lost
    if (lost) document.body.append(notice)
    document.documentElement.style.setProperty("--live", lost ? 0.35 : 1)
    dispatchEvent(new CustomEvent("grantfree-connection", { detail: { lost } }))
  }
  const serverAnswers = () =>
    fetch("health", { cache: "no-store", signal: AbortSignal.timeout(BEAT_MS) }).then(({ ok }) => ok, () => false)

  model.on("msg:custom", (beat) => {
    if (beat !== ++echoed) return location.reload() // the socket is back, but messages were lost
    healthy = 0
    show(sent - echoed > MISSED_BEATS)
  })
  const timer = setInterval(async () => {
    if (document.hidden) return
    const lost = model.listening ? sent - echoed >= MISSED_BEATS : ++loading > LOADING_BEATS
    if (lost) show(true)
    if (model.listening) model.send_msg(++sent)
    // A server that is only busy answers neither, and is not asked for a new page on top of it.
    healthy = lost && (await serverAnswers()) && notice.isConnected ? healthy + 1 : 0
    if (healthy === MISSED_BEATS) location.reload()
  }, BEAT_MS)
  model.on("remove", () => clearInterval(timer))
}
