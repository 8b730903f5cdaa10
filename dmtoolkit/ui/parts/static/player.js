// A slider for the period, and a button that moves it along. See player.py.
function player({model, el}) {
  const button = el.querySelector("button"), slider = el.querySelector("input")
  const last = model.labels.length - 1, first = model.period
  let timer = null

  function go(period) {
    slider.value = model.period = period
    slider.ariaValueText = el.querySelector("b").textContent = model.labels[period]
  }
  function stop() {
    clearInterval(timer)
    timer = null
    button.textContent = "Play"
  }
  function step() {
    if (!button.offsetParent) return stop() // its tab was closed, or other results took its place
    go(model.period + 1)
    if (model.period === last) stop()
  }

  button.onclick = () => {
    if (timer) return stop()
    if (model.period === last || (first > 0 && model.period >= first)) go(0)
    button.textContent = "Pause"
    timer = setInterval(step, model.pause)
  }
  slider.max = last
  slider.oninput = () => {
    stop()
    go(+slider.value)
  }
  slider.onkeydown = event => event.stopPropagation() // a notebook has its own uses for the arrows
  model.on("period", () => go(model.period))
  go(first)
}
