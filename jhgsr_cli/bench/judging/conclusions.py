"""The paper's conclusions. Each claim is in one of them, as "experiment/key"."""

CONCLUSIONS = {
    "Learning graphs jointly beats learning them apart": (
        "n-graphs/beats-sh-gsr", "n-graphs/joint-helps-j-gsr", "n-graphs/gain-grows",
        "hidden-nodes/six-beat-two", "students/joint-beats-separate",
    ),
    "Modelling the hidden nodes beats ignoring them": (
        "n-graphs/beats-j-gsr", "n-graphs/beats-s-gsr", "n-graphs/hidden-matters-more",
        "hidden-nodes/ignoring-is-worst",
    ),
    "JH-GSR beats a nuclear norm and the graphical lassos": (
        "hidden-nodes/beats-nn", "graph-similarity/beats-fgl", "graph-similarity/gaussian-fails",
    ),
    "More hidden nodes, less alike graphs and richer filters make the task harder": (
        "hidden-nodes/error-grows", "graph-similarity/jh-gsr-worsens",
        "graph-similarity/fgl-worsens", "graph-similarity/gmrf-is-easier",
    ),
    "On exact covariances, JH-GSR copes with a hidden node as the theory says": (
        "hidden-weight/exact-at-zero", "hidden-weight/alike-at-zero",
        "hidden-weight/alpha-below-delta", "hidden-weight/beats-j-gsr",
        "hidden-weight/stays-satisfactory",
    ),
    "Sparse graphs are recovered best, and the weights should suit the graphs": (
        "sparsity/alpha-suits-sparse", "sparsity/alpha-hurts-dense",
        "sparsity/beta-needs-similarity", "sparsity/sparse-is-recovered",
        "sparsity/dense-is-harder",
    ),
    "On the votes, joint learning makes up for the shorter period, and JH-GSR is best": (
        "votes-2/short-period-is-harder", "votes-2/joint-errors-alike",
        "votes-2/joint-beats-separate", "votes-2/best", "votes-2/beats-j-lvgl",
    ),
    "On the votes, JH-GSR copes best with more hidden cantons": (
        "votes-4/four-is-harder", "votes-4/j-lvgl-too-high", "votes-4/hidden-model-resists",
        "votes-4/best",
    ),
}  # fmt: skip
