//! Which runs a sweep has: one for each combination of the values of its parameters.
//!
//! A text that is one expression is one value, whatever commas it has. Otherwise commas outside
//! brackets part the values, and `2..10` or `0.5..2:0.25` stands for several.

use sema::Parameters;
use serde::{Deserialize, Serialize};
use syntax::{Kind, Token, Tree};
use verify::grouped;

/// A larger sweep is taken for a slip of the finger.
const MOST_RUNS: usize = 10_000;

/// The parameters of a sweep, with their values.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan {
    /// Those with one value.
    fixed: Parameters,
    /// In the order in which they were given. The last varies fastest.
    pub axes: Vec<Axis>,
}

/// A parameter that is swept.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axis {
    pub name: String,
    /// Each is an expression.
    pub values: Vec<String>,
    /// Whether the values are those of one range, so that "2 to 7" names some of them.
    pub(super) is_range: bool,
}

/// One run of a sweep, as a position among the values of each axis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Combination(pub(super) Vec<usize>);

/// `units` divided by ten to the power of `decimals`. Steps in these add up without rounding.
#[derive(Clone, Copy)]
struct Decimal {
    units: i128,
    decimals: u32,
}

impl Decimal {
    /// So that nothing overflows when all of a range get the same decimals.
    const MOST_DIGITS: usize = 18;

    fn parse(text: &str) -> Option<Decimal> {
        let (whole, fraction) = text.trim().split_once('.').unwrap_or((text.trim(), ""));
        let is_short = whole.len() <= Decimal::MOST_DIGITS + 1
            && fraction.len() <= Decimal::MOST_DIGITS
            && fraction.bytes().all(|byte| byte.is_ascii_digit());
        if !is_short || whole.is_empty() {
            return None;
        }
        let units = format!("{whole}{fraction}").parse().ok()?;
        Some(Decimal { units, decimals: fraction.len() as u32 })
    }

    fn units_at(self, decimals: u32) -> i128 {
        self.units * 10i128.pow(decimals - self.decimals)
    }

    fn text(self) -> String {
        if self.decimals == 0 {
            return self.units.to_string();
        }
        let sign = if self.units < 0 { "-" } else { "" };
        let one = 10i128.pow(self.decimals);
        let width = self.decimals as usize;
        format!("{sign}{}.{:0width$}", self.units.abs() / one, self.units.abs() % one)
    }
}

/// The values of `first..last` or `first..last:step`. Nothing if the text does not begin like that.
fn range(text: &str) -> Option<Result<Vec<String>, String>> {
    let (first, rest) = text.split_once("..")?;
    let first = Decimal::parse(first)?;
    Some(steps(first, rest).map_err(|reason| format!("the range `{text}` {reason}")))
}

fn steps(first: Decimal, rest: &str) -> Result<Vec<String>, String> {
    let (last, step) = rest.split_once(':').unwrap_or((rest, "1"));
    let last = Decimal::parse(last).ok_or("must end in a plain number, as in `2..10`")?;
    if first.decimals + last.decimals > 0 && !rest.contains(':') {
        return Err("needs a step, as in `0.5..2:0.25`".into());
    }
    let step = Decimal::parse(step).filter(|step| step.units > 0);
    let step = step.ok_or("needs a plain number above zero as its step")?;
    let decimals = first.decimals.max(last.decimals).max(step.decimals);
    let [first, last, step] = [first, last, step].map(|number| number.units_at(decimals));
    if last < first {
        return Err("is empty; write the lower end first".into());
    }
    let count = (last - first) / step + 1;
    if count > MOST_RUNS as i128 {
        return Err(format!("has {} values, {}", grouped(count), over_the_limit()));
    }
    Ok((0..count).map(|at| Decimal { units: first + at * step, decimals }.text()).collect())
}

fn over_the_limit() -> String {
    format!("and a sweep has at most {} runs", grouped(MOST_RUNS))
}

/// The tokens outside all brackets.
fn outermost(tree: &Tree) -> Vec<Token> {
    let mut depth = 0usize;
    let mut tokens = Vec::new();
    for token in &tree.tokens {
        if depth == 0 {
            tokens.push(*token);
        }
        depth += usize::from(token.kind.opens());
        depth = depth.saturating_sub(usize::from(token.kind.closes()));
    }
    tokens
}

/// The parts between the commas of a text that is not one expression.
fn items(text: &str) -> Vec<&str> {
    let (tree, _) = Tree::parse_expression(text.into());
    let mut items = Vec::new();
    let mut start = 0;
    if !tree.errors.is_empty() {
        for comma in outermost(&tree).iter().filter(|token| token.kind == Kind::Comma) {
            items.push(text[start..comma.span.start as usize].trim());
            start = comma.span.end as usize;
        }
    }
    items.push(text[start..].trim());
    items
}

impl Axis {
    /// Nothing if the text is a single value.
    fn parse(name: &str, text: &str) -> Result<Option<Axis>, String> {
        let items = items(text);
        let mut values = Vec::new();
        for item in &items {
            match range(item) {
                Some(range) => values.extend(range?),
                None if items.len() == 1 => return Ok(None),
                None if item.is_empty() => return Err("a value is missing beside a comma".into()),
                None => values.push(item.to_string()),
            }
            if values.len() > MOST_RUNS {
                return Err(format!("it has too many values, {}", over_the_limit()));
            }
        }
        Ok(Some(Axis { name: name.into(), values, is_range: items.len() == 1 }))
    }
}

impl Plan {
    /// From names and the texts given for them. Of two for one name the later counts.
    pub fn of(given: &[(String, String)]) -> Result<Plan, String> {
        let mut plan = Plan::default();
        for (at, (name, text)) in given.iter().enumerate() {
            if given[at + 1..].iter().any(|(later, _)| later == name) {
                continue;
            }
            match Axis::parse(name, text) {
                Ok(Some(axis)) => plan.axes.push(axis),
                Ok(None) => _ = plan.fixed.insert(name.clone(), text.clone()),
                Err(reason) => return Err(format!("cannot sweep `{name}`: {reason}")),
            }
        }
        if plan.size() > MOST_RUNS {
            let sizes = Vec::from_iter(plan.axes.iter().map(|axis| grouped(axis.values.len())));
            let sizes = sizes.join(" × ");
            return Err(format!("there are {sizes} combinations, {}", over_the_limit()));
        }
        Ok(plan)
    }

    /// From a line as an editor asks for it, such as `N=2..10 MU=0.5,1,2`. It must sweep something.
    pub fn parse(line: &str) -> Result<Plan, String> {
        const USAGE: &str = "write what to sweep as in `N=2..10 MU=0.5,1,2`";
        let (tree, _) = Tree::parse_expression(line.into());
        let text = |token: &Token| &line[token.span.range()];
        let tokens = outermost(&tree);
        let heads = Vec::from_iter(tokens.windows(2).filter(|pair| pair[1].kind == Kind::Assign));
        if heads.first().is_none_or(|head| head[0].span != tokens[0].span) {
            return Err(USAGE.into());
        }
        let ends = heads.iter().skip(1).map(|head| head[0].span.start as usize).chain([line.len()]);
        let mut given = Vec::new();
        for (head, end) in heads.iter().zip(ends) {
            let values = line.get(head[1].span.end as usize..end).ok_or(USAGE)?;
            let values = values.trim().trim_end_matches([',', ';']);
            given.push((text(&head[0]).trim_matches('\'').to_owned(), values.to_owned()));
        }
        let plan = Plan::of(&given)?;
        if plan.is_sweep() { Ok(plan) } else { Err(USAGE.into()) }
    }

    /// Whether any parameter has a range or a list.
    pub fn is_sweep(&self) -> bool {
        !self.axes.is_empty()
    }

    /// How many runs there are.
    pub fn size(&self) -> usize {
        self.axes.iter().fold(1, |size, axis| size.saturating_mul(axis.values.len()))
    }

    /// All runs, in an order that depends only on what was given.
    pub fn combinations(&self) -> impl Iterator<Item = Combination> {
        (0..self.size()).map(|mut number| {
            let mut positions = vec![0; self.axes.len()];
            for (position, axis) in positions.iter_mut().zip(&self.axes).rev() {
                *position = number % axis.values.len();
                number /= axis.values.len();
            }
            Combination(positions)
        })
    }

    /// The name and value of each swept parameter in a run.
    pub fn values<'p>(&'p self, run: &Combination) -> Vec<(&'p str, &'p str)> {
        let axes = self.axes.iter().zip(&run.0);
        axes.map(|(axis, at)| (axis.name.as_str(), axis.values[*at].as_str())).collect()
    }

    /// All that a run sets, swept or not.
    pub fn parameters(&self, run: &Combination) -> Parameters {
        let swept = self.values(run).into_iter().map(|(name, value)| (name.into(), value.into()));
        self.fixed.clone().into_iter().chain(swept).collect()
    }

    /// The parameters that have one value in all runs.
    pub fn fixed(&self) -> &Parameters {
        &self.fixed
    }

    /// As in "N = 3, MU = 0.5".
    pub fn label(&self, run: &Combination) -> String {
        label(&self.values(run))
    }
}

pub(super) fn label(values: &[(&str, &str)]) -> String {
    Vec::from_iter(values.iter().map(|(name, value)| format!("{name} = {value}"))).join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> Result<Option<String>, String> {
        Ok(Axis::parse("N", text)?.map(|axis| axis.values.join(" | ")))
    }

    #[test]
    fn ranges_and_lists_are_swept() {
        let cases = [
            ("2..5", "2 | 3 | 4 | 5"),
            ("-1 .. 1", "-1 | 0 | 1"),
            ("3..3", "3"),
            ("0..10:4", "0 | 4 | 8"),
            ("-0.1..0.3:0.1", "-0.1 | 0.0 | 0.1 | 0.2 | 0.3"),
            ("0.5,1,2", "0.5 | 1 | 2"),
            ("1..2, 8", "1 | 2 | 8"),
            ("[1, 2],[]", "[1, 2] | []"),
            ("\"a,b\",\"1..2\"", "\"a,b\" | \"1..2\""),
        ];
        for (text, expected) in cases {
            assert_eq!(values(text), Ok(Some(expected.into())), "{text}");
        }
    }

    #[test]
    fn an_expression_is_one_value() {
        let texts = [
            "7",
            "(1, 2)",
            "[1, 2]",
            "set{1, 2}",
            "{x = 1, y = 2}",
            "max(1, 2)",
            "\"a, 1..2\"",
            "2 in 1..3",
            "1 /* , 2 */",
            "1 // ..2",
            "forall a in 1..2, b in 1..2: a + b > 1",
        ];
        for text in texts {
            assert_eq!(values(text), Ok(None), "{text}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        let cases = [
            ("5..2", "is empty"),
            ("0.5..2", "needs a step"),
            ("1..5:0", "above zero"),
            ("1..M", "must end in a plain number"),
            ("1,,2", "a value is missing"),
            ("0..9223372036854775807", "at most 10,000 runs"),
        ];
        for (text, expected) in cases {
            assert!(values(text).unwrap_err().contains(expected), "{text}");
        }
        assert!(Plan::parse("A=1..200 B=1..200").unwrap_err().contains("200 × 200"));
        for line in ["", "N", "N=3", "2..3", "= =", "x N=1,2"] {
            assert!(Plan::parse(line).is_err(), "{line}");
        }
    }

    #[test]
    fn the_last_parameter_varies_fastest() {
        let plan = Plan::parse("N = 1..2, K=[1, 2] R={x = 1},{x = 2}").unwrap();
        let labels = Vec::from_iter(plan.combinations().map(|run| plan.label(&run)));
        assert_eq!(labels[..2], ["N = 1, R = {x = 1}", "N = 1, R = {x = 2}"]);
        assert_eq!(labels.len(), 4);
        assert_eq!(plan.fixed()["K"], "[1, 2]");
    }
}
