//! CPN ML means here what it means in CPN Tools, or is refused.

use serde_json::Value;

use crate::dice::Dice;
use crate::{assert_contains, command, finish, folder};

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

/// A net whose transition takes `n` from `A`, which holds 0, and gives `output` to `B`.
fn net(declarations: &str, code: &str, output: &str) -> String {
    let [declarations, code, output] = [declarations, code, output].map(escaped);
    format!(
        r#"<workspaceElements><cpnet><globbox>
<color><id>INT</id><int/></color><color><id>E</id><enum><id>red</id><id>blue</id></enum></color>
<color><id>P</id><product><id>E</id><id>INT</id></product></color>
<color><id>R</id><record><recordfield><id>u</id><id>INT</id></recordfield>
<recordfield><id>v</id><id>E</id></recordfield></record></color>
<var><type><id>INT</id></type><id>n</id><id>m</id></var><ml>{declarations}</ml></globbox>
<page id="p"><place id="A"><type><text>INT</text></type><initmark><text>0</text></initmark></place>
<place id="B"><type><text>INT</text></type></place>
<trans id="t"><code><text>{code}</text></code></trans>
<arc orientation="PtoT"><transend idref="t"/><placeend idref="A"/><annot><text>n</text></annot></arc>
<arc orientation="TtoP"><transend idref="t"/><placeend idref="B"/><annot><text>{output}</text></annot></arc>
</page></cpnet></workspaceElements>"#
    )
}

fn states(net: &str) -> Value {
    let library = "fun next k = k + 1;\nfun wrong k = k + true;";
    let folder = folder(&[("a.cpn", net.as_bytes()), ("lib.sml", library.as_bytes())]);
    finish(&mut command(folder.path(), "states a.cpn --ignore-time --format json")).json()
}

/// Holds that each condition is true. The `k`th gives the token `k` if it is not.
#[track_caller]
fn assert_true(declarations: &str, conditions: &[impl AsRef<str>]) {
    let parts = conditions.iter().map(AsRef::as_ref).enumerate();
    let parts = parts.map(|(at, test)| format!("(if {test} then empty else 1`{at})"));
    let net = net(declarations, "", &Vec::from_iter(parts).join(" ++ "));
    let model = b"import \"a.cpn\"; reachable all_true: #A == 0 && #B == 0;";
    let folder = folder(&[("a.cpn", net.as_bytes()), ("b.tess", model)]);
    let run = finish(&mut command(folder.path(), "check b.tess --format json"));
    assert_eq!(run.result("all_true")["verdict"], "holds", "{}", run.out);
}

#[test]
fn the_language_and_its_libraries_give_known_values() {
    let declarations = "datatype 'a tree = Leaf | Node of 'a tree * 'a * 'a tree;
        fun total Leaf = 0 | total (Node (l, x, r)) = total l + x + total r;
        fun twice f = f o f; fun adder k = let val j = k + 1 in fn x => x + j end;
        local val k = 2 in fun double x = k * x end; infix 5 +>; fun a +> b = a - b;
        structure S = struct val one = 1 fun up x = x + one end; val limit = ref 3;
        fun even 0 = true | even k = odd (k - 1) and odd 0 = false | odd k = even (k - 1);
        exception None; fun first [] = raise None | first (x :: _) = x;
        val unreached = hd []; fun unread x = Array.array (x, time ());";
    #[rustfmt::skip]
    assert_true(declarations, &[
        "total (Node (Node (Leaf, 1, Leaf), 2, Leaf)) = 3", "twice (twice double) 1 = 16",
        "map (adder n) [1, 2] = [2, 3]", "(7 +> 2 +> 1) = 4", "S.up (!limit) = 4", "even 4",
        "#b {a = 1, b = \"x\"} = \"x\"", "(case [1, 2] of l as _ :: r => l ^^ r | _ => []) = [1, 2, 2]",
        "hd (1`2 ++ 1`1) = 2", "2 ** 1`5 = [5, 5]", "(2`1 -- 1`1) == 1`1", "[false] % 1 = []",
        "remdupl [1, 2, 1] = [2, 1]", "intersect [1, 1, 2] [2, 1] = [1, 2]", "sort INT.lt [2, 3, 1] = [1, 2, 3]",
        "List.find (fn x => x > 1) [1, 2] = SOME 2", "List.tabulate (0, double) = []",
        "ListPair.map (op +) ([1, 2], [3]) = [4]", "foldr (op ::) [] [1, 2] = [1, 2]",
        "explode \"a b\" = [#\"a\", #\" \", #\"b\"]", "String.tokens Char.isSpace \" a  bc\" = [\"a\", \"bc\"]",
        "Int.fromString \"~12x\" = SOME ~12", "String.isSubstring \"bc\" \"abcd\"", "Int.quot (~7, 2) = ~3",
        "round 2.5 = 2", "floor (real (7 div 2) / 2.0 * 4.0) = 6", "E.all () = [red, blue]",
        "P.mkstr (blue, ~1) = \"(blue,(~1))\"", "E.ord blue = 1", "R.set_u {u = 1, v = red} 2 = {v = red, u = 2}", "P.lt ((red, 2), (blue, 1))",
        "(first [n] handle _ => 7) = 0", "(1 + first [] handle _ => 7) = 7", "E.col 0 = red", "P.legal (red, 1)",
    ]);
}

/// An expression in which `x` has a value, with its own value by the rules of ML.
fn expression(dice: &mut Dice, depth: usize, x: i64) -> (String, i64) {
    if depth == 0 {
        let number = dice.below(9) as i64 - 4;
        let literal = (number.to_string().replace('-', "~"), number);
        return if dice.below(2) == 0 { ("x".into(), x) } else { literal };
    }
    let (a, left) = expression(dice, depth - 1, x);
    let (b, right) = expression(dice, depth - 1, x);
    let (inner, result) = expression(dice, depth - 1, left);
    let quotient = (left as f64 / right as f64).floor() as i64;
    let (text, value) = match dice.below(9) {
        0 if right != 0 => (format!("{a} div {b}"), quotient),
        1 if right != 0 => (format!("{a} mod {b}"), left - right * quotient),
        2 => (format!("if {a} < {b} then 1 else x"), if left < right { 1 } else { x }),
        3 => (format!("let val x = {a} in {inner} end"), result),
        4 => (format!("let fun f g y = g y - x in f (fn x => {inner}) {a} end"), result - x),
        5 => (format!("foldl (op -) x [{a}, {b}]"), right - (left - x)),
        6 => (format!("case SOME {a} of NONE => {b} | SOME x => {inner}"), result),
        7 => (format!("List.last (1` {b} ++ 2` {a})"), left),
        _ => (format!("{a} - 2 * {b}"), left - 2 * right),
    };
    (format!("({text})"), value)
}

#[test]
fn random_expressions_have_the_values_that_ml_gives_them() {
    let next = |seed: &u32| Some(seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    let seeds = std::iter::successors(Some(7), next).take(10_000);
    let mut dice = Dice::new(seeds.map(|seed| (seed >> 16) as u16).collect());
    let conditions = (0..60).map(|_| {
        let (text, value) = expression(&mut dice, 3, 2);
        format!("(fn x => {text}) (n + 2) = {}", value.to_string().replace('-', "~"))
    });
    assert_true("", &Vec::from_iter(conditions));
}

#[test]
fn segments_draws_and_files_are_read() {
    for (declarations, code, output, count, warning) in [
        ("", "input (n); output (m); action n + 1;", "m", "2", ""),
        ("", "output (m); action discrete (1, 3);", "1`m ++ 1`m", "4", "free choice"),
        ("fun coin () = discrete (0, 1);", "", "coin () + coin ()", "4", "free choice"),
        ("", "", "if uniform (0.0, 1.0) < 0.5 then 1 else 2", "3", "free choice"),
        ("", "", "round (uniform (0.0, 2.5))", "4", "free choice"),
        ("", "action print \"x\";", "n", "2", "left out"),
        ("", "output (m); action round (exponential 1.0);", "n @+ m + 1", "2", "time is ignored"),
        ("use \"lib.sml\";", "", "next n", "2", ""),
        ("val home = \"C:/work/\"; use (home ^ \"lib.sml\");", "", "next n", "2", "in its place"),
    ] {
        let found = states(&net(declarations, code, output));
        assert_eq!(found["states"], count, "{found}");
        assert!(found["diagnostics"].to_string().contains(warning), "{found}");
    }
}

#[test]
fn a_wrong_file_is_told_from_one_that_is_not_read() {
    let doubling = (1..40).map(|k| format!("fun f{k} x = f{0} (f{0} x);", k - 1));
    let doubling = format!("fun f0 x = (x, x); {}", String::from_iter(doubling));
    for (declarations, code, output, kind, said) in [
        ("", "", "nxet n", "E0501", "`nxet` is not declared"),
        ("use \"lib.sml\";", "", "wrong n", "E0501", "line 2 of \"lib.sml\""),
        ("use \"gone.sml\";", "", "next n", "E0502", "gone.sml"),
        ("", "", "n handle Div => 0", "E0502", "exception"),
        ("val r = ref 0; fun set k = r := k;", "action set 1;", "!r", "E0502", "assigned"),
        ("", "action send (\"c\", n, n);", "n", "E0502", "socket"),
        ("", "", "map (fn k => discrete (0, k)) [1]", "E0502", "random"),
        ("fun f g 0 = g 0 | f g k = f (g o g) (k - 1);", "", "f abs n", "E0502", "larger"),
        ("", "", "(fn x => x x) (fn x => x x)", "E0105", "nested"),
        (&doubling, "", "(f39 n; n)", "E0105", "too large"),
    ] {
        let found = states(&net(declarations, code, output));
        let first = &found["diagnostics"][0];
        assert_eq!(first["code"], kind, "{found}");
        assert_contains(first["message"].as_str().unwrap(), said);
    }
}

#[test]
fn a_net_that_reads_the_clock_or_draws_a_real_has_traces_but_no_proofs() {
    let now = "fun now () = IntInf.toInt (time ());";
    let guarded = net(now, "", "n").replace("<code>", "<cond><text>now () > 5</text></cond><code>");
    let model =
        b"import \"a.cpn\"; reachable fires: #B == 1; invariant small: forall x in B: x < 9;
        invariant lives: #A == 1 => !deadlock;";
    for (net, fires, cause) in [
        (net(now, "", "n + now ()"), "holds", "`time()`"),
        (net(now, "output (m); action now ();", "m"), "holds", "`time()`"),
        (net("", "", "round (exponential 0.5)"), "holds", "`exponential()`"),
        (guarded, "unknown", "`time()`"),
    ] {
        let folder = folder(&[("a.cpn", net.as_bytes()), ("b.tess", model)]);
        let run = finish(&mut command(folder.path(), "check b.tess --ignore-time --format json"));
        assert_eq!(run.result("fires")["verdict"], fires, "{}", run.out);
        for name in ["small", "lives"] {
            assert_eq!(run.result(name)["verdict"], "unknown", "{}", run.out);
            assert_contains(run.result(name).to_string(), cause);
        }
        let found = states(&net);
        assert!(found["states"].is_null(), "{found}");
        assert_contains(found["diagnostics"].to_string(), "proofs and counts are unknown");
        assert!(!found["diagnostics"].to_string().contains("W0002"), "{found}");
        let timed = finish(&mut command(folder.path(), "states a.cpn --format json"));
        assert_contains(&timed.out, "`--ignore-time` tries one value");
    }
}

#[test]
fn a_clock_that_reaches_only_delays_and_logs_costs_no_proof() {
    let code = "output (m); action (print (ModelTime.toString (time ())); IntInf.toInt (time ()));";
    assert_eq!(states(&net("", code, "n @+ m"))["states"], "2");
}

#[test]
fn a_stand_in_that_no_transition_reaches_is_refused() {
    let net = net("", "", "n").replace("<text>0</text>", "<text>poisson 2.0</text>");
    assert_eq!(states(&net)["diagnostics"][0]["code"], "E0502");
}

#[test]
fn dates_follow_the_calendar() {
    let declarations = "fun at (y, m, d, s) = Date.date
          {year = y, month = m, day = d, hour = 0, minute = 0, second = s, offset = NONE};
        fun parts d = (Date.year d, Date.month d, Date.day d, Date.hour d, Date.minute d, Date.second d);";
    #[rustfmt::skip]
    assert_true(declarations, &[
        "parts (at (2000, Date.Jan, 1, 1000000000)) = (2031, Date.Sep, 9, 1, 46, 40)",
        "parts (at (2000, Date.Mar, 1, ~1)) = (2000, Date.Feb, 29, 23, 59, 59)",
        "parts (at (1900, Date.Feb, 29, 0)) = (1900, Date.Mar, 1, 0, 0, 0)",
        "parts (at (1999, Date.Dec, 32, 0)) = (2000, Date.Jan, 1, 0, 0, 0)",
        "Date.weekDay (at (2000, Date.Jan, 1, 0)) = Date.Sat",
        "Date.compare (at (2000, Date.Jan, 2, 0), at (2000, Date.Jan, 1, 5)) = GREATER",
    ]);
}

#[test]
fn a_product_beyond_31_bits_is_a_model_error() {
    let folder = folder(&[("a.cpn", net("", "", "(n + 40000) * 40000").as_bytes())]);
    assert_contains(&finish(&mut command(folder.path(), "states a.cpn")).out, "Model error");
}
