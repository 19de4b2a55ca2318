"""Every plot of a result, and what is wrong with the text of a figure."""

from itertools import combinations

from matplotlib.text import Text

from spectrum import diagnostics, plots

SAME_CALL = [
    *("activity", "adult_weight", "asymptotic_weight", "biomass", "carbon_budget", "diet"),
    *("forcing", "growth_curves", "large_fish_indicator", "limiting_factor", "mean_weight"),
    *("oxygen_budget", "sheldon_spectrum", "size_time", "spectrum_slope", "temperature_oxygen"),
    *("time_series", "trophic_level", "overview"),
]
PLOTS = {
    **{name: getattr(plots, name) for name in SAME_CALL},
    "by_size": lambda run: plots.by_size(run, "predation_mortality", log=True),
    "against_control": lambda run: plots.against_control(
        run, run.isel(time=0, missing_dims="ignore"), diagnostics.adult_weight
    ),
}


def text_faults(figure):
    """The texts that are drawn off the page, over each other, or over axes that are not theirs."""
    drawn, original = {}, Text.draw

    def record(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = text.get_window_extent(renderer).padded(-0.5)

    figure.draw_without_rendering()
    Text.draw = record
    try:
        figure.draw_without_rendering()
    finally:
        Text.draw = original
    assert drawn
    page = figure.bbox
    faults = [
        f"clipped: {text.get_text()}"
        for text, box in drawn.items()
        if not (page.contains(box.x0, box.y0) and page.contains(box.x1, box.y1))
    ]
    faults += [
        f"overlap: {one.get_text()} and {other.get_text()}"
        for one, other in combinations(drawn, 2)
        if drawn[one].overlaps(drawn[other])
    ]
    frames = [frame for ax in figure.axes for frame in (ax, *ax.child_axes)]
    legends = [ax.get_legend() for ax in figure.axes if ax.get_legend()]
    boxed = {text for legend in legends if legend.get_frame_on() for text in legend.get_texts()}
    faults += [
        f"over axes: {text.get_text()}"
        for text, box in drawn.items()
        if text not in boxed and text.get_gid() != "note"
        if any(box.overlaps(frame.bbox) for frame in frames)
    ]
    return faults
