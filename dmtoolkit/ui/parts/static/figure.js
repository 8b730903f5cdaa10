// Mark a figure that is out of date, let a map be zoomed, and save the files that Python draws. See figures.py.
function figure({model, el, view}) {
  const card = el.querySelector("figure")
  function mark() {
    card.classList.toggle("stale", model.stale)
  }
  model.on("stale", mark)
  mark()

  const [plot] = view.child_views, title = el.querySelector("[data-text=title]")
  function describeCanvas() {
    // Bokeh's canvas would otherwise be a stop for the Tab key that has no name and does nothing.
    const canvas = plot.canvas_view.events_el
    canvas.removeAttribute("tabindex")
    Object.assign(canvas, {role: "img", ariaLabel: title.textContent})
  }
  model.on("texts", describeCanvas)
  model.on("after_layout", describeCanvas)

  const zoom = el.querySelector(".zoom")
  const movers = plot.model.toolbar.tools.filter(tool => /^(Pan|WheelZoom)Tool$/.test(tool.type))
  zoom.hidden = movers.length < 2
  zoom.onclick = () => {
    const isZooming = zoom.ariaPressed !== "true"
    zoom.ariaPressed = isZooming
    el.querySelector(".zooming").hidden = !isZooming
    for (const tool of movers) tool.active = isZooming
    if (!isZooming) plot.reset()
  }

  let awaited = 0 // every view of a notebook's figure hears of a file, and only one asked for it
  card.addEventListener("click", event => {
    if (event.target.closest("[data-action=download]")) card.classList.toggle("saving", ++awaited > 0)
  })
  model.on("msg:custom", ({name, content}) => {
    if (!awaited) return
    card.classList.toggle("saving", --awaited > 0)
    if (!content) return
    const bytes = Uint8Array.from(atob(content), letter => letter.charCodeAt(0))
    const link = document.createElement("a")
    link.href = URL.createObjectURL(new Blob([bytes]))
    link.download = name
    link.click()
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
  })
}
