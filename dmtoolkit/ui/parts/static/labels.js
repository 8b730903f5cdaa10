// Mend what two of Bokeh's widgets tell a screen reader. widgets.py marks ours with this class.
function mendLabels() {
  const MARK = "dmtoolkit-labelled"
  const mends = {
    Checkbox(root, model) {
      root.querySelector("input")?.setAttribute("aria-label", model.label)
    },
    MultiChoice(root, model) {
      const name = model.title || model.placeholder
      for (const chip of root.querySelectorAll(".choices__list--multiple > [aria-selected]")) {
        chip.removeAttribute("aria-selected")
      }
      root.querySelector("input")?.removeAttribute("role")
      for (const part of root.querySelectorAll("input, [role=combobox], [role=listbox]")) {
        part.setAttribute("aria-label", name)
      }
    },
  }
  for (const [kind, mend] of Object.entries(mends)) {
    const view = Bokeh.Widgets[kind].prototype.default_view.prototype, render = view.render
    view.render = function () {
      if (this.model.css_classes.includes(MARK)) {
        this.mender ??= new MutationObserver(() => mend(this.shadow_el, this.model))
        this.mender.observe(this.shadow_el, {childList: true, subtree: true})
      }
      render.call(this)
    }
  }
}
