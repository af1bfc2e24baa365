//! The methods for nets that are too large to unfold, on small nets, against the naive search.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use budget::{Budget, Limits};
use net::Net;
use proptest::prelude::*;
use tessera_verify::{Bound, Checker, Engine, ModelErrors, Options, Summary, Verdict};

use crate::dice::Dice;
use crate::oracle::Oracle;
use crate::source::{Source, throws};
use crate::sources::build_if_valid;
use crate::{build, check, config};

/// `E` is kept by the finer abstraction, and `W` by neither.
const DECLARATIONS: &str = "
colset E = with a | b | c; colset W = int with 0..8; colset Low = int with 0..1; colset Pair = product W * E;
fun others(x: E): multiset<E> = {y for y in E if y != x};
";
const VARIABLES: [(&str, &str); 6] =
    [("x", "E"), ("y", "E"), ("v", "W"), ("w", "W"), ("l", "Low"), ("p", "Pair")];

/// What a transition takes and gives. Any tokens will do for these.
const FULL_MOVES: &str = "P;Q ¦ Q;P ¦ C(x);D(x) ¦ D(x);C(succ(x)) ¦ A(v);B(v) ¦ B(v);A(v) ¦ A(v), C(x);T((v, x)) \
    ¦ T((v, x));A(v), C(x) ¦ T(p), P;T(p), Q ¦ B(v), Q;A(v), P ¦ D(x);C(y) ¦ A(v ++ w);B(v ++ w) ¦ B(v);Q ¦ P(2);Q";
const OTHER_MOVES: &str = "A(v), B(v);B(2`v) ¦ B(2`v);A(v ++ v) ¦ C(x), D(x);D(x ++ succ(x)) ¦ C(a);D(b) ¦ A(l);B(l) \
    ¦ T((v, a));T((v, b)) ¦ T((v, x)), A(v);B(v), C(x) ¦ T((v, x)), D(x);T((v, x)), C(x) ¦ C(others(x));D(others(x)) \
    ¦ D(pred(x));C(x) ¦ B(0);A(1) ¦ C(all);D(all) ¦ A(l);B(l + 1) ¦ D(x);C(if x == a then empty else 1`x) \
    ¦ T((pred(v), x)), B(v);T((v, x)), A(v) ¦ C({z for z in E if z <= x});D(x)";
const EXTRAS: &str = "when x != y ¦ when y == succ(x) ¦ when v == w ¦ when v < 1 ¦ when x != c ¦ read C(x) ¦ read A(w) \
    ¦ read P ¦ read B(v) ¦ when v != 1 || x == a";
const ATOMS: &str = "enabled(t0) ¦ enabled(t1) ¦ enabled(t2) ¦ !enabled(t0) ¦ !enabled(t1) ¦ deadlock ¦ !deadlock ¦ #P == 0 \
    ¦ #A > #B ¦ #C + #D <= 2 ¦ #T >= 1 ¦ #Q != 1 ¦ #B < 2 ¦ a in C ¦ !(2`1 in B) ¦ #D(b) >= #T ¦ #A - #P <= 1";
const SUMS: &str = "#A ¦ #B ¦ #T ¦ #C + #D ¦ #Q - #P ¦ #D(b) ¦ #B + #T + 1";
const CTL: &str =
    "EX $ ¦ AX $ ¦ EF $ ¦ AF $ ¦ EG $ ¦ AG $ ¦ E[$ U @] ¦ A[$ U @] ¦ !$ ¦ $ && @ ¦ $ || @ ¦ $ => @";
const LTL: &str = "X $ ¦ F $ ¦ G $ ¦ $ U @ ¦ $ R @ ¦ !$ ¦ $ && @ ¦ $ || @ ¦ $ => @";

fn formula(dice: &mut Dice, forms: &str, depth: usize) -> String {
    if depth == 0 {
        return format!("({})", dice.pick(ATOMS));
    }
    let form = dice.pick(forms);
    let left = formula(dice, forms, depth - 1);
    let shallower = dice.below(depth);
    format!("({})", form.replace('$', &left).replace('@', &formula(dice, forms, shallower)))
}

fn symmetric_net(dice: &mut Dice) -> String {
    let mut text = format!(
        "{DECLARATIONS}place P = {}; place Q; place A: W = {}; place B: W = 1; place C: E = {}; place D: E; place T: Pair = {};\n",
        1 + dice.below(2),
        dice.pick("0 ++ 1 ¦ 1 ¦ 0"),
        dice.pick("a ++ b ¦ all ¦ 2`a"),
        dice.pick("empty ¦ (0, a)"),
    );
    let is_all_full = dice.one_in(4);
    for number in 0..3 + dice.below(3) {
        let is_full = is_all_full || dice.one_in(2);
        let arcs = dice.pick(if is_full { FULL_MOVES } else { OTHER_MOVES });
        let mut body = format!("take {};", arcs.replace(';', "; give "));
        if !is_full && dice.one_in(2) {
            body = format!("{}; {body}", dice.pick(EXTRAS));
        }
        let words = Vec::from_iter(body.split(|next: char| !next.is_alphanumeric()));
        let used = VARIABLES.iter().filter(|(name, _)| words.contains(name));
        let used = Vec::from_iter(used.map(|(name, set)| format!("{name}: {set}")));
        let head = if used.is_empty() { String::new() } else { format!("({})", used.join(", ")) };
        text += &format!("transition t{number}{head} {{ {body} }}\n");
    }
    for depth in 1..=3 {
        text += &format!("invariant i{depth}: {} || {};\n", dice.pick(ATOMS), dice.pick(ATOMS));
        text += &format!("reachable r{depth}: {} && {};\n", dice.pick(ATOMS), dice.pick(ATOMS));
        text += &format!("bound b{depth}: {};\n", dice.pick(SUMS));
        text += &format!("ctl c{depth}: {};\n", formula(dice, CTL, depth));
        text += &format!("ltl l{depth}: {};\n", formula(dice, LTL, depth));
    }
    text
}

fn agreed_summary(net: &Arc<Net>, traces: bool, engine: Engine, text: &str) -> Summary {
    let limits = Limits { time: Duration::from_millis(40), ..Limits::default() };
    let options = Options { traces, engine, vacuity: false, ..Options::default() };
    let mut checker = Checker::without_unfolding(net.clone());
    let summary = checker.check(&net.properties, options, &Budget::new(limits), &mut |_| {});
    assert_eq!(checker.take_crashes(), [""; 0], "{text}");
    if matches!(summary.errors, ModelErrors::None) {
        assert_eq!(Oracle::new(net).objection(&summary), None, "{text}");
    }
    summary
}

/// A slow machine decides less of each net in the time, so it goes on until enough is decided.
#[test]
fn every_kind_of_verdict_is_reached_and_agrees_with_the_naive_search() {
    let wanted = std::env::var("PROPTEST_CASES").map_or(100, |cases| cases.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(7);
    let mut counts = BTreeMap::<_, usize>::new();
    for case in 0..wanted * 20 {
        let text = symmetric_net(&mut Dice::new(Vec::from_iter((0..400).map(|_| random.u16(..)))));
        let net = build_if_valid(&text).unwrap();
        // The walks would leave little to the abstractions.
        let engine = if case % 3 == 0 { Engine::Equation } else { Engine::Auto };
        let summary = agreed_summary(&net, case % 2 == 0, engine, &text);
        for (property, outcome) in net.properties.iter().zip(&summary.outcomes) {
            let kind =
                (property.question.kind(), outcome.verdict == Verdict::Holds, outcome.engine);
            *counts.entry(kind).or_default() += 1;
        }
        let count = |kind, holds, engine| counts.get(&(kind, holds, Some(engine))).copied();
        let by_walks = [("invariant", false), ("reachable", true), ("bound", true), ("ltl", false)];
        let by_proofs = [("invariant", true), ("reachable", false), ("ltl", true), ("ctl", true)];
        let by_walks = by_walks.into_iter().chain([("ctl", true), ("ctl", false)]);
        let all = by_walks
            .map(|(kind, holds)| count(kind, holds, "folded").unwrap_or(0))
            .chain(by_proofs.map(|(kind, holds)| count(kind, holds, "skeleton").unwrap_or(0)));
        if case >= wanted && all.min() >= Some(wanted / 4) {
            return println!("{counts:?}");
        }
    }
    panic!("too little is decided: {counts:?}");
}

#[test]
fn a_net_with_a_hundred_million_bindings_is_checked() {
    let net = build(
        "colset Id = int with 1..10000; colset Pair = product Id * Id;
         place Idle: Id = all; place Free: Id = all; place Busy: Pair; place Bus = 2;
         transition begin(x: Id, y: Id) { when x != y; take Idle(x), Free(y), Bus; give Busy((x, y)); }
         transition end(x: Id, y: Id) { take Busy((x, y)); give Idle(x), Free(y), Bus; }
         bound busy: #Busy; invariant kept: #Idle + #Busy == 10000; ltl rests: G F #Busy == 0;",
    );
    let summary = check(&mut Checker::new(net.clone()), &net.properties, Options::default());
    let [busy, kept, rests] = &summary.outcomes[..] else { panic!() };
    assert_eq!(busy.value, Some(Bound::Exactly(2)));
    assert_eq!(busy.trace.as_ref().unwrap().steps.len(), 2);
    assert_eq!(kept.verdict, Verdict::Holds);
    assert_eq!(rests.verdict, Verdict::Violated);
    assert!(rests.trace.as_ref().unwrap().loop_start.is_some());
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn random_sources_agree_with_the_naive_search(throws in throws(), traces: bool) {
        let text = Source::new(throws).text();
        if let Some(net) = build_if_valid(&text) {
            agreed_summary(&net, traces, Engine::Auto, &text);
        }
    }
}
