//! Recomputes sections 6.2 to 6.7 of Kaminsky and Yuen (2013), as the page docs/study.md.
//!
//! `cargo run --release --example study -- docs` writes the page and its charts.

mod chart;
mod sections;
mod setting;

use std::path::PathBuf;

fn main() -> anyhow::Result<()> {
    let folder = PathBuf::from(std::env::args().nth(1).unwrap_or("study".into()));
    std::fs::create_dir_all(folder.join("images"))?;
    let (page, charts) = sections::study()?;
    for (name, svg) in charts {
        std::fs::write(folder.join(format!("images/study-{name}.svg")), svg)?;
    }
    std::fs::write(folder.join("study.md"), &page)?;
    print!("{page}");
    Ok(())
}
