// Draws each chart from the JSON that follows it, one at a time so that the page stays responsive.
(() => {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#55606e" };
  const axis = {
    automargin: true, gridcolor: "#edf0f3", zerolinecolor: "#cfd6de", linecolor: "#cfd6de",
    title: { standoff: 8, font: { size: 12 } },
  };
  const template = {
    layout: {
      font,
      margin: { l: 8, r: 12, t: 8, b: 8 },
      xaxis: { ...axis, showgrid: false, showline: true, zeroline: false, ticks: "outside",
               tickcolor: "#cfd6de" },
      yaxis: { ...axis, ticklabelstandoff: 6 },
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: "#cfd6de", align: "left",
                    font: { ...font, color: "#1c2530" } },
      // On a touch screen a drag must scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    },
  };
  const charts = [...document.querySelectorAll(".chart")];
  const waiting = [...charts];

  const draw = (chart) => {
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    const size = { width: chart.clientWidth || 640, height: parseInt(chart.style.height) };
    Plotly.newPlot(chart, data, { ...layout, ...size, template }, { displayModeBar: false })
      .then(() => { chart.dataset.drawn = "yes"; });
  };
  const fit = (chart) => {
    const width = chart.clientWidth;
    if (chart.layout && width && width !== chart.layout.width) Plotly.relayout(chart, { width });
  };
  const next = () => {
    if (!waiting.length) return;
    setTimeout(next);
    draw(waiting.shift());
  };
  document.documentElement.classList.add("scripted");
  setTimeout(next);

  const watcher = new ResizeObserver((entries) =>
    requestAnimationFrame(() => entries.forEach((entry) => fit(entry.target))));
  charts.forEach((chart) => watcher.observe(chart));

  // The browser lays out the paper only after this event, so the page takes that width first.
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open])")];
    folded.forEach((part) => { part.open = true; });
    document.documentElement.classList.add("paper");
    waiting.splice(0).forEach(draw);
    charts.forEach(fit);
  });
  addEventListener("afterprint", () => {
    folded.forEach((part) => { part.open = false; });
    document.documentElement.classList.remove("paper");
  });
})();
