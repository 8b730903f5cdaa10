// Draw the dials that Python describes, and tell it when one is moved. See sliders.py.
function sliders({model, el}) {
  const holder = el.querySelector(".dials"), refusal = el.querySelector(".refusal")
  const drawn = new Map() // for each key: its element, and how to describe it and set its value
  let held = null, reset = model.settings.reset, unsent = null, chosenBar = null

  function element(html) {
    const template = document.createElement("template")
    template.innerHTML = html.trim()
    return template.content.firstChild
  }

  function nearest(notches, value) {
    const gaps = notches.map(notch => Math.abs(notch - value))
    return gaps.indexOf(Math.min(...gaps))
  }

  // Moves are sent one at a time. Of those made while an answer is awaited, only the last is kept.
  let isAwaiting = false, patience = null
  function send() {
    clearTimeout(patience)
    isAwaiting = unsent !== null
    if (!isAwaiting) return
    model.send_msg(["turn", ...unsent])
    unsent = null
    patience = setTimeout(send, 1000)
    el.dispatchEvent(new Event("moved", {bubbles: true, composed: true}))
  }

  function turn(key, value) {
    if (unsent && unsent[0] !== key) send()
    held = key
    unsent = [key, value]
    if (!isAwaiting) send()
  }

  function listenToBox(box, keyOf) {
    box.onchange = () => {
      box.parentNode.append(refusal) // so that any objection appears where the value was typed
      turn(keyOf(), box.value)
      held = null
    }
  }

  function slider(key) {
    const id = `dial-${key.replace(/\W/g, "-")}`
    const node = element(`
      <div class="dial">
        <label for="${id}"></label>
        <input class="box" type="text" inputmode="decimal" autocomplete="off">
        <input id="${id}" type="range" min="0" aria-describedby="${id}-help">
        <div class="ticks" aria-hidden="true"></div>
        <p class="help" id="${id}-help"></p>
      </div>`)
    const [label, box, range, ticks, help] = node.children
    let notches = []
    function set(value, isRough) {
      range.value = nearest(notches, value)
      box.value = isRough ? "" : value
      range.setAttribute("aria-valuetext", isRough ? box.placeholder = "uneven" : value)
    }
    range.oninput = () => { set(notches[range.value]); turn(key, notches[range.value]) }
    listenToBox(box, () => key)
    function describe(dial) {
      notches = dial.notches
      range.max = notches.length - 1
      label.textContent = dial.label
      box.setAttribute("aria-label", `Type a value for ${dial.label}`)
      ticks.innerHTML = dial.ticks.map(([at, name]) => `<span style="left:${100 * at}%">${name}</span>`).join("")
      help.innerHTML = dial.help
    }
    return {node, describe, set}
  }

  const chart = element(`
    <div class="dial" role="group" aria-label="Weights">
      <label for="weight"></label>
      <input id="weight" class="box" type="text" inputmode="decimal" autocomplete="off">
      <div class="bars"></div>
      <p class="help"></p>
    </div>`)
  const [barLabel, barBox, bars, barHelp] = chart.children
  listenToBox(barBox, () => chosenBar)

  function choose(key) {
    chosenBar = key
    for (const node of bars.children) {
      const isChosen = node === drawn.get(key).node
      node.tabIndex = isChosen ? 0 : -1
      if (!isChosen) continue
      barLabel.textContent = node.getAttribute("aria-label")
      barBox.value = node.getAttribute("aria-valuenow")
    }
  }

  function bar(key) {
    const node = element(`
      <div class="bar" role="slider" aria-orientation="vertical" aria-valuemin="0" aria-valuemax="1">
        <div class="well"><div class="fill"></div></div><span></span>
      </div>`)
    const well = node.firstElementChild
    let notches = [], notch = 0
    function set(value) {
      notch = nearest(notches, value)
      well.firstChild.style.height = `${100 * notch / (notches.length - 1)}%`
      node.setAttribute("aria-valuenow", node.title = value)
      if (key === chosenBar) barBox.value = value
    }
    function moveTo(wanted) {
      const value = notches[Math.min(Math.max(Math.round(wanted), 0), notches.length - 1)]
      set(value)
      turn(key, value)
    }
    function followPointer(event) {
      const {bottom, height} = well.getBoundingClientRect()
      moveTo((bottom - event.clientY) / height * (notches.length - 1))
    }
    // A press on the number beneath a bar only chooses it, for typing its value.
    well.onpointerdown = event => { well.setPointerCapture(event.pointerId); followPointer(event) }
    well.onpointermove = event => well.hasPointerCapture(event.pointerId) && followPointer(event)
    node.onfocus = () => choose(key)
    node.onkeydown = event => {
      const up = {ArrowUp: 1, ArrowDown: -1, PageUp: 10, PageDown: -10, Home: -1e3, End: 1e3}[event.key]
      const beside = {ArrowLeft: node.previousSibling, ArrowRight: node.nextSibling}[event.key]
      if (up === undefined && beside === undefined) return
      event.preventDefault()
      event.stopPropagation() // a notebook has its own uses for these keys
      up ? moveTo(notch + up) : beside?.focus()
    }
    function describe(dial) {
      notches = dial.notches
      node.setAttribute("aria-label", dial.label)
      node.lastElementChild.textContent = dial.bar
      barHelp.innerHTML = `Drag a bar, and the others adjust to keep the sum at 1. ${dial.help}`
    }
    return {node, describe, set}
  }

  function draw() {
    const dials = model.controls, nodeOf = dial => drawn.get(dial.key).node
    el.append(refusal) // which must outlast the dial that it was in
    for (const dial of dials) {
      const name = dial.key, isBar = drawn.get(name)?.node.matches(".bar")
      if (isBar !== Boolean(dial.bar)) drawn.set(name, dial.bar ? bar(name) : slider(name))
      drawn.get(name).describe(dial)
    }
    const weights = dials.filter(dial => dial.bar)
    arrange(bars, weights.map(nodeOf))
    arrange(holder, [...new Set(dials.map(dial => dial.bar ? chart : nodeOf(dial)))])
    setValues()
    if (weights.length) choose((weights.find(dial => dial.key === chosenBar) ?? weights[0]).key)
  }

  function setValues() {
    const {values, rough} = model.settings
    if (model.settings.reset !== reset) held = null
    reset = model.settings.reset
    for (const {key} of model.controls) {
      if (key !== held && key in values) drawn.get(key).set(values[key], rough.includes(key))
    }
  }

  model.on("controls", draw)
  model.on("settings", () => { setValues(); send() })
  draw()
}
