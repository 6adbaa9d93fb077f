//! Seeded random portfolios, and the properties that all of them must have.

mod approximation;
mod gates;
mod policies;
mod random;
mod states;
mod supply;

use super::{Portfolio, PortfolioAdvice, PortfolioSettings, PortfolioState};

fn portfolio(text: &str) -> Portfolio {
    Portfolio::parse("portfolio.toml", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn solve(text: &str, state: &PortfolioState) -> PortfolioAdvice {
    portfolio(text).solve(state, PortfolioSettings::default()).unwrap()
}

/// One drug with these gates, and a plant that is worth building.
fn one_drug(schedule: &str, gates: &str) -> String {
    format!(
        "schedule = {{ periods = 40{schedule} }}\ncosts.discount = 0.97\n\
         project = [{{ name = 'plant', periods = 6, cost = 3, setup = 1, salvage = 0.2 }}]\n\
         [[drug]]\nname = 'drug'\ndelay_penalty = 9\ngates = [{gates}]\n"
    )
}

#[track_caller]
fn assert_close(got: f64, want: f64, context: &str) {
    assert!((got - want).abs() <= 1e-9 * want.abs().max(1.0), "{got} is not {want}\n{context}");
}
