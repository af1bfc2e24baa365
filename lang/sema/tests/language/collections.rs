//! Sets, maps, changed copies and patterns.

use crate::{check, check_values};

const TYPES: &str = "colset E = with a | b | c; colset Pair = set E with 2..2; colset M = map E to bool;
    colset R = record x: int * y: list<int>; colset U = union A: int + B: int + C;
    set place S: E = set{a, b}; place P: E * int = [(a, 1), (a, 1), (b, 2)]; place L: list<int> = [1, 2];";

#[test]
fn sets() {
    check_values(
        TYPES,
        &[
            (
                "(set{c, a, c}, set{a} + set{b} + set{c}, set{a, b} - set{a}, set{1, 2} * set{2})",
                "(set{a, c}, set{a, b, c}, set{b}, set{2})",
            ),
            (
                "(set{a} <= set{a}, set{a} < set{a}, set{b} < set{a, b}, set{b} >= set{a}, set{b} > set{a})",
                "(true, false, true, false, false)",
            ),
            (
                "(#set{1, 1}, a in set{b}, a not in set{b}, 2 not in 1..3)",
                "(1, false, true, false)",
            ),
            ("set{x % 2 for x in 1..5 if x > 1}", "set{0, 1}"),
            (
                "(#all(Pair), set{a} in Pair, subsets(set{1, 2}), #subsets(E))",
                "(3, false, set{set{}, set{1}, set{1, 2}, set{2}}, 8)",
            ),
            (
                "(least(E), greatest(2..4), least(P), greatest([3, 9]), least(set{c, b}))",
                "(a, 4, (a, 1), 9, b)",
            ),
            ("least(3..2)", "there is nothing to choose from"),
            ("(min(b, a), max((1, a), (1, c)), min(2, 3))", "(a, (1, c), 2)"),
            (
                "(S + set{c} == all, set{a} <= S, S == set{b, a}, S * S, set{a} == empty)",
                "(true, true, true, set{a, b}, false)",
            ),
            ("match a in set{a, b} { true => 1, false => 0 }", "1"),
        ],
    );
}

#[test]
fn maps_and_changed_copies() {
    check_values(
        TYPES,
        &[
            ("map{e => e == b for e in E}", "map{a => false, b => true, c => false}"),
            ("(#all(M), map{2 => a, 1 => b}[1], map{a => true} in M)", "(8, b, false)"),
            ("map{(x, y) => x - y for x, y in 1..2}[2, 1]", "1"),
            ("map{1 => a}[2]", "there is no entry for 2"),
            ("map{1 => e for e in E}", "the map gets two values for 1"),
            (
                "({map{1 => a, 2 => a} with [2] = c}, {[1, 2] with [0] = 7, [1] = 8})",
                "(map{1 => a, 2 => c}, [7, 8])",
            ),
            ("{{x = 1, y = []} with y = [2]}", "{x = 1, y = [2]}"),
            ("{[1] with [1] = 0}", "position 1 is outside a list of length 1"),
        ],
    );
}

#[test]
fn patterns() {
    check_values(
        TYPES,
        &[
            ("[match u { A(n) | B(n) => n, C => 0 } for u in [A(1), B(2), C]]", "[1, 2, 0]"),
            ("[x for (x, 1) | (1, x) in [(1, 2), (3, 1), (4, 4)]]", "[2, 3]"),
            ("[x for x :: _ :: _ | [x] in [[], [1], [2, 3]]]", "[1, 2]"),
            (
                "(#P(a, _), #P(_, 1 + 1), #P(_, _), #P(_), #L(_ :: [2]), #L([_]))",
                "(2, 1, 3, 3, 1, 0)",
            ),
            ("(P, L)", "(2`(a, 1) ++ (b, 2), [1, 2])"),
        ],
    );
}

#[test]
fn mistakes() {
    check(
        "
colset U = union A: int + B: int + C: bool; place P: int * int;
fun f(u: U) = match u { A(n) | B(_) => n, C(_) => 0 };
//                             ^^^^ E0316 does not bind `n`
fun g(u: U) = match u { A(n) | C(n) => 1, B(_) => 0 };
//                               ^ E0301 expected `int`, found `bool`
fun h(u: U) = match u { A(_) | C(true) => 1, B(_) => 0 };
//                  ^ W0003 `C(false)`
op k(U): int { k(A(_) | B(_)) = 1; k(B(1) | C(_)) = 2; }
//                                 ^^^^^^^^^^^^^^ E0314 overlaps
invariant i: #P(_ + 1, 2) == 0;
//              ^ E0311 part of a tuple
val v = set{1} + 2;
//               ^ E0301 expected `set<int>`, found `int`
val w = {1 with [0] = 2};
//       ^ E0301 a list or a map
",
    );
    check(
        "
colset M = map int to bool;
//     ^ E0406 a map cannot have a value for each
",
    );
}
