// Fill a template with the texts and the parts that Python gives it. See sheet.py.
function sheet({model, el, view}) {
  el.innerHTML = model.template
  const written = {}

  function write() {
    for (const [name, html] of Object.entries(model.texts)) {
      if (written[name] === html) continue
      const holder = el.querySelector(`[data-text="${name}"]`)
      const focused = holder.querySelector(":focus")?.dataset, scrolled = holder.querySelector(".table")?.scrollLeft
      holder.innerHTML = written[name] = html
      // A table that is written afresh stays where it was scrolled to, and its button in focus.
      if (scrolled) holder.querySelector(".table")?.scrollTo(scrolled, 0)
      if (focused) {
        const isSame = ({dataset}) => dataset.action === focused.action && dataset.argument === focused.argument
        Array.from(holder.querySelectorAll("button")).find(isSame)?.focus({preventScroll: true})
      }
    }
  }

  function place() {
    const parts = model.get_child("parts")
    if (parts.length !== model.places.length || parts.includes(undefined)) return // more is on its way
    for (const holder of el.querySelectorAll("[data-part]")) {
      arrange(holder, parts.filter((_, k) => model.places[k] === holder.dataset.part))
    }
  }

  el.addEventListener("click", event => {
    const {action, argument} = event.target.closest("[data-action]")?.dataset ?? {}
    if (action) model.send_msg(argument === undefined ? [action] : [action, argument])
  })
  model.on("msg:custom", ({scroll_to}) => {
    const target = el.querySelector(`[data-part="${scroll_to}"]`)
    // After a moment, in which what has just been put there takes its size.
    if (target) setTimeout(() => target.scrollIntoView({block: "nearest"}), 200)
  })
  const hide = () => view.el.hidden = model.hidden
  model.on("hidden", hide)
  model.on("texts", write)
  model.on("parts", place)
  hide()
  write()
  place()
}

// Make these the parent's children. One that is already in its place is left alone, since moving
// it would take its focus, or end a drag.
function arrange(parent, nodes) {
  for (const node of [...parent.children]) {
    if (!nodes.includes(node)) node.remove()
  }
  nodes.forEach((node, k) => {
    if (parent.children[k] !== node) parent.insertBefore(node, parent.children[k] ?? null)
  })
}
