"""Train boosted trees on half of credit_data.csv, and score the other half.

Writes history.csv, trees.pkl, applications.csv with the trees' p_bad and reasons, and
truth.csv, which stands in for the outcomes that a lender would learn a year later.
"""
import pickle
import sys

import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier

loans = pd.read_csv(sys.argv[1])
history, new = loans[loans.id % 2 == 1], loans[loans.id % 2 == 0]
features = loans.columns.drop(["id", "Status"])
columns = pd.get_dummies(loans[features]).columns


def matrix(rows):
    return pd.get_dummies(rows[features]).reindex(columns=columns, fill_value=0)


trees = HistGradientBoostingClassifier(max_depth=3, learning_rate=0.05, max_iter=150, random_state=1)
trees.fit(matrix(history), history.Status == "bad")
with open("trees.pkl", "wb") as file:
    pickle.dump(trees, file)


def p_bad(rows):
    return pd.Series(trees.predict_proba(matrix(rows))[:, 1], index=rows.index)


def typical(values):
    return values.median() if pd.api.types.is_numeric_dtype(values) else values.mode()[0]


# A feature is a reason if giving it a typical value would lower the risk.
risk = p_bad(new)
relief = pd.DataFrame({name: risk - p_bad(new.assign(**{name: typical(history[name])})) for name in features})
reasons = relief.apply(lambda row: "|".join(row[row > 0].nlargest(4).index), axis=1)

history.to_csv("history.csv", index=False)
new.drop(columns="Status").assign(trees_p_bad=risk.round(6), trees_reasons=reasons).to_csv("applications.csv", index=False)
new[["id", "Status"]].rename(columns={"Status": "outcome"}).to_csv("truth.csv", index=False)
