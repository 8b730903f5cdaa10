// Notes when a key was last pressed, and when the last frame that changed the page was painted.
(() => {
  const times = window.stopwatch = {pressed: 0, painted: 0}
  const afterFrame = new MessageChannel()
  afterFrame.port1.onmessage = () => { times.painted = performance.now() }
  let isDue = false
  function changed() {
    if (isDue) return
    isDue = true
    requestAnimationFrame(() => { isDue = false; afterFrame.port2.postMessage(0) })
  }
  addEventListener("keydown", event => { times.pressed = event.timeStamp }, true)

  // Bokeh clears a canvas before it draws, and already within a frame.
  const clearRect = CanvasRenderingContext2D.prototype.clearRect
  CanvasRenderingContext2D.prototype.clearRect = function (...box) {
    afterFrame.port2.postMessage(0)
    times.drawn = performance.now()
    return clearRect.apply(this, box)
  }
  const observer = new MutationObserver(changed), attachShadow = Element.prototype.attachShadow
  Element.prototype.attachShadow = function (options) {
    const root = attachShadow.call(this, options)
    observer.observe(root, {subtree: true, childList: true, characterData: true})
    return root
  }
})()
