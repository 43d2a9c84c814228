"""SVG charts for every page: give `draw` two axes and the layers to plot on them.

    x, y = date_axis(first, last), number_axis(0, 5)
    draw(x, y, [Band(upper, lower), Line(readings), Threshold(4.5, label="Limit"), Mark(serviced_at)], "Oil pressure")

A chart fills the box that the page gives it, and its words and marks keep their size. The axes' labels stand outside
that box, so leave a margin to the left and below. It has no inline style or script, which the depot's security policy
would refuse: it is drawn in the text's colour until the page's style sheet styles each layer's `css_class`.
"""

from wearwatch.charts.axes import Axis, Tick, date_axis, number_axis
from wearwatch.charts.svg import Band, Layer, Line, Mark, Point, Threshold, draw

__all__ = ["Axis", "Band", "Layer", "Line", "Mark", "Point", "Threshold", "Tick", "date_axis", "draw", "number_axis"]
