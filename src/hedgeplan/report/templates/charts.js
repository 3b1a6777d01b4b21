// Fits the Vega-Lite specifications of report/charts.py to the width that there is.
"use strict";

const NARROWEST_PLOT = 80, NARROWEST_PANEL = 250, PHONE = 560, PHONE_ROW = 44, NARROWEST_DIAGRAM = 980;
const SHAPES = ".panels .role-mark > [aria-label]", FINGER = 20;
// What fits both A4 and US Letter at full size: upright, and on its side for a diagram.
const PAPER = 690, DIAGRAM_ON_PAPER = 540;

// With `ast`, Vega needs no eval, which the page forbids.
const embed = (element, spec) => vegaEmbed(element, spec, { mode: "vega-lite", renderer: "svg", actions: false, ast: true });

async function draw(box, spec, available) {
  const [first] = spec.concat, isMap = first.name === "map", isDiagram = !isMap && !first.encoding.x.axis;
  const room = Math.max(available, isDiagram ? NARROWEST_DIAGRAM : 0), narrow = room < PHONE;
  if (isDiagram && first.name !== "tree" && box.matches(".printed")) first.height = DIAGRAM_ON_PAPER;
  const across = narrow ? 1 : Math.min(spec.columns, Math.floor(room / NARROWEST_PANEL));
  const shrink = isMap ? Math.min(1, (room - 14) / first.width) : 1;
  spec.columns = across;
  for (const parameter of spec.params) parameter.value = { room, across, narrow, shrink }[parameter.name] ?? parameter.value;
  if (isMap) [first.width, first.height] = [first.width * shrink, first.height * shrink];
  else for (const panel of spec.concat) panel.width = room / across;
  if (narrow) spec.config.view.step = PHONE_ROW;
  const result = await embed(box.firstElementChild, spec);
  // Only now is it known how much room the labels take. They move with the width, so it takes two steps.
  const width = across > 1 ? "childWidth" : "width";
  for (let step = 0; step < (isMap ? 0 : 2); step++) {
    const excess = box.querySelector("svg").width.baseVal.value - room;
    const fitted = Math.max(NARROWEST_PLOT, Math.floor(result.view.signal(width) - excess / across));
    await result.view.signal(width, fitted).resize().runAsync();
  }
  box.classList.toggle("too-wide", room > available);
  return result;
}

// A finger does not hover. A tap shows the value of the nearest mark, and one elsewhere hides it.
const tapped = Object.assign(document.body.appendChild(document.createElement("div")), { id: "tapped", role: "status", hidden: true });
addEventListener("pointerup", (event) => {
  if (event.pointerType === "mouse") return;
  const distance = (shape) => {
    const box = shape.getBoundingClientRect(), { clientX: x, clientY: y } = event;
    return Math.hypot(Math.max(box.left - x, x - box.right, 0), Math.max(box.top - y, y - box.bottom, 0));
  };
  const shapes = [...(event.target.closest(".panels")?.querySelectorAll(SHAPES) ?? [])];
  const shape = event.target.closest(SHAPES) ?? shapes.filter((near) => distance(near) < FINGER).sort((a, b) => distance(a) - distance(b))[0];
  tapped.hidden = !shape;
  if (!shape) return;
  tapped.textContent = shape.getAttribute("aria-label");
  const left = Math.min(event.clientX - tapped.offsetWidth / 2, document.documentElement.clientWidth - tapped.offsetWidth - 4);
  tapped.style.translate = `${Math.max(left, 4) + scrollX}px ${event.pageY - tapped.offsetHeight - FINGER}px`;
});

// The same drawing as the file in figures/, made here so that the page needs nothing beside it.
async function save(spec, title, name) {
  const result = await embed(document.createElement("div"), { ...structuredClone(spec), title });
  const hatches = new XMLSerializer().serializeToString(document.querySelector(".hatches defs"));
  const drawing = (await result.view.toSVG()).replace(">", () => `>${hatches}`);
  result.finalize();
  const href = URL.createObjectURL(new Blob([drawing], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

const [charts, headings] = ["charts", "headings"].map((id) => JSON.parse(document.getElementById(id).textContent));
document.querySelectorAll("figure").forEach((figure, position) => {
  const buttons = figure.querySelectorAll(".views button"), menu = figure.querySelector("select");
  const [onScreen, onPaper] = figure.querySelectorAll(".panels, .printed");
  let chosen = 0, printed, drawnAt, drawing = Promise.resolve();
  function show(view) {
    [chosen, drawnAt, figure.ariaBusy] = [view, figure.clientWidth, true];
    buttons.forEach((button, k) => (button.ariaPressed = k === view));
    figure.querySelectorAll(".beneath").forEach((part, k) => (part.hidden = k !== view));
    const latest = (drawing = drawing.then(async (shown) => {
      if (latest !== drawing) return shown;
      shown?.finalize();
      const result = await draw(onScreen, structuredClone(charts[position][view]), onScreen.clientWidth);
      // A browser does not wait for a drawing before it prints, so the one for paper is made ahead.
      if (printed !== view) {
        await new Promise((resume) => setTimeout(resume));
        (await draw(onPaper, structuredClone(charts[position][view]), PAPER)).finalize();
        printed = view;
      }
      figure.ariaBusy = latest !== drawing;
      return result;
    }));
  }
  buttons.forEach((button, k) => (button.onclick = () => show(k)));
  menu?.addEventListener("change", () => show(menu.selectedIndex));
  // After Back, a browser may put its own memory into the menu.
  addEventListener("pageshow", () => menu && setTimeout(() => (menu.selectedIndex = chosen)));
  figure.querySelectorAll(".beneath > a").forEach((link, k) => (link.onclick = (event) => {
    event.preventDefault();
    save(charts[position][k], headings[position][k], link.getAttribute("href").split("/").pop());
  }));
  addEventListener("resize", () => onScreen.clientWidth && figure.clientWidth !== drawnAt && show(chosen));
  show(0);
});
