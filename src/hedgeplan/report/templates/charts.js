// Fits the Vega-Lite specifications of report/charts.py to the width that there is.
"use strict";

const NARROWEST_PLOT = 80, NARROWEST_PANEL = 250, PHONE = 560, PHONE_ROW = 44, NARROWEST_DIAGRAM = 980;

async function draw(figure, spec) {
  const box = figure.querySelector(".panels"), isDiagram = !spec.concat[0].encoding.x.axis;
  const room = Math.max(box.clientWidth, isDiagram ? NARROWEST_DIAGRAM : 0), narrow = room < PHONE;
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
  figure.classList.toggle("scrolls-sideways", room > box.clientWidth);
  return result;
}

const charts = JSON.parse(document.getElementById("charts").textContent);
document.querySelectorAll("figure").forEach((figure, position) => {
  const buttons = figure.querySelectorAll(".views button");
  let chosen = 0, drawnAt, drawing = Promise.resolve();
  function show(view) {
    [chosen, drawnAt, figure.ariaBusy] = [view, figure.clientWidth, true];
    buttons.forEach((button, k) => (button.ariaPressed = k === view));
    const own = (drawing = drawing.then(async (shown) => {
      if (own !== drawing) return shown;
      shown?.finalize();
      const result = await draw(figure, structuredClone(charts[position][view]));
      figure.ariaBusy = own !== drawing;
      return result;
    }));
  }
  buttons.forEach((button, k) => (button.onclick = () => show(k)));
  figure.querySelector("select")?.addEventListener("change", (event) => show(event.target.selectedIndex));
  addEventListener("resize", () => figure.clientWidth !== drawnAt && show(chosen));
  show(0);
});
