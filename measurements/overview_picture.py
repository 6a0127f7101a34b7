"""Draw the README's picture: three of the paper's plots, from the committed run."""

from pathlib import Path

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.panels import panel_of, read_lines
from jhgsr_cli.bench.views.plots import figure_of
from jhgsr_cli.drawing.style import rendered
from jhgsr_cli.support.files import write_files

_DOCS = Path(__file__).parents[1] / "docs"


def main() -> None:
    experiments = map(catalogue.experiment, ("n-graphs", "hidden-nodes", "students"))
    panels = [panel_of(one, read_lines(_DOCS / "results", one)) for one in experiments]
    write_files({_DOCS / "images/overview.png": rendered(figure_of(panels))})


if __name__ == "__main__":
    main()
