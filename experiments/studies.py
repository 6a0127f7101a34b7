"""What `jhgsr tune` searches: for each method, its columns and where its weights start."""

from dataclasses import dataclass, field

from jhgsr_cli.experiments import auto, students, votes


@dataclass(frozen=True)
class Search:
    """Minimise the mean of `columns` over the weights `prefix.name`, with `fixed` settings."""

    experiment: str
    prefix: str
    columns: tuple[str, ...]
    start: dict[str, float]
    fixed: dict[str, str] = field(default_factory=dict)


_JH_GSR = {"beta": 10.0, "gamma": 100.0, "eta": 10.0, "mu": 1e4}
_AUTHORS_BY_CASE = {
    "gmrf": _JH_GSR | {"gamma": 1e4, "eta": 25.0},
    "students": {name: float(students.WEIGHTS[name]) for name in _JH_GSR},
}
_VOTES = {"beta": 0.5, "gamma": 500.0, "eta": 100.0, "mu": 1e3}
_VOTES_STARTS = {
    "sh-gsr": {name: _VOTES[name] for name in ("gamma", "mu")},
    "j-gsr": {name: _VOTES[name] for name in ("beta", "mu")},
    "jh-gsr": _VOTES,
    "j-lvgl": {"lam": 0.01, "lam2": 0.01, "nu": 0.1, "nu2": 0.01},
}
_SAME_CONSTRAINT = {
    "hidden": "1,3,5",
    "nn.degree": "all",
    "j-gsr.degree": "all",
    "nn.alpha": "1",
    "j-gsr.alpha": "1",
}

STUDIES: dict[str, list[Search]] = {
    "graph-similarity": [
        Search(
            "graph-similarity",
            f"{name}-{model}",
            (f"{name.upper()}-{model}",),
            {"lam": start, second: start},
            {"share": "0.1,0.3"},
        )
        for name, second in (("lvgl", "nu"), ("fgl", "lam2"))
        for model, start in (("poly", 5e-3), ("mrf", 1e-3))
    ],
    "votes": [
        Search(
            "votes-2",
            name,
            tuple(votes.both(stem)),
            _VOTES_STARTS[name],
            {"percent": "80", "hidden": "3"},
        )
        for stem, name in votes.METHODS.items()
    ],
    # Only ratios of the weights matter, so α stays at 1.
    "hidden-nodes": [
        Search(
            "hidden-nodes",
            prefix,
            (f"{stem}K2", f"{stem}K6"),
            {n: _JH_GSR[n] for n in names},
            _SAME_CONSTRAINT,
        )
        for prefix, stem, names in (
            ("", "PGL", tuple(_JH_GSR)),
            ("nn", "PNN", ("beta", "gamma", "mu")),
            ("j-gsr", "No-H", ("beta", "mu")),
        )
    ],
    "auto": [
        Search(
            "auto", case, ("JH-GSR-tuned",), _AUTHORS_BY_CASE.get(case, _JH_GSR), {"cases": case}
        )
        for case in auto.SCENARIOS
    ],
}
