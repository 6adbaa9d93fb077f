//! The real binary against real files, SQLite, an SMTP server, a broker and a browser.

mod alerts;
mod audits;
mod blind_pairs;
mod blinding;
mod cases;
mod claims;
mod commands;
mod crashes;
mod daemon;
mod dashboard;
mod exports;
mod files;
mod joining;
mod limits;
mod lists;
mod mail;
mod model;
mod oauth;
mod phases;
mod queue;
mod real_trials;
mod recipes;
mod support;
mod trust;
mod upgrade;
mod walks;
