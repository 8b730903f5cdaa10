// Bokeh lays out the whole tree of views whenever any of them changes, including those that are
// not on the page yet. A sheet lays out only the widgets and figures that it has drawn itself. The
// sheets within it look after their own, and other components' views are not touched.
export function initialize({model}) {
  const View = model.default_view
  if (View.laysOutSheets) return
  View.laysOutSheets = true
  mendLabels()
  const isSheet = view => view.model.bundle?.startsWith?.("dmtoolkit-")
  Object.defineProperty(View.prototype, "layoutable_views", {
    get() {
      const all = Reflect.get(Object.getPrototypeOf(View.prototype), "layoutable_views", this)
      return isSheet(this) ? all.filter(view => this._child_rendered.has(view) && !isSheet(view)) : all
    },
  })
}
