//! Compiles a rule: the stages that find its bindings, and what a binding then needs and does.
//!
//! A conjunct of the guard is tested as soon as its variables have values. It overtakes an earlier
//! one only if neither that nor any stage still to come can fail, so the same errors count.

use net::{ArcKind, ColourId, Expr, Net, Pattern, PlaceId, Shape, Step, Transition, Value, VarId};

use super::code::{Code, Source, Template, Translator};
use crate::lower::Rule;
use crate::lower::interned::Word;

pub(super) struct Program {
    /// With the values that the rule fixes.
    pub frame: Vec<Word>,
    pub stages: Vec<Stage>,
    pub places: Vec<Arcs>,
    /// Each with the width of its own frame.
    pub constraints: Vec<(Code, usize)>,
}

pub(super) enum Stage {
    Test(Code),
    IsMember(usize, ColourId),
    Let(usize, Code),
    /// Goes on for each item that fits. If two may give the same binding, it has the variables to compare.
    Each {
        source: Source,
        template: Template,
        distinct: Option<Vec<usize>>,
    },
}

/// All arcs to one place.
pub(super) struct Arcs {
    pub place: PlaceId,
    pub all: Vec<(ArcKind, Code)>,
    pub can_block: bool,
    /// Whether the place may change, or be too full.
    pub has_effect: bool,
}

struct Planner<'p, 't> {
    translator: &'p mut Translator<'t>,
    net: &'p Net,
    transition: &'p Transition,
    is_bound: Vec<bool>,
    untested: Vec<&'p Expr>,
    stages: Vec<Stage>,
}

impl Program {
    pub(super) fn new(rule: &Rule, translator: &mut Translator) -> Option<Program> {
        let net = translator.world.net;
        let transition = &*rule.transition;
        let mut constraints = Vec::new();
        for constraint in &transition.constraints {
            constraints.push((translator.code(constraint)?, std::mem::take(&mut translator.width)));
        }
        translator.width = transition.variables.len();
        let mut places = Vec::new();
        for place in transition.places() {
            let mut all = Vec::new();
            for arc in transition.arcs.iter().filter(|arc| arc.place == place) {
                all.push((arc.kind, translator.code(&arc.tokens)?));
            }
            let can_block = all.iter().any(|(kind, _)| *kind != ArcKind::Give);
            let changes = all.iter().any(|(kind, _)| matches!(kind, ArcKind::Take | ArcKind::Give));
            places.push(Arcs {
                place,
                all,
                can_block,
                has_effect: changes || net.places[place].capacity.is_some(),
            });
        }
        let planner = Planner {
            translator,
            net,
            transition,
            is_bound: vec![false; transition.variables.len()],
            untested: transition.guard.iter().collect(),
            stages: Vec::new(),
        };
        let stages = planner.plan(rule)?;
        Some(Program { frame: translator.frame(&rule.fixed)?, stages, places, constraints })
    }
}

/// Whether two tokens that match it may give its variables the same values.
fn has_wildcard(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Var(_) | Pattern::Const(_) => false,
        Pattern::Compound(_, parts) => parts.iter().any(has_wildcard),
        Pattern::Cons(parts) => parts.iter().any(has_wildcard),
        _ => true,
    }
}

impl Planner<'_, '_> {
    fn plan(mut self, rule: &Rule) -> Option<Vec<Stage>> {
        for (var, _) in rule.fixed.iter() {
            self.bind(var);
        }
        let steps = &self.net.plan(self.transition).steps;
        for (at, step) in steps.iter().enumerate() {
            self.test(&steps[at..])?;
            self.step(step)?;
        }
        self.test(&[])?;
        self.is_bound.iter().all(|is_bound| *is_bound).then_some(self.stages)
    }

    /// Notes that a variable has a value, which must be of its colour set.
    fn bind(&mut self, var: VarId) {
        self.is_bound[var.index()] = true;
        self.stages.push(Stage::IsMember(var.index(), self.transition.variables[var].colours));
    }

    /// Adds the conjuncts that can be tested before the remaining steps.
    fn test(&mut self, remaining: &[Step]) -> Option<()> {
        let net = self.net;
        let variables = &self.transition.variables;
        let is_safe = remaining.iter().all(|step| match step {
            Step::Match(..) => true,
            Step::Range(var) => {
                net.size(variables[*var].colours).is_listable()
                    && !net.has_subset(variables[*var].colours)
            }
            Step::Equal(..) | Step::Among(..) => false,
        });
        let mut at = 0;
        while let Some(conjunct) = self.untested.get(at) {
            if conjunct.variables(variables.len()).iter().all(|var| self.is_bound[var.index()]) {
                self.stages.push(Stage::Test(self.translator.code(self.untested.remove(at))?));
            } else if is_safe && !net.may_fail(conjunct) {
                at += 1;
            } else {
                break;
            }
        }
        Some(())
    }

    fn step(&mut self, step: &Step) -> Option<()> {
        match step {
            Step::Match(place, pattern) => return self.matching(*place, pattern),
            // The guard will say the same.
            Step::Equal(var, _) | Step::Among(var, _) | Step::Range(var)
                if self.is_bound[var.index()] => {}
            Step::Equal(var, value) => {
                for hazard in self.net.plan(self.transition).hazards(*var) {
                    self.stages.push(Stage::Test(self.translator.code(hazard)?));
                }
                self.stages.push(Stage::Let(var.index(), self.translator.code(value)?));
                self.bind(*var);
            }
            Step::Among(var, domain) => {
                let source = self.translator.source(domain)?;
                let distinct = matches!(source, Source::Items(_)).then(|| vec![var.index()]);
                self.stages.push(Stage::Each {
                    source,
                    template: Template::Bind(var.index()),
                    distinct,
                });
                self.bind(*var);
            }
            Step::Range(var) => {
                let variable = &self.transition.variables[*var];
                let source = match &variable.presumed {
                    Some(values) => {
                        let listed = Value::compound(Shape::List, values.clone());
                        Source::Items(Code::Const(self.translator.word(&listed)?))
                    }
                    None => Source::Colours(variable.colours),
                };
                self.stages.push(Stage::Each {
                    source,
                    template: Template::Bind(var.index()),
                    distinct: None,
                });
                self.is_bound[var.index()] = true;
            }
        }
        Some(())
    }

    fn matching(&mut self, place: PlaceId, pattern: &Pattern) -> Option<()> {
        let mut fresh = Vec::new();
        let template = self.translator.form(pattern, &mut |var| {
            let is_known = self.is_bound[var.index()] || fresh.contains(&var);
            if !is_known {
                fresh.push(var);
            }
            is_known
        })?;
        let distinct = has_wildcard(pattern).then(|| fresh.iter().map(|var| var.index()).collect());
        self.stages.push(Stage::Each {
            source: Source::Items(Code::Tokens(place)),
            template,
            distinct,
        });
        for var in fresh {
            self.bind(var);
        }
        Some(())
    }
}
