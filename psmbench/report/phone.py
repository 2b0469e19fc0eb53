"""A figure rearranged for a narrow screen, where shrinking it would leave its type too small to read."""

from matplotlib.figure import Figure

from psmbench.report.style import ONE_COLUMN, PHONE, add_legend, fit_title

_LEAST_HEIGHT = 1.9  # inches for each panel


def for_phone(figure: Figure) -> Figure | None:
    """Stacks the panels of `figure` itself, so save it first. None if it is narrow already, or is one wide panel."""
    axes = figure.axes
    if figure.get_figwidth() <= ONE_COLUMN or len(axes) < 2:
        return None
    height = max(_LEAST_HEIGHT, axes[0].get_position().height * figure.get_figheight() + 0.65)
    grid = figure.add_gridspec(len(axes), 1)
    for place, axis in enumerate(axes):
        axis.set_subplotspec(grid[place])
        fit_title(axis, PHONE - 0.2)
    figure.set_size_inches(PHONE, len(axes) * height)
    figure.set_layout_engine("constrained")
    if figure.legends:
        figure.legends.clear()
        add_legend(figure, "outside upper center")  # or it would be several screens below the first panel
    return figure
