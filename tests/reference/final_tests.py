"""Writes final_tests.csv: SciPy's verdict on a grid of final tables, for the success rules' tests.

Each row gives the fewest treatment successes that pass, for every count of control successes.
Nothing here shares a method with the product: the restricted likelihood is maximised numerically,
and the posterior probability comes from adaptive quadrature. Needs scipy.
"""

from collections.abc import Callable
from functools import partial

from scipy import integrate, optimize, special, stats

Verdict = Callable[[int, int, int, int], bool]


def fisher(level: float, x: int, n: int, y: int, m: int) -> bool:
    table = [[x, n - x], [y, m - y]]
    return bool(stats.fisher_exact(table, alternative="greater").pvalue <= level)


def score(level: float, margin: float, x: int, n: int, y: int, m: int) -> bool:
    def misfit(p: float) -> float:
        q = p - margin
        treatment = special.xlogy(x, p) + special.xlogy(n - x, 1 - p)
        return float(-treatment - special.xlogy(y, q) - special.xlogy(m - y, 1 - q))

    bounds = (max(0, margin), min(1, 1 + margin))
    p = optimize.minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-12}).x
    spread = (p * (1 - p) / n + (p - margin) * (1 - p + margin) / m) ** 0.5
    return bool(stats.norm.sf((x / n - y / m - margin) / spread) <= level)


def posterior(least: float, margin: float, x: int, n: int, y: int, m: int) -> bool:
    def beaten(quantile: float) -> float:
        control = special.betaincinv(0.5 + y, 0.5 + m - y, quantile)
        return float(special.betaincc(0.5 + x, 0.5 + n - x, min(max(control + margin, 0), 1)))

    return bool(integrate.quad(beaten, 0, 1, limit=200)[0] > least)


def exact(level: float, rate: float, x: int, n: int, _y: int, _m: int) -> bool:
    return bool(stats.binomtest(x, n, rate, alternative="greater").pvalue <= level)


def boundary(passes: Verdict, n: int, m: int) -> list[int]:
    """Judges every table, so that it also shows the verdicts to be monotone."""
    fewest = []
    for y in range(m + 1):
        verdicts = [passes(x, n, y, m) for x in range(n + 1)]
        assert verdicts == sorted(verdicts)
        fewest.append(verdicts.count(False))
    assert fewest == sorted(fewest)
    return fewest


def main() -> None:
    rules: dict[str, Verdict] = {'test="fisher",level=0.025': partial(fisher, 0.025)}
    for margin in (0, 0.1, -0.1, -0.25):
        rules[f'test="z",level=0.025,margin={margin}'] = partial(score, 0.025, margin)
        rules[f'test="posterior",probability=0.95,margin={margin}'] = partial(posterior, 0.95, margin)
    print("rule;treatment;control;fewest successes that pass")
    for rule, passes in rules.items():
        for n, m in ((7, 9), (30, 30), (80, 41)):
            print(rule, n, m, " ".join(map(str, boundary(passes, n, m))), sep=";")
    for rate in (0.02, 0.18, 0.66):
        for n in (5, 298, 3000):
            fewest = boundary(partial(exact, 0.025, rate), n, 0)[0]
            print(f'test="exact",level=0.025,null_rate={rate}', n, 0, fewest, sep=";")


if __name__ == "__main__":
    main()
