"""The names of the methods and of their choices. The command line imports this at start-up."""

STATIONARY = ("jh-gsr", "sh-gsr", "j-gsr", "s-gsr", "nn")
GAUSSIAN = ("lvgl", "fgl", "j-lvgl", "ggl")
SINGLE_GRAPH = ("rlogspect", "kalofolias", "cgl")
CLOSED_FORMS = ("correlation", "partial-correlation", "log-covariance")
METHODS = ("auto", *STATIONARY, *GAUSSIAN, *SINGLE_GRAPH, *CLOSED_FORMS)

MODELS = ("stationary", "laplacian", "precision")  # of `auto`
SOLVERS = ("fast", "cvxpy")
FORMULATIONS = ("penalised", "printed")
DEGREES = ("all", "first-column")
SHIFTS = ("adjacency", "laplacian")
