mod problem;

pub use problem::{EMPTY, Problem, ProblemKind};
