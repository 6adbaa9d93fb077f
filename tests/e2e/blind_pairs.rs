//! Two blinded trials that differ only in who responds must look alike from outside, to the byte.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::smtp::{Mail, Smtp};
use crate::support::*;

const READERS: &str = "[[trial.alert]]\nto = 'planner@example.org'\naudience = 'action'\n\
    [[trial.alert]]\nto = 'ops@example.org'\naudience = 'health'\n\
    [[trial.alert]]\nto = ['stat@example.org', 'planner@example.org']\naudience = 'full'\nprobability = [0.1, 0.5, 0.9]\n\
    [[trial.alert]]\nto = 'board@example.org'\naudience = 'full'\nprobability = [0.9]\nrelease_by = 'chair'\n\
    [web]\nlisten = '127.0.0.1:0'\n";

struct Seen {
    public: Vec<String>,
    reviews: Vec<Mail>,
    reports: usize,
}

/// Mail goes out side by side, so the order of its lines is chance.
fn lines(log: &str) -> String {
    let mut lines: Vec<&str> = log.lines().filter(|line| !line.contains("dashboard is at")).collect();
    lines.sort_unstable();
    lines.join("\n")
}

/// `seed` decides all that happens, but for the outcomes, which have these `rates` in the two arms.
fn run(site: &Site, seed: u64, rates: [f64; 2]) -> Seen {
    let (mut script, mut nature) =
        (ChaCha8Rng::seed_from_u64(seed), ChaCha8Rng::seed_from_u64(seed + rates[0].to_bits()));
    let plan = format!(
        "trial = {{ outcomes = 30, control.outcomes = 30, success = {{ test = 'z', level = 0.1 }} }}\n\
         schedule.periods = 10\nschedule.review_every = {}\napproval = {{ periods = {}, probability = {} }}\n\
         costs.delay_penalty = 15\nproject = [{{ name = 'plant', periods = 8, cost = 10 }}]",
        script.random_range(1..=3),
        script.random_range(0..3),
        [1.0, 0.9][script.random_range(0..2)],
    );
    let (smtp, construction) = (Smtp::start(), ["reported", "follows-advice"][script.random_range(0..2)]);
    let keys =
        format!("construction = '{construction}'\nstale_after = '1d'\n{FEED}{READERS}{}", smtp.config());
    site.write("plan.toml", if seed % 3 == 2 { plan } else { daily(&plan) });
    site.configure(&keys);
    let (mut subjects, mut public) = (Vec::<(usize, bool)>::new(), Vec::new());
    let observe = |args: &str| {
        let ran = site.run(args);
        format!("{args}: {:?} {} {}", ran.code, ran.out, lines(&ran.err))
    };
    for day in script.random_range(0..3)..16 {
        site.set_day(day);
        for _ in 0..script.random_range(3..10).min(62 - subjects.len()) {
            let arm = if script.random_bool(0.9) { subjects.len() % 2 } else { script.random_range(0..2) };
            subjects.push((arm, nature.random_bool(rates[arm])));
        }
        let trouble = script.random_range(0..10);
        let corrected = [1, 12].get(trouble).copied().unwrap_or(0);
        subjects.iter_mut().take(corrected).for_each(|(_, success)| *success = !*success);
        let row = |(i, &(arm, success)): (usize, &(usize, bool))| {
            format!(
                "s{i},{},{}\n",
                ["treatment", "control"][arm],
                if trouble == 2 && i == 1 { "?" } else { ["no", "yes"][usize::from(success)] }
            )
        };
        let header = if trouble == 3 { "id,arm,outcome\n" } else { "subject,arm,outcome\n" };
        site.deliver(
            "in/export.csv",
            header.to_owned() + &subjects.iter().enumerate().map(row).collect::<String>(),
        );
        smtp.state().refuses = match trouble {
            4 => Some(("stat", "550 no such user")),
            5 => Some(("planner", "550 mailbox full")),
            6 => Some(("", "421 closing down")),
            _ => None,
        };
        if trouble == 7 {
            site.rename("in", "away");
            public.push(observe("run --once"));
            site.rename("away", "in");
        }
        public.push(observe("run --once"));
        if trouble == 1 {
            public.extend(["record accept", "run --once"].map(observe));
        }
        if trouble != 6 && script.random_bool(0.3) {
            public.push(observe("run --once"));
            let daemon = site.start();
            let pages = ["/", "/metrics", "/healthz", "/trials/t", "/api/trials/t"];
            public.extend(pages.map(|page| lines(&http(daemon.port(), &format!("GET {page}"), "").1)));
            public.push(lines(&daemon.stop()));
        }
    }
    public.extend(smtp.mails("ops").iter().map(|mail| mail.raw.clone()));
    let reviews = smtp.mails("planner").into_iter().filter(|mail| mail.subject.contains("review")).collect();
    let reports = site.events("--type disclosure").len();
    std::fs::remove_file(site.path("trialwatch.db")).unwrap();
    for name in ["trialwatch.db-wal", "trialwatch.db-shm"] {
        std::fs::remove_file(site.path(name)).unwrap_or_default();
    }
    Seen { public, reviews, reports }
}

#[test]
fn nothing_that_needs_no_sign_in_depends_on_the_outcomes() {
    let (mut all, mut alike, mut unlike, mut told_apart) = (String::new(), 0, 0, 0);
    for seed in 0..9 {
        // One folder for both, since a fault may name it.
        let site = Site::new("", "");
        let (works, fails) =
            (run(&site, seed, [0.85, 0.15]), run(&site, seed, [[0.5, 0.5], [0.1, 0.8]][seed as usize % 2]));
        works.public.iter().zip(&fails.public).for_each(|(a, b)| assert_eq!(a, b, "seed {seed}"));
        assert_eq!(
            (works.public.len(), works.reviews.len()),
            (fails.public.len(), fails.reviews.len()),
            "seed {seed}"
        );
        for (a, b) in works.reviews.iter().zip(&fails.reviews) {
            let date =
                |mail: &Mail| mail.raw.lines().find(|line| line.starts_with("Date:")).map(String::from);
            let is_alike = a.text.contains("Build plant.") == b.text.contains("Build plant.");
            assert!(date(a) == date(b) && (a.raw == b.raw) == is_alike, "seed {seed}:\n{}\n{}", a.raw, b.raw);
            *(if is_alike { &mut alike } else { &mut unlike }) += 1;
        }
        told_apart += usize::from(works.reports != fails.reports);
        all += &works.public.concat();
    }
    assert!(alike > 10 && unlike > 5 && told_apart > 4, "{alike} {unlike} {told_apart}");
    for met in [
        "is held",
        "was refused",
        "rows are rejected",
        "mailbox full",
        "tried again",
        "undeliverable",
        "cannot list",
        "awaiting",
    ] {
        assert!(all.contains(met), "no pair met {met}");
    }
}
