//! Several initial markings as one, from which a hidden first step leads to each.
//!
//! Before that step the marking is the first of the real ones, less a token in one more place. So a
//! question about tokens alone needs no change, and any other is asked one step later.

use std::ops::ControlFlow;

use budget::Budget;
use net::{
    Arc, ArcKind, Colours, Expr, ExprKind, Formula, Infix, Multiset, Net, Op, Origin, Paths,
    PlaceId, Prefix, Property, Question, Value,
};

use super::{
    Added, Variant, add_place, call_for_initial, rewrite_question, spell_out_initial, with_arc,
};
use crate::engines::liveness::Shape;
use crate::lower::symmetry::Opening;
use crate::outcome::{Census, Detail};

/// A property as the variant is asked it.
pub(crate) struct Asked {
    pub property: Property,
    /// For each part of its formula, the number of the original's part, if there is one.
    pub parts: Vec<Option<usize>>,
}

/// Rewrites a formula for runs that begin one step early.
struct Delay {
    started: Expr,
    parts: Vec<Option<usize>>,
    next_original: usize,
}

/// The net itself if it has one initial marking, or else its variant that has.
pub(crate) fn with_one_start(net: &std::sync::Arc<Net>) -> std::sync::Arc<Net> {
    Variant::of_starts(net).map_or_else(|| net.clone(), |variant| variant.net)
}

impl Variant {
    /// Nothing for a net with one initial marking.
    pub(crate) fn of_starts(original: &Net) -> Option<Variant> {
        let chooser = &original.starts.as_ref()?.transition;
        let mut net = original.clone();
        let _ = spell_out_initial(&mut net);
        let place = add_place(&mut net, "started", Colours::Unit, Multiset::EMPTY);
        let arc = |kind| Arc { kind, place, tokens: Expr::plain_tokens(1, chooser.origin) };
        for transition in &mut net.transitions {
            *transition = with_arc(transition, arc(ArcKind::Read));
        }
        let mut chooser = with_arc(&with_arc(chooser, arc(ArcKind::UnlessAny)), arc(ArcKind::Give));
        chooser.priority = net.transitions.iter().map(|other| other.priority).min().unwrap_or(0);
        net.transitions.push(chooser);
        net.starts = None;
        net.properties.clear();
        Some(Variant::new(net, original, Added::Chooser))
    }

    /// For a variant [of starts](Variant::of_starts), its hidden first step.
    pub(crate) fn opening(&self) -> Opening {
        Opening {
            chooser: self.net.transitions.last_idx(),
            condition: self.net.functions.last_idx(),
        }
    }

    /// For a variant [of starts](Variant::of_starts), the property that has the same verdict there.
    pub(crate) fn ask(&self, original: &Property) -> Asked {
        let origin = original.origin;
        let started = Expr::tokens_in([PlaceId::new(self.places)], origin).compared(Op::Greater, 0);
        let mut property = original.clone();
        rewrite_question(
            &mut property.question,
            &mut call_for_initial(self.net.functions.last_idx()),
        );
        let asks_what_can_fire =
            original.question.atoms().iter().any(|atom| self.net.reads(atom).behaviour.is_some());
        let mut delay = Delay { started: started.clone(), parts: vec![None], next_original: 0 };
        let one_step_later =
            |paths, formula| Formula::Prefix(paths, Prefix::Next, Box::new(formula), origin);
        let later = |kind| Expr::new(kind, origin);
        property.question = match property.question {
            Question::Ctl(formula) => {
                Question::Ctl(one_step_later(Some(Paths::All), delay.formula(formula)))
            }
            Question::Ltl(formula) => Question::Ltl(one_step_later(None, delay.formula(formula))),
            question if !asks_what_can_fire => question,
            Question::Invariant(expr) => {
                Question::Invariant(later(ExprKind::Implies(Box::new([started, expr]))))
            }
            Question::Reachable(expr) => {
                Question::Reachable(later(ExprKind::And(vec![started, expr])))
            }
            Question::Bound(expr) => {
                let least = Expr::constant(Value::Int(i64::MIN), origin);
                Question::Bound(later(ExprKind::If(Box::new([started, expr, least]))))
            }
            other => other,
        };
        Asked { property, parts: delay.parts }
    }

    /// The figures without the hidden marking, its steps and its place.
    pub(crate) fn restore_census(
        &self,
        original: &Net,
        census: &Census,
        budget: &Budget,
    ) -> Census {
        let mut census = census.clone();
        if census.is_infinite {
            return census;
        }
        census.markings -= 1u32;
        census.bounds.truncate(self.places);
        census.fires.truncate(self.transitions);
        if census.detail >= Detail::Size {
            let mut starts = 0u64;
            let counted = original.initial_markings(&|| budget.poll().is_err(), |_| {
                starts += 1;
                ControlFlow::Continue(())
            });
            if counted.is_err() {
                return Census { detail: Detail::Markings, ..census };
            }
            census.arcs -= starts;
            census.most_in_a_marking -= 1;
            census.most_of_a_colour = census.most_of_a_colour.min(census.most_in_a_marking);
        }
        census
    }

    pub(crate) fn restore_shape(&self, mut shape: Shape) -> Shape {
        shape.is_live.truncate(self.transitions);
        shape
    }
}

impl Delay {
    /// The parts must be noted in preorder, as [`Formula::parts`] lists them.
    fn formula(&mut self, mut formula: Formula) -> Formula {
        self.parts.push(Some(self.next_original));
        self.next_original += 1;
        match &mut formula {
            Formula::Atom(expr) => {
                *expr =
                    Expr::new(ExprKind::And(vec![self.started.clone(), expr.clone()]), expr.origin);
            }
            // The past must not reach back to the hidden marking.
            Formula::Prefix(_, Prefix::Yesterday | Prefix::Once, inner, _) => {
                self.only_once_started(inner)
            }
            Formula::Prefix(_, Prefix::Historically, inner, _) => {
                self.parts.extend([None, None]);
                let sides = [Formula::Atom(self.started.clone()), self.formula(taken(inner))];
                **inner = Formula::Implies(Box::new(sides));
            }
            Formula::Infix(_, Infix::Since, sides, _) => {
                sides[0] = self.formula(taken(&mut sides[0]));
                self.only_once_started(&mut sides[1]);
            }
            other => {
                for child in other.children_mut() {
                    *child = self.formula(taken(child));
                }
            }
        }
        formula
    }

    fn only_once_started(&mut self, formula: &mut Formula) {
        self.parts.extend([None, None]);
        *formula =
            Formula::And(vec![Formula::Atom(self.started.clone()), self.formula(taken(formula))]);
    }
}

fn taken(formula: &mut Formula) -> Formula {
    std::mem::replace(formula, Formula::Atom(Expr::constant(Value::Unit, Origin::default())))
}
