//! The formula files of the Model Checking Contest.

use net::{
    Expr, ExprKind, Formula, Infix, Net, Op, Origin, Paths, PlaceId, Prefix, Property, Question,
    TransitionId, Value,
};
use roxmltree::Node;
use rustc_hash::FxHashMap;

use crate::xml::{self, Element};
use crate::{Blueprint, Problem};

const NOWHERE: Origin = Origin(0);

struct Reader<'a> {
    places: FxHashMap<&'a str, PlaceId>,
    transitions: FxHashMap<&'a str, TransitionId>,
    is_ltl: bool,
}

/// The number of tokens in the places together.
pub fn tokens(places: impl IntoIterator<Item = PlaceId>) -> Expr {
    Expr::tokens_in(places, NOWHERE)
}

/// The condition that some binding of the transition can fire.
pub fn enabled(transition: TransitionId) -> Expr {
    Expr::enabled(transition, NOWHERE)
}

/// `net` must be the one that `blueprint` describes. With `is_ltl`, a formula has one `all-paths` at its top.
pub fn properties(
    text: &str,
    blueprint: &Blueprint,
    net: &Net,
    is_ltl: bool,
) -> Result<Vec<Property>, Problem> {
    fn by_id<'a, 'n, I: Copy>(
        ids: Vec<(&'a str, &str)>,
        named: impl Iterator<Item = (&'n str, I)>,
    ) -> FxHashMap<&'a str, I> {
        let named: FxHashMap<_, _> = named.collect();
        ids.into_iter().filter_map(|(id, name)| Some((id, *named.get(name)?))).collect()
    }
    let [places, transitions] = blueprint.ids();
    let document = xml::parse(text)?;
    let reader = Reader {
        places: by_id(
            places,
            net.places.iter_enumerated().map(|(id, place)| (place.name.as_str(), id)),
        ),
        transitions: by_id(
            transitions,
            net.transitions
                .iter_enumerated()
                .map(|(id, transition)| (transition.name.as_str(), id)),
        ),
        is_ltl,
    };
    let property = |node: Node| {
        let part = |name| {
            node.child(name).ok_or_else(|| {
                Problem::malformed(node.span(), format!("this property has no `{name}`"))
            })
        };
        Ok(Property {
            name: part("id")?.words().into(),
            question: reader.question(part("formula")?.inner()?)?,
            fairness: Vec::new(),
            origin: NOWHERE,
        })
    };
    document.root_element().named("property").map(property).collect()
}

fn lookup<I: Copy>(known: &FxHashMap<&str, I>, list: Node) -> Result<Vec<I>, Problem> {
    let find = |node: Node| {
        known.get(node.words()).copied().ok_or_else(|| {
            Problem::malformed(
                node.span(),
                format!("the net has no {} `{}`", node.name(), node.words()),
            )
        })
    };
    list.elements().map(find).collect()
}

impl Reader<'_> {
    fn question(&self, node: Node) -> Result<Question, Problem> {
        if node.name() == "place-bound" {
            return Ok(Question::Bound(tokens(lookup(&self.places, node)?)));
        }
        if self.is_ltl {
            let body = if node.name() == "all-paths" { node.inner()? } else { node };
            return Ok(Question::Ltl(self.formula(body)?));
        }
        let formula = self.formula(node)?;
        Ok(match &formula {
            Formula::Prefix(Some(Paths::All), Prefix::Globally, inner, _)
                if let Formula::Atom(expr) = &**inner =>
            {
                Question::Invariant(expr.clone())
            }
            Formula::Prefix(Some(Paths::Some), Prefix::Finally, inner, _)
                if let Formula::Atom(expr) = &**inner =>
            {
                Question::Reachable(expr.clone())
            }
            _ => Question::Ctl(formula),
        })
    }

    /// What has no temporal operator becomes one atom.
    fn formula(&self, node: Node) -> Result<Formula, Problem> {
        let atom = |kind| Formula::Atom(Expr::new(kind, NOWHERE));
        Ok(match node.name() {
            "all-paths" if !self.is_ltl => self.temporal(Some(Paths::All), node.inner()?)?,
            "exists-path" if !self.is_ltl => self.temporal(Some(Paths::Some), node.inner()?)?,
            "globally" | "finally" | "next" | "until" if self.is_ltl => {
                self.temporal(None, node)?
            }
            "negation" => match self.formula(node.inner()?)? {
                Formula::Atom(inner) => atom(ExprKind::Apply(Op::Not, vec![inner])),
                inner => Formula::Not(Box::new(inner)),
            },
            word @ ("conjunction" | "disjunction") => {
                let parts: Vec<_> =
                    node.elements().map(|part| self.formula(part)).collect::<Result<_, _>>()?;
                let plain = |part: &Formula| {
                    if let Formula::Atom(expr) = part { Some(expr.clone()) } else { None }
                };
                match (parts.iter().map(plain).collect(), word == "conjunction") {
                    (Some(exprs), true) => atom(ExprKind::And(exprs)),
                    (Some(exprs), false) => atom(ExprKind::Or(exprs)),
                    (None, true) => Formula::And(parts),
                    (None, false) => Formula::Or(parts),
                }
            }
            "integer-le" if node.elements().count() == 2 => atom(ExprKind::Apply(
                Op::LessOrEqual,
                node.elements().map(|side| self.number(side)).collect::<Result<_, _>>()?,
            )),
            "is-fireable" => atom(ExprKind::Or(
                lookup(&self.transitions, node)?.into_iter().map(enabled).collect(),
            )),
            "deadlock" => atom(ExprKind::Deadlock),
            word @ ("true" | "false") => atom(ExprKind::Const(Value::Bool(word == "true"))),
            other => {
                return Err(Problem::malformed(
                    node.span(),
                    format!("`{other}` cannot stand here in a formula"),
                ));
            }
        })
    }

    fn temporal(&self, paths: Option<Paths>, node: Node) -> Result<Formula, Problem> {
        let operator = match (node.name(), node.child("before").zip(node.child("reach"))) {
            ("globally", _) => Prefix::Globally,
            ("finally", _) => Prefix::Finally,
            ("next", _) => Prefix::Next,
            ("until", Some((before, reach))) => {
                return Ok(Formula::Infix(
                    paths,
                    Infix::Until,
                    Box::new([self.formula(before.inner()?)?, self.formula(reach.inner()?)?]),
                    NOWHERE,
                ));
            }
            _ => {
                return Err(Problem::malformed(
                    node.span(),
                    "expected `globally`, `finally`, `next`, or `until` with `before` and `reach`",
                ));
            }
        };
        Ok(Formula::Prefix(paths, operator, Box::new(self.formula(node.inner()?)?), NOWHERE))
    }

    fn number(&self, node: Node) -> Result<Expr, Problem> {
        match (node.name(), node.words().parse()) {
            ("tokens-count", _) => Ok(tokens(lookup(&self.places, node)?)),
            ("integer-constant", Ok(number)) => Ok(Expr::constant(Value::Int(number), NOWHERE)),
            _ => Err(Problem::malformed(
                node.span(),
                "expected `tokens-count` or an `integer-constant`",
            )),
        }
    }
}
