//! The shapes that the curve of times to an event may have, and their chances before any data.

use super::bends::Doubt;

pub struct CurveShape {
    pub chance: f64,
    /// The share who are cured, if the plan has none.
    pub cured: f64,
    /// What the plan's hazard is multiplied by, at so many medians on study.
    pub factor: fn(f64) -> f64,
    pub doubt: Doubt,
}

const PLANNED: CurveShape = CurveShape {
    chance: 0.61,
    cured: 0.0,
    factor: |_| 1.0,
    doubt: Doubt { level: 0.22, tilt: 0.02, waves: 0.02 },
};
const NEARLY: Doubt = Doubt { level: 0.22, tilt: 0.06, waves: 0.03 };

/// The plan's own is first.
pub const CURVES: [CurveShape; 7] = [
    PLANNED,
    // Three that level off: as some are cured, as many are, and as everyone's hazard dies away (Gompertz).
    CurveShape { chance: 0.13, cured: 0.17, doubt: NEARLY, ..PLANNED },
    CurveShape { chance: 0.02, cured: 0.32, doubt: NEARLY, ..PLANNED },
    CurveShape { chance: 0.05, factor: |age| (-0.4 * age).exp(), doubt: NEARLY, ..PLANNED },
    // A hazard that rises and then falls (log-logistic).
    CurveShape {
        chance: 0.04,
        factor: |age| age.powf(0.6) / (1.0 + age.powf(1.6)),
        doubt: Doubt { level: 0.3, tilt: 0.2, waves: 0.08 },
        ..PLANNED
    },
    // One that keeps rising or falling (Weibull), and one that may turn at any time.
    CurveShape { chance: 0.07, doubt: Doubt { level: 0.4, tilt: 0.3, waves: 0.05 }, ..PLANNED },
    CurveShape { chance: 0.08, doubt: Doubt { level: 0.3, tilt: 0.1, waves: 0.45 }, ..PLANNED },
];

/// What is left of the chance of each other shape if the plan says how many are cured.
pub const IF_CURE_IS_STATED: f64 = 0.4;
/// The same if only a count is known. It can never rule a shape out, so the interval would stay wide to the end.
pub const IF_ONLY_COUNTED: f64 = 0.3;
