//! Seeded random histories of files, messages, rulings, edits of the configuration and restarts.
//!
//! 1. What means nothing changes nothing.
//! 2. Editing one row changes at most that subject.
//! 3. After a mapping changes, the counts are those of a fresh database, or a problem says why not.
//! 4. A ruling stands against every repeat of what it overruled.
//! 5. The rows add up.
//!
//! Doing nothing would pass all five, so news must count too. `TRIALWATCH_SEEDS=200` runs more.

mod world;

use std::collections::{BTreeMap, BTreeSet};

use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use world::{Counted, FOLDERS, Mapping, Op, QUEUE, Rows, SNAPSHOTS, World};

const SUBJECTS: u32 = 10;
const STEPS: usize = 45;

struct Model {
    rng: ChaCha8Rng,
    world: World,
    /// What has meaning, for a fresh database to go through, and whether it left a ruling.
    history: Vec<(Op, bool)>,
    /// What each feed last gave each subject.
    words: BTreeMap<(usize, u32), &'static str>,
    /// Rulings that no source has agreed with since, with the subjects that have ever had one.
    rulings: BTreeMap<u32, Option<bool>>,
    ruled: BTreeSet<u32>,
    /// Subjects whose rows were edited from or to a word that mappings differ on. Only the old
    /// mapping saw the edit, so only it decided whether that was news.
    unsure: BTreeSet<u32>,
    rows_read: BTreeMap<usize, usize>,
    /// A loss has been accepted, so no fresh database can be expected to agree.
    has_lost: bool,
    done: BTreeMap<&'static str, usize>,
}

fn differing(a: &Counted, b: &Counted) -> BTreeSet<u32> {
    a.keys().chain(b.keys()).copied().filter(|subject| a.get(subject) != b.get(subject)).collect()
}

fn kinds(status: &Value) -> Vec<&str> {
    status["problems"].as_array().unwrap().iter().map(|problem| problem["kind"].as_str().unwrap()).collect()
}

impl Model {
    fn word(&mut self) -> &'static str {
        ["yes", "yes", "yes", "no", "no", "no", "CR", ""].choose(&mut self.rng).unwrap()
    }

    fn apply(&mut self, op: Op) {
        let has_ruled = self.world.apply(&op);
        self.history.push((op, has_ruled));
    }

    /// Checks that what is news from a feed now counts, and notes it.
    fn heard(&mut self, feed: usize, rows: &Rows) {
        let (counted, mapping) = (self.world.counted(), self.world.mapping);
        for (&subject, &word) in rows {
            let Some(success) = mapping.meaning(subject, word) else { continue };
            let before = self.words.insert((feed, subject), word);
            let is_news = before.is_none_or(|before| mapping.meaning(subject, before) == Some(!success));
            if is_news && !self.ruled.contains(&subject) && !self.unsure.contains(&subject) {
                assert_eq!(counted.get(&subject), Some(&success), "news of subject {subject} must count");
            }
            self.rulings.retain(|&ruled, ruling| ruled != subject || *ruling != Some(success));
        }
        // A word that this mapping cannot read may be the feed's last under another.
        for (&subject, &word) in rows
            .iter()
            .filter(|&(&subject, &word)| !word.is_empty() && mapping.meaning(subject, word).is_none())
        {
            self.words.insert((feed, subject), if word == "CR" { "" } else { word });
        }
    }

    fn export(&mut self) -> &'static str {
        let feed = self.rng.random_range(0..FOLDERS.len());
        let last = self.world.files.iter().rfind(|file| file.feed == feed).map(|file| file.rows.clone());
        let is_cumulative = SNAPSHOTS.contains(&feed) || self.rng.random_bool(0.7);
        let mut rows = last.filter(|_| is_cumulative).unwrap_or_default();
        for _ in 0..3 {
            rows.insert(self.rng.random_range(0..SUBJECTS), self.word());
        }
        let dropped = self.rng.random_range(0..2 * SUBJECTS);
        rows.remove(&dropped);
        // A subject of its own keeps it from being the twin of an earlier export.
        rows.insert(100 + 3 * self.world.files.len() as u32, "yes");
        self.rows_read.insert(self.world.files.len(), rows.len());
        self.apply(Op::Export(feed, rows.clone()));
        self.heard(feed, &rows);
        let is_only_ours = self.words.keys().all(|&(other, subject)| subject != dropped || other == feed);
        if SNAPSHOTS.contains(&feed)
            && is_only_ours
            && !self.ruled.contains(&dropped)
            && !self.unsure.contains(&dropped)
        {
            assert_eq!(self.world.counted().get(&dropped), None, "a snapshot retracts what it lacks");
        }
        "export"
    }

    fn publish(&mut self) -> &'static str {
        let ruled = self.rulings.keys().copied().choose(&mut self.rng).filter(|_| self.rng.random());
        let subject = ruled.unwrap_or_else(|| self.rng.random_range(0..SUBJECTS));
        let word = self.word();
        *self.rows_read.entry(usize::MAX).or_default() += 1;
        self.apply(Op::Publish(subject, word));
        self.heard(QUEUE, &Rows::from([(subject, word)]));
        "message"
    }

    fn edit_row(&mut self) -> Option<()> {
        let file = self.world.present().choose(&mut self.rng)?;
        let rows = self.world.files[file].rows.iter().filter(|(subject, _)| **subject < SUBJECTS);
        let (subject, old) = rows.map(|(subject, word)| (*subject, *word)).choose(&mut self.rng)?;
        let (new, before) = (Some(self.word()).filter(|new| *new != old)?, self.world.counted());
        let (feed, mapping) = (self.world.files[file].feed, self.world.mapping);
        let is_plain =
            [old, new].iter().all(|word| *word != "CR" && mapping.meaning(subject, word).is_some());
        let is_old_snapshot =
            SNAPSHOTS.contains(&feed) && self.world.files[file + 1..].iter().any(|later| later.feed == feed);
        if !is_plain || is_old_snapshot {
            self.unsure.insert(subject);
        }
        self.apply(Op::Edit(file, subject, new));
        assert!(differing(&before, &self.world.counted()).is_subset(&[subject].into()), "property 2");
        self.heard(feed, &Rows::from([(subject, new)]));
        Some(())
    }

    fn rule(&mut self) -> Option<()> {
        let (subject, was) = self
            .world
            .counted()
            .into_iter()
            .filter(|(subject, _)| *subject < SUBJECTS)
            .choose(&mut self.rng)?;
        let ruling = self.rng.random_bool(0.8).then_some(!was);
        self.apply(Op::Rule(subject, ruling));
        self.rulings.insert(subject, ruling);
        self.ruled.insert(subject);
        Some(())
    }

    fn mean_nothing(&mut self) -> Option<&'static str> {
        let figures = |status: Value| (status["rows"].clone(), status["elapsed"].clone());
        let before = (self.world.changes(), figures(self.world.site.status()));
        let (file, world) = (self.world.present().choose(&mut self.rng), &mut self.world);
        let kinds = [
            "touch",
            "rename",
            "re-save",
            "sort",
            "column",
            "archive",
            "pattern",
            "order",
            "rebuild",
            "redeliver",
            "restart",
        ];
        let kind = *kinds.choose(&mut self.rng)?;
        match kind {
            "touch" => world.save(file?),
            "rename" => world.move_file(file?, true),
            "re-save" => world.restyle(file?, |style| style.is_excel = !style.is_excel),
            "sort" => world.restyle(file?, |style| style.is_reversed = !style.is_reversed),
            "column" => world.restyle(file?, |style| style.columns += 1),
            "archive" => world.move_file(file?, false),
            "pattern" => world.is_wide[self.rng.random_range(0..FOLDERS.len())] ^= true,
            "order" => world.order.shuffle(&mut self.rng),
            "rebuild" => drop(world.site.ok("rebuild")),
            "redeliver" => world.broker.forget_consumers(),
            _ => world.restart(),
        }
        world.run();
        assert_eq!((world.changes(), figures(world.site.status())), before, "property 1: {kind}");
        Some(kind)
    }

    fn remap(&mut self) -> &'static str {
        let (old, before) = (self.world.mapping, self.world.counted());
        let mut new = old;
        match self.rng.random_range(0..5) {
            0 | 1 => {
                new.cr = *[None, Some(true), Some(false)]
                    .iter()
                    .filter(|cr| **cr != old.cr)
                    .choose(&mut self.rng)
                    .unwrap()
            }
            2 => new.has_long_ids ^= true,
            3 => new.is_filtered ^= true,
            _ => new.is_swapped ^= true,
        }
        self.world.mapping = new;
        self.world.configure();
        let foreseen = self.world.site.json("check")["trials"][0]["counts"][0].clone();
        self.world.run();
        if self.world.site.ok("status").contains("count twice") {
            assert_eq!(self.world.counted(), before, "a held mapping changes nothing");
            self.world.mapping = old;
            self.world.run();
            return "remap, held";
        }
        if kinds(&self.world.site.status()).contains(&"held") {
            assert!(!self.ruled.is_empty(), "with hold_above = 1, only a ruling can hold a mapping");
            self.world.site.ok("record accept");
            self.world.run();
            self.rulings.clear();
        }
        let (status, counted) = (self.world.site.status(), self.world.counted());
        assert_eq!(
            [&status["successes"], &status["failures"]],
            [&foreseen["successes"], &foreseen["failures"]],
            "check"
        );
        // What it makes of a feed's past words may have agreed with a ruling.
        self.rulings.retain(|subject, ruling| counted.get(subject) == ruling.as_ref());
        self.rulings.retain(|_, ruling| {
            ruling.is_none()
                || (new.cr, new.is_swapped, new.is_filtered) == (old.cr, old.is_swapped, old.is_filtered)
        });
        self.has_lost |= kinds(&status).contains(&"gone");
        if self.has_lost {
            self.unsure.extend(0..SUBJECTS);
            return "remap, sources gone";
        }
        let (mut fresh, mut excused) = (World::new(new), self.unsure.clone());
        for (op, has_ruled) in &self.history {
            if let (true, Op::Rule(subject, _)) = (fresh.apply(op) != *has_ruled, op) {
                excused.insert(*subject);
            }
        }
        excused.extend(
            status["problems"]
                .as_array()
                .unwrap()
                .iter()
                .filter_map(|problem| problem["subject"].as_str())
                .map(world::number),
        );
        let differ = differing(&counted, &fresh.counted());
        assert!(differ.is_subset(&excused), "property 3: {differ:?} differ, and {excused:?} are excused");
        self.unsure.extend(differ);
        "remap, as fresh"
    }

    fn check_always(&self) {
        let (status, counted) = (self.world.site.status(), self.world.counted());
        for (subject, ruling) in &self.rulings {
            assert_eq!(counted.get(subject), ruling.as_ref(), "property 4: subject {subject}");
        }
        let number = |value: &Value| value.as_u64().unwrap() as usize;
        for rows in status["feeds"].as_array().unwrap().iter().map(|feed| &feed["rows"]) {
            let parts =
                ["counted", "pending", "filtered_out", "overruled", "rejected"].map(|key| number(&rows[key]));
            assert_eq!(parts.iter().sum::<usize>(), number(&rows["read"]), "property 5: {rows}");
        }
        let by_rows = number(&status["rows"]["counted"]);
        assert_eq!(by_rows + number(&status["counted_by_hand"]), counted.len(), "property 5");
        assert_eq!(number(&status["successes"]), counted.values().filter(|&&success| success).count());
        // An outcome that was edited out of its file is one more row that was read.
        let (read, least) = (number(&status["rows"]["read"]), self.rows_read.values().sum::<usize>());
        assert!((least..=least + self.unsure.len()).contains(&read), "property 5: {read} read of {least}");
    }
}

fn run(seed: u64) -> BTreeMap<&'static str, usize> {
    let (history, words, rulings, ruled, unsure, rows_read, done) = Default::default();
    let (rng, world) = (ChaCha8Rng::seed_from_u64(seed), World::new(Mapping::default()));
    let mut model =
        Model { rng, world, history, words, rulings, ruled, unsure, rows_read, has_lost: false, done };
    for step in 0..STEPS {
        println!("seed {seed}, step {step}");
        let kind = match model.rng.random_range(0..20) {
            0..5 => Some(model.export()),
            5..7 => Some(model.publish()),
            7..10 => model.edit_row().map(|()| "edit"),
            10..12 => model.rule().map(|()| "ruling"),
            12 => Some(model.remap()),
            _ => model.mean_nothing(),
        };
        *model.done.entry(kind.unwrap_or("none")).or_default() += 1;
        model.check_always();
    }
    model.world.site.ok("verify");
    model.done
}

#[test]
fn random_histories_keep_the_five_properties() {
    let number = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, mut done) = (number("TRIALWATCH_FIRST_SEED", 0), BTreeMap::<_, usize>::new());
    for seed in first..first + number("TRIALWATCH_SEEDS", 5) {
        run(seed).into_iter().for_each(|(kind, times)| *done.entry(kind).or_default() += times);
    }
    println!("{done:?}");
    assert!(
        done.len() >= 17 && done.contains_key("remap, as fresh"),
        "some kinds of step never came up: {done:?}"
    );
}
