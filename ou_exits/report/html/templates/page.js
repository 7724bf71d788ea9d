// On a phone a chart keeps its whole area: the legend goes below it, and a swipe scrolls the page.
function fitToPhone(chart, data, layout) {
  const names = data.filter((trace) => trace.showlegend !== false && trace.name && trace.x?.length);
  const room = names.length > 1 && layout.showlegend !== false ? 20 * Math.ceil(names.length / 2) : 0;
  chart.style.height = `${Math.min(chart.offsetHeight, 300) + room}px`;
  layout.font = { size: 10 };
  layout.margin = { l: 8, r: 8, t: 18, b: 36 + room, pad: 2 };
  layout.legend = { ...layout.legend, yref: "container", y: 0, yanchor: "bottom" };
  layout.dragmode = false;
  for (const { marker } of data) if (marker?.size) marker.size *= 0.7;
}

// Draw the charts one at a time, so that the page can be read and scrolled meanwhile.
(async () => {
  const phone = document.querySelector("main").clientWidth <= 600;
  const config = {
    responsive: true,
    displaylogo: false,
    displayModeBar: phone ? false : "hover",
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  };
  const draw = (chart) => {
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    if (phone) fitToPhone(chart, data, layout);
    return Plotly.newPlot(chart, data, layout, config);
  };
  for (const fold of document.querySelectorAll("details")) {
    const fill = () => fold.querySelectorAll(".chart:empty").forEach(draw);
    fold.addEventListener("toggle", fill);
    if (fold.open) fill();
  }
  for (const chart of document.querySelectorAll("main > .chart")) {
    await draw(chart);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "all";
})();
