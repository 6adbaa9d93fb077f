//! The real binary against real files, SQLite, an SMTP server, a broker and a browser.

mod alerts;
mod blinding;
mod claims;
mod commands;
mod crashes;
mod daemon;
mod dashboard;
mod files;
mod mail;
mod model;
mod queue;
mod real_trials;
mod support;
mod trust;
mod upgrade;
