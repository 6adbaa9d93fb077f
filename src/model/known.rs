//! What a trial's subjects come to at one time, whatever the plan makes of it.

use serde::{Deserialize, Serialize};

use super::belief::Counts;
use super::design::Design;
use super::score::Summary;
use super::totals::Totals;

/// One of the two is empty, by the endpoint and the view.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Known {
    /// Treatment, then control.
    pub counts: [Counts; 2],
    pub totals: Totals,
}

impl Known {
    pub fn results(&self) -> u32 {
        self.counts[0].total() + self.counts[1].total() + self.totals.results
    }

    pub fn is_complete(&self, design: &Design) -> bool {
        match design.counted() {
            Some(_) => design.is_complete(self.counts),
            None => self.totals.results >= design.outcomes(),
        }
    }

    pub fn summary(&self, design: &Design) -> Summary {
        let known = self.totals.results;
        let Some(scored) = design.scored().filter(|_| !design.is_pooled && known > 0) else {
            return Summary { known, ..Summary::default() };
        };
        let seen @ Summary { score, information, .. } = (scored.measure.score)(scored, &self.totals);
        // Results from one arm alone tell nothing, and must meet a bound at z = 0 and not at 0 / 0.
        let information = information.max(1e-12 * scored.unit(&seen));
        // As for a state that is typed in, beyond which the grid has no room.
        let most = 100.0 * information / scored.unit(&seen).sqrt();
        let lacks_comparison = self.totals.weight == 0.0;
        let whole = Summary { known, score: score.clamp(-most, most), information, lacks_comparison, ..seen };
        // A period that closed before an amendment was split at another delay, or not at all.
        let after_delay = design.effect_delay.as_ref().map(|delay| {
            delay.observed(scored, &self.totals).unwrap_or_else(|| delay.inferred(scored, &whole))
        });
        Summary { after_delay, ..whole }
    }
}
