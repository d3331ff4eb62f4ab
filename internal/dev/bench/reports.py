"""Does in pandas the like of one of Scorebook's reports, and prints its name and its seconds.

Usage: reports.py WORK FILE MATURED

FILE has a row for each decision, with its attributes and outcome. MATURED is the last day whose loans have
matured. The cards are in pd@1.json to pd@4.json, and their development sample in history.csv.

Each work reads only the columns that it needs, scores and groups. It computes no intervals or tests, and
draws nothing, so it does less than the command. Python's start-up is not timed.
"""
import json
import os
import sys
import time

import numpy as np
import pandas as pd

work, path, matured = sys.argv[1:]
clock = time.process_time if os.environ.get("BENCH_BY_CPU") == "true" else time.perf_counter
FEATURES = [f"x{j}" for j in range(1, 21)]
MODELS = [f"pd@{version}" for version in range(1, 5)]
CUTOFF = 600 + 20 * np.log2(5 / 50)  # the score at odds of 5 to 1


class Card:
    def __init__(self, model):
        with open(model + ".json") as file:
            card = json.load(file)
        self.base = card["base_points"]
        self.features = {}
        for feature in card["features"]:
            ranges = [b for b in feature["bins"] if b["kind"] == "range"]
            self.features[feature["name"]] = np.array([b["from"] for b in ranges[1:]]), np.array([b["points"] for b in ranges])

    def bins(self, frame, name):
        return np.searchsorted(self.features[name][0], frame[name].to_numpy(), side="right")

    def points(self, frame):
        return pd.DataFrame({name: points[self.bins(frame, name)] for name, (_, points) in self.features.items()}, index=frame.index)

    def score(self, frame):
        return self.base + sum(points[self.bins(frame, name)] for name, (_, points) in self.features.items())


def read(*columns):
    return pd.read_csv(path, usecols=list(columns), dtype={name: "category" for name in ["model", "outcome", "sex", "date", "reasons"]})


def by_day(frame, function):
    """Applies a function of a date's text to each distinct date, and returns its result for each row."""
    return np.array([function(day) for day in frame["date"].cat.categories])[frame["date"].cat.codes]


def fairness(frame=None):
    frame = read(*FEATURES, "sex", "age", "model", "approved") if frame is None else frame
    groups = [frame["sex"], pd.qcut(frame["age"], 5)]
    tables = [frame.groupby(group)["approved"].mean() for group in groups]
    for model, rows in frame.groupby("model"):
        points = Card(model).points(rows).assign(approved=rows["approved"])
        tables += [points.groupby(group[rows.index]).mean() for group in groups]
    return tables


def psi(expected, actual):
    size = max(expected.max(), actual.max()) + 1
    e, a = ((np.bincount(bins, minlength=size) + 0.5) / len(bins) for bins in (expected, actual))
    return ((a - e) * np.log(a / e)).sum()


def monitor(frame=None):
    frame = read(*FEATURES, "date", "outcome") if frame is None else frame
    history = pd.read_csv("history.csv")
    months = by_day(frame, lambda day: 12 * int(day[:4]) + int(day[5:7]))
    latest, loans = frame[months > months.max() - 3], frame[frame["outcome"].notna()]
    tables = []
    for card in map(Card, MODELS):
        edges = np.quantile(card.score(history), np.arange(1, 10) / 10)
        tables.append([psi(card.bins(history, name), card.bins(latest, name)) for name in card.features])
        tables.append(psi(np.searchsorted(edges, card.score(history)), np.searchsorted(edges, card.score(latest))))
        scored = pd.DataFrame({"score": card.score(loans), "bad": loans["outcome"] == "bad"})
        tables.append(scored.groupby(np.searchsorted(edges, scored["score"]))["bad"].mean())
        tables.append(scored["score"].rank().groupby(scored["bad"]).mean())  # which gives the Gini
    return tables


def verdicts(models, frame):
    return [Card(model).score(frame) >= CUTOFF for model in models]


def estimate():
    frame = read(*FEATURES, "date", "outcome")
    return frame.groupby([by_day(frame, lambda day: day[:7]), *verdicts(MODELS[:2], frame), "outcome"], observed=True).size()


def diff():
    frame = read(*FEATURES, "outcome")
    return (frame["outcome"] == "bad").groupby(verdicts(MODELS[:2], frame)).agg(["size", "sum"])


def swaps(frame=None):
    frame = read(*FEATURES, "outcome") if frame is None else frame
    return (frame["outcome"] == "bad").groupby(verdicts(MODELS, frame)).agg(["size", "sum"])


def rates(frame=None):
    frame = read("date", "model", "approved", "outcome") if frame is None else frame
    counted = frame[["approved"]].assign(bad=frame["outcome"] == "bad")
    return counted.groupby([by_day(frame, lambda day: day[:7]), frame["model"]]).agg(["size", "sum"])


def reasons():
    frame = read("model", "approved", "reasons")
    counts = frame[~frame["approved"]].groupby(["model", "reasons"], observed=True).size().reset_index(name="declines")
    counts["reasons"] = counts["reasons"].astype(str).str.split("; ")
    return counts.explode("reasons").groupby(["model", "reasons"])["declines"].sum()


def overdue():
    frame = read("id", "date", "model", "approved", "outcome")
    return frame[frame["approved"] & frame["outcome"].isna() & by_day(frame, lambda day: day <= matured)]


def report():
    frame = read(*FEATURES, "date", "sex", "age", "model", "approved", "outcome")
    return fairness(frame), monitor(frame), rates(frame)


WORKS = {"fairness": fairness, "monitor": monitor, "estimate": estimate, "status": swaps, "diff": diff, "report": report,
         "rates": rates, "swaps": swaps, "reasons": reasons, "overdue": overdue}
start = clock()
WORKS[work]()
print(work, clock() - start, sep="\t")
