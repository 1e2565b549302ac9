//! The outcomes that no other beats on both a low spread and a high mean.

/// Beyond this, every other point is dropped, which no figure can show.
const MOST_POINTS: usize = 4096;

/// `(spread, mean)`, with both rising.
#[derive(Default)]
pub struct Pareto(Vec<(f64, f64)>);

impl Pareto {
    pub fn add(&mut self, (spread, mean): (f64, f64)) {
        let steadier = self.0.partition_point(|point| point.0 <= spread);
        if self.0[..steadier].last().is_some_and(|point| point.1 >= mean) {
            return;
        }
        let first = self.0.partition_point(|point| point.0 < spread);
        let beaten = self.0[first..].partition_point(|point| point.1 <= mean);
        self.0.splice(first..first + beaten, [(spread, mean)]);
        if self.0.len() > MOST_POINTS {
            self.0 = self.0.iter().copied().step_by(2).collect();
        }
    }

    pub fn points(&self) -> &[(f64, f64)] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::numeric::seeded(200))]

        #[test]
        fn it_holds_exactly_the_unbeaten_points(mut points in prop::collection::vec((0..8, 0..8), 0..30)) {
            let real = |point: &(i32, i32)| (f64::from(point.0), f64::from(point.1));
            let mut pareto = Pareto::default();
            points.iter().for_each(|point| pareto.add(real(point)));
            points.sort_unstable();
            points.dedup();
            let unbeaten = points.iter().filter(|a| !points.iter().any(|b| b != *a && b.0 <= a.0 && b.1 >= a.1));
            prop_assert_eq!(pareto.points(), unbeaten.map(real).collect::<Vec<_>>());
        }
    }
}
