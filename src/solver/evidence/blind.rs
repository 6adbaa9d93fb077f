//! The lattice of a firm that hears only whether each test stopped the trial: one open row a station.

use crate::model::Chance;
use crate::solver::lattice::{Bands, Lattice};
use crate::solver::size_meter::Meter;
use crate::solver::timetable::Station;

/// The chances that a trial which comes to a test fails there, goes on, and passes.
pub fn hazards(stops: &[Chance], test: usize) -> [f64; 3] {
    let (here, later) = (stops[test], Chance::sum(&stops[test + 1..]).total());
    match here.total() + later {
        0.0 => [1.0, 0.0, 0.0],
        all => [here.fail / all, later / all, here.pass / all],
    }
}

/// `stops` has the chance that each test ends the trial, and `believed` what the firm takes them to be.
pub fn build(
    stations: &[Station],
    stops: &[Chance],
    believed: Option<&[Chance]>,
    meter: &mut Meter,
) -> Option<Lattice> {
    let mut lattice = Lattice::new(stations.len(), believed.is_some());
    for (index, station) in stations.iter().enumerate().rev() {
        meter.charge(station.period, 1, 3)?;
        let count = u32::from(station.over < stops.len());
        let bands = |next: &Station, stops: &[Chance]| {
            Bands::new(1..count + 1, |_, out| {
                out.extend(next.test().map_or([0.0, 1.0, 0.0], |test| hazards(stops, test)));
                0
            })
        };
        lattice.add_line((index, station), count, [station.is_test; 2], |next| {
            (bands(&stations[next], stops), believed.map(|stops| bands(&stations[next], stops)))
        });
    }
    Some(lattice)
}
