//! Lines, heat maps and scatters across a sweep.

use super::MOST_PANELS;
use crate::report::chart::{Chart, Heat, Mark, extent};
use crate::report::digest::{Dimension, Layout, Run, Series};
use crate::report::markup::{joined, panels, prose};
use crate::report::vocabulary::Kind;
use indexmap::IndexMap;
use maud::{Markup, html};

/// The size of all these figures together, beyond which further measures are left out.
const MOST_BYTES: usize = 700_000;
/// Lines with up to this many points also mark them.
const MOST_MARKED: usize = 15;

pub fn figures(run: &Run) -> Option<Markup> {
    let (sweep, layout) = (&run.sweep, run.sweep.layout.as_ref()?);
    let (cases, mut is_partial) = (sweep.cases.len().max(1), sweep.is_full);
    let each_case = joined((0..cases).map(|case| {
        let mut measures: IndexMap<&str, Vec<&Series>> = IndexMap::new();
        for series in sweep.series.iter().filter(|series| series.case == case) {
            measures.entry(&series.measure).or_default().push(series);
        }
        let (mut groups, mut bytes) = (Vec::new(), 0);
        for (measure, series) in &measures {
            // A reference point that the sweep does not move is no result of it.
            if series.iter().all(|own| own.policy.is_empty() && is_flat(own)) {
                continue;
            }
            if bytes > MOST_BYTES / cases {
                is_partial = true;
                break;
            }
            is_partial |= series.len() > MOST_PANELS;
            let series = &series[..series.len().min(MOST_PANELS)];
            let group: Vec<Option<Markup>> = match layout {
                Layout::Lines(along) => vec![lines(run, measure, series, along)],
                Layout::Heat(both) => heat_maps(run, measure, series, both),
                Layout::Scatter(keys) => {
                    keys.iter().enumerate().map(|key| scatter(run, measure, series, key)).collect()
                }
            };
            bytes += group.iter().flatten().map(|figure| figure.0.len()).sum::<usize>();
            groups.push(group);
        }
        let figures = match groups.iter().all(|group| group.len() == 1) {
            true => panels("", groups.into_iter().flatten()),
            false => joined(groups.into_iter().map(|group| panels("", group))),
        }?;
        Some(html! { @if let Some(name) = sweep.cases.get(case) { h3 { "Case " (name) } } (figures) })
    }))?;
    let reading = match layout {
        Layout::Lines(_) => "Each figure follows one measure along the sweep.",
        Layout::Heat(_) => "Maps of the same measure share their colours. A blank tile has no value.",
        Layout::Scatter(_) => {
            "Each point is a cell. Several keys change together, so a trend against one may be due to another."
        }
    };
    Some(html! {
        p.aside {
            (reading)
            @for caveat in &sweep.caveats { " " (prose(caveat)) }
            @if is_partial { " Some measures or policies are left out for lack of room." }
        }
        (each_case)
    })
}

fn is_flat(series: &Series) -> bool {
    let values = series.means().chain(series.sample.iter().map(|(_, value)| *value));
    extent(values).is_none_or(|(low, high)| high - low <= 1e-9 * high.abs())
}

fn add(chart: &mut Chart, series: &Series, mark: Mark) {
    if series.policy.is_empty() { chart.add(mark) } else { chart.named(&series.policy, mark) }
}

fn lines(run: &Run, measure: &str, all: &[&Series], along: &Dimension) -> Option<Markup> {
    let term = run.term(measure);
    let mut chart = Chart::new(term.words.clone(), along.axis(), term.axis());
    for series in all {
        let points: Vec<_> = series.means().enumerate().map(|(bin, mean)| (along.centre(bin), mean)).collect();
        let pen = run.pen(&series.policy);
        if along.is_named() {
            add(&mut chart, series, Mark::Points(points, pen.faded(0.8)));
            continue;
        }
        if points.len() <= MOST_MARKED {
            chart.add(Mark::Points(points.clone(), pen));
        }
        add(&mut chart, series, Mark::Line(points, pen));
    }
    chart.render()
}

fn heat_maps(run: &Run, measure: &str, all: &[&Series], [across, up]: &[Dimension; 2]) -> Vec<Option<Markup>> {
    let (term, range) = (run.term(measure), extent(all.iter().flat_map(|series| series.means())));
    let map = |series: &&Series| {
        let under = if series.policy.is_empty() { "" } else { " under " };
        let mut chart =
            Chart::new(format!("{}{under}{}", term.label(), series.policy), across.axis_of_bins(), up.axis_of_bins());
        let (values, is_share) = (series.means().collect(), term.kind == Kind::Share);
        let corners = [(-0.5, -0.5), (across.bins() as f64 - 0.5, up.bins() as f64 - 0.5)];
        chart.add(Mark::Heat(Heat { columns: across.bins(), values, corners, range: range?, is_share }));
        chart.render()
    };
    all.iter().map(map).collect()
}

fn scatter(run: &Run, measure: &str, all: &[&Series], (place, key): (usize, &Dimension)) -> Option<Markup> {
    let term = run.term(measure);
    let mut chart = Chart::new(term.words.clone(), key.axis(), term.axis());
    for series in all {
        let points: Vec<_> = series.sample.iter().map(|(positions, value)| (positions[place], *value)).collect();
        let mark = if points.len() <= MOST_MARKED { Mark::Points } else { Mark::Dots };
        add(&mut chart, series, mark(points, run.pen(&series.policy).faded(0.75)));
    }
    chart.render()
}
