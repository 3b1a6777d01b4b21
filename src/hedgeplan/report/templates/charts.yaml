# The Vega-Lite config of every chart. The expressions read the parameters of `specification` in charts.py.
font: Arial, Helvetica, Liberation Sans, sans-serif
view: {stroke: null, step: 27}
concat: {spacing: 22}
scale: {zero: false}
title: {anchor: start, frame: group, fontSize: 14, color: &ink "#1c2733", limit: {expr: room - 70},
  subtitleFontSize: 12.5, subtitleColor: "#55626f", subtitleLineHeight: 17, subtitlePadding: 6}
axis: {domain: false, ticks: false, gridColor: "#e3e7eb", labelColor: &soft "#55626f", labelFontSize: 11.5, labelPadding: 6,
  labelFlush: false, labelSeparation: 6, titleColor: *soft, titleFontSize: 12.5, titleFontWeight: normal, titlePadding: 8}
axisX: {tickCount: {expr: "max(4, room / across / 90)"}}
legend: {title: null, orient: bottom, labelColor: *ink, labelFontSize: 13, labelLimit: {expr: room - 90},
  columnPadding: 18, rowPadding: 5, symbolType: square, symbolSize: 170, symbolOpacity: 1, symbolStrokeWidth: 0, symbolLimit: 0,
  columns: {expr: "max(1, floor((narrow ? 1 : 0.8) * room / entry_width))"}}
mark: {color: *ink, opacity: 1}
bar: {stroke: white, strokeWidth: 0.6, discreteBandSize: 16}
point: {filled: true, size: 100, stroke: white, strokeWidth: 0.6}
rule: {color: *ink}
text: {color: *ink, fontSize: 12.5, limit: {expr: room - 60}}
