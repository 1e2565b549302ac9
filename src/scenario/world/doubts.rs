//! Reasons to doubt a world that is valid key by key.

use crate::data::{Assessed, DataKeys, UnitClash};
use crate::findings::Findings;
use crate::fit::Fitted;
use crate::keys::{Checked, Invalid, Table, Value, quoted_list};
use crate::model::{Model, Parameter, Prior, nominal, reference_point};
use crate::numeric::show;
use crate::random::{Distribution, Shape};
use crate::scenario::files::Files;
use crate::scenario::tree::{self, read_section};

/// A value in `[model]` sets the reference points but not the futures, which misleads when the two are far apart.
pub fn warn_of_distant_means(parameters: &[Parameter], means: &[(String, f64, String)], findings: &mut Findings) {
    for (name, mean, origin) in means {
        let nominal = parameters.iter().find(|parameter| parameter.name == *name).map(|parameter| parameter.value);
        if let Some(nominal) = nominal.filter(|nominal| (nominal - mean).abs() > 0.1 * mean.abs()) {
            findings.warn(format!(
                "`{name}` is drawn from `{origin}`, with mean {}. Its value of {} in `[model]` sets only the \
                 reference points and what a manager expects.",
                show(*mean),
                show(nominal)
            ));
        }
    }
}

/// The stock settles near 1/beta, whose mean is infinite when the prior reaches down to 0.
pub fn warn_of_boundless_stock(model: &dyn Model, prior: &Prior, findings: &mut Findings) {
    let reaches_zero = |(place, of): &(usize, Distribution)| {
        let is_near = match of.shape {
            Shape::Normal { mean, sd } => mean < 3.0 * sd,
            _ => of.quantile(1e-3) < 0.01 * of.mean(),
        };
        model.parameters()[*place].name == "beta" && is_near && of.min < 0.01 * of.mean()
    };
    if model.max_stock().is_none() && prior.marginals.iter().any(reaches_zero) {
        findings.warn(
            "The prior of `beta` reaches down to 0, where the stock has no bound. A few such futures can swamp every \
             mean and its standard error. Set `model.max_stock`, or give the prior a `min`.",
        );
    }
}

/// Where recruits become spawners one for one, no harvest can be advised from two different units.
pub fn check_units(fitted: &Fitted, gives_advice: bool, findings: &mut Findings) -> Checked<()> {
    let Some(UnitClash { cause, factor }) = &fitted.unit_clash else { return Ok(()) };
    let mend = match factor {
        Some(factor) => format!("convert the recruits with `data.recruit_scale = {factor:?}`"),
        None => "use `model.kind = \"age\"` with the stock's schedules, or `model.kind = \"production\"` with its catches. \
                 Only if the fish spawn once, set `data.recruit_scale` to the spawners that one unit of recruits becomes"
            .into(),
    };
    if gives_advice {
        return Err(Invalid::new(format!("a `stock_recruit` model can advise no harvest: {cause}"))
            .help(mend)
            .under("data.file"));
    }
    findings.warn(format!("Yields and reference points mean nothing here, as {cause}. To have them, {mend}."));
    Ok(())
}

/// A curve that is fitted to spawners as a table of numbers at age counts them must be fed the same kind.
pub fn warn_of_other_spawners(nature: &Table, files: &Files, findings: &mut Findings) -> Checked<()> {
    let keys = ["f_before_spawning", "m_before_spawning", "maturity", "weight"];
    let own: Vec<&str> = keys.into_iter().filter(|key| tree::get(nature, &["model", key]).is_some()).collect();
    let Some(data) = read_section::<DataKeys>(nature, "data")?.filter(|_| !own.is_empty()) else { return Ok(()) };
    if *files.once(format!("is at age {}", nature["data"]), || Ok(Assessed::is_in(&files.attach(&data))))? {
        findings.warn(format!(
            "The curve is fitted to spawners that are worked out from the data's own columns, but the model counts them \
             with its own {}. If those differ, every F is wrong. Leave them to `model.schedules`, or fit pairs that \
             count spawners as the model does.",
            quoted_list(&own, "and")
        ));
    }
    Ok(())
}

/// A hockey stick's slope is fitted for one breakpoint.
pub fn warn_of_loose_breakpoint(means: &[(String, f64, String)], findings: &mut Findings) {
    if let Some((_, _, origin)) = means.iter().find(|(name, ..)| name == "breakpoint") {
        findings.warn(format!(
            "The slope is fitted with one breakpoint held, and is then paired with each that `{origin}` draws, so the \
             curves may fit no data. Vary `model.breakpoint` under `[hypotheses]`, which fits each by itself, or leave it \
             to `fit.bootstrap`."
        ));
    }
}

/// A curve's Smsy should lie among the spawners that were seen, and a production model's MSY within reach of a catch.
pub fn warn_of_extrapolation(model: &dyn Model, fitted: &Fitted, findings: &mut Findings) {
    let is_curve = model.curve().is_some();
    let (point, title, column) = if is_curve { ("smsy", "Smsy", "spawners") } else { ("msy", "MSY", "catch") };
    let values = fitted.observations.iter().flat_map(|year| &year.values).filter(|(name, _)| name == column);
    let (least, most) =
        values.fold((f64::INFINITY, 0.0), |(least, most), (_, value)| (value.min(least), value.max(most)));
    let value = reference_point(model, point, &nominal(model.parameters()))[0];
    if fitted.unit_clash.is_none() && (value > most || (is_curve && value < least)) {
        findings.warn(format!(
            "{title} is {}, but the {column} in the data lay between {} and {}. Advice that aims at it is an extrapolation.",
            show(value),
            show(least),
            show(most)
        ));
    }
}

/// The two parameters of a curve are strongly correlated, so one of them is not to be drawn without the other.
pub fn warn_of_half_a_curve(model: &dyn Model, table: &Table, drawn: &[String], findings: &mut Findings) {
    // A formula may have constants among its parameters.
    if table.get("curve").and_then(Value::as_str) == Some("formula") {
        return;
    }
    let pair: Vec<String> = match model.curve() {
        Some(curve) => curve.parameters().into_iter().map(|parameter| parameter.name).collect(),
        None => vec!["r".into(), "k".into()],
    };
    let (within, without): (Vec<&String>, Vec<&String>) = pair.iter().partition(|name| drawn.contains(name));
    if let (false, [first, ..]) = (within.is_empty(), &without[..]) {
        findings.warn(format!(
            "The draws give {} but not {}, so the correlation between them is lost, and the pairs may fit no data. If the \
             file has both, name the other with `columns = {{ {first} = \"...\" }}`.",
            quoted_list(&within, "and"),
            quoted_list(&without, "and")
        ));
    }
}
