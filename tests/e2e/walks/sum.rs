//! A finished trial's costs, summed from the log's JSON with none of the product's code.

use std::collections::HashMap;

use serde_json::Value;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn project<'p>(plan: &'p Value, name: &str) -> Option<&'p Value> {
    plan["project"].as_array().unwrap().iter().find(|project| project["name"] == name)
}

fn needs(plan: &Value, name: &str) -> f64 {
    project(plan, name).map_or(f64::INFINITY, |project| number(&project["periods"]))
}

fn text_of(event: &Value) -> Value {
    toml::from_str(event["payload"]["text"].as_str().unwrap()).unwrap()
}

/// The plan under which each period's choice was made, and lastly today's.
fn plans(events: &[Value]) -> Vec<Value> {
    let (mut latest, mut plans) = (Value::Null, Vec::<Value>::new());
    for event in events {
        let work = [&event["payload"], &event["payload"]["followed"]].map(|work| work["project"].as_str());
        // A project is open to all from the period in which the firm took it up.
        if let Some(open) =
            plans.last_mut().filter(|open| work.iter().flatten().any(|name| project(open, name).is_none()))
        {
            open["project"] = latest["project"].clone();
        }
        match event["type"].as_str().unwrap() {
            "plan" => {
                latest = text_of(event);
                plans.extend(plans.is_empty().then(|| latest.clone()));
            }
            "period_closed" => plans.push(latest.clone()),
            "joined" | "readout" | "approval" => *plans.last_mut().unwrap() = latest.clone(),
            _ => {}
        }
    }
    *plans.last_mut().unwrap() = latest;
    plans
}

/// What the firm was last said to be doing in a period, finished or not.
fn reported(events: &[Value], period: usize) -> Option<&str> {
    let works = events.iter().filter_map(|event| match event["type"].as_str()? {
        "construction" => Some((&event["payload"]["period"], &event["payload"])),
        "period_closed" => Some((&event["payload"]["period"], &event["payload"]["followed"])),
        _ => None,
    });
    let mut choices = works.filter(|(from, work)| {
        number(from) as usize <= period && (work["work"] == "build" || work["work"] == "pause")
    });
    choices.next_back()?.1["project"].as_str()
}

fn cost(plans: &[Value], choices: &[Value], launches: bool, end: usize) -> f64 {
    let (mut total, mut factor, mut active) = (0.0, 1.0, None);
    let mut done = HashMap::<&str, (f64, f64)>::new();
    for (plan, choice) in plans.iter().zip(choices.iter().map(Value::as_str)) {
        if let Some((name, project)) = choice.map(|name| (name, project(plan, name).unwrap())) {
            total += factor
                * (number(&project["cost"]) + if active == choice { 0.0 } else { number(&project["setup"]) });
            let (built, paid) = done.entry(name).or_default();
            (*built, *paid) = (*built + 1.0, *paid + number(&project["cost"]));
            assert!(*built <= number(&project["periods"]));
        }
        (active, factor) = (choice, factor * number(&plan["costs"]["discount"]));
    }
    let plan = plans.last().unwrap();
    let projects = || plan["project"].as_array().unwrap().iter();
    let of = |project: &Value| done.get(project["name"].as_str().unwrap()).copied().unwrap_or_default();
    let salvage = |project: &Value| number(&project["salvage"]) * of(project).1;
    let bill = |project: &Value| {
        let delay = (number(&project["periods"]) - of(project).0).max(0.0);
        let setup =
            if delay > 0.0 && project["name"].as_str() != active { number(&project["setup"]) } else { 0.0 };
        delay * (number(&project["cost"]) + number(&plan["costs"]["delay_penalty"]))
            + setup
            + number(&project["operating"])
            + salvage(project)
    };
    let last = if launches { projects().map(bill).fold(f64::INFINITY, f64::min) } else { 0.0 };
    let wait = number(&plan["costs"]["discount"]).powi(end.saturating_sub(choices.len()) as i32);
    total + factor * wait * (last - projects().map(salvage).sum::<f64>())
}

/// `status` is of the same moment as the audit.
pub fn check(events: &[Value], audit: &Value, status: &Value) {
    let last = |kind: &str| events.iter().rfind(|event| event["type"] == kind).map(|event| &event["payload"]);
    let (mut plans, (readout, approval)) = (plans(events), (last("readout").unwrap(), last("approval")));
    let planned = number(&readout["period"]) + number(&plans[0]["approval"]["periods"]);
    let end = approval.map_or(planned, |approval| number(&approval["period"])) as usize;
    let launches = approval.unwrap_or(readout)["positive"] == true;
    assert_eq!(audit["launched"], launches);
    assert!(!launches || audit["periods"] == end, "{audit}");

    let courses = audit["policies"].as_array().unwrap();
    // So is work that an amendment added to a project which the firm had finished.
    let mut built = HashMap::<&str, f64>::new();
    for (period, choice) in courses[0]["choices"].as_array().unwrap().iter().enumerate() {
        if let Some(name) = choice.as_str() {
            let built = built.entry(name).or_default();
            if *built >= needs(&plans[period], name) {
                plans[period]["project"] = plans[period + 1]["project"].clone();
            }
            *built += 1.0;
        }
    }
    let sum = |course: &Value| cost(&plans, course["choices"].as_array().unwrap(), launches, end);
    for course in courses {
        let (want, least) = (sum(course), sum(courses.last().unwrap()));
        assert!((number(&course["cost"]) - want).abs() < 1e-8, "{want} is not {course}");
        assert!(
            (number(&course["regret"]) - (want - least)).abs() < 1e-5 && number(&course["regret"]) >= 0.0,
            "{course}"
        );
    }
    // Unless the firm went on after the launch, the audit has all the work that `status` has.
    for (name, reported) in
        status["built"].as_object().unwrap().iter().filter(|_| audit["periods"] == status["elapsed"])
    {
        let worked = built.get(name.as_str()).copied().unwrap_or(0.0);
        assert!(worked >= number(reported), "{name}: {reported} in {}", courses[0]);
    }
    // The firm worked whenever it said so and had work left, and at no other time but by `record progress`.
    let versions: Vec<Value> = events.iter().filter(|event| event["type"] == "plan").map(text_of).collect();
    let choices = courses[0]["choices"].as_array().unwrap();
    for (period, choice) in choices.iter().enumerate().filter(|_| audit["inferred_periods"] == 0) {
        let said = reported(events, period);
        let built = choices[..period].iter().filter(|earlier| earlier.as_str() == said).count() as f64;
        let was_finished = said.is_some_and(|name| versions.iter().any(|plan| built >= needs(plan, name)));
        assert!(
            choice.as_str() == said || (choice.is_null() && was_finished),
            "period {period} of {}",
            courses[0]
        );
    }
}
