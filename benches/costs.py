"""fishwheel against itself: where its time goes. Costs in nanoseconds are from runs on one thread."""

from agreement import identical, within_share
from markdown import Section
from product import Product, ages, stock_years
from races import RACES
from timing import Contestant, fastest

# Enough calls to stand well above the rest of a year's work, within the depth that a formula may have.
CHAIN = 24


def scaling(product: Product, repeats: int) -> Section:
    header = ["Workload", "1 thread, s", "2 threads, s", "Speed-up", "2 threads, --no-simd, s", "SIMD speed-up"]
    section = Section("scaling: threads and SIMD", [*header, "Same answers, bit for bit"])
    for name in RACES:
        runs = {1: product.on(name, threads=1), 2: product.on(name), 3: product.on(name, "--no-simd")}
        one, two, plain = fastest(runs, repeats).values()
        threads = [f"{one.seconds:.3f}", f"{two.seconds:.3f}", f"{one.seconds / two.seconds:.2f}"]
        simd = [f"{plain.seconds:.3f}", f"{plain.seconds / two.seconds:.2f}"]
        same = section.verdict(identical(one, two.answers) + identical(plain, two.answers))
        section.rows.append([name, *threads, *simd, same])
    return section


def floor(product: Product, repeats: int) -> Section:
    """A stock-year beside what it cannot avoid: its share of two lognormal draws, and the Ricker curve's exp."""
    runs = {
        "simulate": product.on("simulate", threads=1),
        "one-rule": product.on("one-rule", threads=1),
        "no noise": product.on(
            "one-rule", "--set=noise.process={sd=0,rho=0}", "--set=noise.observation.sd=0", threads=1
        ),
        "exp": _chain(product, "exp"),
        "abs": _chain(product, "abs"),
    }
    ns = {name: 1e9 * trial.seconds for name, trial in fastest(runs, repeats).items()}
    replicate_years = stock_years("one-rule")
    draws = (ns["one-rule"] - ns["no noise"]) / replicate_years
    exp = (ns["exp"] - ns["abs"]) / (CHAIN * replicate_years)

    section = Section("floor: a stock-year on one thread", ["Rules", "ns per stock-year", "Floor, ns", "Ratio"])
    for name in ("simulate", "one-rule"):
        rules = stock_years(name) // replicate_years
        cost, least = ns[name] / stock_years(name), draws / rules + exp
        section.rows.append([str(rules), f"{cost:.2f}", f"{least:.2f}", f"{cost / least:.2f}"])
    section.notes.append(
        f"The floor is one exp, {exp:.2f} ns, and a rule's share of the year's two lognormal draws, {draws:.2f} ns. "
        "Both are fishwheel's own costs, found by difference: one rule with and without noise, "
        f"and a formula with {CHAIN} calls of `exp` or of `abs`, which understates an exp by the cost of an abs."
    )
    return section


def _chain(product: Product, function: str) -> Contestant:
    """One rule that also works out a chain of calls, whose result is too small to change the quota."""
    calls = f"{function}(-" * CHAIN + "stock" + ")" * CHAIN
    policy = f'{{family="formula",quota="max(stock - 0.78, 0) + 1e-30 * {calls}",max_harvest_rate=0.9}}'
    return product.on("ricker", f"--set=policies.chain={policy}", threads=1)


def formula(product: Product, repeats: int) -> Section:
    header = ["Family", "Seconds", "ns per stock-year", "Ratio", "Agrees"]
    section = Section("formula: the 16 rules as formulas, on one thread", header)
    trials = fastest({name: product.on(name, threads=1) for name in ("simulate", "formula")}, repeats)
    built_in = trials["simulate"]
    agrees = section.verdict(within_share(1e-12, trials["formula"], built_in.answers))
    for family, name, verdict in (("escapement", "simulate", ""), ("formula", "formula", agrees)):
        seconds = trials[name].seconds
        cost, ratio = 1e9 * seconds / stock_years(name), seconds / built_in.seconds
        section.rows.append([family, f"{seconds:.3f}", f"{cost:.2f}", f"{ratio:.2f}", verdict])
    return section


def age(product: Product, repeats: int) -> Section:
    header = ["Rule", "Seconds", "ns per stock-year", "ns per age-class-year"]
    section = Section(f"age: {ages('age')} ages under Baranov's equation, on one thread", header)
    rules = {"age-f": "Fixed F", "age-quota": "Quota"}
    for name, trial in fastest({name: product.on(name, threads=1) for name in rules}, repeats).items():
        cost = 1e9 * trial.seconds / stock_years(name)
        section.rows.append([rules[name], f"{trial.seconds:.3f}", f"{cost:.1f}", f"{cost / ages('age'):.2f}"])
    return section
