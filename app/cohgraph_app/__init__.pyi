from .plot_settings import PlotSettings as PlotSettings
from .plots import figure as figure
from .plots import plot as plot
from .report import html_report as html_report
from .results import to_figure as to_figure
from .saving import save_result as save_result
