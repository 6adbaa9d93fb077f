//! Health mail while the log cannot be written. It goes straight to the server, and on record afterwards.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;

use super::mailer::{Mailer, log};
use super::shared::Shared;
use crate::alert::{self, Letter, Postbox};
use crate::health::UnloggedMail;
use crate::trial::{Head, MailState};

pub struct UnloggedMailer {
    shared: Arc<Shared>,
    postbox: Option<Arc<Postbox>>,
}

impl UnloggedMailer {
    pub fn new(shared: &Arc<Shared>, mailer: &Mailer) -> Self {
        Self { shared: shared.clone(), postbox: mailer.postbox() }
    }

    pub async fn run(self, mut stop: watch::Receiver<bool>) {
        let work = async {
            let mut failures = 0;
            loop {
                tokio::time::sleep(Duration::from_secs(1 << failures)).await;
                failures = if self.flush().await { 0 } else { 9.min(failures + 1) };
            }
        };
        tokio::select! {
            _ = stop.wait_for(|&stop| stop) => {}
            () = work => {}
        }
    }

    /// Gives all that is due one try, and says whether nothing is left to try again.
    pub async fn flush(&self) -> bool {
        let Shared { config, health, board, .. } = &*self.shared;
        let is_needed = |_: &&Postbox| health.known(|known| known.stops_any_log());
        let Some(postbox) = self.postbox.as_deref().filter(is_needed) else { return true };
        let (cards, mut has_all_gone) = (board.cards(), true);
        for trial in &config.trials {
            let Some(card) = cards.get(&trial.id).filter(|card| card.public.is_log_stopped()) else {
                continue;
            };
            let (earlier, sent) =
                (health.known(|known| known.unlogged_mail(&trial.id).to_vec()), health.now());
            for mut disclosure in alert::due_without_the_log(trial, &card.public, &earlier, sent) {
                let to = disclosure.to.concat();
                let letter = Letter::new(disclosure.clone(), &to, sent, Head::default());
                let result = postbox.send(letter).await;
                log(&trial.id, &to, &result);
                match result {
                    Ok(()) => {}
                    Err(failure) if failure.is_permanent => disclosure.state = MailState::Failed,
                    Err(_) => {
                        has_all_gone = false;
                        continue;
                    }
                }
                health.change(|known| known.note_unlogged(&trial.id, UnloggedMail { sent, disclosure }));
            }
        }
        has_all_gone
    }
}
