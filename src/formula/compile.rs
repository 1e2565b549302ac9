//! Trees to a tape: names are resolved, constants folded and small whole powers multiplied out.

use super::operation::Operation;
use super::parse::{FUNCTIONS, KEYWORDS, Node, fault, parse};
use super::series::SERIES_FUNCTIONS;
use super::tape::{Slot, Step, Tape};
use crate::keys::{At, Checked, Invalid, quoted_list, suggest};
use indexmap::IndexMap;

/// Columns that a table has beside those named after parameters and states.
const RESERVED: [&str; 7] = ["cell", "case", "seed", "policy", "hypothesis", "replicate", "time"];

/// Refuses a name that a formula could not refer to, or that is among the `taken` ones.
pub fn check_name(name: &str, taken: &[&str]) -> Checked<()> {
    let is_word = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if !is_word {
        return Err(Invalid::new(format!("`{name}` cannot be a name in a formula"))
            .help("use letters, digits and `_`")
            .at(name));
    }
    if taken.contains(&name) || RESERVED.contains(&name) || FUNCTIONS.contains(&name) || KEYWORDS.contains(&name) {
        return Err(Invalid::new(format!("the name `{name}` is already in use")).help("choose another").at(name));
    }
    Ok(())
}

/// The names that formulas may use, and the tape that they are compiled onto.
#[derive(Default)]
pub struct Scope {
    names: IndexMap<String, Slot>,
    /// Built-in names, which a user's own hide.
    offered: Vec<String>,
    /// The tape's inputs, where names are offered.
    pub(super) asked: Vec<Asked>,
    has_series: bool,
    used: Vec<String>,
    pub(super) tape: Tape,
}

/// An offered name whose value a tape needs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Asked {
    /// Its place among those that were offered.
    pub name: usize,
    pub years_back: usize,
}

impl Scope {
    /// `inputs` are given each time that the tape runs, in this order.
    pub fn new<S: AsRef<str>>(inputs: &[S]) -> Self {
        let names = inputs.iter().enumerate().map(|(index, name)| (name.as_ref().into(), Slot::Input(index)));
        Self { names: names.collect(), ..Self::default() }
    }

    /// The tape's inputs are those of these names that it turns out to need. [`Self::finish_asking`] lists them.
    pub fn offering(offered: Vec<String>) -> Self {
        Self { offered, ..Self::default() }
    }

    /// Adds the functions of a manager: those that look back in time, and `catch_at`.
    pub fn with_series(self) -> Self {
        Self { has_series: true, ..self }
    }

    /// Adds named numbers, which come from the key `parameters`.
    pub fn with_constants(mut self, constants: &IndexMap<String, f64>) -> Checked<Self> {
        for (name, value) in constants {
            check_name(name, &self.names()).at("parameters")?;
            let slot = self.tape.constant(*value);
            self.names.insert(name.clone(), slot);
        }
        Ok(self)
    }

    fn names(&self) -> Vec<&str> {
        self.names.keys().map(String::as_str).collect()
    }

    /// Adds named formulas, which may use each other in any order but not in a circle.
    pub fn define(&mut self, definitions: &IndexMap<String, String>) -> Checked<()> {
        let mut waiting = IndexMap::new();
        for (name, text) in definitions {
            check_name(name, &self.names())?;
            let needs = parse(text).at(name)?.into_iter().filter_map(|node| match node {
                Node::Name(other, _) if definitions.contains_key(other) => Some(other),
                _ => None,
            });
            waiting.insert(name.as_str(), needs.collect::<Vec<_>>());
        }
        while let Some((&first, _)) = waiting.first() {
            let mut chain = vec![first];
            while let Some(&next) = waiting[chain[chain.len() - 1]].iter().find(|need| waiting.contains_key(*need)) {
                if let Some(start) = chain.iter().position(|name| *name == next) {
                    let circle = [&chain[start..], &[next]].concat().join(" -> ");
                    return Err(Invalid::new(format!("the definitions are circular: {circle}"))
                        .help("write one of them without the others")
                        .at(next));
                }
                chain.push(next);
            }
            let ready = chain[chain.len() - 1];
            let slot = self.compile(&definitions[ready]).at(ready)?;
            self.names.insert(ready.into(), slot);
            waiting.shift_remove(ready);
        }
        Ok(())
    }

    /// Adds a formula whose value the tape gives.
    pub fn output(&mut self, text: &str) -> Checked<()> {
        let slot = self.compile(text)?;
        self.tape.outputs.push(slot);
        Ok(())
    }

    pub fn uses(&self, name: &str) -> bool {
        self.used.iter().any(|used| used == name)
    }

    /// Refuses a key of `parameters` that no formula has used, since it would be silently ignored.
    pub fn refuse_unused<'a>(&self, parameters: impl IntoIterator<Item = &'a String>) -> Checked<()> {
        match parameters.into_iter().find(|name| !self.uses(name)) {
            Some(name) => Err(Invalid::new(format!("no formula uses `{name}`"))
                .help("use it, or remove it")
                .at(name)
                .at("parameters")),
            None => Ok(()),
        }
    }

    pub fn finish(self) -> Tape {
        self.tape.finished()
    }

    /// The tape, without any definition that it does not need, and its inputs in order.
    pub fn finish_asking(mut self) -> (Tape, Vec<Asked>) {
        let asked = self.tape.prune().into_iter().map(|input| self.asked[input]).collect();
        (self.finish(), asked)
    }

    pub(super) fn ask(&mut self, wanted: Asked) -> Slot {
        Slot::Input(self.asked.iter().position(|asked| *asked == wanted).unwrap_or_else(|| {
            self.asked.push(wanted);
            self.asked.len() - 1
        }))
    }

    fn compile(&mut self, text: &str) -> Checked<Slot> {
        let (nodes, mut slots) = (parse(text)?, Vec::<Slot>::new());
        for node in &nodes {
            slots.push(match node {
                Node::Number(value) => self.tape.constant(*value),
                Node::Name(name, span) => self.look_up(name).map_err(|invalid| fault(span.clone(), invalid))?,
                Node::Apply(operation, arguments) => self.apply(*operation, arguments.map(|argument| slots[argument])),
                Node::Call(name, span, arguments) if self.has_series && SERIES_FUNCTIONS.contains(name) => {
                    let arguments: Vec<Slot> = arguments.iter().map(|argument| slots[*argument]).collect();
                    self.call(name, &arguments).map_err(|invalid| fault(span.clone(), invalid))?
                }
                Node::Call(name, span, _) => return Err(fault(span.clone(), self.unknown_function(name))),
            });
        }
        slots.pop().ok_or_else(|| Invalid::new("the formula is empty"))
    }

    fn look_up(&mut self, name: &str) -> Checked<Slot> {
        self.used.push(name.into());
        if let Some(slot) = self.names.get(name) {
            return Ok(*slot);
        }
        let place = self.offered.iter().position(|offered| offered == name).ok_or_else(|| self.unknown(name))?;
        Ok(self.ask(Asked { name: place, years_back: 0 }))
    }

    fn unknown_function(&self, name: &str) -> Invalid {
        let known = [&FUNCTIONS[..], if self.has_series { &SERIES_FUNCTIONS } else { &[] }].concat();
        let invalid = Invalid::unknown("function", name, &known);
        if name == "log" { invalid.help("write `ln` for the natural logarithm") } else { invalid }
    }

    fn unknown(&self, name: &str) -> Invalid {
        let mut names = self.names();
        names.extend(self.offered.iter().filter(|name| !self.names.contains_key(*name)).map(String::as_str));
        let near = suggest(name, &names).map_or(String::new(), |near| format!("did you mean `{near}`? "));
        Invalid::new(format!("unknown name `{name}` in the formula"))
            .help(format!("{near}In scope: {}", quoted_list(&names, "and")))
    }

    pub(super) fn apply(&mut self, operation: Operation, arguments: [Slot; 3]) -> Slot {
        let base = arguments[0];
        match (operation, arguments.map(|slot| self.tape.value_of(slot))) {
            (Operation::Power, [_, Some(1.0), _]) => base,
            (Operation::Power, [_, Some(0.5), _]) => self.apply(Operation::Sqrt, [base; 3]),
            (Operation::Power, [_, Some(power), _]) if (2.0..=8.0).contains(&power) && power.fract() == 0.0 => {
                (1..power as usize).fold(base, |so_far, _| self.apply(Operation::Multiply, [so_far, base, base]))
            }
            (_, [Some(a), Some(b), Some(c)]) => self.tape.constant(operation.apply(a, b, c)),
            _ => self.tape.step(Step { operation, arguments }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{Lanes, assert_close, seeded};
    use proptest::prelude::*;

    fn tape(text: &str) -> Checked<Tape> {
        let mut scope = Scope::new(&["x", "y"]);
        scope.output(text).map(|()| scope.finish())
    }

    #[test]
    fn operators_bind_as_in_mathematics() {
        for (text, want) in [
            ("1 + x * y - 4 / x", 5.0),
            ("-x^2", -4.0),
            ("x^y^0", 2.0),
            ("x**-1 * 4", 2.0),
            ("y - x - 1", 0.0),
            ("if(x < y and y >= 3, 1e1, 2) + (x > y or x != 2)", 10.0),
            ("clamp(y, 0, x) + min(x, y, 1.5) + abs(-x)", 5.5),
            ("if(x > 0, 1, ln(-x))", 1.0),
            ("sqrt(exp(2 * ln(y)))", 3.0),
        ] {
            assert_close(tape(text).unwrap().value(&[2.0, 3.0]), want, 1e-15);
        }
    }

    #[test]
    fn nan_is_not_hidden_by_a_bound_or_a_comparison() {
        for text in ["max(sqrt(-x), 0)", "min(0, sqrt(-x))", "if(ln(-x) > 0, 1, 2)", "clamp(0 / (x - 2), 0, 1)"] {
            assert!(tape(text).unwrap().value(&[2.0, 3.0]).is_nan(), "{text}");
        }
    }

    #[test]
    fn a_fault_points_at_its_character() {
        for (text, start, words) in [
            ("x + stok", 4, "In scope: `x` and `y`"),
            ("2x", 0, "not a number"),
            ("max(x, y", 8, "ends too soon"),
            ("x < y < 3", 6, "`and`"),
            ("1 + log(x)", 4, "`ln`"),
            ("x é", 2, "operator"),
            (&"(".repeat(100), 64, "nested"),
        ] {
            let invalid = tape(text).err().unwrap();
            assert_eq!(invalid.span.clone().unwrap().start, start, "{text}");
            assert!(invalid.to_string().contains(words), "{invalid}");
        }
    }

    #[test]
    fn definitions_come_in_any_order_but_not_in_a_circle() {
        let define = |pairs: [(&str, &str); 2]| {
            let mut scope = Scope::new(&["x"]);
            scope.define(&pairs.iter().map(|(name, text)| (name.to_string(), text.to_string())).collect())?;
            scope.output("a").map(|()| scope.finish().value(&[2.0]))
        };
        assert_eq!(define([("a", "b + 1"), ("b", "x * x")]), Ok(5.0));
        assert!(define([("a", "b + 1"), ("b", "a")]).unwrap_err().cause.contains("a -> b -> a"));
    }

    fn formula() -> impl Strategy<Value = String> {
        let leaf = prop_oneof![Just("x".to_string()), Just("y".to_string()), (1..9).prop_map(|n| format!("{n}.5"))];
        leaf.prop_recursive(4, 24, 2, |inner| {
            (inner.clone(), inner, 0..6usize).prop_map(|(a, b, which)| match which {
                0 => format!("({a} + {b})"),
                1 => format!("{a} * {b}"),
                2 => format!("{a} / ({b})"),
                3 => format!("exp(-{a} / 50) * sqrt({b})"),
                4 => format!("ln(1 + {a})"),
                _ => format!("({a})^(1 / (1 + {b}))"),
            })
        })
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn lanes_numbers_and_derivatives_agree(text in formula(), x in 0.5..2.0f64, y in 0.5..2.0f64) {
            let tape = tape(&text).unwrap();
            let (value, mut wide) = (tape.value(&[x, y]), Lanes::ZERO);
            tape.run(&[&Lanes::splat(x), &Lanes::splat(y)], &mut wide);
            prop_assert_eq!(wide[7].to_bits(), value.to_bits());
            let difference = (tape.value(&[x + 1e-6, y]) - tape.value(&[x - 1e-6, y])) / 2e-6;
            let slope = tape.slopes(&[x, y], 0)[0];
            prop_assert!((slope - difference).abs() <= 1e-6 * (value.abs() + slope.abs()), "{slope} and {difference}");
        }

        #[test]
        fn any_text_compiles_or_is_refused_within_its_bounds(text in "[xy1e.,()+*^<= é-]{0,24}") {
            if let Some(span) = tape(&text).err().and_then(|invalid| invalid.span) {
                prop_assert!(text.get(span).is_some());
            }
        }
    }
}
