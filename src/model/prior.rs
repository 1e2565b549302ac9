//! What is unknown but fixed: parameters that are drawn once for each replicate.

use super::{DrawnNoise, Parameter, nominal, streams_of_stock};
use crate::keys::{At, Checked, Invalid, check};
use crate::numeric::{LANES, Lanes, Matrix, quadrature};
use crate::random::{Block, Distribution, Shape, Streams};
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;
use std::sync::Arc;

/// The correlation between two parameters with normal priors.
#[derive(Clone, Deserialize, JsonSchema)]
#[schemars(rename = "correlation")]
pub struct Correlation {
    pub between: [String; 2],
    pub value: f64,
}

/// Joint samples of several parameters, such as a posterior.
#[derive(Clone, Debug)]
pub struct Draws {
    /// The place of the parameter in each column.
    pub places: Vec<usize>,
    pub rows: Arc<Vec<Vec<f64>>>,
}

/// Values for some parameters, by place, and their probability.
pub type Setting = (Vec<(usize, f64)>, f64);

#[derive(Clone, Debug, Default)]
pub struct Prior {
    /// By the place of the parameter.
    pub marginals: Vec<(usize, Distribution)>,
    /// Which marginals are correlated, and the Cholesky factor of their correlation matrix.
    correlated: Option<(Vec<usize>, Matrix)>,
    pub draws: Option<Draws>,
    pub noise: DrawnNoise,
    /// For several stocks, which are independent: each one's name, the places of its parameters, and its own prior.
    stocks: Vec<(String, Range<usize>, Self)>,
}

impl Prior {
    pub fn of_stocks(stocks: impl Iterator<Item = (String, Range<usize>, Self)>) -> Self {
        Self { stocks: stocks.collect(), ..Self::default() }
    }

    pub fn new(
        parameters: &[Parameter],
        marginals: Vec<(usize, Distribution)>,
        correlations: &[Correlation],
        draws: Option<Draws>,
    ) -> Checked<Self> {
        let mut prior = Self { marginals, draws, ..Self::default() };
        if !correlations.is_empty() {
            prior.correlated = Some(prior.correlate(parameters, correlations).at("correlations")?);
        }
        Ok(prior)
    }

    fn correlate(&self, parameters: &[Parameter], correlations: &[Correlation]) -> Checked<(Vec<usize>, Matrix)> {
        let normal = |name: &String| {
            let place = Parameter::find(parameters, name)?;
            let found =
                self.marginals.iter().position(|(at, of)| *at == place && matches!(of.shape, Shape::Normal { .. }));
            found.ok_or_else(|| {
                Invalid::new(format!("`{name}` has no normal prior to correlate"))
                    .help("give it `dist = \"normal\"` with an sd above 0, or use joint `draws` from a file")
            })
        };
        let mut pairs: Vec<(usize, usize, f64)> = Vec::new();
        for (index, Correlation { between, value }) in correlations.iter().enumerate() {
            let (a, b) = (normal(&between[0]).at("between").at(index)?, normal(&between[1]).at("between").at(index)?);
            check::that(value.abs() < 1.0, "value", *value, "between -1 and 1").at(index)?;
            if a == b || pairs.iter().any(|pair| (pair.0, pair.1) == (a.min(b), a.max(b))) {
                return Err(Invalid::new("this pair repeats a parameter or an earlier pair")
                    .help("list each pair once")
                    .at(index));
            }
            pairs.push((a.min(b), a.max(b), *value));
        }
        let members: Vec<usize> =
            (0..self.marginals.len()).filter(|m| pairs.iter().any(|p| p.0 == *m || p.1 == *m)).collect();
        let matrix = Matrix::from_fn(members.len(), members.len(), |i, j| {
            let pair = pairs.iter().find(|pair| (pair.0, pair.1) == (members[i.min(j)], members[i.max(j)]));
            pair.map_or(f64::from(i == j), |pair| pair.2)
        });
        let lower = matrix.cholesky().ok_or_else(|| {
            Invalid::new("no joint distribution has all of these correlations")
                .help("check their signs, or move them towards 0")
        })?;
        let group = (members, lower);
        let mut stream = Streams::new(0).source("prior check").stream(0);
        let trials = (0..500).map(|_| group.0.iter().map(|_| stream.normal()).collect::<Vec<_>>());
        if trials.filter(|scores| self.joint_values(&group, scores).is_some()).take(10).count() < 10 {
            return Err(Invalid::new("with these correlations, almost no draw lies within the bounds")
                .help("widen `min` and `max`"));
        }
        Ok(group)
    }

    /// The correlated parameters at independent normal scores, unless one is out of its bounds.
    fn joint_values(&self, (members, lower): &(Vec<usize>, Matrix), scores: &[f64]) -> Option<Vec<(usize, f64)>> {
        let value = |(member, z): (&usize, f64)| {
            let (place, marginal) = &self.marginals[*member];
            let Shape::Normal { mean, sd } = marginal.shape else { return None };
            Some((*place, mean + sd * z)).filter(|(_, value)| (marginal.min..=marginal.max).contains(value))
        };
        members.iter().zip(lower.apply(scores)).map(value).collect()
    }

    fn independent(&self) -> impl Iterator<Item = &(usize, Distribution)> {
        let is_free = |member: &usize| self.correlated.as_ref().is_none_or(|(members, _)| !members.contains(member));
        (0..self.marginals.len()).filter(is_free).map(|member| &self.marginals[member])
    }

    /// The places of all the parameters that are drawn.
    pub fn places(&self) -> Vec<usize> {
        let joint = self.draws.iter().flat_map(|draws| &draws.places);
        let of_stocks =
            self.stocks.iter().flat_map(|(_, at, own)| own.places().into_iter().map(|place| at.start + place));
        self.marginals.iter().map(|(place, _)| place).chain(joint).copied().chain(of_stocks).collect()
    }

    /// The names and values of the drawn parameters, out of all of them.
    pub fn drawn(&self, parameters: &[Parameter], values: &[Lanes]) -> Vec<(String, Lanes)> {
        self.places().into_iter().map(|place| (parameters[place].name.clone(), values[place])).collect()
    }

    /// The correlation between the parameters in two places.
    pub fn correlation(&self, a: usize, b: usize) -> f64 {
        let of_group = self.correlated.as_ref().and_then(|(members, lower)| {
            let row = |place: usize| members.iter().position(|member| self.marginals[*member].0 == place);
            Some(lower.row(row(a)?).iter().zip(lower.row(row(b)?)).map(|(a, b)| a * b).sum())
        });
        of_group.unwrap_or(f64::from(a == b))
    }

    /// Every parameter's value in each replicate of a block.
    pub fn draw(&self, parameters: &[Parameter], streams: Streams, block: Block) -> Vec<Lanes> {
        let source = |place: usize| streams.source(&format!("prior.{}", parameters[place].name));
        let mut values = nominal(parameters);
        for (place, marginal) in self.independent() {
            values[*place] = source(*place).draw(block, 1, |stream| marginal.sample(stream))[0];
        }
        if let Some(group) = &self.correlated {
            let sources: Vec<_> = group.0.iter().map(|member| source(self.marginals[*member].0)).collect();
            for (lane, replicate) in (block.first..block.first + block.live).enumerate() {
                let mut own: Vec<_> = sources.iter().map(|source| source.stream(replicate)).collect();
                let mut attempts =
                    std::iter::repeat_with(|| own.iter_mut().map(|stream| stream.normal()).collect::<Vec<_>>());
                let accepted = attempts.find_map(|scores| self.joint_values(group, &scores));
                accepted.into_iter().flatten().for_each(|(place, value)| values[place][lane] = value);
            }
        }
        if let Some((Draws { places, rows }, drawn)) = self.draws.as_ref().zip(self.rows_drawn(streams, block)) {
            for (lane, row) in drawn.into_iter().enumerate() {
                places.iter().zip(&rows[row]).for_each(|(place, value)| values[*place][lane] = *value);
            }
        }
        for (name, at, own) in &self.stocks {
            values[at.clone()].copy_from_slice(&own.draw(
                &parameters[at.clone()],
                streams_of_stock(streams, name),
                block,
            ));
        }
        values.iter_mut().for_each(|lanes| block.pad(lanes));
        values
    }

    /// The row of the joint draws that each lane of a block takes.
    pub fn rows_drawn(&self, streams: Streams, block: Block) -> Option<[usize; LANES]> {
        let (count, source) = (self.draws.as_ref()?.rows.len(), streams.source("prior draws"));
        Some(std::array::from_fn(|lane| source.stream(block.first + lane.min(block.live - 1)).index(count)))
    }

    /// Independent groups of settings that stand for the prior in an expectation, `count` for each parameter.
    pub fn settings(&self, count: usize) -> Vec<Vec<Setting>> {
        let mut groups: Vec<Vec<Setting>> =
            self.independent().map(|(place, of)| settings_of(*place, of, count)).collect();
        if let Some(group) = &self.correlated {
            let rule: Vec<Setting> =
                quadrature::normal(count).into_iter().map(|(z, weight)| (vec![(0, z)], weight)).collect();
            let scores = combine(&vec![rule; group.0.len()]).into_iter();
            let joint = |(scores, weight): Setting| {
                Some((self.joint_values(group, &scores.iter().map(|score| score.1).collect::<Vec<_>>())?, weight))
            };
            groups.push(scores.filter_map(joint).collect());
        }
        if let Some(Draws { places, rows }) = &self.draws {
            let kept = rows.len().min(count * count);
            let row = |k: usize| places.iter().copied().zip(rows[k * rows.len() / kept].iter().copied()).collect();
            groups.push((0..kept).map(|k| (row(k), 1.0)).collect());
        }
        for group in &mut groups {
            let total: f64 = group.iter().map(|(_, weight)| weight).sum();
            group.iter_mut().for_each(|(_, weight)| *weight /= total);
        }
        groups
    }
}

pub fn settings_of(place: usize, distribution: &Distribution, count: usize) -> Vec<Setting> {
    distribution.nodes(count).into_iter().map(|(value, weight)| (vec![(place, value)], weight)).collect()
}

/// Every combination of one setting from each independent group.
pub fn combine(groups: &[Vec<Setting>]) -> Vec<Setting> {
    groups.iter().fold(vec![(Vec::new(), 1.0)], |so_far, group| {
        let pairs = so_far.iter().flat_map(|earlier| group.iter().map(move |next| (earlier, next)));
        pairs.map(|(earlier, next)| ([&earlier.0[..], &next.0].concat(), earlier.1 * next.1)).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn draws_and_settings_keep_the_correlation() {
        let parameters = [Parameter::free("a", 0.0), Parameter::free("b", 0.0)];
        let normal = |sd| Distribution::new(Shape::Normal { mean: 0.0, sd });
        let correlation = Correlation { between: ["b".into(), "a".into()], value: -0.9 };
        let prior = Prior::new(&parameters, vec![(0, normal(2.0)), (1, normal(0.5))], &[correlation], None).unwrap();
        assert_close(prior.correlation(0, 1), -0.9, 1e-15);
        assert_close(
            combine(&prior.settings(3)).iter().map(|(at, weight)| at[0].1 * at[1].1 * weight).sum(),
            -0.9,
            1e-13,
        );
        let blocks = (0..200).map(|block| prior.draw(&parameters, Streams::new(3), Block::new(block, 200 * LANES)));
        let products: f64 = blocks.map(|p| (0..LANES).map(|i| p[0][i] * p[1][i]).sum::<f64>()).sum();
        assert_close(products / (200 * LANES) as f64, -0.9, 0.04);
    }
}
