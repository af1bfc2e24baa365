//! The language from text to diagnostics and values. A line `//^^^ CODE words` expects a diagnostic
//! with that code and those words under the carets, on the line above.

mod clauses;
mod collections;
mod habits;
mod measures;
mod properties;
mod protocols;
mod reals;
mod root;
mod search;
mod state;
mod timing;
mod words;

use std::path::Path;

use tessera_sema::{Model, Parameters, Program, Workspace};

fn with_stack<T: Send>(job: impl FnOnce() -> T + Send) -> T {
    let thread = std::thread::Builder::new().stack_size(net::Evaluator::STACK_BYTES);
    std::thread::scope(|scope| thread.spawn_scoped(scope, job).unwrap().join().unwrap())
}

fn program(files: &[(&str, &str)]) -> Program {
    Workspace::default().program(Path::new(files[0].0), &files.to_vec())
}

fn model(files: &[(&str, &str)]) -> Model {
    with_stack(|| program(files).build(&Parameters::new()))
}

#[track_caller]
fn check_files(files: &[(&str, &str)]) {
    let mut expected = Vec::new();
    for (name, text) in files {
        let mut offset = 0;
        let mut above = 0;
        for line in text.split_inclusive('\n') {
            match line.find('^').filter(|_| line.trim_start().starts_with("//")) {
                Some(column) => {
                    let (carets, said) = line[column..].trim_end().split_once(' ').unwrap();
                    expected.push((
                        name.to_string(),
                        above + column..above + column + carets.len(),
                        said,
                    ));
                }
                None => above = offset,
            }
            offset += line.len();
        }
    }
    let model = model(files);
    let mut found: Vec<_> = model
        .diagnostics
        .iter()
        .filter(|found| found.code != "W0001" || files[0].1.contains("W0001"))
        .collect();
    for (name, range, said) in expected {
        let (code, words) = said.split_once(' ').unwrap_or((said, ""));
        let at = found.iter().position(|found| {
            let text = format!("{} {}", found.message, found.help.as_deref().unwrap_or(""));
            let place =
                (model.program.file(found.at.file).path.to_str().unwrap(), found.at.span.range());
            place == (&name, range.clone()) && found.code == code && text.contains(words)
        });
        found.remove(at.unwrap_or_else(|| panic!("no `{said}` at {range:?} among {found:#?}")));
    }
    assert!(found.is_empty(), "unexpected: {found:#?}");
}

#[track_caller]
fn check(text: &str) {
    check_files(&[("a.tess", text)]);
}

#[track_caller]
fn check_values(text: &str, cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        let (model, value) =
            with_stack(|| program(&[("a.tess", text)]).evaluate(&Parameters::new(), expression));
        let error = model
            .diagnostics
            .iter()
            .find(|found| found.is_error())
            .map(|found| found.message.clone());
        assert_eq!(value.or(error).unwrap(), *expected, "{expression}");
    }
}

#[test]
fn arithmetic_is_checked_and_floors() {
    check_values(
        "",
        &[
            (
                "(-7 / 2, 7 / -2, -7 % 2, 7 % -2, ~3, abs(-2), min(1, 2))",
                "(-4, -4, 1, 1, -3, 2, 1)",
            ),
            ("-9223372036854775808 % -1", "0"),
            ("-9223372036854775808 / -1", "the result does not fit in 64 bits"),
            ("9223372036854775807 + 1", "the result does not fit in 64 bits"),
            ("1 / 0", "division by zero"),
            (
                "(false && 1 / 0 == 1, true || 1 / 0 == 1, false => 1 / 0 == 1, true <=> false)",
                "(false, true, true, false)",
            ),
            ("3 - 2 - 1", "0"),
        ],
    );
}

#[test]
fn every_kind_of_colour_set() {
    let text = r#"
        colset U = unit with e; colset B = bool with (no, yes); colset R = int with 1..3;
        colset S = string with "a".."b" and 1..2; colset E = with a | b | c; colset I = index id with 2..3;
        colset P = product E * B; colset Rec = record x: R * y: B; colset Un = union One: R + Two: P + None;
        colset L = list B with 0..2; colset Odd = subset R by odd; colset Few = subset E with [c, a];
        colset Same = E; colset Any = list int; colset Word = string;
        fun odd(n: R) = n % 2 == 1; val three: R = 3; val last: Few = c;"#;
    check_values(
        text,
        &[
            ("(all(U), e, all(B), yes)", "((), (), false ++ true, true)"),
            ("all(S)", r#""a" ++ "aa" ++ "ab" ++ "b" ++ "ba" ++ "bb""#),
            (
                "(all(I), succ(id(3)), pred(a), succ(three), succ(last))",
                "(id(2) ++ id(3), id(2), c, 1, a)",
            ),
            ("(#all(P), #all(Rec), #all(Un), #all(L), #all(Same))", "(6, 6, 10, 7, 3)"),
            (
                "(all(Odd), all(Few), 2 in Odd, 2 in R, 2 in 1..3)",
                "(1 ++ 3, a ++ c, false, true, true)",
            ),
            (
                "({y = true, x = 2}, {x = 1, y = no}.x, Two(a, true))",
                "({x = 2, y = true}, 1, Two((a, true)))",
            ),
            ("match yes { no => 0, yes => 1 }", "1"),
            ("all(Any)", "`Any` is infinite, so `all` has no meaning"),
        ],
    );
}

#[test]
fn lists_multisets_and_loops() {
    check_values(
        "colset E = with a | b; place P: E = 2`a ++ b; fun fact(n: int): int = if n == 0 then 1 else n * fact(n - 1);",
        &[
            (
                "(1 :: [2] ^^ [3], hd([1]), tl([1]), rev([1, 2]), nth([4, 5], 1), take([1, 2], 1), null([1]))",
                "([1, 2, 3], 1, [], [2, 1], 5, [1], false)",
            ),
            ("hd(tl([1]))", "the list is empty"),
            (
                "(P -- a, #P, #P(a), 2`a in P, 2`b in P, P >= a)",
                "(a ++ b, 3, 2, true, false, true)",
            ),
            ("P -- 2`b", "cannot subtract 2`b from 2`a ++ b"),
            ("({x for x in P if x != b}, [x * y for x in 1..2, y in [3]])", "(2`a, [3, 6])"),
            (
                "(count(x in P: x == a), sum(i in 1..4: i), forall x, y in E: x == y, exists x in P: x > a)",
                "(2, 10, false, true)",
            ),
            (
                "let (x, y) = (1, 2) in match [x, y] { [] => 0, h :: _ if h > 1 => 1, _ :: t => hd(t) }",
                "2",
            ),
            ("(fact(20), \"a\" ^^ \"\\n\")", "(2432902008176640000, \"a\\n\")"),
        ],
    );
}

#[test]
fn rewriting() {
    let text = "
        sort Nat = zero | suc(Nat); sort NonZero < Nat = suc; sort Stack<T> = nil | push(T, Stack<T>);
        param K = 30; sort Ring = r0 | r(Ring) where r^K(r0) = r0;
        sort Z = z | s(Z) | p(Z) where s(p(x)) = x, p(s(x)) = x;
        op depth<T>(Stack<T>): int { depth(nil) = 0; depth(push(_, rest)) = 1 + depth(rest); }
        op one(NonZero): int { one(_) = 1; }
        op sign(int): int { sign(n) = 1 if n > 0; sign(n) = -1 if n < 0; }
        op spin(Nat): Nat { spin(n) = spin(n); }
        op wide(int): int { wide(n) = 0 if n == 0; wide(n) = wide(n - 1) + wide(n - 1); }
        val none = zero;";
    check_values(
        text,
        &[
            (
                "(suc^4(zero), suc(suc(zero)), depth(push(true, push(false, nil))))",
                "(suc^4(zero), suc(suc(zero)), 2)",
            ),
            ("(r^31(r0), #all(Ring), s(p(p(z))))", "(r(r0), 30, p(z))"),
            ("all(Z)", "`Z` is infinite, so `all` has no meaning"),
            ("(one(suc(zero)), sign(-5))", "(1, -1)"),
            ("one(zero)", "`zero` is not a generator of `NonZero`"),
            ("one(none)", "no rule of `one` applies to one(zero)"),
            ("sign(0)", "no rule of `sign` applies to sign(0)"),
            ("spin(zero)", "rewriting `spin` goes round in a circle"),
            ("wide(40)", "rewriting `wide` passed the step limit, so it may never end"),
        ],
    );
}

#[test]
fn names_are_suggested_and_types_named() {
    check(
        "
colset Phil = index ph with 1..3;
place Think: Phill = all;
//           ^^^^^ E0203 did you mean `Phil`?
place Fork: Phil = 3;
//                 ^ E0301 expected `Phil`, found `int`
place Fork;
//    ^^^^ E0204 declared twice
transition t(p: Phil) { take Frok(p); give Fork(p, p); when p; read Fork; }
//                           ^^^^ E0203 did you mean `Fork`?
//                                         ^^^^^^^^^^ E0301 expected `Phil`, found `(Phil, Phil)`
//                                                          ^ E0301 expected `bool`, found `Phil`
//                                                                  ^^^^ E0308 must say which
invariant a: Fork > 1 && t;
//           ^^^^ E0301 write `#`
//                       ^ E0207 enabled(t)
ctl b: G true;
//     ^ E0310 write `AG` or `EG`
invariant c: AG true;
//           ^^ E0310 make the property `ctl`
val x = y; val y = x;
//                 ^ E0209 in terms of itself
",
    );
}

#[test]
fn a_syntax_error_has_no_echo() {
    check(
        "
place P: = 1;
//       ^ E0102 expected a type
transition t { take P(1 + ); give P, Q; }
//                        ^ E0102 expected an expression
//                                   ^ E0203 cannot find the place `Q`
",
    );
}

#[test]
fn rules_are_linear_apart_and_complete() {
    check(
        "
sort Nat = zero | suc(Nat); colset Small = int with 0..1; colset Light = with Red | Green;
op f(Nat, Nat): int { f(x, x) = 1; }
//                         ^ E0206 bound twice
op g(Nat, Nat): int { g(zero, _) = 1; g(_, zero) = 2; g(suc(_), suc(_)) = 3; }
//                                    ^^^^^^^^^^ E0314 overlaps
op hole(Nat, bool): int { hole(zero, _) = 1; hole(suc(_), true) = 2; }
// ^^^^ W0003 no rule covers `hole(suc(_), false)`
fun h(l: list<int>, s: Small, c: Light) = match l { [] => 0, _ :: _ => match s { 0 => 1, 1 => 0 } }
  + match c { Red => 1, Gren => 2 };
//                      ^^^^ W0004 did you mean `Green`?
fun i(l: list<int>) = match l { [] => 0, [_] => 1 };
//                          ^ W0003 no case covers `_ :: _ :: _`
",
    );
}

#[test]
fn mistakes_found_by_evaluation() {
    check(
        "
colset Small = int with 0..2;
place P: Small = 3;
//               ^ E0405 3 is outside `Small`
place Q = 2 capacity 1;
//        ^ E0405 more than its capacity
place R = #Q;
//        ^^ E0403 cannot read the marking
module M { instance inner = M; }
//                  ^^^^^ E0105 contain itself
instance m = M;
",
    );
    check(
        "
module M { place P; transition t {} transition u {} }
instance w[i in 1..2] = M; sync both = w[1].t, w[2].t;
place Q: int; colset I = index id with 1..2; place R: I;
transition free(n: int) { give Q(n); }
//              ^ E0409 nothing binds `n`
transition fixed(n: int, m: int) { when n == m + 1 && 2 == m; give Q(n); }
invariant a: #w[3].P == 0;
//              ^ E0407 there is no `w[3]`
invariant b: enabled(w[1].t);
//                   ^^^^^^ E0408 part of `both`
invariant c: id(3) in R;
//           ^^^^^ W0005 outside `I`
ltl d: forall i in 1..2: i > 1 => F #w[i - 1].P == 0;
hints { unfold int: total; }
//      ^^^^^^^^^^^^^^^^^ E0406 cannot be unfolded totally
",
    );
}

#[test]
fn lints() {
    check(
        "
param Spare = 1; val _quiet = 2; colset C = with a | b; place P: C; place N: int;
//    ^^^^^ W0001 parameter `Spare` is never used
fun idle(n: int): int = idle(n);
//  ^^^^ W0001
transition t(x: C, y: C) { when x == a && x == b; take P(x); }
//                 ^ W0001 variable `y`
//                              ^^^^^^^^^^^^^^^^ W0002 never true
transition u(n: int) { when n > 5 && n < 6; take N(n); }
//                          ^^^^^^^^^^^^^^ W0002
transition v(n: int) { when n > 5 && n < 7 && #P > 9; take N(n); }
",
    );
}

#[test]
fn imports() {
    let base = ("lib/base.tess", "place P = 1; invariant one: #P == 1;");
    let left = ("lib/left.tess", "import \"base.tess\"; transition t { read P; }");
    let root =
        ("a.tess", "import \"lib/left.tess\"; import \"./lib/../lib/base.tess\"; bound most: #P;");
    let net = model(&[root, left, base]).net.unwrap();
    assert_eq!((net.places.len(), net.properties.len()), (1, 2));
    check_files(&[
        (
            "a.tess",
            "import \"b.tess\";\nimport \"c.tess\";\n//     ^^^^^^^^ E0201 no such file\nplace P: FromC;\n//    ^ E0204\n",
        ),
        ("b.tess", "import \"a.tess\"; place P;\n//     ^^^^^^^^ E0202 cycle\n"),
    ]);
}

#[test]
fn parameters_are_checked_against_their_types() {
    let build = |name: &str, text: &str| {
        let program = program(&[("a.tess", "param Size = 1; val M = Size * 2; place _P = M;")]);
        let model = program.build(&Parameters::from([(name.into(), text.into())]));
        model
            .net
            .map(|net| net.places[0].initial.size())
            .ok_or_else(|| model.diagnostics[0].message.clone())
    };
    assert_eq!(build("Size", "4 + 1"), Ok(10));
    assert_eq!(build("Size", "true"), Err("expected `int`, found `bool`".into()));
    assert_eq!(build("M", "1"), Err("there is no parameter `M`".into()));
}

#[test]
fn an_edit_checks_only_the_file_and_its_importers() {
    let files = vec![
        ("a.tess", "import \"b.tess\"; import \"c.tess\";"),
        ("b.tess", "place P;"),
        ("c.tess", "place Q;"),
    ];
    let mut workspace = Workspace::default();
    let mut checks_after = |edited: &str| {
        workspace.forget(Path::new(edited));
        workspace.program(Path::new("a.tess"), &files);
        workspace.checks()
    };
    assert_eq!(["", "", "a.tess", "b.tess"].map(&mut checks_after), [3, 3, 4, 6]);
}
