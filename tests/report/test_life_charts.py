from pytest import approx

from labmon.report.figures import new_figure, svg_text
from labmon.report.life_charts import draw_hazard_plot, draw_probability_plot
from labmon.stats.life import Weibull, fit_life, probability_plot_data
from tests.support.life import lives


def test_the_probability_plot_shows_points_line_and_band():
    figure = new_figure(6, 4)
    axes = figure.subplots()
    plot = probability_plot_data(fit_life(lives([120, 340, 560, 800], [1000] * 3)))
    draw_probability_plot(axes, plot, "Cycles")
    points, _, early, late = axes.lines
    assert list(points.get_xdata()) == [120, 340, 560, 800]
    assert all(early.get_xdata() < late.get_xdata())
    assert axes.get_xscale() == "log"
    text = svg_text(figure)
    assert all(words in text for words in ("Cycles", "10%", "90% two-sided likelihood-ratio"))


def test_the_hazard_plot_follows_the_distribution():
    axes = new_figure(6, 4).subplots()
    draw_hazard_plot(axes, Weibull(2, 100), 300, "Hours")
    ages, rates = axes.lines[0].get_data()
    assert rates == approx(2 * ages / 100**2)
