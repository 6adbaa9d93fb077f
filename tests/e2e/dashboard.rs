use serde_json::{Value, json};

use crate::support::browser::Browser;
use crate::support::smtp::Smtp;
use crate::support::*;

const ANN: &str = "Authorization: Basic YW5uOnNlc2FtZQ==\r\n";

fn body(response: (u16, String)) -> Value {
    serde_json::from_str(response.1.split_once("\r\n\r\n").unwrap().1).unwrap()
}

#[test]
fn the_api_is_status_and_nothing_can_be_written() {
    let site = Site::new(PLAN, &format!("{FEED}{WEB}"));
    site.write("in/a.csv", csv("a1 b0 c1 d?"));
    let daemon = site.start();
    site.await_counts([2, 1, 1]);
    let (port, events) = (daemon.port(), site.events("").len());
    let [mut served, mut printed] = [body(http(port, "GET /api/trials/t", "")), site.status()];
    (served["solve_seconds"], printed["solve_seconds"]) = (json!(0), json!(0));
    assert_eq!(served, printed);
    let metrics = http(port, "GET /metrics", "").1;
    assert!(
        metrics.contains("trialwatch_outcomes{trial=\"t\"} 3\n")
            && metrics.contains("trialwatch_advice{trial=\"t\",action=\"build\"} 1\n"),
        "{metrics}"
    );
    let codes = ["GET /healthz", "GET /trials/nobody", "POST /api/trials/t", "DELETE /trials/t"]
        .map(|request| http(port, request, "").0);
    assert_eq!((codes, site.events("").len()), ([200, 404, 405, 405], events));
    daemon.reload();
    assert_eq!(http(port, "GET /healthz", "").0, 200);
}

#[test]
fn a_foreign_host_header_is_refused() {
    let site = Site::new(PLAN, &format!("{WEB}hosts = ['Trials.example.org']"));
    let daemon = site.start();
    let hosts =
        ["localhost:1", "[::1]", "trials.example.org", "evil.example.org", "127.0.0.1.example.org", ""];
    assert_eq!(
        hosts.map(|host| http(daemon.port(), "GET /", &format!("Host: {host}\r\n")).0),
        [200, 200, 200, 403, 403, 403]
    );
}

#[test]
fn a_blinded_trial_needs_a_credential_even_on_loopback_and_each_sight_is_recorded() {
    let site = Site::new(PLAN, &format!("blinded = true\n{WEB}users.ann = 'secret'"));
    site.write("secret", "sesame\n");
    let daemon = site.start();
    await_value(1, || site.events("--type advice").len());
    let port = daemon.port();
    for path in ["GET /trials/t", "GET /api/trials/t"] {
        let logins = [
            "",
            "Authorization: Bearer sesam\r\n",
            "Authorization: Basic Ym9iOnNlc2FtZQ==\r\n",
            ANN,
            "Authorization: Bearer sesame\r\n",
        ];
        assert_eq!(logins.map(|login| http(port, path, login).0), [401, 401, 401, 200, 200]);
    }
    let overview = http(port, "GET /", ANN).1;
    assert!(overview.contains("Blinded") && !overview.contains("plant") && !overview.contains("chance"));
    assert_agrees(&site.json("disclosures"), &json!([{ "to": "ann", "reason": "dashboard" }]), "");
}

#[test]
fn on_any_other_address_everything_but_healthz_needs_a_credential() {
    let site = Site::new(PLAN, "[web]\nlisten = '0.0.0.0:0'\nusers.ann = 'secret'");
    site.write("secret", "sesame");
    let daemon = site.start();
    for path in ["/", "/trials/t", "/api/trials/t", "/metrics", "/live.js"] {
        assert_eq!(
            ["", ANN].map(|login| http(daemon.port(), &format!("GET {path}"), login).0),
            [401, 200],
            "{path}"
        );
    }
    assert_eq!(http(daemon.port(), "GET /healthz", "").0, 200);
}

#[test]
fn a_flood_of_guesses_is_mostly_turned_away_and_the_real_user_still_gets_in() {
    let site = Site::new(PLAN, &format!("blinded = true\n{WEB}users.ann = 'secret'"));
    site.write("secret", "sesame");
    let daemon = site.start();
    let port = daemon.port();
    let guess = |i| {
        std::thread::spawn(move || http(port, "GET /trials/t", &format!("Authorization: Bearer {i}\r\n")).0)
    };
    let guesses: Vec<_> = (0..100).map(guess).collect();
    let codes: Vec<u16> = guesses.into_iter().map(|guess| guess.join().unwrap()).collect();
    assert!(codes.contains(&429) && codes.iter().all(|code| [401, 429].contains(code)), "{codes:?}");
    assert_eq!([http(port, "GET /metrics", "").0, http(port, "GET /trials/t", ANN).0], [200, 200]);
}

const HOSTILE: &str = "<img src=x onerror=document.title=1>";

#[test]
fn on_a_phone_the_pages_fit_stay_current_and_show_users_text_as_text() {
    let site = Site::new(&PLAN.replace("plant", HOSTILE), &format!("{FEED}{WEB}"));
    site.write(
        "in/a.csv",
        format!("subject,outcome\na,1\nb,<script>document.title=1</script>{}\n", "x".repeat(80)),
    );
    let daemon = site.start();
    let (mut browser, origin) = (Browser::open(360), format!("http://127.0.0.1:{}", daemon.port()));
    browser.visit(&origin, &format!("Build {HOSTILE}"));
    assert!(browser.fits_the_screen());
    browser.eval("document.querySelector('.card').click()");
    browser.await_text("<script>document.title=1</script>");
    assert!(browser.fits_the_screen());
    assert_eq!(
        browser.eval(
            "[document.title, document.images.length, document.querySelectorAll('figure > svg').length]"
        ),
        json!(["t - Trialwatch", 0, 2])
    );

    browser.eval("window.untouched = true");
    site.deliver("in/a.csv", csv("a0 b0"));
    browser.await_text("Advice: wait");
    let outside = format!(
        "performance.getEntriesByType('resource').filter(r => !r.name.startsWith('{origin}')).length"
    );
    assert_eq!([browser.eval("window.untouched"), browser.eval(&outside)], [json!(true), json!(0)]);
    daemon.stop();
    browser.await_text("The daemon does not answer");
}

#[test]
fn the_demo_can_stay_up_and_its_report_stands_alone() {
    let site = Site::empty();
    let demo = site.spawn(site.command("demo --serve 127.0.0.1:0 --dir demo"));
    let mut browser = Browser::open(800);
    browser.visit(&format!("http://127.0.0.1:{}/trials/demo", demo.port()), "Advice: ready");
    demo.stop();
    browser.visit(&format!("file://{}", site.path("demo/audit.html").display()), "The product launched");
    let parts = "[document.querySelectorAll('figure').length, document.scripts.length, performance.getEntriesByType('resource').length]";
    assert_eq!((browser.eval(parts), browser.fits_the_screen()), (json!([3, 0, 0]), true));
    assert!(browser.call("Page.printToPDF", json!({}))["data"].as_str().unwrap().starts_with("JVBER"));
}

/// The heights of the line in a page's first chart, which is that of the chance.
fn chance_line(page: &str) -> Vec<&str> {
    let points = page.split("<polyline points=\"").nth(1).unwrap().split('"').next().unwrap();
    points.split_whitespace().map(|point| point.split_once(',').unwrap().1).collect()
}

#[test]
fn the_chart_of_the_chance_is_the_audits_across_an_amendment_and_a_readout() {
    let plan = daily(&format!("approval = {{ periods = 8, probability = 0.9 }}\n{PLAN}"));
    let smtp = Smtp::start();
    let alert = format!("[[trial.alert]]\nto = 'a@example.org'\n{}", smtp.config());
    let site = Site::new(&plan, &format!("{FEED}{WEB}"));
    for day in 0..7 {
        site.set_day(day);
        match day {
            1 => site.write("in/a.csv", csv("a1 b0")),
            3 => site.edit("plan.toml", "min_successes = 5", "min_successes = 6"),
            4 => drop(site.ok("record readout passed --reason letter")),
            6 => site.configure(&format!("{FEED}{alert}{WEB}")),
            _ => {}
        }
        site.once();
    }
    site.ok("audit --html audit.html");
    let daemon = site.start();
    let (page, audit) = (http(daemon.port(), "GET /trials/t", "").1, site.read("audit.html"));
    let line = chance_line(&page);
    assert_eq!(line, chance_line(&audit));
    assert!(line.len() == 7 && line[3] != line[4] && line[4] == line[6], "{line:?}");
    let mail = &smtp.mails("")[0].text;
    assert!(mail.contains("so far: ▄▄▄▄███"), "{mail}");
}
