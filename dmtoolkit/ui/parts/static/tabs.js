// One stop for the Tab key, and the arrow keys move between the tabs. See tabs.py.
function tabs({model, el}) {
  const buttons = [...el.querySelectorAll("[role=tab]")]
  const panels = [...el.querySelectorAll("[role=tabpanel]")]

  function show() {
    buttons.forEach((button, k) => {
      const isOpen = k === model.active
      button.setAttribute("aria-selected", isOpen)
      button.tabIndex = isOpen ? 0 : -1
      panels[k].hidden = !isOpen
    })
  }

  buttons.forEach((button, k) => {
    button.onclick = () => { model.active = k }
    button.onkeydown = event => {
      const next = {ArrowLeft: k - 1, ArrowRight: k + 1, Home: 0, End: -1}[event.key]
      if (next === undefined) return
      event.preventDefault()
      event.stopPropagation() // a notebook has its own uses for these keys
      const chosen = buttons.at(next % buttons.length)
      chosen.focus()
      chosen.click()
    }
  })
  model.on("active", show)
  show()
}
