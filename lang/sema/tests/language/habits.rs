//! What users of other languages type gets one error, and a fix that mends it.

use tessera_sema::Diagnostic;

use crate::model;

const NET: &str =
    "var x: int = 0; var a[i in 1..2]: int = 0; var p: bool = true; var s: set<int> = set{};
place P: int; transition go(n: bool) { when n; }\n";

fn errors(text: &str) -> Vec<Diagnostic> {
    let mut all = model(&[("a.tess", text)]).diagnostics;
    all.retain(Diagnostic::is_error);
    all
}

/// The text after the first fix of its only error.
fn mended(text: &str) -> Result<String, String> {
    let found = errors(text);
    let [Diagnostic { fixes, .. }] = &found[..] else { return Err(format!("{found:#?}")) };
    let fix = fixes.first().ok_or_else(|| format!("no fix: {found:#?}"))?;
    let mut text = text.to_owned();
    text.replace_range(fix.span.range(), &fix.text);
    match &errors(&text)[..] {
        [] => Ok(text),
        left => Err(format!("{text}\n{left:#?}")),
    }
}

/// Each case is put in place of the `$` in `frame`.
#[track_caller]
fn check(frame: &str, cases: &[(&str, &str)]) {
    let whole = |part| format!("{NET}{}", frame.replace('$', part));
    let mut failures = Vec::new();
    for (typed, meant) in cases {
        match mended(&whole(typed)) {
            Ok(text) if text == whole(meant) => {}
            Ok(text) | Err(text) => failures.push(format!("{typed}: {text}")),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn operators() {
    let cases = [
        ("not p", "!p"),
        ("not x == 1 && p", "!(x == 1) && p"),
        ("not x in s", "!(x in s)"),
        ("~p", "!p"),
        ("p && (~(x == 1))", "p && (!(x == 1))"),
        ("p and x > 0", "p && x > 0"),
        ("p\n  andalso p", "p\n  && p"),
        ("p or p", "p || p"),
        ("p orelse p", "p || p"),
        (r"p /\ p", "p && p"),
        (r"p \/ p", "p || p"),
        ("p & p", "p && p"),
        ("p -> p", "p => p"),
        ("p <-> p", "p <=> p"),
        ("x = 1", "x == 1"),
        ("(if x = 1 then p else p)", "(if x == 1 then p else p)"),
        ("x # 1", "x != 1"),
        ("x /= 1", "x != 1"),
        ("x <> 1", "x != 1"),
        ("x =< 1", "x <= 1"),
        ("x mod 2 == 0", "x % 2 == 0"),
        (r"x \in s", "x in s"),
        (r"x\in s", "x in s"),
        (r"x \notin s", "x not in s"),
        (r"\A i in s: i > 0", "forall i in s: i > 0"),
        (r"s \subseteq s", "s <= s"),
        ("x in {1, 2}", "x in set{1, 2}"),
        ("s == {1}", "s == set{1}"),
        ("s == {}", "s == set{}"),
        ("p == TRUE", "p == true"),
        ("Cardinality(s) == 0", "size(s) == 0"),
    ];
    check("invariant i: $;", &cases);
    check("transition t { when $; x := 1; }", &cases);
    check("transition t { if $ { x := 1; } }", &cases);
}

#[test]
fn temporal_operators() {
    check(
        "ltl l: $;",
        &[
            ("[] p", "G p"),
            ("[]p", "G p"),
            ("<>(x == 1)", "F (x == 1)"),
            ("[] <> p", "G F p"),
            ("<>[]p", "F G p"),
            ("G (p => <> #P > 0)", "G (p => F #P > 0)"),
            ("G ~p", "G !p"),
            ("G not p", "G !p"),
            ("not G p", "!G p"),
            ("p and G p", "p && G p"),
        ],
    );
    check("ctl c: $;", &[("[]<> p", "AG AF p")]);
    check("invariant i: $;", &[("[] p", "p")]);
}

#[test]
fn clauses() {
    check(
        "transition t { when p; $ give P(1); }",
        &[
            ("x = 1;", "x := 1;"),
            ("a[1] = x;", "a[1] := x;"),
            ("x' = x + 1;", "x := x + 1;"),
            ("a[1]' = 0;", "a[1] := 0;"),
            ("x++;", "x := x + 1;"),
            ("a[x + 1]--;", "a[x + 1] := a[x + 1] - 1;"),
            ("x += 2;", "x := x + 2;"),
            ("x -= x + 1;", "x := x - (x + 1);"),
            ("var y = 1;", "let y = 1;"),
            ("let y := 1;", "let y = 1;"),
            ("if p then { x := 1; }", "if p { x := 1; }"),
        ],
    );
}

#[test]
fn declarations() {
    check(
        "$",
        &[
            ("var n: INT;\ntransition t { take P(n); }", "transition t(n: int) { take P(n); }"),
            (
                "transition t(b: bool) { take P(m), P(n); when b; } var m, n: int; transition u { take P(n); }",
                "transition t(b: bool, m: int, n: int) { take P(m), P(n); when b; } transition u(n: int) { take P(n); }",
            ),
            (
                "var n: int; transition t { n := n + 1; }",
                "var n: int = 0; transition t { n := n + 1; }",
            ),
            ("var n: int := 0;", "var n: int = 0;"),
            ("place Q: int = {1, 2};", "place Q: int = set{1, 2};"),
            (
                "invariant i: busy; val busy = #P > x; invariant j: !busy;",
                "invariant i: busy(); fun busy() = #P > x; invariant j: !busy();",
            ),
            ("val can: bool = enabled(go);", "fun can(): bool = enabled(go);"),
        ],
    );
}

#[test]
fn a_quantifier_among_assumptions() {
    check(
        "ltl l: $;",
        &[
            (
                "p assuming forall b in bool: weak go(b), strong go(b), weak go(!b), weak go",
                "p assuming forall b in bool: (weak go(b), strong go(b), weak go(!b)), weak go",
            ),
            (
                "forall b in bool: F p == b assuming weak go(b), strong go(b)",
                "forall b in bool: F p == b assuming forall b in bool: (weak go(b), strong go(b))",
            ),
            ("p assuming go(true)", "p assuming weak go(true)"),
        ],
    );
}

#[test]
fn each_habit_in_a_statement_has_its_own_fix() {
    let found =
        errors(&format!(r"{NET}transition t {{ when x = 1 /\ not p; x' = 1; a[1]' = 2; }}"));
    let fixes = Vec::from_iter(found.iter().map(|error| error.fixes[0].text.trim()));
    assert_eq!(fixes, ["==", "&&", "!p", ":=", ":="]);
}

#[test]
fn other_mistakes_give_one_error() {
    for text in [
        "transition t { if (p) x := 1; else x := 2; give P(1); }",
        "transition t { if p then x := 1; give P(1); }",
        "transition t { if { give P(1); } x := 1; }",
        "transition t { if x == { x := 1; } }",
        "transition t { var n: int; x := 1; }",
        "transition t { x := 1\n if p { give P(1); } }",
        "transition t { let y = 1 in give P(y); }",
        "var y = 0; transition t { y := y + 1; }",
        "int y = 0;",
        "var y, z: int = 0; invariant i: y == z;",
        "transition t { while x < 1 { x := 1; give P(1); } take P(1); }",
        "transition t { if p { x := 1; }; else { x := 2; } }",
        "scenario s { fier go(true); expect p; }",
    ] {
        let found = errors(&format!("{NET}{text}"));
        assert_eq!(found.len(), 1, "{text}: {found:#?}");
    }
}

#[test]
fn guards_expectations_and_indexes() {
    let cases = [
        ("transition t { await p; }", "transition t { when p; }"),
        ("scenario r { assert p; }", "scenario r { expect p; }"),
        ("var b[i: bool]: int = 0;", "var b[i in bool]: int = 0;"),
    ];
    check("$", &cases);
}

#[test]
fn an_unknown_name_gets_one_error() {
    let found = errors(&format!(
        "{NET}transition t {{ oops := oops + 1; }} transition u {{ take oops; when oops; }}
        invariant i: #oops == oops(1) && other; fun f() = other;"
    ));
    let summary =
        Vec::from_iter(found.iter().map(|error| (error.message.as_str(), error.related.len())));
    assert_eq!(
        summary,
        [("cannot find the state variable `oops`", 5), ("cannot find the value `other`", 1)]
    );
}

#[test]
fn firings_as_a_trace_shows_them() {
    let cases = [
        ("a = 1, b = true, 'c d' = (1, 2)", "1, true, (1, 2)"),
        ("b = p && true", "_, p && true, _"),
        ("'c d' = (1, 2), a = -1", "-1, _, (1, 2)"),
        ("2, b = false", "2, false, _"),
        ("1, x = 1, _", "1, x == 1, _"),
    ];
    let net =
        "transition t(a: int, b: bool, 'c d': (int, int)) { when a == 1 && 'c d' == (1, 2); }";
    for frame in [
        "scenario r { fire go(true), t($); }",
        "scenario r { refuse t($); }",
        "step r: fired(t($));",
        "reachable r: enabled(t($));",
    ] {
        check(&format!("{net} {frame}"), &cases);
    }
    check(&format!("{net} ltl r: F p assuming weak t($);"), &cases[2..4]);
    for (typed, reason) in [("z = 1", "`z` is none of"), ("1, a = 2", "`a` has two values")] {
        let found = errors(&format!("{NET}{net} scenario r {{ fire t({typed}); }}"));
        let [Diagnostic { help: Some(help), fixes, .. }] = &found[..] else { panic!("{found:#?}") };
        assert!(
            help.contains(reason) && help.contains("(a, b, 'c d')") && fixes.is_empty(),
            "{help}"
        );
    }
}

#[test]
fn a_missing_place_is_declared_with_the_type_of_its_tokens() {
    let cases = [
        ("transition t { give Out; }", "place Out; transition t { give Out; }"),
        ("transition t { take Out(2); }", "place Out; transition t { take Out(2); }"),
        (
            "\n  /// Doc.\n  transition t(b: bool) { give Out(b, 1); }",
            "\n  place Out: (bool, int);\n\n  /// Doc.\n  transition t(b: bool) { give Out(b, 1); }",
        ),
        (
            "\n  place A; // Note.\n  transition t(b: bool) { unless Out(_); give A, Out(2`b); }",
            "\n  place A; // Note.\n  place Out: bool;\n  transition t(b: bool) { unless Out(_); give A, Out(2`b); }",
        ),
        (
            "place A; bound most: #Out; transition t { give Out([true]); }",
            "place A; place Out: list<bool>; bound most: #Out; transition t { give Out([true]); }",
        ),
    ];
    check("module M { $ } instance m = M;", &cases);
}
