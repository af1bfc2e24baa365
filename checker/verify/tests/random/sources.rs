//! Random source text: every engine, with hints and without, against the naive search.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Limits};
use net::{ArcKind, Binding, Evaluator, Marking, Net, Size, Step, Transition};
use proptest::prelude::*;
use tessera_verify::{
    Bound, Checker, Detail, Engine, Meaning, Memory, ModelErrors, News, Options, Summary, Verdict,
};

use crate::oracle::Oracle;
use crate::source::{Source, throws};
use crate::{ENGINES, config, conversions};

fn model_of(text: &str) -> sema::Model {
    let files = vec![("random.tess", text)];
    sema::Workspace::default().program(Path::new("random.tess"), &files).build(&Default::default())
}

/// Nothing for a model that is refused for a true reason, which the generator cannot foresee.
pub(crate) fn build_if_valid(text: &str) -> Option<Arc<Net>> {
    let model = model_of(text);
    for error in model.diagnostics.iter().filter(|found| found.is_error()) {
        let at = &text[error.at.span.range()];
        assert!(error.code.starts_with("E04"), "{} at `{at}` in\n{text}", error.message);
    }
    model.net
}

/// Of the variables' colour sets.
fn sizes(net: &Net, transition: &Transition) -> impl Iterator<Item = u128> {
    transition.variables.iter().map(|variable| match net.size(variable.colours) {
        Size::AtMost(size) => size,
        Size::Infinite => u128::MAX,
    })
}

/// Whether unfolding alone may use up the budget.
fn has_vast_transitions(net: &Net) -> bool {
    net.transitions.iter().any(|transition| {
        sizes(net, transition).filter(|size| *size < u128::MAX).fold(1, u128::saturating_mul)
            > 60_000
    })
}

/// The bindings that the plan finds are those that trying every value finds.
fn assert_plan_skips_nothing(net: &Net, transition: &Transition, marking: &Marking, text: &str) {
    let has_equation = net
        .plan(transition)
        .steps
        .iter()
        .any(|step| matches!(step, Step::Equal(..) | Step::Among(..)));
    // A pattern binds against the marking even where the rest of its arc fails.
    let mut inputs =
        transition.arcs.iter().filter(|arc| matches!(arc.kind, ArcKind::Take | ArcKind::Read));
    if !has_equation
        || sizes(net, transition).fold(1, u128::saturating_mul) > 13_000
        || inputs.any(|arc| net.may_fail(&arc.tokens))
    {
        return;
    }
    let evaluator = &mut Evaluator::new(net, marking, &|| false);
    let mut every = vec![Binding::default()];
    for (var, variable) in transition.variables.iter_enumerated() {
        let values = evaluator.values(variable.colours).unwrap();
        let extend = |binding: &Binding| {
            Vec::from_iter(values.iter().map(|value| binding.with(var, value.clone())))
        };
        every = every.iter().flat_map(extend).collect();
    }
    let mut concessions = |fixed: &[Binding]| {
        let mut found = BTreeSet::new();
        for fixed in fixed {
            evaluator.concessions(transition, fixed, |binding, outcome| {
                found.insert((binding, outcome.ok()));
                ControlFlow::Continue(())
            });
        }
        found
    };
    assert!(
        concessions(&[Binding::default()]) == concessions(&every),
        "{} in\n{text}",
        transition.name
    );
}

/// The plain guards that stand for rates and weights let just the same bindings fire and fail as
/// the general test, which is all that is left once a function hides their form.
fn assert_timing_guards_are_exact(net: &Net, markings: &[Marking], text: &str) {
    if net.transitions.iter().all(|transition| transition.timing.is_none()) {
        return;
    }
    let hidden = text.replace("rate (", "rate hide(").replace("weight (", "weight hide(");
    let hidden = hidden + "op hide(real): real { hide(x) = x if x > 0; hide(x) = x; }";
    let general = build_if_valid(&hidden).unwrap();
    for marking in markings.iter().take(50) {
        let [plain, general] = [net, &general].map(|net| {
            let firings = Evaluator::new(net, marking, &|| false).firings().into_iter();
            BTreeSet::from_iter(firings.map(|it| (it.transition, it.binding, it.outcome.ok())))
        });
        assert!(plain == general, "in {marking:?} of\n{text}");
    }
}

fn is_decided(summary: &Summary) -> bool {
    !matches!(summary.errors, ModelErrors::Unknown(_))
        && summary.outcomes.iter().all(|outcome| !matches!(outcome.verdict, Verdict::Unknown(_)))
}

fn assert_engines_agree(net: &Arc<Net>, oracle: &Oracle, variant: u8, source: &Source) {
    let text = source.text();
    let mut known = vec![None; net.properties.len()];
    for (at, (name, engine, _)) in Engine::ALL.iter().enumerate() {
        let must_decide = ENGINES.contains(engine)
            && !source.is_extreme
            && oracle.is_within_limits()
            && !has_vast_transitions(net);
        let is_set = |bit: usize| variant >> ((bit + at) % 8) & 1 == 1;
        let options = Options {
            engine: *engine,
            hints: !(is_set(0) && is_set(1)),
            // A trace to a vast count can be as long, and the check waits for it.
            traces: !is_set(2) || must_decide,
            vacuity: false,
            census: is_set(3).then_some(Detail::Markings),
        };
        let time = Duration::from_millis(if must_decide { 60_000 } else { 9 });
        let budget =
            Budget::new(Limits { time, threads: 1 + usize::from(is_set(4)), ..Limits::default() });
        let mut checker = Checker::new(net.clone());
        let summary = checker.check(&net.properties, options, &budget, &mut |_| {});
        let context = format!("`{name}` with {options:?} on\n{text}");
        assert_eq!(checker.take_crashes(), [""; 0], "{context}");
        assert_eq!(oracle.objection(&summary), None, "{context}");
        assert!(!must_decide || is_decided(&summary), "{summary:?} from {context}");
        // Beyond what the naive search has seen, the engines must still agree with each other.
        for (at, outcome) in summary.outcomes.iter().enumerate() {
            if matches!(outcome.verdict, Verdict::Holds | Verdict::Violated) {
                let value = outcome.value.filter(|value| matches!(value, Bound::Exactly(_)));
                let answer = (outcome.verdict.clone(), value);
                assert_eq!(
                    *known[at].get_or_insert(answer.clone()),
                    answer,
                    "property {at}, {context}"
                );
            }
        }
    }
}

/// The text with one small change, which may or may not change its meaning.
fn edited(text: &str, choice: usize) -> String {
    const EDITS: [(&str, &str); 14] = [
        ("set place", "place"),
        ("constraint ", "initially "),
        ("initially ", "// "),
        (" = any;", ";"),
        ("weak", "strong"),
        ("fire ", "refuse "),
        ("before(", "("),
        ("fired(", "enabled("),
        ("rate (", "weight ("),
        ("rate (", "rate 0 * ("),
        ("least", "greatest"),
        (" <= ", " > "),
        ("(1`", "(2`"),
        ("\n", "\n\n"),
    ];
    let body = text.find("place").unwrap_or(0);
    let each = EDITS.iter().flat_map(|(old, new)| {
        text[body..].match_indices(old).take(3).map(move |(at, _)| (at, old, new))
    });
    let all = Vec::from_iter(each);
    let (at, old, new) = all[choice % all.len()];
    format!("{}{new}{}", &text[..body + at], &text[body + at + old.len()..])
}

/// What is remembered of one text is recalled for it, and is never wrong for an edited one.
fn assert_memory_is_sound(net: &Arc<Net>, oracle: &Oracle, text: &str, choice: usize) {
    let limits = Limits { time: Duration::from_millis(50), ..Limits::default() };
    let options = Options { vacuity: false, ..Options::default() };
    let meaning = Meaning::of(net.clone(), net.properties.clone());
    let mut memory = Memory::default();
    let remember = &mut |news: News| memory.remember(&meaning, &news, Some(limits));
    Checker::new(net.clone()).check(&net.properties, options, &Budget::new(limits), remember);
    let mut recall = |oracle: &Oracle, meaning: &Meaning, text: &str| {
        let errors = memory.errors(meaning, limits, &|| false);
        let mut count = 0;
        for at in 0..meaning.properties().len() {
            if !memory.has_proof(meaning, at) {
                memory.replay(meaning, at, &|| false);
            }
            if let Some(known) = memory.recall(meaning, at, errors.as_ref(), limits, &|| false) {
                assert_eq!(oracle.objection_to(at, &known.outcome), None, "recalled for\n{text}");
                count += 1;
            }
        }
        count
    };
    assert_eq!(recall(oracle, &meaning, text), net.properties.len(), "forgotten for\n{text}");
    let text = edited(text, choice);
    if let Some(net) = model_of(&text).net {
        recall(&Oracle::new(&net), &Meaning::of(net.clone(), net.properties.clone()), &text);
    }
}

proptest! {
    #![proptest_config(config(250))]

    #[test]
    fn engines_hints_and_conversions_agree_with_the_naive_search(throws in throws(), variant: u8) {
        let source = Source::new(throws);
        let text = source.text();
        let net = build_if_valid(&text);
        prop_assume!(net.is_some());
        let net = net.unwrap();
        let oracle = Oracle::new(&net);
        for marking in oracle.plain.markings.iter().rev().step_by(40).take(2) {
            for transition in &net.transitions {
                assert_plan_skips_nothing(&net, transition, marking, &text);
            }
        }
        assert_timing_guards_are_exact(&net, &oracle.plain.markings, &text);
        assert_engines_agree(&net, &oracle, variant, &source);
        if oracle.is_within_limits() {
            assert_memory_is_sound(&net, &oracle, &text, variant.into());
        }
        conversions::assert_all_keep_the_behaviour(&net, &oracle.plain, &text);
    }
}
