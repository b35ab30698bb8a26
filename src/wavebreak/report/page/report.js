"use strict";
// Draws each chart at the width it has: those in view first, and the rest when the page is idle.
(() => {
  const AXIS = 62, OWN_AXIS = 52, LETTER = 6, ENTRY = 30, LEAST_PANEL = 140;
  const figures = [...document.querySelectorAll("figure")];
  const drawn = new Map();

  function legendColumns(widths, room) {
    for (let columns = widths.length; columns > 1; columns--) {
      const widest = Array(columns).fill(0);
      widths.forEach((one, place) => (widest[place % columns] = Math.max(widest[place % columns], one)));
      if (widest.reduce((sum, one) => sum + one) <= room) return columns;
    }
    return 1;
  }

  function fitted(spec, width) {
    const plot = spec.spec ?? spec;
    const colour = plot.layer.map((layer) => layer.encoding?.color).find((one) => one?.scale?.range);
    const entries = (colour?.scale.domain ?? []).map((title) => String(title).length * LETTER + ENTRY);
    const room = width - (plot.layer[0].encoding.y?.field === "label" ? 150 : AXIS);
    spec.config.legend.columns = legendColumns(entries, room);
    spec.config.legend.labelLimit = room - ENTRY;
    if (spec.facet) {
      const count = spec.facet.sort.length;
      const most = Math.max(Math.floor((width - AXIS) / LEAST_PANEL), 1);
      spec.columns = Math.min(count <= Math.min(most, 6) ? count : spec.columns, most);
      plot.width = Math.floor((width - AXIS + spec.spacing) / spec.columns - spec.spacing);
      if (spec.resolve) plot.width -= Math.ceil((OWN_AXIS * (spec.columns - 1)) / spec.columns);
      if (plot.width > 240) plot.height *= 1.15;
    } else {
      Object.assign(spec, { width, autosize: { type: "fit-x", contains: "padding" } });
    }
    return Object.assign(spec, { padding: { top: 4, right: 4, bottom: 2, left: 2 } });
  }

  async function draw(figure) {
    const plot = figure.querySelector(".plot");
    const width = plot.clientWidth, earlier = drawn.get(figure);
    if (!width || earlier?.width === width) return;
    const entry = { width };
    drawn.set(figure, entry);
    earlier?.result?.finalize();
    try {
      const spec = fitted(JSON.parse(figure.querySelector("script").textContent), width);
      entry.result = await vegaEmbed(plot, spec, { actions: false, renderer: "svg" });
      plot.style.minHeight = "";
      figure.dataset.state = "drawn";
    } catch (error) {
      plot.textContent = "This chart could not be drawn. The links below lead to its files.";
      figure.dataset.state = "failed";
      console.error(error);
    }
  }

  const inView = new IntersectionObserver(
    (entries) => entries.filter((one) => one.isIntersecting).forEach((one) => draw(one.target)),
    { rootMargin: "300px" },
  );
  const idle = window.requestIdleCallback ?? ((then) => setTimeout(then, 100));

  // All are drawn in the end, so that the page can be printed and searched.
  async function drawAll() {
    for (const figure of figures) {
      inView.unobserve(figure);
      inView.observe(figure);
    }
    for (const figure of figures) {
      await new Promise((resolve) => idle(resolve));
      await draw(figure);
    }
  }

  let timer;
  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(drawAll, 200);
  });
  addEventListener("beforeprint", () => figures.filter((one) => !drawn.has(one)).forEach(draw));
  drawAll();
})();
