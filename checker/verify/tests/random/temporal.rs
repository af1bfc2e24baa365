//! CTL and LTL with fairness, against evaluators from the textbook that share nothing with the engines.

use std::collections::BTreeSet;

use net::{Evaluator, Fairness, Formula, Infix, Paths, Prefix, Question, Strength, Value};
use proptest::prelude::*;
use tessera_verify::{Checker, Engine, Options, Verdict};

use crate::nets::{Dice, RandomNet, dice};
use crate::plain::{Moment, Plain};
use crate::{ENGINES, build, check, config};

/// Steps between nodes that each have a marking, with the firing unless the marking is dead.
pub(crate) struct Kripke<'a> {
    plain: &'a Plain<'a>,
    fairness: &'a [Fairness],
    moments: Vec<Moment>,
    steps: Vec<(usize, Option<&'a net::Firing>, usize)>,
}

type Nodes = BTreeSet<usize>;

impl<'a> Kripke<'a> {
    pub(crate) fn new(plain: &'a Plain<'a>, fairness: &'a [Fairness]) -> Self {
        let steps = plain.arcs.iter().enumerate().flat_map(|(from, arcs)| {
            arcs.iter()
                .map(move |(firing, to)| (from, Some(firing), *to))
                .chain(arcs.is_empty().then_some((from, None, from)))
        });
        Kripke {
            plain,
            fairness,
            moments: (0..plain.markings.len())
                .map(|marking| Moment { marking, after: None })
                .collect(),
            steps: steps.collect(),
        }
    }

    /// With a node for each firing, so that `fired` has a value.
    pub(crate) fn with_history(plain: &'a Plain<'a>, fairness: &'a [Fairness]) -> Self {
        let moments = plain.moments();
        let mut steps = Vec::new();
        for (from, source) in moments.iter().enumerate() {
            let arcs = &plain.arcs[source.marking];
            for (to, target) in moments.iter().enumerate() {
                match target.after {
                    Some((before, arc)) if before == source.marking => {
                        steps.push((from, Some(&arcs[arc].0), to))
                    }
                    None if arcs.is_empty() && target.marking == source.marking => {
                        steps.push((from, None, to))
                    }
                    _ => {}
                }
            }
        }
        Kripke { plain, fairness, moments, steps }
    }

    pub(crate) fn decide(&self, question: &Question) -> bool {
        match question {
            Question::Ctl(formula) => {
                self.ctl(formula).range(..self.plain.starts).count() == self.plain.starts
            }
            Question::Ltl(formula) => self.ltl(formula),
            _ => unreachable!(),
        }
    }

    fn all(&self) -> Nodes {
        (0..self.moments.len()).collect()
    }

    fn until(&self, hold: &Nodes, goal: &Nodes) -> Nodes {
        let mut found = goal.clone();
        let mut size = usize::MAX;
        while std::mem::replace(&mut size, found.len()) != size {
            for (from, _, to) in self.steps.iter().rev() {
                if found.contains(to) && hold.contains(from) {
                    found.insert(*from);
                }
            }
        }
        found
    }

    /// The nodes on cycles inside `nodes` that are fair and meet each of the `goals`.
    fn fair_cycles(&self, nodes: &Nodes, goals: &[Nodes]) -> Nodes {
        let inner =
            || self.steps.iter().filter(|(from, _, to)| nodes.contains(from) && nodes.contains(to));
        let graph = petgraph::graph::DiGraph::<(), ()>::from_edges(
            inner().map(|(from, _, to)| (*from as u32, *to as u32)),
        );
        let mut found = Nodes::new();
        for members in petgraph::algo::kosaraju_scc(&graph)
            .into_iter()
            .filter(|all| all.len() > 1 || graph.contains_edge(all[0], all[0]))
        {
            let members: Nodes = members.iter().map(|node| node.index()).collect();
            let mut allowed = members.clone();
            for entries in Fairness::assumptions(self.fairness) {
                let strength = &entries[0].strength;
                let mut firings = inner()
                    .filter(|(from, _, to)| members.contains(from) && members.contains(to))
                    .filter_map(|step| step.1);
                let fires = firings.any(|firing| {
                    entries.iter().any(|entry| {
                        firing.transition == entry.transition
                            && firing.binding.merged(&entry.fixed).is_some()
                    })
                });
                let is_enabled = |node: &usize| {
                    let marking = &self.plain.markings[self.moments[*node].marking];
                    let evaluator = &mut Evaluator::new(self.plain.net, marking, &|| false);
                    entries.iter().any(|entry| evaluator.is_enabled(entry.transition, &entry.fixed))
                };
                if !fires && (*strength == Strength::Strong || members.iter().all(is_enabled)) {
                    allowed.retain(|node| !is_enabled(node));
                }
            }
            if allowed != members {
                found.extend(self.fair_cycles(&allowed, goals));
            } else if goals.iter().all(|goal| !goal.is_disjoint(&members)) {
                found.extend(members);
            }
        }
        found
    }

    fn ctl(&self, formula: &Formula) -> Nodes {
        let all = self.all();
        let children = Vec::from_iter(formula.children().iter().map(|child| self.ctl(child)));
        let not = |set: &Nodes| &all - set;
        let next = |set: &Nodes| {
            self.steps
                .iter()
                .filter(|(_, firing, to)| firing.is_some() && set.contains(to))
                .map(|step| step.0)
                .collect::<Nodes>()
        };
        let always = |set: &Nodes| self.until(set, &self.fair_cycles(set, &[]));
        let must =
            |p: &Nodes, q: &Nodes| not(&(&self.until(&not(q), &(&not(p) - q)) | &always(&not(q))));
        match (formula, &children[..]) {
            (Formula::Atom(expr), _) => {
                let holds = |node: &usize| {
                    self.plain.value(expr, self.moments[*node]) == Ok(Value::Bool(true))
                };
                all.iter().copied().filter(holds).collect()
            }
            (Formula::Not(_), [p]) => not(p),
            (Formula::And(_) | Formula::Case(..), _) => {
                children.iter().fold(self.all(), |a, b| &a & b)
            }
            (Formula::Or(_), _) => children.iter().fold(Nodes::new(), |a, b| &a | b),
            (Formula::Implies(_), [p, q]) => &not(p) | q,
            (Formula::Iff(_), [p, q]) => not(&(p ^ q)),
            (Formula::Prefix(Some(paths), op, ..), [p]) => match (paths, op) {
                (Paths::Some, Prefix::Next) => next(p),
                (Paths::All, Prefix::Next) => not(&next(&not(p))),
                (Paths::Some, Prefix::Finally) => self.until(&all, p),
                (Paths::All, Prefix::Finally) => must(&all, p),
                (Paths::Some, _) => always(p),
                (Paths::All, _) => not(&self.until(&all, &not(p))),
            },
            (Formula::Infix(Some(paths), op, ..), [p, q]) => match (paths, op) {
                (Paths::Some, Infix::Until) => self.until(p, q),
                (Paths::All, Infix::Until) => must(p, q),
                (Paths::Some, Infix::Release) => not(&must(&not(p), &not(q))),
                (Paths::All, Infix::Release) => not(&self.until(&not(p), &not(q))),
                (Paths::Some, _) => &self.until(p, q) | &always(p),
                (Paths::All, _) => not(&self.until(&not(q), &(&not(p) - q))),
            },
            _ => unreachable!(),
        }
    }

    /// A node of the tableau is a marking and a guess, for each temporal part, of its value at the
    /// next step or, for the past, the step before.
    fn ltl(&self, formula: &Formula) -> bool {
        let parts = formula.parts();
        let temporal = Vec::from_iter(
            (0..parts.len())
                .filter(|at| matches!(parts[*at], Formula::Prefix(..) | Formula::Infix(..))),
        );
        let atoms = Vec::from_iter(
            parts.iter().map(|part| matches!(part, Formula::Atom(_)).then(|| self.ctl(part))),
        );
        let guesses = 1usize << temporal.len();
        let index =
            |part: &Formula| parts.iter().position(|other| std::ptr::eq(*other, part)).unwrap();
        let values = Vec::from_iter((0..self.moments.len() * guesses).map(|node| {
            let mut values = vec![false; parts.len()];
            for at in (0..parts.len()).rev() {
                let inner =
                    Vec::from_iter(parts[at].children().iter().map(|child| values[index(child)]));
                let guess = temporal
                    .iter()
                    .position(|part| *part == at)
                    .is_some_and(|bit| node >> bit & 1 == 1);
                values[at] = match parts[at] {
                    Formula::Atom(_) => atoms[at].as_ref().unwrap().contains(&(node / guesses)),
                    Formula::Not(_) => !inner[0],
                    Formula::And(_) | Formula::Case(..) => !inner.contains(&false),
                    Formula::Or(_) => inner.contains(&true),
                    Formula::Implies(_) => !inner[0] || inner[1],
                    Formula::Iff(_) => inner[0] == inner[1],
                    Formula::Prefix(_, Prefix::Next | Prefix::Yesterday, ..) => guess,
                    Formula::Prefix(_, Prefix::Finally | Prefix::Once, ..) => inner[0] || guess,
                    Formula::Prefix(..) => inner[0] && guess,
                    Formula::Infix(_, Infix::Release, ..) => inner[1] && (inner[0] || guess),
                    Formula::Infix(..) => inner[1] || (inner[0] && guess),
                };
            }
            values
        }));
        let is_past = |at: usize| {
            matches!(
                parts[at],
                Formula::Prefix(_, Prefix::Yesterday | Prefix::Once | Prefix::Historically, ..)
                    | Formula::Infix(_, Infix::Since, ..)
            )
        };
        let guessed = |at: usize| {
            if let Formula::Prefix(_, Prefix::Next | Prefix::Yesterday, ..) = parts[at] {
                at + 1
            } else {
                at
            }
        };
        let follows = |from: usize, to: usize| {
            temporal.iter().enumerate().all(|(bit, at)| {
                let (guesser, other) = if is_past(*at) { (to, from) } else { (from, to) };
                (guesser >> bit & 1 == 1) == values[other][guessed(*at)]
            })
        };
        let pairs = self.steps.iter().flat_map(|&(from, firing, to)| {
            (0..guesses * guesses).map(move |both| {
                (from * guesses + both / guesses, firing, to * guesses + both % guesses)
            })
        });
        let product = Kripke {
            moments: (0..values.len()).map(|node| self.moments[node / guesses]).collect(),
            steps: pairs.filter(|(from, _, to)| follows(*from, *to)).collect(),
            ..*self
        };
        // A promise must be kept, and a denial of `G`, `R` or `W` borne out.
        let goals = temporal.iter().filter_map(|at| {
            let children = Vec::from_iter(parts[*at].children().iter().map(index));
            let is_met = |values: &Vec<bool>| match parts[*at] {
                Formula::Prefix(_, Prefix::Finally, ..) | Formula::Infix(_, Infix::Until, ..) => {
                    !values[*at] || values[children[children.len() - 1]]
                }
                Formula::Infix(_, Infix::Release, ..) => values[*at] || !values[children[1]],
                _ => values[*at] || !values[children[0]],
            };
            (!is_past(*at) && guessed(*at) == *at)
                .then(|| (0..values.len()).filter(|node| is_met(&values[*node])).collect())
        });
        let runs = product
            .until(&product.all(), &product.fair_cycles(&product.all(), &Vec::from_iter(goals)));
        let at_start =
            |at: usize| matches!(parts[at], Formula::Prefix(_, Prefix::Historically, ..));
        let starts = |node: &usize| {
            temporal
                .iter()
                .enumerate()
                .all(|(bit, at)| !is_past(*at) || (node >> bit & 1 == 1) == at_start(*at))
        };
        (0..self.plain.starts * guesses)
            .filter(starts)
            .all(|node| values[node][0] || !runs.contains(&node))
    }
}

/// A formula with at most `operators` temporal operators.
fn formula(random: &RandomNet, dice: &mut Dice, is_ctl: bool, operators: usize) -> String {
    let left = dice.below(operators.max(1));
    let inner =
        |dice: &mut Dice, operators| format!("({})", formula(random, dice, is_ctl, operators));
    match (dice.below(8), is_ctl) {
        _ if operators == 0 => random.atom(dice),
        (0..4, true) => format!(
            "{} {}",
            dice.pick("AG ¦ EF ¦ AF ¦ EG ¦ AX ¦ EX ¦ !AG ¦ !AF"),
            inner(dice, operators - 1)
        ),
        (0..4, false) => format!(
            "{} {}",
            dice.pick("G ¦ F ¦ G ¦ F ¦ X ¦ Y ¦ O ¦ H ¦ !G"),
            inner(dice, operators - 1)
        ),
        (4 | 5, true) => format!(
            "{}[{} {} {}]",
            dice.pick("A ¦ E"),
            inner(dice, left),
            dice.pick("U ¦ R ¦ W"),
            inner(dice, operators - 1 - left)
        ),
        (4 | 5, false) => format!(
            "{} {} {}",
            inner(dice, left),
            dice.pick("U ¦ R ¦ W ¦ S"),
            inner(dice, operators - 1 - left)
        ),
        _ => format!(
            "{} {} {}",
            inner(dice, left),
            dice.pick("&& ¦ || ¦ => ¦ <=>"),
            inner(dice, operators - left.max(1))
        ),
    }
}

pub(crate) fn properties(random: &RandomNet, dice: &mut Dice) -> String {
    let property = |number| {
        let assumed = Vec::from_iter(
            (0..dice.below(4))
                .map(|_| format!("{} {}", dice.pick("weak ¦ strong"), random.selector(dice))),
        );
        let is_ctl = number % 2 == 0;
        let operators = 1 + dice.below(4);
        let body = match dice.below(4) {
            0 if !is_ctl => format!("G ({} => F {})", random.atom(dice), random.atom(dice)),
            _ => formula(random, dice, is_ctl, operators),
        };
        format!(
            "{} f{number}: {body} {} {};\n",
            if is_ctl { "ctl" } else { "ltl" },
            if assumed.is_empty() { "" } else { "assuming" },
            assumed.join(", ")
        )
    };
    (0..6).map(property).collect()
}

proptest! {
    #![proptest_config(config(250))]

    #[test]
    fn every_engine_agrees_with_the_textbook(numbers in dice()) {
        let dice = &mut Dice::new(numbers);
        let random = RandomNet::new(dice, false);
        let net = build(&(random.text.clone() + &properties(&random, dice)));
        let Some(plain) = Plain::explore(&net, 120).filter(|plain| plain.error.is_none()) else { return Ok(()) };
        let expected = Vec::from_iter(net.properties.iter().map(|property| Kripke::new(&plain, &property.fairness).decide(&property.question)));
        for engine in [Engine::Equation, Engine::Bounded, Engine::Compositional] {
            for (outcome, holds) in crate::partial::briefly(&net, engine).iter().zip(&expected) {
                assert_ne!(outcome.verdict, if *holds { Verdict::Violated } else { Verdict::Holds }, "{engine:?}");
            }
        }
        for (engine, traces) in ENGINES.into_iter().flat_map(|engine| [(engine, true), (engine, false)]) {
            let summary = check(&mut Checker::new(net.clone()), &net.properties, Options { engine, traces, ..Options::default() });
            for ((property, outcome), holds) in net.properties.iter().zip(summary.outcomes).zip(&expected) {
                assert_eq!(outcome.verdict, if *holds { Verdict::Holds } else { Verdict::Violated }, "{} by {engine:?}", property.name);
                let is_lasso = outcome.trace.as_ref().is_some_and(|trace| trace.loop_start.is_some());
                assert!(*holds || !traces || is_lasso || (outcome.trace.is_some() && property.question.kind() == "ctl"), "{} by {engine:?}", property.name);
            }
        }
    }

    #[test]
    fn abstraction_keeps_what_has_no_next(numbers in dice()) {
        let dice = &mut Dice::new(numbers);
        let mut text = crate::reductions::net(dice) + "hints { cluster a { P0, P1, P2 } cluster b { P3, P4, P5 } }\n";
        for (number, form) in "ltl G F p ¦ ltl F G p ¦ ltl G (p => F q) ¦ ltl p U q ¦ ctl AG EF p ¦ ctl EG p ¦ ctl AF (p && EG q)".split(" ¦ ").enumerate() {
            let [p, q] = [(); 2].map(|()| format!("(#P{} {})", dice.below(9), dice.pick("== 0 ¦ >= 1 ¦ >= 2 ¦ < #P0")));
            text += &format!("{} f{number}: {};\n", &form[..3], form[4..].replace('p', &p).replace('q', &q));
        }
        let net = build(&text);
        let Some(plain) = Plain::explore(&net, 120) else { return Ok(()) };

        let options = Options { engine: Engine::Compositional, vacuity: false, ..Options::default() };
        let summary = check(&mut Checker::new(net.clone()), &net.properties, options);
        for (property, outcome) in net.properties.iter().zip(summary.outcomes) {
            let holds = Kripke::new(&plain, &[]).decide(&property.question);
            assert_eq!(outcome.verdict, if holds { Verdict::Holds } else { Verdict::Violated }, "{}", property.name);
            assert!(holds || outcome.trace.is_some(), "{}", property.name);
        }
    }
}
