use super::{notes, with_portfolios};

#[test]
fn a_mistake_is_given_with_its_line_its_key_and_the_fix() {
    let site = with_portfolios();
    let good = site.read("portfolio.toml");
    let lupus = "probability = 0.35, periods = 3";
    for (from, to, words) in [
        (
            lupus,
            "ends = [{ periods = 3, passes = 0.3, fails = 0.6 }]",
            "drug.gates.ends: its chances add up to 0.9,",
        ),
        (
            lupus,
            "ends = [{ periods = 3, passes = 35, fails = 65 }]",
            "drug.gates.ends.passes: must be from 0 to 1",
        ),
        (
            "probability = 0.92",
            "probability = 92",
            "drug.gates.probability: must be from 0 to 1; write 20% as 0.2",
        ),
        ("0.7, date = 2029", "70, date = 2029", "drug.gates.all.probability: must be from 0 to 1"),
        ("probability = 0.92", "probability = nan", "drug.gates.probability"),
        (lupus, "probability = 0.35", "drug.gates.periods: is missing"),
        (lupus, "periods = 3", "drug.gates.probability: is missing"),
        (lupus, "probability = 0.35, periods = []", "drug.gates.periods: needs at least one"),
        (
            lupus,
            "probability = 0.35, periods = 3, plan = 'a.toml'",
            "drug.gates.plan: cannot go with probability",
        ),
        (
            lupus,
            "probability = 0.35, periods = 3, correlation = 0.2",
            "drug.gates.correlation: belongs to a group",
        ),
        (lupus, "all = [{ any = [] }]", "drug.gates.all.any: cannot stand inside a group"),
        (lupus, "any = []", "drug.gates.any: must list 1 to 6"),
        (lupus, "trial = 'lup-201'", "drug.gates.trial: no trial is called"),
        ("correlation = 0.6", "correlation = 1", "drug.gates.correlation: must be from 0 to below 1"),
        ("name = \"lupus\"", "name = \"lung\"", "drug.name: is taken"),
        ("name = \"contract\"", "name = \"old-site\"", "project.name: is taken"),
        ("name = \"AST-2\"", "name = \"AST-1\"", "drug.gates.all.name: is taken"),
        ("survival.plan.toml", "lung.toml", "drug.gates.plan: lung.toml: cannot read"),
        (
            "[2029-07-01, 2029-12-31]",
            "[2029-12-31, 2029-07-01]",
            "drug.gates.all.date: must be [first, last]",
        ),
        ("date = 2029-03-15", "date = '15/03/2029'", "drug.gates.all.date: \"15/03/2029\" is not a time"),
        ("demand = 30", "demand = -30", "drug.demand: its amounts and weights must be from 0"),
        ("amount = 45, weight", "amount = 45, chance", "a list of { amount"),
        ("salvage = 0.25", "salvage = 25", "project.salvage: must be from 0 to 1"),
        ("cost = [8, 8, 8, 8,", "cost = [8, 8,", "project.cost: lists 14 costs for 16 periods"),
        ("capacity = 15", "capacity = 0", "project.capacity: must be above 0"),
        ("discount = 0.978", "discount = 9", "costs.discount"),
        ("period = \"quarter\"", "period = \"3m\"", "schedule.period: is read as minutes"),
    ] {
        let line = good[..good.find(from).unwrap()].matches('\n').count() + 1;
        site.write("portfolio.toml", good.replacen(from, to, 1));
        site.fails("solve portfolio.toml", 1, &format!("portfolio.toml, line {line}: "));
        site.fails("check portfolio.toml", 1, words);
    }
    site.write("portfolio.toml", good.replace("start = 2027-01-01", ""));
    site.fails("solve portfolio.toml", 1, "drug.gates.all.date: needs a calendar; add schedule.start");
}

#[test]
fn what_may_not_have_been_meant_gets_a_note() {
    let site = with_portfolios();
    let good = site.read("portfolio.toml");
    assert_eq!(notes(&site, "compare portfolio.toml --policy commit-once"), "");
    let plan = "{ plan = \"survival.plan.toml\" }";
    for (from, to, words) in [
        ("correlation = 0.6,", "", "taken as independent"),
        ("capacity = 20", "", "\"contract\" has no capacity"),
        ("cost = 6\n", "", "\"contract\" has no cost"),
        ("periods = 0 ", "periods = 0\nsalvage = 0.5 ", "\"old-site\" exists already"),
        ("plan.toml\" }]", "plan.toml\" }, { probability = 0.9, periods = 4 }]", "would count twice"),
        (
            "plan = \"survival.plan.toml\"",
            &format!("correlation = 0.5, all = [{plan}, {plan}]"),
            "Add a gate for the review",
        ),
        (
            "periods = [12, 13, 14]",
            "periods = 120",
            "\"lupus\" has no chance of passing its gates by the horizon",
        ),
        ("periods = [12, 13, 14]", "date = 2027-02-01", "\"phase 3\" of \"lupus\" is dated before"),
        ("discount = 0.978", "discount = 0.09", "A discount of 0.09"),
    ] {
        site.write("portfolio.toml", good.replacen(from, to, 1));
        let warnings = site.json("check portfolio.toml")["warnings"].to_string().replace('\\', "");
        assert!(warnings.contains(words), "{to}: {warnings}");
    }
}
