"""The names of the methods and of their choices. The command line imports this at start-up."""

STATIONARY = ("jh-gsr", "sh-gsr", "j-gsr", "s-gsr", "nn")
GAUSSIAN = ("lvgl", "fgl", "j-lvgl")
METHODS = ("auto", *STATIONARY, *GAUSSIAN)

MODELS = ("stationary", "precision")  # of `auto`
SOLVERS = ("fast", "cvxpy")
FORMULATIONS = ("penalised", "printed")
DEGREES = ("all", "first-column")
