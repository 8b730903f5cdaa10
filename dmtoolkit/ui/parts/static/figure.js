// Mark a figure that is out of date, and save the files that Python draws. See figures.py.
function figure({model, el, view}) {
  const card = el.querySelector("figure")
  function mark() {
    card.classList.toggle("stale", model.stale)
    view.el.hidden = model.hidden
  }
  model.on(["stale", "hidden"], mark)
  mark()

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
