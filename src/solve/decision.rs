//! Choosing among policies when the hypothesis is unknown (Walters and Hilborn 1975, Tables 1-3).
//!
//! The payoff of policy j under hypothesis i is V[i][j]. A policy is efficient if some weights make it the best.

use crate::findings::Findings;
use crate::numeric::show;

pub struct Payoffs<'a> {
    pub hypotheses: Vec<(&'a str, f64)>,
    pub policies: Vec<&'a str>,
    /// By hypothesis, then by policy.
    pub values: Vec<Vec<f64>>,
}

impl Payoffs<'_> {
    fn best_under(&self, hypothesis: usize) -> f64 {
        self.values[hypothesis].iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    fn expected(&self, of: impl Fn(usize) -> f64) -> f64 {
        self.hypotheses.iter().enumerate().map(|(i, (_, weight))| weight * of(i)).sum()
    }

    /// What is lost by this policy, against the best one for the hypothesis.
    pub fn regret(&self, hypothesis: usize, policy: usize) -> f64 {
        self.best_under(hypothesis) - self.values[hypothesis][policy]
    }

    /// The value of perfect information: the least expected regret.
    pub fn overall(&self) -> Findings {
        let (mut findings, regret) = (Findings::default(), |policy: usize| self.expected(|i| self.regret(i, policy)));
        let best = (0..self.policies.len()).min_by(|a, b| regret(*a).total_cmp(&regret(*b))).unwrap_or(0);
        findings.number("decision.evpi", regret(best));
        findings.find(format!(
            "`{}` has the highest expected objective. Knowing the true hypothesis before choosing among these policies would add {}.",
            self.policies[best],
            show(regret(best))
        ));
        findings
    }

    pub fn of_policy(&self, policy: usize) -> Findings {
        let mut findings = Findings::default();
        findings.number("decision.expected_value", self.expected(|i| self.values[i][policy]));
        findings.number("decision.regret", self.expected(|i| self.regret(i, policy)));
        findings.number(
            "decision.max_regret",
            (0..self.hypotheses.len()).map(|i| self.regret(i, policy)).fold(0.0, f64::max),
        );
        let leads: Vec<Vec<f64>> =
            self.values.iter().map(|row| row.iter().map(|other| row[policy] - other).collect()).collect();
        let is_efficient =
            game_value(&leads) >= -1e-9 * leads.iter().flatten().fold(0.0, |size: f64, lead| size.max(lead.abs()));
        findings.number("decision.efficient", f64::from(is_efficient));
        if let [first, second] = &leads[..] {
            // The lead over a rival at weight w on the first hypothesis is second + w·(first − second).
            let crossings = |sign: f64| {
                first.iter().zip(second).filter(move |(a, b)| sign * (*a - *b) > 0.0).map(|(a, b)| b / (b - a))
            };
            let range = [crossings(1.0).fold(0.0, f64::max), crossings(-1.0).fold(1.0, f64::min)];
            let [from, to] = if is_efficient { range } else { [f64::NAN; 2] };
            findings.number("decision.best_from_weight", from);
            findings.number("decision.best_to_weight", to);
            if is_efficient {
                findings.find(format!(
                    "It is the best while the weight of `{}` is from {from:.2} to {to:.2}.",
                    self.hypotheses[0].0
                ));
            }
        }
        findings
    }
}

/// max over mixtures of the rows, of the least column: a linear program, by the simplex method.
fn game_value(payoffs: &[Vec<f64>]) -> f64 {
    let size = payoffs.iter().flatten().fold(f64::MIN_POSITIVE, |size, payoff| size.max(payoff.abs()));
    let (rows, columns) = (payoffs.len(), payoffs[0].len());
    if rows > columns {
        // The table is square in the rows, so the game is solved from the side that has fewer.
        let opponents: Vec<Vec<f64>> = (0..columns).map(|j| payoffs.iter().map(|row| -row[j]).collect()).collect();
        return -game_value(&opponents);
    }
    // With every payoff raised above zero: maximise Σy subject to A·y ≤ 1 and y ≥ 0. The value is 1/Σy.
    let constraint = |i: usize| {
        payoffs[i]
            .iter()
            .map(|payoff| 2.0 + payoff / size)
            .chain((0..rows).map(|slack| f64::from(slack == i)))
            .chain([1.0])
            .collect()
    };
    let mut table: Vec<Vec<f64>> = (0..rows).map(constraint).collect();
    table.push((0..=columns + rows).map(|j| -f64::from(j < columns)).collect());
    let (last, mut basis): (usize, Vec<usize>) = (columns + rows, (columns..columns + rows).collect());
    for pivots in 0.. {
        // The steepest column takes few pivots, but may cycle. Bland's rule, the first column, cannot.
        let mut gains = (0..last).filter(|j| table[rows][*j] < -1e-13);
        let steepest = |a: &usize, b: &usize| table[rows][*a].total_cmp(&table[rows][*b]);
        let Some(entering) = (if pivots < 10 * rows { gains.min_by(steepest) } else { gains.next() }) else { break };
        let room = |i: &usize| (table[*i][last] / table[*i][entering], basis[*i]);
        let candidates = (0..rows).filter(|i| table[*i][entering] > 1e-13);
        let Some(leaving) =
            candidates.min_by(|a, b| room(a).partial_cmp(&room(b)).unwrap_or(std::cmp::Ordering::Equal))
        else {
            break;
        };
        let pivot: Vec<f64> = table[leaving].iter().map(|entry| entry / table[leaving][entering]).collect();
        for row in &mut table {
            let factor = row[entering];
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        (table[leaving], basis[leaving]) = (pivot, entering);
    }
    (1.0 / table[rows][last] - 2.0) * size
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn the_papers_own_table_breaks_even_at_0_529() {
        let values = vec![vec![77.2, 77.8, 75.4, 71.7], vec![92.4, 108.2, 110.9, 110.6]];
        let payoffs = Payoffs {
            hypotheses: vec![("ricker", 0.7), ("saturating", 0.3)],
            policies: vec!["1", "2", "3", "4"],
            values,
        };
        assert_eq!(
            [0, 1, 2, 3].map(|policy| payoffs.of_policy(policy).value("decision.efficient").unwrap()),
            [0.0, 1.0, 1.0, 0.0]
        );
        assert_close(payoffs.of_policy(1).value("decision.best_from_weight").unwrap(), 2.7 / 5.1, 1e-12);
        assert_close(payoffs.overall().value("decision.evpi").unwrap(), 0.3 * 2.7, 1e-12);
    }

    /// Row t of the unit circle pays (cos t, sin t), so the best row is worth 1/√2 against either column.
    #[test]
    fn a_game_of_many_rows_has_its_closed_form() {
        let row =
            |step: i32| [libm::cos, libm::sin].map(|of| of(f64::from(step) * std::f64::consts::PI / 2000.0)).to_vec();
        assert_close(game_value(&(0..=1000).map(row).collect::<Vec<_>>()), 0.5f64.sqrt(), 1e-12);
    }

    #[test]
    fn a_compromise_is_efficient_only_if_it_beats_every_mixture() {
        for (compromise, want) in [(0.34, 1.0), (0.33, 0.0)] {
            let values = (0..3).map(|i| (0..3).map(|j| f64::from(i == j)).chain([compromise]).collect()).collect();
            let payoffs = Payoffs { hypotheses: vec![("", 1.0 / 3.0); 3], policies: vec![""; 4], values };
            assert_eq!(payoffs.of_policy(3).value("decision.efficient"), Some(want));
        }
    }
}
