use crate::Tree;
use crate::ast::{DeclarationKind, Expr, ExprKind};

/// The expression with a bracket round every operator and its operands.
fn grouped(text: &str, expr: &Expr) -> String {
    let parts: Vec<_> = expr.kind.children().iter().map(|child| grouped(text, child)).collect();
    match &expr.kind {
        ExprKind::Binary(_, at, _) => {
            format!("({})", parts.join(&format!(" {} ", &text[at.range()])))
        }
        ExprKind::Temporal(name, _) => format!("({} {})", name.text, parts[0]),
        ExprKind::Unary(sign, _) => format!("({sign:?} {})", parts[0]),
        ExprKind::Let(..) => format!("(let {})", parts.join("; ")),
        _ => text[expr.span.range()].into(),
    }
}

#[track_caller]
fn check_formula(formula: &str, expected: &str) {
    let tree = Tree::parse(format!("ltl p: {formula};"));
    assert_eq!(tree.errors, []);
    let DeclarationKind::Property { body, .. } = &tree.declarations[0].kind else { panic!() };
    assert_eq!(grouped(&tree.text, body), expected);
}

#[track_caller]
fn check_errors(text: &str, messages: &[&str], names: &[&str]) {
    let tree = Tree::parse(text.into());
    assert_eq!(tree.errors.iter().map(|error| &error.message).collect::<Vec<_>>(), messages);
    assert_eq!(tree.declarations.iter().map(|found| &found.name.text).collect::<Vec<_>>(), names);
}

#[test]
fn precedence() {
    check_formula("1 + 2 * 3 - 4 < 5", "(((1 + (2 * 3)) - 4) < 5)");
    check_formula("2`x + 1 ++ y :: z :: w", "((2 ` (x + 1)) ++ (y :: (z :: w)))");
    check_formula("a => b => c || d && !e", "(a => (b => (c || (d && (Not e)))))");
    check_formula("G F #P == 1 && q", "((G (F ((Count P) == 1))) && q)");
    check_formula("p U q U r && s", "((p U (q U r)) && s)");
    check_formula("A[p && q U r || s]", "(A ((p && q) U (r || s)))");
    check_formula("a => b ~> c <=> d ~> e", "((a => b) ~> ((c <=> d) ~> e))");
    check_formula("let x = a not in P in A[x] not in Q", "(let (a not in P); (A[x] not in Q))");
    check_formula("let x = a in x in P", "(let a; (x in P))");
}

#[test]
fn temporal_letters_are_names_where_they_cannot_be_operators() {
    check_formula("G x in F U #S > X", "((G (x in F)) U ((Count S) > X))");
    check_formula("#A[1].G == H - 1", "((Count A[1].G) == (H - 1))");
}

#[test]
fn keywords_are_names_inside_statements() {
    let text = "place take; place order; place place;
        transition read(all: int) { take take, place; give order; when all == 1; }
        op give(int): int { give(order) = order; }
        hints { order order > take; cluster cluster { order } }";
    check_errors(text, &[], &["take", "order", "place", "read", "give", "hints"]);
}

#[test]
fn each_mistake_gives_one_error_and_the_rest_parses() {
    check_errors(
        "place A = 1\nplase B;\nval c = (1 + ;\ntransition t {\n take A B;\n gives B;\nplace D = 'x;\nval e = 1;",
        &[
            "expected `;`, found `plase`",
            "`plase` is not a keyword",
            "expected an expression, found `;`",
            "expected `;`, found `B`",
            "`gives` is not a keyword",
            "expected `}`, found `place`",
            "this ' is not closed on its line",
        ],
        &["A", "B", "c", "t", "D", "e"],
    );
    check_errors("} chan x: int; place P;", &["expected a declaration, found `}`"], &["P"]);
    check_errors("val a = 1; /* open", &["this comment is never closed"], &["a"]);
    check_errors("val a = 9223372036854775808;", &["this number does not fit in 64 bits"], &["a"]);
}

#[test]
fn deep_input_is_refused_and_long_input_is_not() {
    let run = || {
        let deep = ["this is nested more than 500 levels deep"];
        for opener in
            ["(", "!", "1 - ", "a :: ", "if a then b else ", "[", "{a = ", "count(", "set{"]
        {
            check_errors(
                &format!("val a = {}1; place P;", opener.repeat(20_000)),
                &deep,
                &["a", "P"],
            );
        }
        for (start, opener) in [
            ("transition t {", "if a { "),
            ("transition t {", "if a {} else "),
            ("transition t {", "for a in b { "),
            ("transition t { let ", "a :: "),
            ("fairness f: ", "("),
        ] {
            let errors = Tree::parse(format!("{start}{}", opener.repeat(20_000))).errors;
            assert_eq!(errors[0].message, deep[0], "{opener}");
        }
        for opener in ["while a { ", "else { "] {
            let errors = Tree::parse(format!("transition t {{{}", opener.repeat(20_000))).errors;
            assert!(errors[0].message.starts_with("expected a clause"), "{opener}");
        }
        check_errors(&format!("val a = {}1;", "1 + ".repeat(20_000)), &[], &["a"]);
    };
    std::thread::Builder::new().stack_size(64 << 20).spawn(run).unwrap().join().unwrap();
}

#[test]
fn documentation_belongs_to_what_follows() {
    let tree = Tree::parse("/// One\r\n/// two.\r\nplace P; // other\nplace Q;".into());
    let documentation = |at: usize| tree.documentation(tree.declarations[at].span.start);
    assert_eq!([documentation(0), documentation(1)], [Some("One\ntwo.".into()), None]);
}

#[track_caller]
fn check_format(text: &str, expected: &str) {
    assert_eq!(Tree::parse(text.into()).formatted().unwrap(), expected);
    assert_eq!(Tree::parse(expected.into()).formatted().unwrap(), expected);
}

#[test]
fn formatting_spaces_tokens_and_breaks_statements() {
    check_format(
        "colset R=int with -1 .. N-1;sort A<Nat=s;op f<T>(S<T>):int{f(x)=- -1 if x<2;}\n\n\n\ntransition t(x:R)priority -1\n{take P(2 ` x++y),Q;}transition u{\n}",
        "colset R = int with -1..N - 1;\nsort A < Nat = s;\nop f<T>(S<T>): int {\n  f(x) = - -1 if x < 2;\n}\n\ntransition t(x: R) priority -1 {\n  take P(2`x ++ y), Q;\n}\ntransition u {}\n",
    );
    check_format(
        "hints{cluster c(x:T){P(x),Q}order c>R;}\r\nctl a:A [p U !q]&&AG(#P>0);",
        "hints {\r\n  cluster c(x: T) { P(x), Q }\r\n  order c > R;\r\n}\r\nctl a: A[p U !q] && AG (#P > 0);\r\n",
    );
}

#[test]
fn formatting_keeps_comments_and_the_authors_line_breaks() {
    check_format(
        "// a  \nmodule M{// b\n/* c */ val x=1+ // d\n2;\n\n// e\nfun f(l:L)=match l{\n[]=>{a=1},\n};\n// f\n}// g",
        "// a\nmodule M { // b\n  /* c */ val x = 1 + // d\n    2;\n\n  // e\n  fun f(l: L) = match l {\n    [] => {a = 1},\n  };\n  // f\n} // g\n",
    );
    assert_eq!(Tree::parse("place ;".into()).formatted(), None);
}

#[test]
fn formatting_rates_and_measures() {
    check_format(
        "transition t(x:R)rate(1+x)*#P/1e-3{}transition u weight#P priority 1{rate-0.5;}sync s rate-1=t,u;measure m:probability(F(p),2.5)>=0.5;",
        "transition t(x: R) rate (1 + x) * #P / 1e-3 {}\ntransition u weight #P priority 1 {\n  rate -0.5;\n}\nsync s rate -1 = t, u;\nmeasure m: probability(F (p), 2.5) >= 0.5;\n",
    );
}

#[test]
fn formatting_state_clauses_and_scenarios() {
    check_format(
        "var q [p in P,r in P]:set<P> =set { };set\nplace S:map K to(A,B)=any;transition t((a,b):T){let A(x)|B(x)=q [a,b];// c\nif x<1{q[a,b]:={m with [1]=-2};}\nelse\nif(b){}else{for i in set{1,2} if i not in S{assert i>0;}}}",
        "var q[p in P, r in P]: set<P> = set{};\nset place S: map K to(A, B) = any;\ntransition t((a, b): T) {\n  let A(x) | B(x) = q[a, b]; // c\n  if x < 1 {\n    q[a, b] := {m with [1] = -2};\n  } else if (b) {} else {\n    for i in set{1, 2} if i not in S {\n      assert i > 0;\n    }\n  }\n}\n",
    );
    check_format(
        "fairness f:forall p in P:(weak{ a(p),b },g);ltl l:a~>m==map {1=>2} assuming f;scenario s{fire a(1),b;expect x<1;}",
        "fairness f: forall p in P: (weak {a(p), b}, g);\nltl l: a ~> m == map{1 => 2} assuming f;\nscenario s {\n  fire a(1), b;\n  expect x < 1;\n}\n",
    );
}
