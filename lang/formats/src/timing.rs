//! Rates and weights of a stochastic net, as the readers of all such formats need them.
//!
//! A reader gives each timed transition the priority 0 and each immediate one a greater. Where it
//! cannot read a rate it leaves it out with a warning, so that only measures are refused.

use indexmap::IndexMap;
use net::ArcKind;
use syntax::{Span, spelling};

use crate::Blueprint;
use crate::blueprint::{Tokens, Transition};
use crate::names::Names;

/// How soon a transition fires, as Tessera text.
#[derive(Clone)]
pub(crate) struct Timing {
    pub is_weight: bool,
    pub text: String,
    pub span: Span,
}

/// The built-in names that the text of rates relies on.
pub(crate) const BUILT_IN: [&str; 7] = ["min", "floor", "ceil", "least", "count", "size", "empty"];

/// The literal of a finite real.
pub(crate) fn real(number: f64) -> String {
    format!("{number:?}")
}

/// The number that a whole label is, if it is a finite one.
pub(crate) fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

/// Why a number cannot be a rate or a weight, if it cannot. PIPE and Storm let a transition
/// with a zero fire, and Tessera would not.
pub(crate) fn objection(number: f64, is_weight: bool) -> Option<&'static str> {
    match is_weight {
        _ if number > 0.0 => None,
        _ if number < 0.0 => Some("it is negative"),
        true => Some("it is 0, which is a choice with no probability"),
        false => Some("it is 0, though the transition may fire"),
    }
}

impl Blueprint {
    /// Warns that a transition gets no rate or weight.
    pub(crate) fn note_no_timing(&mut self, span: Span, name: &str, is_weight: bool, why: &str) {
        let what = if is_weight { "weight" } else { "rate" };
        let message = format!("`{name}` is read without a {what}, so measures are refused: {why}");
        self.note_once(span, message);
    }

    /// Keeps the order of priorities, given that a weight goes before every priority: no weight may
    /// stay at or below an immediate transition that has none.
    pub(crate) fn order_weights(&mut self) {
        let unweighted = self.transitions.iter().filter(|own| own.timing.is_none());
        let highest = unweighted.map(|own| own.priority).max().unwrap_or(0);
        let mut weighted = Vec::new();
        for transition in self.transitions.iter_mut().filter(|own| own.priority > 0) {
            if transition.priority <= highest {
                transition.timing = None;
            } else {
                weighted.push(&mut transition.priority);
            }
        }
        let least = weighted.iter().map(|priority| **priority).min().unwrap_or(0);
        for priority in weighted {
            *priority -= least;
        }
    }

    /// How many times at once an enabled binding could fire, unless it takes nothing. It counts as 1
    /// where all its arcs happen to be empty.
    pub(crate) fn enabling_degree(
        &self,
        transition: &Transition,
        names: &mut Names,
        is_one_token: impl Fn(&str) -> bool,
    ) -> Option<String> {
        let mut inputs = IndexMap::<usize, Vec<&Tokens>>::new();
        for arc in transition.arcs.iter().filter(|arc| arc.kind == ArcKind::Take) {
            if arc.tokens != Tokens::Plain(0) {
                inputs.entry(arc.place).or_default().push(&arc.tokens);
            }
        }
        let [each, other, shares] =
            ["each", "other", "shares"].map(|wish| names.local(wish, |_| false));
        // The numbers that surely limit the degree, and multisets of those that may.
        let mut sure = Vec::new();
        let mut possible = Vec::new();
        for (place, arcs) in inputs {
            let name = spelling(&self.places[place].name);
            let terms = Vec::from_iter(arcs.iter().map(|tokens| format!("({tokens})")));
            match (&arcs[..], &self.places[place].colours) {
                ([Tokens::Plain(1)], _) => sure.push(format!("#{name}")),
                ([Tokens::Plain(count)], _) => sure.push(format!("floor(#{name} / {count})")),
                ([Tokens::Text(token)], Some(_)) if is_one_token(token) => {
                    sure.push(format!("#{name}({token})"));
                }
                (_, None) => possible.push(format!(
                    "{{floor(#{name} / {each}) for {each} in [{}] if {each} > 0}}",
                    terms.join(" + ")
                )),
                (_, Some(_)) => {
                    let all = terms.join(" ++ ") + " ++ empty";
                    let needed = format!("count({other} in {all}: {other} == {each})");
                    possible
                        .push(format!("{{floor(#{name}({each}) / {needed}) for {each} in {all}}}"));
                }
            }
        }
        let sure = least_of(&sure);
        if possible.is_empty() {
            return sure;
        }
        let possible = possible.join(" ++ ");
        Some(match sure {
            Some(sure) => format!("least({possible} ++ 1`{sure})"),
            None => format!(
                "(let {shares} = {possible} in if size({shares}) == 0 then 1 else least({shares}))"
            ),
        })
    }
}

/// Nested evenly, so that many numbers make no deep expression.
fn least_of(numbers: &[String]) -> Option<String> {
    if numbers.len() < 2 {
        return numbers.first().cloned();
    }
    let (left, right) = numbers.split_at(numbers.len() / 2);
    Some(format!("min({}, {})", least_of(left)?, least_of(right)?))
}
