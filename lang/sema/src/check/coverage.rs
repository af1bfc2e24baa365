//! Overlapping rules and missing cases.
//!
//! A missing case is found by splitting the first column of the patterns by constructor, as in
//! Maranget's usefulness algorithm. Where the values of a type depend on evaluation (ranges,
//! subsets, equations, conditions), the search assumes the best, so a warning is never false.

use net::Value;
use syntax::{Span, spelling};

use super::Checker;
use crate::DefId;
use crate::definition::{Form, Signature};
use crate::hir::{Pattern, Rule, Shape};
use crate::ty::Ty;

/// Splits tried before the search gives up in silence.
const MAX_SPLITS: u32 = 5_000;
/// Rows, which alternatives multiply, at which it does so too.
const MAX_ROWS: usize = 100_000;
/// Longer lists of rules are not compared pair by pair.
const MAX_COMPARED: usize = 3_000;

#[derive(Clone, PartialEq)]
enum Head {
    Const(Value),
    Shape(Shape),
    Nil,
    Cons,
    /// `f^n(…)` with an `n` that is not known yet.
    Opaque,
}

/// The outermost constructor and its arguments; nothing for a pattern that matches everything.
fn split(pattern: &Pattern) -> Option<(Head, Vec<Pattern>)> {
    Some(match pattern {
        Pattern::Any | Pattern::Local(_) => return None,
        Pattern::Within(_, _, inner) => return split(inner),
        Pattern::Const(value) => (Head::Const(value.clone()), Vec::new()),
        Pattern::Compound(Shape::List, items) => match items.split_first() {
            Some((first, rest)) => {
                (Head::Cons, vec![first.clone(), Pattern::Compound(Shape::List, rest.to_vec())])
            }
            None => (Head::Nil, Vec::new()),
        },
        Pattern::Compound(shape, parts) => (Head::Shape(*shape), parts.clone()),
        Pattern::Cons(parts) => (Head::Cons, parts.to_vec()),
        Pattern::Repeat(..) | Pattern::Alternatives(_) => (Head::Opaque, Vec::new()),
    })
}

/// The row once for each alternative of its first pattern.
fn without_alternatives(row: Vec<Pattern>) -> Vec<Vec<Pattern>> {
    let Some(Pattern::Alternatives(all)) = row.first() else { return vec![row] };
    let rows = all.iter().map(|one| [std::slice::from_ref(one), &row[1..]].concat());
    rows.flat_map(without_alternatives).collect()
}

/// Whether some values are sure to match both rows.
fn overlap(first: &[Pattern], second: &[Pattern]) -> bool {
    first.iter().zip(second).all(|(a, b)| meet(a, b))
}

fn meet(a: &Pattern, b: &Pattern) -> bool {
    if let (Pattern::Alternatives(all), other) | (other, Pattern::Alternatives(all)) = (a, b) {
        return all.iter().any(|one| meet(one, other));
    }
    match (split(a), split(b)) {
        (Some((a, inside_a)), Some((b, inside_b))) => {
            a == b && a != Head::Opaque && overlap(&inside_a, &inside_b)
        }
        _ => true,
    }
}

impl Checker<'_> {
    /// A conditional rule may overlap later ones: they apply where its condition is false.
    pub(super) fn check_overlaps(&mut self, rules: &[Rule]) {
        for (at, rule) in rules.iter().enumerate().take(MAX_COMPARED) {
            let mut earlier = rules[..at].iter().filter(|earlier| earlier.guard.is_none());
            if let Some(earlier) =
                earlier.find(|earlier| overlap(&earlier.patterns, &rule.patterns))
            {
                let earlier = self.here(earlier.span);
                self.report("E0314", rule.span, "this rule overlaps an earlier one")
                    .label(earlier, "some arguments match this rule too")
                    .help("make the patterns differ, or use a `fun` with `match`, where the first case wins");
            }
        }
    }

    pub(super) fn check_op_cases(&mut self, id: DefId, rules: &[Rule], types: &[Ty]) {
        let name = spelling(&self.definition(id).name);
        let span = self.definition(id).name_span;
        if let Some(arguments) = self.missing_case(rules, types, span) {
            let case = format!("{name}({})", arguments.join(", "));
            let is_op = self.definition(id).kind == crate::DefKind::Op;
            let addition = self.addition(rules, "", &format!("{case} = _;")).filter(|_| is_op);
            self.report_missing(span, format!("no rule covers `{case}`"), &case, addition);
        }
    }

    pub(super) fn check_match_cases(
        &mut self,
        rules: &[Rule],
        ty: &Ty,
        subject: Span,
        is_match: bool,
    ) {
        if let Some(case) = self.missing_case(rules, std::slice::from_ref(ty), subject) {
            let case = case.concat();
            let addition = self.addition(rules, ",", &format!("{case} => _")).filter(|_| is_match);
            self.report_missing(subject, format!("no case covers `{case}`"), &case, addition);
        }
    }

    fn report_missing(
        &mut self,
        span: Span,
        message: String,
        case: &str,
        addition: Option<(u32, String)>,
    ) {
        let report = self
            .report("W0003", span, message)
            .help("a run that reaches this case ends in a model error");
        if let Some((offset, text)) = addition {
            report.fix(format!("Add the case `{case}`"), Span::new(offset, offset), text);
        }
    }

    /// Where a rule goes after the last one, and its text with the same indentation. An empty
    /// `separator` is for rules that end in their own semicolon.
    fn addition(&self, rules: &[Rule], separator: &str, rule: &str) -> Option<(u32, String)> {
        let last = rules.last()?;
        let tokens = &self.tree.tokens;
        let end = last.guard.as_ref().map_or(0, |guard| guard.span.end).max(last.body.span.end);
        let end = if separator.is_empty() {
            tokens.get(tokens.partition_point(|token| token.span.start < end))?.span.end
        } else {
            end
        };
        let before = &self.tree.text[..last.span.start as usize];
        let gap = &before[before.trim_end().len()..];
        let gap =
            gap.rfind('\n').map_or(" ", |at| &gap[at - usize::from(gap[..at].ends_with('\r'))..]);
        Some((end, format!("{separator}{gap}{rule}")))
    }

    fn missing_case(&mut self, rules: &[Rule], types: &[Ty], span: Span) -> Option<Vec<String>> {
        // Two conditions on the same values may be each other's opposite.
        let is_paired = |rule: &Rule| {
            let conditional = rules.iter().take(MAX_COMPARED).filter(|other| other.guard.is_some());
            conditional.filter(|other| overlap(&other.patterns, &rule.patterns)).nth(1).is_some()
        };
        let rows = rules.iter().filter(|rule| rule.guard.is_none() || is_paired(rule));
        let rows = rows.map(|rule| rule.patterns.clone()).collect();
        let mut splits = MAX_SPLITS;
        self.witness(rows, types, span, &mut splits)
    }

    /// Values of `types` that no row matches.
    fn witness(
        &mut self,
        rows: Vec<Vec<Pattern>>,
        types: &[Ty],
        span: Span,
        splits: &mut u32,
    ) -> Option<Vec<String>> {
        *splits = splits.checked_sub(1)?;
        let Some((ty, rest)) = types.split_first() else { return rows.is_empty().then(Vec::new) };
        let rows = Vec::from_iter(rows.into_iter().flat_map(without_alternatives));
        if rows.len() > MAX_ROWS {
            return None;
        }
        let heads: Vec<_> = rows.iter().map(|row| split(&row[0])).collect();
        let mut present: Vec<&Head> = heads.iter().flatten().map(|(head, _)| head).collect();
        present.dedup();
        if present.contains(&&Head::Opaque) {
            return None;
        }
        let Some(cases) = self.cases_of(ty, &present, span).filter(|_| !present.is_empty()) else {
            let open = rows.iter().zip(&heads).filter(|(_, head)| head.is_none());
            let mut witness =
                self.witness(open.map(|(row, _)| row[1..].to_vec()).collect(), rest, span, splits)?;
            witness.insert(0, "_".into());
            return Some(witness);
        };
        cases.into_iter().find_map(|(case, inner)| {
            let narrowed = rows.iter().zip(&heads).filter_map(|(row, head)| match head {
                Some((head, parts)) => (*head == case && parts.len() == inner.len())
                    .then(|| [parts, &row[1..]].concat()),
                None => Some([&vec![Pattern::Any; inner.len()], &row[1..]].concat()),
            });
            let mut witness =
                self.witness(narrowed.collect(), &[&inner, rest].concat(), span, splits)?;
            let parts: Vec<_> = witness.drain(..inner.len()).collect();
            witness.insert(0, self.show_case(&case, &parts));
            Some(witness)
        })
    }

    /// The heads that must be covered, each with its argument types; nothing if there is no end to them.
    fn cases_of(&mut self, ty: &Ty, present: &[&Head], span: Span) -> Option<Vec<(Head, Vec<Ty>)>> {
        let mut cases = match self.structure(ty) {
            Ty::Bool => {
                [false, true].map(|truth| (Head::Const(Value::Bool(truth)), Vec::new())).to_vec()
            }
            Ty::Tuple(parts) => vec![(Head::Shape(Shape::Tuple), parts.to_vec())],
            Ty::List(item) => {
                vec![(Head::Nil, Vec::new()), (Head::Cons, vec![(*item).clone(), ty.clone()])]
            }
            Ty::Data(name, arguments) => self.data_cases(ty, name.def, &arguments, span),
            Ty::Int | Ty::Real | Ty::Str if !self.is_restricted(ty, span) => return None,
            _ => present.iter().map(|head| ((*head).clone(), Vec::new())).collect(),
        };
        if self.is_restricted(ty, span) {
            cases.retain(|(head, _)| present.contains(&head));
            for inner in cases.iter_mut().flat_map(|(_, inner)| inner) {
                *inner = Ty::Error;
            }
        }
        Some(cases)
    }

    fn data_cases(
        &mut self,
        ty: &Ty,
        def: DefId,
        arguments: &[Ty],
        span: Span,
    ) -> Vec<(Head, Vec<Ty>)> {
        let form = self.declared_type(def, span).1;
        if form == Form::Record {
            let fields = self.definition(def).children.clone().into_iter();
            let types = fields.map(|field| match &*self.signature(field, span) {
                Signature::Value(ty) => ty.clone(),
                _ => Ty::Error,
            });
            return vec![(Head::Shape(Shape::Record(def)), types.collect())];
        }
        let constructors = self.constructors(ty, span).into_iter();
        let case = |id| match &*self.signature(id, span) {
            Signature::Callable { parameters, rewritten: false, .. } => {
                let ty = |ty: &Ty| {
                    if form == Form::Index { Ty::Error } else { ty.substitute(arguments) }
                };
                Some((Head::Shape(Shape::Constructor(id)), parameters.iter().map(ty).collect()))
            }
            _ => None,
        };
        constructors.filter_map(case).collect()
    }

    fn is_restricted(&mut self, ty: &Ty, span: Span) -> bool {
        let Ty::Alias(name, inner) = self.shallow(ty).clone() else { return false };
        self.declared_type(name.def, span).1 == Form::Restricted || self.is_restricted(&inner, span)
    }

    fn show_case(&self, head: &Head, parts: &[String]) -> String {
        let name = |id: &DefId| spelling(&self.definition(*id).name);
        match head {
            Head::Const(value) => net::Net::default().show(value),
            Head::Nil => "[]".into(),
            Head::Cons => parts.join(" :: "),
            Head::Shape(Shape::Constructor(id)) if parts.is_empty() => name(id),
            Head::Shape(Shape::Constructor(id)) => format!("{}({})", name(id), parts.join(", ")),
            Head::Shape(Shape::Record(id)) => {
                let fields = self.definition(*id).children.iter().zip(parts);
                format!(
                    "{{{}}}",
                    fields
                        .map(|(id, part)| format!("{} = {part}", name(id)))
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            }
            Head::Shape(_) | Head::Opaque => format!("({})", parts.join(", ")),
        }
    }
}
