"""Prints intervals.csv: statsmodels' 95% score intervals for a rate and for a ratio of rates."""
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

print("approved,applications,reference_approved,reference_applications,rate_low,rate_high,low,high")
for a, n, b, m in [(36, 40, 16, 80), (420, 1000, 610, 1100), (3, 25, 700, 900), (11000, 18112, 7900, 11888), (49, 50, 198, 200), (1, 12, 30, 31)]:
    rate = proportion_confint(a, n, method="wilson")
    ratio = confint_proportions_2indep(a, n, b, m, compare="ratio", method="score", correction=False)
    print(a, n, b, m, *(f"{x:.10g}" for x in (*rate, *ratio)), sep=",")
