//! Results as people read them: text, HTML, CSV and charts.
//!
//! A report is built once, as a `Page`, and shown in a terminal, a mail or a browser.

pub mod audit;
mod chart;
mod continuous;
pub mod curves;
mod date_notes;
mod evidence;
mod explanation;
mod hazards;
pub mod history;
pub mod import;
mod looks;
pub mod map;
pub mod memo;
mod milestones;
mod notes;
mod outlook;
mod page;
pub mod planning;
pub mod portfolio;
pub mod row_counts;
mod status;
mod subjects;
pub mod words;

pub use chart::{Chart, probability_chart};
pub use evidence::EvidenceReport;
pub use explanation::ShownExplanation;
pub use milestones::{Milestone, milestones};
pub use outlook::{Outlook, TippingPoints};
pub use page::{Page, PageTable, document};
pub use status::{Status, trend};
pub use subjects::Subjects;
pub use words::ARMS;
