//! Text to a tree, by precedence climbing.
//!
//! From loosest to tightest: `or`, `and`, comparisons, `+ -`, `* /`, a leading minus, `^`.

use super::operation::Operation;
use crate::keys::{Checked, Invalid};
use std::ops::Range;

const LONGEST: usize = 4000;
const DEEPEST: usize = 64;

pub const FUNCTIONS: [&str; 8] = ["if", "min", "max", "clamp", "exp", "ln", "sqrt", "abs"];
pub const KEYWORDS: [&str; 2] = ["and", "or"];

/// A formula's parts in an order in which each follows its arguments. The last is the whole.
pub type Tree<'a> = Vec<Node<'a>>;

pub enum Node<'a> {
    Number(f64),
    Name(&'a str, Range<usize>),
    /// An operation on earlier nodes. One with fewer than three arguments repeats its last.
    Apply(Operation, [usize; 3]),
    /// A function that is not among [`FUNCTIONS`], which some formulas have, and the nodes of its arguments.
    Call(&'a str, Range<usize>, Vec<usize>),
}

pub fn fault(span: Range<usize>, invalid: Invalid) -> Invalid {
    Invalid { span: Some(span), ..invalid }
}

pub fn parse(text: &str) -> Checked<Tree<'_>> {
    if text.len() > LONGEST {
        return Err(Invalid::new(format!("the formula is longer than {LONGEST} characters")).help("shorten it"));
    }
    let mut parser = Parser { text, at: 0, depth: 0, tree: Vec::new() };
    parser.expression(0)?;
    match parser.peek() {
        "" => Ok(parser.tree),
        ")" => Err(parser.unexpected("remove it, or add the `(` that it closes")),
        "=" => Err(parser.unexpected("write `==` to compare")),
        _ => Err(parser.unexpected("put an operator such as `*` before it")),
    }
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
    tree: Tree<'a>,
}

impl<'a> Parser<'a> {
    /// The next token, which is empty at the end.
    fn peek(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        let Some(first) = rest.chars().next() else { return "" };
        let is_number = first.is_ascii_digit() || first == '.';
        let continues = |(at, c): &(usize, char)| {
            let in_exponent = is_number && matches!(c, '+' | '-') && rest[..*at].ends_with(['e', 'E']);
            c.is_alphanumeric() || *c == '_' || (is_number && *c == '.') || in_exponent
        };
        let word = rest.char_indices().find(|next| !continues(next)).map_or(rest.len(), |(at, _)| at);
        let pair = ["<=", ">=", "==", "!=", "**"].iter().any(|pair| rest.starts_with(pair));
        &rest[..if pair { 2 } else { word.max(first.len_utf8()) }]
    }

    fn take(&mut self, token: &str) -> bool {
        let found = self.peek() == token;
        self.at += if found { token.len() } else { 0 };
        found
    }

    fn unexpected(&mut self, help: &str) -> Invalid {
        let token = self.peek();
        let cause = if token.is_empty() {
            "the formula ends too soon".into()
        } else {
            format!("unexpected `{token}` in the formula")
        };
        fault(self.at..self.at + token.len(), Invalid::new(cause).help(help))
    }

    fn push(&mut self, node: Node<'a>) -> usize {
        self.tree.push(node);
        self.tree.len() - 1
    }

    fn apply(&mut self, operation: Operation, a: usize, b: usize) -> usize {
        self.push(Node::Apply(operation, [a, b, b]))
    }

    /// Parses operators that bind at least as tightly as `floor`.
    fn expression(&mut self, floor: u8) -> Checked<usize> {
        self.depth += 1;
        if self.depth > DEEPEST {
            let invalid = Invalid::new(format!("the formula is nested more than {DEEPEST} deep")).help("flatten it");
            return Err(fault(self.at..self.at, invalid));
        }
        let mut left = self.operand()?;
        let mut compared = false;
        loop {
            let token = self.peek();
            let (level, operation) = match token {
                "or" => (1, Operation::Max),
                "and" => (2, Operation::Min),
                "<" | ">" => (3, Operation::Less),
                "<=" | ">=" => (3, Operation::AtMost),
                "==" => (3, Operation::Equal),
                "!=" => (3, Operation::Unequal),
                "+" => (4, Operation::Add),
                "-" => (4, Operation::Subtract),
                "*" => (5, Operation::Multiply),
                "/" => (5, Operation::Divide),
                "^" | "**" => (7, Operation::Power),
                _ => break,
            };
            if level < floor {
                break;
            }
            if level == 3 && std::mem::replace(&mut compared, true) {
                return Err(self.unexpected("join two comparisons with `and`, as in `a < b and b < c`"));
            }
            self.at += token.len();
            // A power groups from the right, and its exponent may have a sign.
            let right = self.expression(if level == 7 { 6 } else { level + 1 })?;
            let (a, b) = match token {
                ">" | ">=" => (right, left),
                "and" | "or" => (self.truth(left), self.truth(right)),
                _ => (left, right),
            };
            left = self.apply(operation, a, b);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn truth(&mut self, node: usize) -> usize {
        let zero = self.push(Node::Number(0.0));
        self.apply(Operation::Unequal, node, zero)
    }

    fn operand(&mut self) -> Checked<usize> {
        let token = self.peek();
        let span = self.at..self.at + token.len();
        if self.take("-") || self.take("+") {
            let operand = self.expression(6)?;
            return Ok(self.apply(if token == "-" { Operation::Negate } else { Operation::Copy }, operand, operand));
        }
        if self.take("(") {
            let inner = self.expression(0)?;
            return if self.take(")") {
                Ok(inner)
            } else {
                Err(self.unexpected("a `)` or an operator is missing here"))
            };
        }
        if token.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.at = span.end;
            let value =
                token.replace('_', "").parse().ok().filter(|value: &f64| value.is_finite()).ok_or_else(|| {
                    let help = "write numbers like 2, 0.5 or 1e6, with `*` between a number and a name";
                    fault(span, Invalid::new(format!("`{token}` is not a number")).help(help))
                })?;
            return Ok(self.push(Node::Number(value)));
        }
        if !token.starts_with(|c: char| c.is_alphabetic() || c == '_') || KEYWORDS.contains(&token) {
            return Err(self.unexpected("a number, a name or `(` belongs here"));
        }
        self.at = span.end;
        if self.take("(") {
            return self.call(token, span);
        }
        if FUNCTIONS.contains(&token) {
            return Err(fault(
                span,
                Invalid::new(format!("`{token}` is a function")).help(format!("write `{}`", usage(token))),
            ));
        }
        Ok(self.push(Node::Name(token, span)))
    }

    fn call(&mut self, name: &'a str, span: Range<usize>) -> Checked<usize> {
        let mut arguments = vec![self.expression(0)?];
        while self.take(",") {
            arguments.push(self.expression(0)?);
        }
        if !self.take(")") {
            return Err(self.unexpected("a `,`, a `)` or an operator is missing here"));
        }
        Ok(match (name, &arguments[..]) {
            ("exp", &[x]) => self.apply(Operation::Exp, x, x),
            ("ln", &[x]) => self.apply(Operation::Ln, x, x),
            ("sqrt", &[x]) => self.apply(Operation::Sqrt, x, x),
            ("abs", &[x]) => self.apply(Operation::Abs, x, x),
            ("if", &[condition, then, otherwise]) => {
                self.push(Node::Apply(Operation::If, [condition, then, otherwise]))
            }
            ("clamp", &[x, low, high]) => {
                let raised = self.apply(Operation::Max, x, low);
                self.apply(Operation::Min, raised, high)
            }
            ("min" | "max", [first, rest @ ..]) if !rest.is_empty() => {
                let operation = if name == "min" { Operation::Min } else { Operation::Max };
                rest.iter().fold(*first, |so_far, next| self.apply(operation, so_far, *next))
            }
            _ if FUNCTIONS.contains(&name) => return Err(fault(span, miscount(name, arguments.len()))),
            _ => self.push(Node::Call(name, span, arguments)),
        })
    }
}

pub fn miscount(function: &str, arguments: usize) -> Invalid {
    Invalid::new(format!("`{function}` cannot take {arguments} argument(s)"))
        .help(format!("write `{}`", usage(function)))
}

/// The names that a formula refers to. One that cannot be read has none.
pub fn names_in(text: &str) -> Vec<&str> {
    let nodes = parse(text).unwrap_or_default().into_iter();
    nodes.filter_map(|node| if let Node::Name(name, _) = node { Some(name) } else { None }).collect()
}

fn usage(function: &str) -> String {
    let arguments = match function {
        "if" => "condition, then, otherwise",
        "clamp" => "x, low, high",
        "min" | "max" => "a, b, ...",
        "past" => "x, years_back",
        "mean" | "trend" => "x, years",
        "catch_at" => "f",
        _ => "x",
    };
    format!("{function}({arguments})")
}
