// Draws the charts that web/charts.py describes, with Chart.js.

const COLOURS = ["#12395b", "#d55e00"];
const INK = "#1f2933";

const percent = (value, digits = 2) => `${Number((100 * value).toFixed(digits))}%`;
const day = (time) => new Date(time).toISOString().slice(0, 10);

// Labelled vertical lines: the VaR and the ES, or the weight that is being tried.
const marks = {
  id: "marks",
  afterDatasetsDraw(chart) {
    const { ctx, chartArea, scales } = chart;
    ctx.save();
    ctx.strokeStyle = ctx.fillStyle = INK;
    ctx.font = `600 ${Chart.defaults.font.size}px ${Chart.defaults.font.family}`;
    ctx.setLineDash([4, 3]);
    (chart.marks ?? []).forEach((mark, place) => {
      const x = scales.x.getPixelForValue(mark.x);
      if (x < chartArea.left - 1 || x > chartArea.right + 1) return;
      ctx.beginPath();
      ctx.moveTo(x, chartArea.top);
      ctx.lineTo(x, chartArea.bottom);
      ctx.stroke();
      const words = `${mark.name} ${(100 * mark.x).toFixed(2)}%`;
      // The first of two labels goes left of its line, and the second above both.
      const isOnTheLeft = chart.marks.length > 1 || x > (chartArea.left + chartArea.right) / 2;
      const y = place ? chartArea.top - 4 : chart.marks.length > 1 ? chartArea.top + 16 : chartArea.bottom - 8;
      ctx.textAlign = isOnTheLeft ? "right" : "left";
      ctx.fillText(words, x + (place ? 20 : isOnTheLeft ? -5 : 5), y);
    });
    ctx.restore();
  },
};

function dataset(series) {
  const common = { label: series.name, data: series.points };
  if (series.bars) {
    const colours = series.points.map((point) => COLOURS[point.x > series.tailFrom ? 1 : 0]);
    return { ...common, type: "bar", backgroundColor: colours, barPercentage: 1, categoryPercentage: 0.9 };
  }
  const colour = COLOURS[series.colour];
  return {
    ...common,
    type: "line",
    borderColor: colour,
    backgroundColor: colour,
    borderWidth: 2,
    borderDash: series.dashed ? [5, 4] : [],
    pointRadius: series.points.length > 12 ? 0 : 3,
  };
}

function draw(canvas) {
  const content = JSON.parse(canvas.dataset.chart);
  const xText = content.dates ? day : percent;
  const x = {
    type: "linear",
    bounds: content.marks.length ? "ticks" : "data",
    offset: false,
    title: { display: Boolean(content.x), text: content.x },
    ticks: { callback: (value) => xText(value), maxRotation: 0, includeBounds: false, autoSkipPadding: 16 },
    grid: { display: false },
  };
  if (content.dates) {
    const days = new Set(content.series.flatMap((series) => series.points.map((point) => point.x)));
    x.afterBuildTicks = (axis) => (axis.ticks = [...days].sort((a, b) => a - b).map((value) => ({ value })));
  }
  const y = {
    beginAtZero: true,
    title: { display: true, text: content.y },
    ticks: { callback: (value) => percent(value, 3), maxTicksLimit: 6 },
  };
  const callbacks = {
    title: ([item]) => xText(item.parsed.x),
    label: (item) => `${item.dataset.label}: ${percent(item.parsed.y)}`,
  };
  const chart = new Chart(canvas, {
    data: { datasets: content.series.map(dataset) },
    plugins: [marks],
    options: {
      animation: false,
      layout: { padding: { top: content.marks.length ? 18 : 0 } },
      maintainAspectRatio: false,
      interaction: { mode: "nearest", axis: "x", intersect: false },
      scales: { x, y },
      plugins: {
        legend: { display: content.series.length > 1, align: "end", labels: { boxHeight: 0, boxWidth: 22 } },
        tooltip: { callbacks },
      },
    },
  });
  mark(canvas, content.marks);
  return chart;
}

export function mark(canvas, list) {
  const chart = Chart.getChart(canvas);
  chart.marks = list;
  chart.draw();
}

export function drawCharts(element) {
  for (const chart of Object.values(Chart.instances)) {
    if (!chart.canvas.isConnected) chart.destroy();
  }
  const style = getComputedStyle(document.body);
  Chart.defaults.font.family = style.fontFamily;
  Chart.defaults.font.size = Math.round(0.88 * parseFloat(style.fontSize));
  Chart.defaults.color = INK;
  element.querySelectorAll("canvas[data-chart]").forEach(draw);
}
