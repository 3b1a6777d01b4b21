// Fits the Vega-Lite specifications of report/charts.py to the width that there is.
"use strict";

const NARROWEST_PLOT = 80, NARROWEST_PANEL = 250, PHONE = 560, PHONE_ROW = 44, NARROWEST_DIAGRAM = 980;
// What fits both A4 and US Letter at full size: upright, and on its side for a diagram.
const PAPER = 690, DIAGRAM_ON_PAPER = 540;

async function draw(box, spec, available) {
  const isDiagram = !spec.concat[0].encoding.x.axis;
  const room = Math.max(available, isDiagram ? NARROWEST_DIAGRAM : 0), narrow = room < PHONE;
  if (isDiagram && box.matches(".printed")) spec.concat[0].height = DIAGRAM_ON_PAPER;
  const across = narrow ? 1 : Math.min(spec.columns, Math.floor(room / NARROWEST_PANEL));
  spec.columns = across;
  for (const parameter of spec.params) parameter.value = { room, across, narrow }[parameter.name] ?? parameter.value;
  for (const panel of spec.concat) panel.width = room / across;
  if (narrow) spec.config.view.step = PHONE_ROW;
  // With `ast`, Vega needs no eval, which the page forbids.
  const result = await vegaEmbed(box.firstElementChild, spec, { mode: "vega-lite", renderer: "svg", actions: false, ast: true });
  // Only now is it known how much room the labels take. They move with the width, so it takes two steps.
  const width = across > 1 ? "childWidth" : "width";
  for (let step = 0; step < 2; step++) {
    const excess = box.querySelector("svg").width.baseVal.value - room;
    const fitted = Math.max(NARROWEST_PLOT, Math.floor(result.view.signal(width) - excess / across));
    await result.view.signal(width, fitted).resize().runAsync();
  }
  box.classList.toggle("too-wide", room > available);
  return result;
}

const charts = JSON.parse(document.getElementById("charts").textContent);
document.querySelectorAll("figure").forEach((figure, position) => {
  const buttons = figure.querySelectorAll(".views button");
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
  figure.querySelector("select")?.addEventListener("change", (event) => show(event.target.selectedIndex));
  addEventListener("resize", () => onScreen.clientWidth && figure.clientWidth !== drawnAt && show(chosen));
  show(0);
});
