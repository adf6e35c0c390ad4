// Saves the chart above a "Save as" button, as it is zoomed, in black on white whatever the theme.
if (!window.sparafacSavesFigures) {
  window.sparafacSavesFigures = true;
  const ink = { color: "#000" };
  const axis = { gridcolor: "#e6e6e6", zerolinecolor: "#bbb", linecolor: "#000", showline: true };
  const forPrint = {
    paper_bgcolor: "#fff",
    plot_bgcolor: "#fff",
    font: { ...ink, family: "Helvetica, Arial, sans-serif" },
    xaxis: { ...axis, ticks: "outside", automargin: true, showgrid: false },
    yaxis: { ...axis, ticks: "outside", automargin: true },
  };
  document.addEventListener("click", (event) => {
    const button = event.target.closest(".save-figure button");
    const block = button?.closest('[data-testid="stVerticalBlock"]');
    const chart = block?.querySelector(".js-plotly-plot");
    if (!chart) return;
    const { data, layout } = JSON.parse(JSON.stringify({ data: chart.data, layout: chart.layout }));
    layout.template = { layout: forPrint };
    for (const trace of data) delete trace.selectedpoints;
    const format = button.value;
    const size = { width: layout.width, height: layout.height, scale: format === "png" ? 4 : 1 };
    window.Plotly.downloadImage({ data, layout }, { format, filename: button.dataset.file, ...size });
  });
}
