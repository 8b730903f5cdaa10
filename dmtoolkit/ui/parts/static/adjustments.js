// Three adjustments to Bokeh and Panel, made once for a page. None touches a component of anyone
// else's. They use names that those libraries don't promise to keep, so the browser tests cover each.
export function initialize({model}) {
  const View = model.default_view
  if (View.isAdjustedForSheets) return
  View.isAdjustedForSheets = true
  layOutSheetsApart(View)
  stopEchoes()
  mendLabels()
}

const isSheet = model => model.bundle?.startsWith?.("dmtoolkit-")

// Bokeh lays out the whole tree of views whenever any of them changes, including those that are
// not on the page yet. A sheet lays out only the widgets and figures that it has drawn itself, and
// the sheets within it look after their own.
function layOutSheetsApart(View) {
  Object.defineProperty(View.prototype, "layoutable_views", {
    get() {
      const all = Reflect.get(Object.getPrototypeOf(View.prototype), "layoutable_views", this)
      if (!isSheet(this.model)) return all
      return all.filter(view => this._child_rendered.has(view) && !isSheet(view.model))
    },
  })
}

// In a notebook, Panel sends each change that came from the kernel back to it. That doubles the
// traffic, can put an old value in the place of a newer one, and fails on a line's colour.
function stopEchoes() {
  const manager = Bokeh.Panel.CommManager.prototype, pass = manager._document_changed
  manager._document_changed = function (event) {
    if (event.sync !== false || !this.document.roots().some(isSheet)) pass.call(this, event)
  }
}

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
