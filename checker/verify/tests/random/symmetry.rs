//! The search of orbits against the plain firing rule, on models that are symmetric or just fail to be.

use std::sync::Arc;

use budget::{Budget, Limits};
use net::Net;
use proptest::test_runner::TestRunner;
use tessera_verify::{Census, Checker, Detail, Engine, ModelErrors, Options, Summary, Verdict};

use crate::dice::{Dice, dice};
use crate::plain::Plain;
use crate::safety::{assert_agrees, census};
use crate::{build, check, config};

/// `$1` and `$2` stand for two members of `P`.
const DATA: &str = "colset V = with up | down;
colset Stage = with idle | busy | done;
colset Msg = union Ask: P + Tell: P * V + Noise;
colset Few = int with 0..1;
colset Group = set P;
colset Table = map P to bool;
colset Pair = product P * P;
colset Note = record who: P * level: Few;
fun differ((x, y): Pair) = x != y;
colset Edge = subset Pair by differ;
op size(list<P>): int { size([]) = 0; size(_ :: rest) = 1 + size(rest); }
op top(list<P>, P): P { top([], x) = x; top(y :: rest, x) = top(rest, max(x, y)); }
place Box: Msg capacity 2;
place Link: Edge capacity 3;
place Notes: Note capacity 1;
set place Seen: P;
var queue: list<P> = [];
var group: Group = set{};
var table: Table = map{x => false for x in P};
var level[x in P]: Few = 0;
var inbox[x in P]: list<P> = [];
";

const STARTS: &str = "var at[x in P]: Stage = idle; ¦ var at[x in P]: Stage = idle; \
    ¦ var at[x in P]: Stage = idle; var turn: P = any; transition pass(x: P) { when at[turn] == busy; turn := x; } \
    ¦ var at[x in P]: Stage = any in [idle, busy]; initially count(x in P: at[x] == busy) <= 1;";

/// Each is the body of a transition with the variables `x` and `y`.
const ACTIONS: &str = "when at[x] == idle; at[x] := busy; \
    ¦ when at[x] == busy && at[y] != done; at[x] := done; \
    ¦ when at[x] != idle; at[x] := at[y]; \
    ¦ give Box(Ask(x)); \
    ¦ take Box(Ask(x)); give Box({Tell(y, v) for v in V}); \
    ¦ when x != y; unless Link(x, y); give Link(x, y); \
    ¦ take Link(x, y); give Link(y, x); \
    ¦ give Link(x, y); \
    ¦ give Seen(x); \
    ¦ when length(queue) < 2; queue := x :: queue; \
    ¦ when size(queue) == 2; queue := tl(queue); give Seen(hd(queue)); \
    ¦ group := set{x, y}; \
    ¦ group := set{z for z in P if at[z] == at[x]}; \
    ¦ table := {table with [x] = !table[y]}; \
    ¦ level[x] := level[y] + 1; \
    ¦ when level[x] <= level[y]; level[x] := 1 - level[x]; \
    ¦ when forall z in P: inbox[z] == []; inbox[x] := [y]; \
    ¦ give Notes({who = x, level = level[y]}); \
    ¦ for z in P if z != x { at[z] := idle; } at[x] := busy;";

/// Conditions on `x` and `y` that tell no members apart.
const FAIR: &str = "true ¦ x != y ¦ x not in Seen ¦ at[y] == idle ¦ #Box < 2 ¦ y not in group \
    ¦ (forall z in P: level[z] + level[x] < 2) ¦ (exists z in P: !table[z] && z != x) \
    ¦ (forall n in Notes: n.level <= level[n.who]) ¦ Seen != all \
    ¦ count(z in P: at[z] == busy) <= 1 ¦ length([z for z in Seen]) < 2 \
    ¦ (exists z in P: match at[z] { idle => true, busy => z == x, done => false }) \
    ¦ (forall (a, b) in Link: a != x && b != y)";

/// Conditions that do.
const BIASED: &str = "x < y ¦ max(x, y) == x ¦ succ(x) == y ¦ pred(x) != y ¦ x != $1 ¦ at[$2] == idle \
    ¦ (match x { $1 => false, _ => true }) ¦ x in set{$1, $2} ¦ (0, x) <= (0, y) ¦ Ask(x) > Ask(y) \
    ¦ set{x} < set{y} || [x] < [y] ¦ least(set{x, y}) == x ¦ greatest(all(P)) != y ¦ top([x], y) == y \
    ¦ hd([z for z in P]) != x ¦ [z for z in set{x, y}] == [x, y] ¦ last([z for z in Seen ++ x]) == x \
    ¦ (exists z in P: z == x || 1 / level[z] > 0) ¦ (forall z in P: z != x && hd(inbox[z]) == y) \
    ¦ (exists z in set{x, y}: z == x || hd(queue) == z) ¦ x in Front ¦ (x, y) in Rising \
    ¦ (forall n in Notes: n.who <= x) \
    ¦ sum(z in P: if z == x then -1 else if z == y then 1 else 4611686018427387903 + level[z]) > 0";
const BIASED_DATA: &str = "colset Front = subset P with [$1, $2];
fun rises((x, y): Pair) = x < y;
colset Rising = subset Pair by rises;
";
const BIASED_STARTS: &str = "var at[x in P]: Stage = if x == $1 then busy else idle; \
    ¦ var at[x in P]: Stage = idle; var turn: P = any; initially turn != $2; \
    ¦ var at[x in P]: Stage = any in [idle, busy]; initially forall x, y in P: x < y => at[x] <= at[y];";

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    None,
    Guard,
    Property,
    Start,
}

/// A model with four members of `P`, as an index or as an enumeration.
fn model(is_index: bool, declarations: &str) -> Arc<Net> {
    let (set, [first, second]) = if is_index {
        ("index p with 1..4", ["p(1)", "p(3)"])
    } else {
        ("with p1 | p2 | p3 | p4", ["p1", "p3"])
    };
    let text = format!("colset P = {set};\n{DATA}{BIASED_DATA}{declarations}");
    build(&text.replace("$1", first).replace("$2", second))
}

fn random_model(dice: &mut Dice, flaw: Flaw) -> Arc<Net> {
    let mut text = dice.pick(if flaw == Flaw::Start { BIASED_STARTS } else { STARTS }).to_owned();
    for number in 0..2 + dice.below(3) {
        let guard = dice.pick(if flaw == Flaw::Guard && number == 0 { BIASED } else { FAIR });
        let priority = if dice.one_in(12) { "priority 1 " } else { "" };
        let action = dice.pick(ACTIONS);
        text +=
            &format!("\ntransition t{number}(x: P, y: P) {priority}{{ when {guard}; {action} }}");
    }
    let own = dice.pick(if flaw == Flaw::Property { BIASED } else { FAIR });
    let [second, third] = [dice.pick(FAIR), dice.pick(FAIR)];
    text += &format!(
        "\nbound most: count(x in P, y in P: ({own}) && ({second}));
        invariant always: forall x, y in P: ({second}) || ({third});
        reachable sometimes: exists x, y in P: !enabled(t0(x, y)) && !({third});
        invariant lives: !deadlock || initial;"
    );
    model(dice.one_in(2), &text)
}

/// Also says whether only orbits were stored, which leaves no state space to keep.
fn explore(net: &Arc<Net>, threads: usize) -> (Summary, bool) {
    let census = Some(Detail::Elements);
    let options =
        Options { engine: Engine::Explicit, census, vacuity: false, ..Options::default() };
    let mut checker = Checker::new(net.clone());
    let budget = Budget::new(Limits { threads, ..Limits::default() });
    let summary = checker.check(&net.properties, options, &budget, &mut |_| {});
    assert_eq!(checker.take_crashes(), [""; 0]);
    let is_reduced = summary.census.is_ok() && !checker.is_explored();
    (summary, is_reduced)
}

/// Says whether a symmetry was used. Nothing if a model error hides that.
fn assert_search_agrees(net: &Arc<Net>, plain: &Plain) -> Option<bool> {
    let [(alone, is_reduced), (together, _)] = [1, 3].map(|threads| explore(net, threads));
    for summary in [&alone, &together] {
        match (&summary.errors, plain.error) {
            (ModelErrors::None, None) => {
                let counted = Census { engine: "", ..summary.census.clone().unwrap() };
                assert_eq!(counted, census(plain));
            }
            (ModelErrors::Found(outcome, _), Some(distance)) => {
                assert_eq!(outcome.trace.as_ref().unwrap().steps.len(), distance)
            }
            other => panic!("{other:?}"),
        }
        for (property, outcome) in net.properties.iter().zip(&summary.outcomes) {
            assert_agrees(plain, property, outcome);
        }
    }
    for (one, other) in alone.outcomes.iter().zip(&together.outcomes) {
        assert_eq!(one.trace, other.trace);
    }
    plain.error.is_none().then_some(is_reduced)
}

#[test]
fn orbits_give_what_the_firing_rule_gives() {
    let reduced = std::cell::Cell::new(0);
    let mut runner = TestRunner::new(config(200));
    let result = runner.run(&dice(), |numbers| {
        let dice = &mut Dice::new(numbers);
        let flaw = dice.choose(&[
            Flaw::None,
            Flaw::None,
            Flaw::Guard,
            Flaw::Guard,
            Flaw::Property,
            Flaw::Start,
        ]);
        let net = random_model(dice, flaw);
        if let Some(plain) = Plain::explore(&net, 700)
            && let Some(is_reduced) = assert_search_agrees(&net, &plain)
        {
            assert!(is_reduced || flaw != Flaw::None, "the symmetry was missed");
            reduced.set(reduced.get() + u32::from(is_reduced && plain.markings.len() > 10));
        }
        Ok(())
    });
    result.unwrap();
    assert!(reduced.get() >= runner.config().cases / 8, "only {} were reduced", reduced.get());
}

#[test]
fn each_way_to_tell_members_apart_is_seen() {
    for (at, guard) in BIASED.split(" ¦ ").enumerate() {
        let net = model(
            at % 2 == 0,
            &format!(
                "var at[x in P]: Stage = idle;
                transition note(x: P) {{ when at[x] == idle; at[x] := busy; give Notes({{who = x, level = 0}}); }}
                transition join(x: P, y: P) {{ when x != y && #Link == 0 && ({guard}); give Link(x, y); }}"
            ),
        );
        assert_search_agrees(&net, &Plain::explore(&net, 700).unwrap());
    }
}

#[test]
fn the_number_in_an_index_singles_members_out_and_a_name_only_one() {
    for (guard, is_symmetric) in [
        ("x != p(2)", true),
        ("match x { p(n) => n > 1 }", false),
        ("exists n in 2..5: x == p(n)", false),
    ] {
        let net = build(&format!(
            "colset P = index p with 1..5; place Off: P = all; place On: P;
            transition t(x: P) {{ when {guard}; take Off(x); give On(x); }}"
        ));
        let plain = Plain::explore(&net, 100).unwrap();
        assert_eq!(assert_search_agrees(&net, &plain), Some(is_symmetric), "{guard}");
    }
}

/// These are full of ties: regular graphs, cycles, and pairs that can only be swapped whole.
#[test]
fn graphs_are_counted_exactly() {
    let graphs = "place E: P * P; transition t(x: P, y: P) { when x != y; unless E(x, y); give E(x, y), E(y, x); }";
    let in_one_value = "var e: set<set<P>> = set{}; transition t(x: P, y: P) { when x != y; e := e + set{set{x, y}}; }";
    let matchings = "place Free: P = all; place E: P * P;
        transition t(x: P, y: P) { take Free(x), Free(y); give E(x, y), E(y, x); }";
    let permutations = "var f[x in P]: P = x; transition t(x: P, y: P) { when x != y; f[x] := f[y]; f[y] := f[x]; }";
    let two_types = "colset Q = index q with 1..4; set place E: P * Q; transition t(x: P, y: Q) { give E(x, y); }";
    for (size, text, markings) in [
        (7, graphs, 1u64 << 21),
        (6, in_one_value, 1 << 15),
        (14, matchings, 2_390_480),
        (9, permutations, 362_880),
        (5, two_types, 1 << 20),
    ] {
        let net = build(&format!("colset P = index p with 1..{size}; {text}"));
        let (summary, is_reduced) = explore(&net, 3);
        assert_eq!((summary.census.unwrap().markings, is_reduced), (markings.into(), true));
    }
}

#[test]
fn a_later_check_does_not_take_the_orbits_for_the_state_space() {
    let net = build(
        "colset P = index p with 1..5; place Off: P = all; place On: P;
        transition t(x: P) { take Off(x); give On(x); }
        invariant whole: #On + #Off == 5;
        reachable first: On == p(1); reachable last: On == p(5);
        ctl each: forall x in P: EX On == x;",
    );
    let options = Options { engine: Engine::Explicit, ..Options::default() };
    let mut checker = Checker::new(net.clone());
    for property in net.properties.chunks(1) {
        assert_eq!(check(&mut checker, property, options).outcomes[0].verdict, Verdict::Holds);
    }
}
