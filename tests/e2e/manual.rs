//! The manual as it stands: the worked example's commands and figures, and every link.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::*;

const EXAMPLE: &str = include_str!("../../docs/example.md");

fn blocks<'a>(page: &'a str, language: &str) -> impl Iterator<Item = &'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// Whether `printed` is what the page shows, where a line of `...` stands for any lines.
fn shows(shown: &str, printed: &str) -> bool {
    let mut parts = shown.split("...\n");
    let rest = printed.strip_prefix(parts.next().unwrap());
    let rest = parts.fold(rest, |rest, part| Some(rest?.split_once(part)?.1));
    rest.is_some_and(|rest| rest.is_empty() || shown.ends_with("...\n"))
}

#[test]
fn each_command_of_the_worked_example_prints_what_the_page_shows() {
    let site = Site::empty();
    site.write("plan.toml", blocks(EXAMPLE, "toml").next().unwrap());
    assert!(run_steps(&site, EXAMPLE) >= 6);
}

#[test]
fn so_does_each_command_on_the_shipped_portfolio() {
    let (site, page) = (Site::empty(), include_str!("../../docs/portfolio.md"));
    site.copy_in("config/.");
    assert!(site.read("portfolio.toml").contains(blocks(page, "toml").next().unwrap()));
    assert!(run_steps(&site, page) >= 4);
}

/// Checks what each of a page's commands prints, and counts them.
fn run_steps(site: &Site, page: &str) -> usize {
    let path =
        format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let steps: Vec<&str> = blocks(page, "console").flat_map(|block| block.split("$ ").skip(1)).collect();
    for step in &steps {
        let (command, shown) = step.split_once('\n').unwrap();
        let ran = Command::new("sh")
            .args(["-c", command])
            .env("PATH", &path)
            .current_dir(site.path(""))
            .output()
            .unwrap();
        let printed = String::from_utf8(ran.stdout).unwrap();
        assert!(ran.status.success() && shows(shown, &printed), "{command} printed:\n{printed}");
    }
    steps.len()
}

#[test]
fn each_figure_in_the_memo_was_given_or_printed() {
    let figures = |text: &'static str| -> HashSet<&str> {
        let words = text.split(|c: char| !c.is_ascii_digit() && !".-%".contains(c));
        words.map(|word| word.trim_matches(['.', '-'])).filter(|word| !word.is_empty()).collect()
    };
    let (above, memo) = EXAMPLE.split_once("\n## The memo\n").unwrap();
    let given = blocks(above, "toml")
        .chain(blocks(above, "console"))
        .chain(above.lines().filter(|it| it.starts_with('>')));
    let (known, used): (HashSet<&str>, _) = (given.flat_map(figures).collect(), figures(memo));
    assert!(used.len() > 20 && memo.split_whitespace().count() < 450, "it must have figures, and fit a page");
    assert_eq!(used.difference(&known).collect::<Vec<_>>(), Vec::<&&str>::new());
}

#[test]
fn each_link_leads_to_a_file_and_a_heading() {
    let docs = std::fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.is_file()).chain([PathBuf::from(format!("{ROOT}/README.md"))]);
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    let mut links = 0;
    for page in pages {
        let text = std::fs::read_to_string(&page).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|it| !it.contains("://"))
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading =
                |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            let leads = target.exists()
                && (heading.is_empty() || std::fs::read_to_string(target).is_ok_and(has_heading));
            assert!(leads, "{}: {link}", page.display());
            links += 1;
        }
    }
    assert!(links > 50);
}

#[test]
fn each_path_on_the_map_of_the_code_exists() {
    let quoted = include_str!("../../docs/architecture.md").split('`').skip(1).step_by(2);
    let paths: Vec<&str> =
        quoted.filter(|it| it.contains('/') && (it.ends_with(".rs") || it.ends_with('/'))).collect();
    assert!(paths.len() > 20);
    for path in paths {
        assert!(
            ["", "src/"].iter().any(|base| Path::new(&format!("{ROOT}/{base}{path}")).exists()),
            "{path}"
        );
    }
}
