// Every use of Panel's or Bokeh's internals in the browser. A component that needs one has this before its script.

// Panel may lay out a frame between making its new plot and rendering it, and Bokeh then throws.
function guardLayout() {
  const { prototype } = Bokeh.require("models/plots/plot_canvas").PlotView
  for (const name of ["_measure_layout", "_after_layout"]) {
    const step = prototype[name]
    prototype[name] = function () {
      if (this.layout) step.call(this)
    }
  }
}

// Bokeh asks the style sheet about every line and label that it paints, and each question may restyle the page.
// These plots take nothing from a style sheet.
function ignoreStyleSheets() {
  Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""
  const { prototype } = Bokeh.require("models/plots/plot_canvas").PlotView
  Object.defineProperty(prototype, "base_font_size", { get: () => null, configurable: true }) // all sizes are in pixels
}

// At every paint Bokeh writes each renderer's position into a style sheet again, which restyles and lays out the page.
function keepUnchangedStyleSheets() {
  Bokeh.require("core/dom").InlineStyleSheet.prototype._update = function (css) {
    if (this.el.textContent !== css) this.el.textContent = css
  }
}

// When the children change twice in quick succession, Panel would take the second change for rendered.
function alwaysRenderChildren(view) {
  Object.defineProperty(view, "_stale_children", { get: () => true, set() {}, configurable: true })
}
