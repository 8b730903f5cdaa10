// Say when the figures are waiting for the server, and keep the address up to date. See frame.py.
function frame({model, el}) {
  const BUSY_AFTER = 250 // milliseconds, so that the mark is on the screen by 300
  const status = el.querySelector(".working"), content = el.querySelector(".frame")
  let question = model.answer[0], isAsking = false, clock = null, addressClock = null

  function mark(isBusy) {
    content.classList.toggle("busy", isBusy)
    status.textContent = isBusy ? "Working… The pale figures are out of date." : ""
  }

  function ask() {
    if (isAsking) return
    isAsking = true
    clock ??= setTimeout(mark, BUSY_AFTER, true)
    // After the event has run its course, so that the question follows the control's own message.
    setTimeout(() => {
      isAsking = false
      model.send_msg(["ask", ++question])
    })
  }

  // Any new result restarts the clock, so a drag that the figures are following is never marked.
  model.on("answer", () => {
    clearTimeout(clock)
    clock = isAsking || model.answer[0] < question ? setTimeout(mark, BUSY_AFTER, true) : null
    mark(false)
  })
  for (const kind of ["input", "click", "moved"]) content.addEventListener(kind, ask, true)
  ask() // the page may have opened with work in hand

  // The address is replaced, so that Back leaves the page. Safari refuses to do that too often.
  model.on("address", () => {
    clearTimeout(addressClock)
    addressClock = setTimeout(() => history.replaceState(null, "", model.address), 150)
  })
}
