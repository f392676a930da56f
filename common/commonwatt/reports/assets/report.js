// Draws each chart from the JSON beside it. A time axis counts steps, and is labelled here with the wall clock.
"use strict";
(() => {
  const PAPER_WIDTH_PX = 660;
  const TICK_WIDTH_PX = 64;
  const MONTH_WIDTH_PX = 36;
  const HOUR = 3600;
  const DAY = 24 * HOUR;
  const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
  const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
  // A tick goes where one of these counts of the wall clock changes. The finest that fits is used.
  const SPACINGS = [
    ...[60, 300, 900, 1800, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY, 14 * DAY].map(
      (seconds) => ({ seconds, count: (wall) => Math.floor(wall / 1000 / seconds) }),
    ),
    ...[1, 2, 3, 6, 12, 60, 240].map((months) => ({
      seconds: months * 30 * DAY,
      count: (wall) => Math.floor((wall.getUTCFullYear() * 12 + wall.getUTCMonth()) / months),
    })),
  ];

  const offsetAt = (clock, edge) => clock.offsets.findLast(([first]) => first <= Math.max(edge, 0));
  // A date whose UTC fields read as the wall clock.
  const wallAt = (clock, edge) => new Date((clock.start + edge * clock.stepSeconds + offsetAt(clock, edge)[1]) * 1000);
  const timeOf = (wall) => wall.toISOString().slice(11, wall.getUTCSeconds() ? 19 : 16);
  const dayOf = (wall) => `${WEEKDAYS[wall.getUTCDay()]} ${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`;

  function ticks(clock, [from, to], widthPx) {
    const room = Math.max(2, (widthPx - 70) / TICK_WIDTH_PX);
    const least = Math.max(clock.stepSeconds, ((to - from) * clock.stepSeconds) / room);
    const spacing = SPACINGS.find(({ seconds }) => seconds >= least) ?? SPACINGS.at(-1);
    const tickvals = [];
    const ticktext = [];
    let lastDay = "";
    for (let edge = Math.max(0, Math.ceil(from)); edge <= Math.min(clock.steps, to); edge++) {
      const wall = wallAt(clock, edge);
      // Compared with a step earlier on the same clock, so that an hour which repeats gets both its ticks.
      if (spacing.count(wall) === spacing.count(new Date(wall - clock.stepSeconds * 1000))) continue;
      const crowded = tickvals.length && (edge - tickvals.at(-1)) * clock.stepSeconds < 0.6 * least;
      if (crowded) continue;
      const day = dayOf(wall);
      if (spacing.seconds >= 30 * DAY) ticktext.push(`${MONTHS[wall.getUTCMonth()]}<br>${wall.getUTCFullYear()}`);
      else if (spacing.seconds >= DAY) ticktext.push(day.replace(" ", "<br>"));
      else ticktext.push(clock.undated || day === lastDay ? timeOf(wall) : `${timeOf(wall)}<br>${day.slice(4)}`);
      tickvals.push(edge);
      lastDay = day;
    }
    return { tickmode: "array", tickvals, ticktext, tickangle: 0 };
  }

  // The finest of the choices whose labels do not touch.
  function monthTicks(choices, [from, to], widthPx) {
    const fits = ({ every }) => (every * (widthPx - 90)) / (to - from) >= MONTH_WIDTH_PX;
    const { tickvals, ticktext } = choices.find(fits) ?? choices.at(-1);
    return { tickmode: "array", tickvals, ticktext };
  }

  // A state lies on a step's edge. A value that holds lies in its middle, and is drawn out to both edges.
  function placeInTime({ traces, layout, clock, states }) {
    const edges = Array.from({ length: clock.steps + 1 }, (_, edge) => edge);
    const x = states ? edges : [0, ...edges.slice(1).map((edge) => edge - 0.5), clock.steps];
    const besideGaps = states ? [] : traces.filter(({ y }) => y.includes(null)).map(edgeToEdge);
    for (const trace of traces) {
      trace.x = x;
      if (!states) trace.y = [trace.y[0], ...trace.y, trace.y.at(-1)];
    }
    traces.push(...besideGaps);
    layout.xaxis.labelalias = Object.fromEntries(
      x.map((position) => {
        const edge = states ? position : Math.min(Math.floor(position), clock.steps - 1);
        const wall = wallAt(clock, edge);
        const until = states ? "" : ` to ${timeOf(new Date(+wall + clock.stepSeconds * 1000))}`;
        const times = `${timeOf(wall)}${until}`;
        return [position.toFixed(1), clock.undated ? times : `${dayOf(wall)} ${times} ${offsetAt(clock, edge)[2]}`];
      }),
    );
    layout.annotations = clock.offsets.slice(1).map(([edge]) => ({
      text: "clocks change", x: edge, yref: "paper", y: 1, yanchor: "bottom", showarrow: false,
    }));
    layout.shapes = clock.offsets.slice(1).map(([edge]) => ({
      type: "line", x0: edge, x1: edge, yref: "paper", y0: 0, y1: 1, line: { width: 1, dash: "dot", color: "#566472" },
    }));
  }

  // A line through the steps' middles stops half a step short of a gap, so a second one is drawn from edge to edge.
  function edgeToEdge({ y, line }) {
    const x = y.flatMap((_, step) => [step, step + 1]);
    const style = { ...line, shape: "linear" };
    return { type: "scatter", mode: "lines", hoverinfo: "skip", line: style, x, y: y.flatMap((value) => [value, value]) };
  }

  // Calls `show` with the plot that is picked, now and at each change.
  function offerChoice(figure, choices, show) {
    const [list, slider, caption] = ["select", "input", "figcaption"].map((tag) => figure.querySelector(tag));
    const pick = (index) => {
      list.selectedIndex = slider.value = index;
      caption.textContent = choices[index].caption;
      show(structuredClone(choices[index]));
    };
    list.addEventListener("change", () => pick(list.selectedIndex));
    slider.addEventListener("input", () => pick(slider.valueAsNumber));
    pick(list.selectedIndex);
  }

  function mount(element) {
    let plot, layout, drawn;
    const draw = (width) => {
      layout.width = width;
      if (plot.clock) Object.assign(layout.xaxis, ticks(plot.clock, layout.xaxis.range, width));
      if (plot.tickChoices) Object.assign(layout.xaxis, monthTicks(plot.tickChoices, layout.xaxis.range, width));
      // A plot that needs more than a narrow screen has is scrolled sideways.
      const sized = { ...layout, width: printing ? width : Math.max(width, plot.leastWidthPx ?? 0) };
      element.style.overflowX = sized.width > width ? "auto" : "";
      return Plotly.react(element, plot.traces, sized, { displayModeBar: false, doubleClick: "reset" });
    };
    const show = (chosen) => {
      plot = chosen;
      if (plot.clock) placeInTime(plot);
      layout = {
        ...plot.layout,
        font: { family: getComputedStyle(element).fontFamily, size: 12, color: "#566472", ...plot.layout.font },
        height: element.clientHeight,
        showlegend: false,
        hoverlabel: { namelength: -1, bgcolor: "#fff" },
        // On a touch screen a drag must scroll the page.
        dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      };
      // Or a double click would go back to the ranges of the plot before.
      Plotly.purge(element);
      drawn = draw(element.clientWidth).then(() => element.on("plotly_relayout", () => draw(layout.width)));
    };
    const content = JSON.parse(element.nextElementSibling.textContent);
    if (content.choices) offerChoice(element.parentElement, content.choices, show);
    else show(content);
    drawn.then(() => {
      new ResizeObserver(() => {
        if (!printing && element.clientWidth && element.clientWidth !== layout.width) draw(element.clientWidth);
      }).observe(element);
      element.dataset.drawn = "";
    });
    return { forPaper: () => draw(PAPER_WIDTH_PX), forScreen: () => draw(element.clientWidth) };
  }

  let printing = false;
  const charts = [...document.querySelectorAll(".chart")].map(mount);
  addEventListener("beforeprint", () => {
    printing = true;
    for (const details of document.querySelectorAll("details")) details.open = true;
    for (const chart of charts) chart.forPaper();
  });
  addEventListener("afterprint", () => {
    printing = false;
    for (const chart of charts) chart.forScreen();
  });
})();
